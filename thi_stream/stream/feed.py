"""A stream's edges on one scale of ticks, and the boundaries that have closed on them."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from copy import copy
from math import ceil, floor

import numpy as np

from ..checkpoint import Checkpoint
from ..edges.columns import Columns
from ..edges.edges import Edges
from ..edges.labels import Labels
from ..errors import InputError
from ..index import Summary
from ..kernels.arcs import TickEdges
from ..limits import MAX_TICKS
from ..options import IndexOptions, StreamOptions
from ..snapshot import Snapshot, empty_snapshot
from ..state.schema import Counts, Progress, SavedFeed, SavedScale, SavedTimeline
from ..time.ticks import Ticks
from ..time.values import Exact, decimals, in_data_unit, parse_time
from .alerts.memory import AlertMemory
from .graphs import Graph, ManyGraphs, OneGraph
from .rows import IN_TIME, LabelledEdges
from .schedule import schedule_for
from .tick_size import Scale, ScaledEdges, first_scale, scale_after_reconfiguring, scale_of, scaled, units_per_second
from .timeline import Setup, Timeline
from .trackers.costs import MEASURED_COSTS, CostModel

FEW_TIMES = 32
"""Python finds the extremes of fewer times than this sooner than NumPy does."""


class Feed:
    """The graphs of one stream, on one clock. There is one graph, or with `many` one for each name that edges bring.

    Attributes:
        scale: The size of the ticks. It is None until the first time has come.
        closed: The last closed boundary.
        end: The boundary that the end of the input would close.
        span: The first and the last time of all edges.
        unsaved: The edges since `mark_saved`. It is None where they would not be enough to save, since all has changed.
        silent_until: The last boundary that was published before a reset, while the windows fill again.
    """

    def __init__(
        self,
        index: IndexOptions,
        stream: StreamOptions,
        many: bool = False,
        resting: Mapping[Graph, Progress] | None = None,
        costs: CostModel = MEASURED_COSTS,
    ) -> None:
        self.index = index
        self.stream = stream
        self.many = many
        self.adjustment = stream.adjustment(index.time_unit)
        self.graphs = ManyGraphs(resting or {}) if many else OneGraph(resting or {})
        self.counts = Counts()
        self.alerts = AlertMemory(stream)
        self.scale: Scale | None = None
        self.closed: int | None = None
        self.end: int | None = None
        self.span: list[int] = []
        self.with_durations = False
        self.unsaved: list[LabelledEdges] | None = None
        self.silent_until: Exact | None = None
        self._costs = costs

    @property
    def timelines(self) -> Mapping[Graph, Timeline]:
        return self.graphs.timelines

    @property
    def closed_seconds(self) -> int | None:
        """The last closed boundary in whole units of the times, which for dates are seconds since the Unix epoch."""
        if self.closed is None or self.scale is None:
            return None
        return int(self.scale.schedule.position(self.closed) // 10**self.scale.digits)

    def units_per_second(self, dates: bool) -> int | None:
        return units_per_second(self.index, self.stream, dates)

    def scale_for(self, dates: bool) -> Scale:
        """The present scale, or the one that a first time of this kind would start from."""
        return self.scale or first_scale(self.index, self.stream, dates)

    def why_options_refuse(self, dates: bool) -> str | None:
        """Why the options cannot go with times of this kind, if they cannot."""
        try:
            first_scale(self.index, self.stream, dates)
            if self.index.duration:
                in_data_unit("duration", self.index.duration, dates, self.index.time_unit)
        except InputError as error:
            return str(error)
        return None

    def locate(self, time: Exact) -> tuple[int, Scale]:
        """Where a time lies in feed time, on a scale that holds it.

        It never binds the ticks to its digits, as an edge's time does. Boundaries lie on the present ticks anyway, and
        a frontier gets more digits only for as long as the edges' times leave room for them.
        """
        whole = ceil(time.value) if time.value > 0 else floor(time.value)
        nobody = np.zeros(1, np.int32)
        columns = Columns(Labels.of([0], True), nobody, nobody, Ticks(np.array([whole]), 0, time.in_seconds), None)
        scale = scaled(columns, self.index, self.stream, self.scale_for(time.in_seconds))[1]
        if self.stream.every is None and (more := min(decimals(time.value), scale.finest) - scale.digits) > 0:
            clock = scale.schedule.clock._replace(digits=scale.digits + more)
            schedule = schedule_for(self.stream, self.index.time_unit, clock)
            scale = Scale(schedule, scale.reach * 10**more, scale.time_digits)
        ticks = time.value * 10**scale.digits
        falling_frontier = self.stream.newest_first and self.stream.every is None
        return scale.schedule.position(ceil(ticks) if falling_frontier else floor(ticks)), scale

    def closed_on(self, scale: Scale) -> int | None:
        """The last closed boundary, in the ticks of another scale."""
        return None if self.closed is None or not self.scale else scale.converted(self.closed, self.scale.digits)

    def boundary_of(self, checkpoint: Checkpoint) -> int:
        """The boundary at which a checkpoint was made, in feed time."""
        assert self.scale
        if self.stream.newest_first:
            return -self.scale.schedule.clock.ticks(parse_time(checkpoint.start).value)
        return self.scale.schedule.clock.ticks(parse_time(checkpoint.end).value)

    def can_expect_durations(self) -> bool:
        """Whether edges may still begin to bring durations, which the online kernel cannot take newest first."""
        if self.with_durations or not self.stream.newest_first:
            return True
        return all(timeline.can_expect_durations for timeline in self.timelines.values())

    def snapshot(self, graph: Graph) -> Snapshot:
        return self.timelines[graph].snapshot() if graph in self.timelines else empty_snapshot(self.index.order)

    def covered(self, graph: Graph) -> Callable[[], Edges] | None:
        """A function that any thread may call later for the edges of a graph's snapshot. None if they are not held."""
        return self.timelines[graph].covered() if graph in self.timelines else lambda: Edges([], [], [])

    def summary(self) -> Summary:
        counts = self.counts
        first, last = map(self.scale.schedule.clock.value, self.span) if self.scale and self.span else (None, None)
        return Summary(
            edges=counts.accepted - counts.repeats,
            self_loops=counts.self_loops,
            repeats=counts.repeats,
            uncovered=counts.uncovered + counts.passed_over,
            first=first,
            last=last,
        )

    def add(self, edges: ScaledEdges) -> None:
        """Take in edges that were admitted. This closes nothing."""
        self.adopt(edges.scale)
        if edges.with_durations:
            self.expect_durations()
        labelled = LabelledEdges(edges.ticks, edges.labels, edges.graphs, edges.kept_for)
        self.graphs.add(labelled)
        if self.unsaved is not None:
            self.unsaved.append(labelled)
        self._note_times(edges.ticks)
        if edges.kept_for is not None and self.end is not None:
            self.counts.note_kept(int(np.count_nonzero(edges.kept_for != IN_TIME)))
            self.end = max(self.end, int(edges.kept_for.max()))

    def close(self, boundary: int | None) -> Iterator[Checkpoint]:
        """The checkpoints up to a boundary. If they are not all taken, the next call goes on with the rest."""
        if boundary is not None and (self.closed is None or boundary > self.closed):
            self.closed = boundary
        if self.closed is None or self._refill():
            return iter(())
        return self.graphs.close(self.closed)

    def published_until(self) -> Exact | None:
        """The last boundary whose checkpoints have all been taken, in event time."""
        if self.silent_until or self.scale is None or self.closed is None:
            return self.silent_until
        self.graphs.distribute()
        return parse_time(self.scale.schedule.time_of(self.last_taken_boundary()))

    def last_taken_boundary(self) -> int:
        """The last closed boundary before which no graph has a checkpoint that is still to be taken."""
        assert self.scale
        assert self.closed is not None
        change = self.graphs.next_change()
        if change is None or change > self.closed:
            return self.closed
        return self.scale.schedule.boundary_at(change - 1)

    def stay_silent_until(self, time: Exact | None) -> None:
        """Publish no boundary up to this time, but only fill the windows. None ends a silence."""
        if self.silent_until and time is None:
            self.graphs.end_refill(None)
        self.silent_until = time

    def is_far_from_silences_end(self) -> bool:
        """Whether more than a window lies between the furthest edge and the end of the silence."""
        if self.scale is None or not self.span or (last := self._last_silent_boundary()) is None:
            return False
        schedule = self.scale.schedule
        return self.span[1] + schedule.lateness + (schedule.window or schedule.every or 0) < last

    def _last_silent_boundary(self) -> int | None:
        """None if there is no silence, or if the times are no longer of its kind. A live feed runs oldest first."""
        assert self.scale
        schedule = self.scale.schedule
        if self.silent_until is None or self.silent_until.in_seconds != schedule.clock.dates:
            return None
        return schedule.boundary_at(min(floor(self.silent_until.value * 10**self.scale.digits), MAX_TICKS))

    def _refill(self) -> bool:
        """Close what lies within the silence. Returns whether that goes on."""
        if self.silent_until is None or self.closed is None:
            return False
        if (last := self._last_silent_boundary()) is not None:
            self.graphs.refill(min(last, self.closed))
        if last is None or self.closed >= last:
            self.graphs.end_refill(last)
            self.silent_until = None
        return self.silent_until is not None

    def skip_to(self, boundary: int) -> None:
        """Close the boundaries up to this one as if their checkpoints had been published elsewhere."""
        self.closed = boundary
        self.graphs.distribute()
        for timeline in self.timelines.values():
            timeline.skip(boundary)
            timeline.snapshot()

    def expect_durations(self) -> None:
        """Let edges bring their own durations from now on, if that is still possible."""
        if not self.with_durations and self.can_expect_durations():
            self.with_durations = True
            self._tell_graphs()

    def adopt(self, scale: Scale) -> None:
        """Go on with this scale, which holds all that has come."""
        before = self.scale
        self.scale = scale
        if before and scale.schedule == before.schedule:
            return
        if before:
            if not scale.schedule.covers_like(before.schedule):
                self.alerts.forget()
            self.span = [scale.converted(time, before.digits) for time in self.span]
            if self.closed is not None:
                self.closed = scale.converted(self.closed, before.digits)
            if self.end is not None:
                self.end = scale.schedule.boundary_from(scale.converted(self.end, before.digits))
            self.unsaved = None
        self._tell_graphs()

    def reconfigure(self, index: IndexOptions, stream: StreamOptions) -> None:
        """Go on with other options.

        Once edges have come, only the watches, alerts, lateness, guards and the unit of the times may differ.
        """
        scale = self.scale and scale_after_reconfiguring(self.scale, index, stream)
        if stream.watch != self.stream.watch:
            self.graphs.rewatch_resting(self.stream.watch, stream.watch)
        if stream.watch != self.stream.watch or stream.alert != self.stream.alert or scale is None:
            self.unsaved = None
        self.alerts.follow(stream)
        self.index = index
        self.stream = stream
        self.adjustment = stream.adjustment(index.time_unit)
        if scale:
            self.adopt(scale)
            self._tell_graphs()

    def mark_saved(self) -> None:
        """Start to collect what changes from here on."""
        self.unsaved = []
        self.graphs.mark_saved()
        self.alerts.mark_saved()

    def export(self) -> SavedFeed:
        """The options and the clock, as they are saved."""
        scale = self.scale
        return SavedFeed(
            index=self.index,
            stream=self.stream,
            many=self.many,
            scale=scale and SavedScale(scale.schedule.clock.dates, scale.digits, scale.time_digits, scale.reach),
            closed=self.closed,
            end=self.end,
            span=self.span,
            counts=self.counts,
            with_durations=self.with_durations,
            integers=self.graphs.integers,
            silent_until=self.silent_until,
        )

    def restore(
        self, saved: SavedFeed, timelines: Iterable[SavedTimeline], edges: Iterable[LabelledEdges] | None
    ) -> None:
        """Become the feed that was saved as whole `timelines`, and as the `edges` of its segments if it has any."""
        self.with_durations = saved.with_durations
        if scale := scale_of(saved):
            self.adopt(scale)
            self.graphs.restore(timelines, edges, saved.integers)
        self.closed = saved.closed
        self.end = saved.end
        self.silent_until = saved.silent_until
        self.span = list(saved.span)
        self.counts = copy(saved.counts)  # the edges that were added again above have been counted already
        self._tell_graphs()

    def _tell_graphs(self) -> None:
        if self.scale:
            setup = Setup(
                self.index, self.stream, self.scale.schedule, self.counts, self.with_durations, self._costs, self.alerts
            )
            self.graphs.follow(setup)

    def _note_times(self, edges: TickEdges) -> None:
        assert self.scale
        times = edges.times
        self.counts.note_accepted(len(times))
        seen = times.tolist() if len(times) < FEW_TIMES else [int(times.min()), int(times.max())]
        first, last = min(seen), max(seen)
        self.span = [min(first, self.span[0]), max(last, self.span[1])] if self.span else [first, last]
        if (reach := max(-first, last)) > self.scale.reach:
            self.scale = self.scale._replace(reach=reach)
        end = self.scale.schedule.last_boundary_for(edges, first, last)
        self.end = end if self.end is None else max(self.end, end)
