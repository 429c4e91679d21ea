"""One graph's stream, in ticks: edges wait until a boundary wants them, and boundaries close into checkpoints."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING
from weakref import WeakSet

import numpy as np

from ..checkpoint import Checkpoint
from ..edges.labels import Labels
from ..kernels.arcs import TickEdges, first_copies
from ..options import IndexOptions, StreamOptions
from ..snapshot import Snapshot
from ..state.schema import Counts, Progress, SavedTimeline
from .baseline import starting_from
from .changes import ReportedValues, Update
from .nodes import NodeTable
from .rows import DURATION, NO_ROWS, SOURCE, TARGET, TIME, RowQueue, Rows, as_edges, as_rows, renumbered, rescaled
from .schedule import Schedule
from .trackers.window import WindowTracker

if TYPE_CHECKING:
    from .trackers.growing import GrowingTracker

UNTIDY_LABELS, MOST_LABELS = 1.75, 2
"""Labels known for each one in use: from the first a timeline asks to be tidied, and at the second it does not wait."""
SPARE_LABELS = 256
"""So many more are never worth dropping."""


@dataclass
class Setup:
    """What the timelines of one feed share. The `untidy` ones have labels to drop when there is time."""

    index: IndexOptions
    stream: StreamOptions
    schedule: Schedule
    counts: Counts
    with_durations: bool
    untidy: "WeakSet[Timeline]" = field(default_factory=WeakSet)


class Timeline:
    """It trusts its caller: no edge is late or a self-loop, and boundaries only go forward."""

    def __init__(self, setup: Setup, progress: Progress) -> None:
        self.nodes = NodeTable()
        self.graph = progress.graph
        self.sequence = progress.sequence
        self.baseline = progress.baseline
        self.reached = progress.boundary
        """The last boundary that it has moved to."""
        self.wake_at: int | None = None
        """A boundary at which it publishes although nothing has changed."""
        self._setup = setup
        self._waiting = RowQueue()
        self._on_frontier = NO_ROWS
        self._reported = ReportedValues(setup.index.order, setup.stream.watch)
        self._unreported = False
        index = setup.index
        stream = setup.stream
        grows = (
            index.algorithm == "auto" and stream.window is None and stream.newest_first == (index.direction == "out")
        )
        needs_edges = stream.newest_first and setup.with_durations and not index.duration
        self._tracker = self._new_tracker(online=grows and not needs_edges)

    @property
    def edges(self) -> int:
        return self._tracker.edges

    @property
    def waiting(self) -> int:
        return len(self._waiting)

    @property
    def rows(self) -> Rows | None:
        """The covered edges, if they are held."""
        return self._tracker.rows

    @property
    def online(self) -> bool:
        return not isinstance(self._tracker, WindowTracker)

    @property
    def takes_durations(self) -> bool:
        """Whether an edge may bring a duration of its own, as things are."""
        return not self._setup.index.duration and not (self.online and self._setup.stream.newest_first)

    @property
    def can_expect_durations(self) -> bool:
        return self.takes_durations or bool(self._setup.index.duration) or self._tracker.rows is not None

    def expect_durations(self) -> None:
        if not self.takes_durations and self.online and (rows := self._tracker.rows) is not None:
            self._tracker = WindowTracker(self._setup.index, self._setup.schedule)
            self._tracker.replace(rows)

    def add_edges(self, edges: TickEdges, labels: Labels) -> None:
        sources, targets = self.nodes.ids_of(labels, edges.sources, edges.targets)
        self.add(as_rows(TickEdges(sources, targets, edges.times, edges.durations)))

    def add(self, rows: Rows) -> None:
        schedule = self._setup.schedule
        enter = schedule.enter(rows)
        if schedule.window is not None and rows[:, DURATION].any() and not (fits := schedule.fits(rows, enter)).all():
            self._setup.counts.uncovered += len(rows) - int(fits.sum())
            rows = rows[fits]
            enter = enter[fits]
        self._waiting.add(self._tracker.due(rows, enter), rows)

    def next_change(self) -> int | None:
        """The first feed time at which anything can change."""
        times = self._waiting.first_key, self._tracker.next_change(), self.wake_at
        return min([time for time in times if time is not None], default=None)

    def next_boundary(self) -> int | None:
        change = self.next_change()
        return None if change is None else self._setup.schedule.boundary_from(change)

    def close(self, last: int) -> Iterator[Checkpoint]:
        """Close the boundaries up to `last`. The timeline is whole between two checkpoints."""
        if self._setup.schedule.every is None:
            self.skip(last)
            return
        while (boundary := self.next_boundary()) is not None and boundary <= last:
            if self._move(boundary) or self.wake_at is not None:
                checkpoint = self._checkpoint(boundary)
                self._check_labels()
                yield checkpoint
        self._check_labels()

    def skip(self, boundary: int) -> None:
        """Go straight to a boundary and publish nothing. Call `snapshot` before the next checkpoint."""
        self._unreported |= self._move(boundary)
        self._check_labels()

    def snapshot(self) -> Snapshot:
        self._catch_up()
        return self._reported.snapshot(self.nodes)

    def rescale(self, digits: int) -> None:
        """Follow the setup's new schedule, whose ticks have this many more digits."""
        self._on_frontier = rescaled(self._on_frontier, digits)
        self._tracker.rescale(self._setup.schedule, digits)
        self._requeue(rescaled(self._waiting.rows, digits))
        self.wake_at = None

    def rewatch(self) -> None:
        """Follow the setup's new watches."""
        self._catch_up()
        self._report_from(self._reported.whole(len(self.nodes.keys)))

    def drop_labels(self) -> None:
        """Forget the nodes that have left and renumber the others, so that memory follows the window."""
        tracker = self._tracker
        assert isinstance(tracker, WindowTracker)
        self._setup.untidy.discard(self)
        known = len(self.nodes.keys)
        whole = self._reported.whole(known)
        used = whole.present.copy()
        for rows in (tracker.rows, self._waiting.rows, self._on_frontier):
            used[rows[:, SOURCE]] = used[rows[:, TARGET]] = True
        ids = np.flatnonzero(used)
        new_ids = np.cumsum(used) - 1
        self.nodes.keep(ids)
        tracker.replace(renumbered(tracker.rows, new_ids))
        self._requeue(renumbered(self._waiting.rows, new_ids))
        self._on_frontier = renumbered(self._on_frontier, new_ids)
        self._report_from(Update(None, whole.present[ids], whole.values.take(ids, axis=1)))

    def progress(self, closed: int | None) -> Progress:
        """It may lag behind the feed's `closed` boundary, if not all checkpoints up to that have been taken."""
        change = self.next_change()
        boundary = closed if closed is None or change is None else min(closed, change - 1)
        return Progress(self.graph, self.sequence, boundary, self.baseline)

    def all_rows(self) -> Rows:
        """The covered edges and the waiting ones, of a timeline that is not online."""
        assert isinstance(self._tracker, WindowTracker)
        return np.concatenate([self._tracker.rows, self._waiting.rows])

    def export(self) -> SavedTimeline:
        self._catch_up()
        whole = self._reported.whole(len(self.nodes.keys))
        saved = SavedTimeline(
            self.graph, self.nodes.export(), self._waiting.rows, self._on_frontier, whole.present, whole.values
        )
        self._tracker.export(saved)
        return saved

    def restore(self, saved: SavedTimeline) -> None:
        self._on_frontier = saved.on_frontier
        self.nodes.restore(saved.nodes)
        self._tracker = self._new_tracker(online=saved.window is None)
        self._tracker.restore(saved)
        self._requeue(saved.waiting)
        self._report_from(Update(None, saved.present, saved.values))
        if self._setup.with_durations:
            self.expect_durations()

    def _new_tracker(self, online: bool) -> "WindowTracker | GrowingTracker":
        if not online:
            return WindowTracker(self._setup.index, self._setup.schedule)
        from .trackers.growing import GrowingTracker  # most runs never need the online kernel

        return GrowingTracker(self._setup.index, self._setup.schedule)

    def _report_from(self, whole: Update) -> None:
        self._reported = ReportedValues(self._setup.index.order, self._setup.stream.watch)
        self._reported.apply_quietly(whole, len(self.nodes.keys))

    def _requeue(self, rows: Rows) -> None:
        self._waiting = RowQueue()
        self._waiting.add(self._tracker.due(rows, self._setup.schedule.enter(rows)), rows)

    def _move(self, boundary: int) -> bool:
        self.reached = boundary
        due = self._waiting.pop_through(boundary)
        if self._setup.index.dedupe and len(due):
            due = self._without_repeats(due, boundary)
        return self._tracker.move(due, boundary, len(self.nodes.keys))

    def _without_repeats(self, due: Rows, boundary: int) -> Rows:
        """Copies of an edge fall due together, except on the frontier, where more may still come."""
        rows = np.concatenate([self._on_frontier, due])
        first = first_copies(as_edges(rows), self._setup.index.undirected)
        fresh = due[first[len(self._on_frontier) :]]
        self._on_frontier = rows[first & (self._setup.schedule.position(rows[:, TIME]) >= boundary)]
        self._setup.counts.repeats += len(due) - len(fresh)
        return fresh

    def _checkpoint(self, boundary: int) -> Checkpoint:
        reported = self._reported
        nodes = self.nodes
        changes, pseudocores = reported.apply(self._tracker.report(len(nodes.keys)), nodes)
        self.sequence += 1
        self.wake_at = None
        start, end = self._setup.schedule.bounds(boundary)
        sizes = self._tracker.edges, reported.nodes, reported.pseudo_degeneracy
        snapshot = reported.snapshot(nodes)
        checkpoint = Checkpoint(self.sequence, start, end, *sizes, changes, pseudocores, snapshot, self.graph)
        if self.baseline:
            checkpoint = starting_from(self.baseline, checkpoint, self._setup.stream.watch)
            self.baseline = None
        return checkpoint

    def _catch_up(self) -> None:
        if self._unreported:
            self._reported.apply_quietly(self._tracker.report(len(self.nodes.keys)), len(self.nodes.keys))
            self._unreported = False

    def _check_labels(self) -> None:
        tracker = self._tracker
        if self._setup.schedule.window is None:
            return
        unseen = len(self._waiting) + (tracker.edges if self._unreported else 0)
        in_use = self._reported.nodes + 2 * unseen
        known = len(self.nodes.keys) - SPARE_LABELS
        if known > MOST_LABELS * in_use:
            self.drop_labels()
        elif known > UNTIDY_LABELS * in_use:
            self._setup.untidy.add(self)
