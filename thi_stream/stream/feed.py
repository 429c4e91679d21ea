"""The clock of a stream: which edges are late, and which boundaries they close."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checkpoint import Checkpoint
from ..edges.columns import Columns
from ..edges.edges import Edges, edges_from
from ..edges.labels import Labels, Names
from ..errors import RowError, quoted
from ..index import Summary
from ..kernels.arcs import TickEdges
from ..kernels.solve import check_size
from ..options import IndexOptions, StreamOptions
from ..time.scale import Clock
from ..time.ticks import Ticks
from ..time.values import Exact, decimals, record_value
from .graphs import Graphs
from .rows import DURATION, TIME, Rows
from .schedule import schedule_for
from .tick_size import Scale, scaled
from .timeline import Timeline


class Batch(NamedTuple):
    """Checked edges with no self-loops, on `scale`. `origin` is each one's row in the columns that they came from."""

    edges: TickEdges
    labels: Labels
    graphs: Names | None
    origin: NDArray[np.intp]
    scale: Scale
    with_durations: bool

    @property
    def positions(self) -> NDArray[np.int64]:
        return self.scale.schedule.position(self.edges.times)

    def take(self, rows: NDArray[np.bool_]) -> "Batch":
        graphs = None if self.graphs is None else self.graphs.take(rows)
        return self._replace(edges=self.edges.take(rows), graphs=graphs, origin=self.origin[rows])


class Feed:
    """`prepare` and `late` change nothing, and raise whatever is wrong with a batch. `add` then takes it in.

    With `many`, it keeps a timeline for each graph that the edges name, all on this one clock.
    """

    def __init__(self, index: IndexOptions, stream: StreamOptions, many: bool = False) -> None:
        self.index, self.stream, self.many = index, stream, many
        self.scale: Scale | None = None
        self.closed: int | None = None
        self.target: Timeline | Graphs | None = None
        self.accepted = self.self_loops = 0
        self._span: list[int] = []

    def prepare(self, columns: Columns) -> Batch | None:
        """None if all edges are self-loops."""
        origin = np.flatnonzero(columns.sources != columns.targets)
        if not len(origin):
            return None
        if len(origin) < len(columns.sources):
            columns = columns.take(origin)
        try:
            edges, scale = scaled(columns, self.index, self.stream, self.scale)
            if self.target and np.any(edges.durations):
                self.target.check_durations()
        except RowError as error:
            raise RowError(int(origin[error.row]), error.cause) from None
        known = len(self.target.nodes.keys) if isinstance(self.target, Timeline) else 0
        check_size(known + min(len(columns.labels), 2 * len(origin)), "nodes", self.index.order + 1)
        return Batch(edges, columns.labels, columns.graphs, origin, scale, columns.durations is not None)

    def closed_on(self, scale: Scale) -> int | None:
        """The last closed boundary, in the ticks of a scale that is at least as fine as the stream's."""
        return None if self.closed is None or not self.scale else self.closed * scale.factor_from(self.scale)

    def why_late(self, ticks: int, closed: int, scale: Scale) -> str:
        schedule = scale.schedule
        start, end = schedule.bounds(closed)
        time, limit = record_value(schedule.clock.value(ticks)), record_value(start if schedule.newest_first else end)
        return f"the time {quoted(time)} lies behind the {'closed boundary' if schedule.every else 'frontier'} {limit}."

    def add(self, batch: Batch) -> None:
        """Take in edges, none of them late. This closes nothing."""
        if len(batch.origin):
            self._adopt(batch.scale).add_edges(batch.edges, batch.labels, batch.graphs, batch.with_durations)
            self._note(batch.edges.times)

    def add_rows(self, rows: Rows) -> None:
        """`add` for one graph's edges that have their ids and ticks already."""
        assert self.scale
        assert isinstance(self.target, Timeline)
        self.target.add(rows)
        self._note(rows[:, TIME])
        if (reach := max(-self._span[0], self._span[1])) > self.scale.reach:
            self.scale = Scale(self.scale.schedule, reach)

    def advance(self, position: int) -> Iterator[Checkpoint]:
        """Close what seeing this position closes."""
        assert self.scale
        return self.close(self.scale.schedule.closed_by(position))

    def advance_to(self, time: Exact) -> Iterator[Checkpoint]:
        digits, nobody = decimals(time.value), np.zeros(1, np.int32)
        times = Ticks(np.array([int(time.value * 10**digits)]), digits, time.in_seconds)
        edges, scale = scaled(
            Columns(Labels.of([0], True), nobody, nobody, times, None), self.index, self.stream, self.scale
        )
        self._adopt(scale)
        return self.advance(scale.schedule.position(edges.times.item()))

    def skip_to(self, boundary: int) -> None:
        """Close the boundaries up to this one as if their checkpoints had been published elsewhere."""
        assert isinstance(self.target, Timeline)
        self.closed = boundary
        self.target.skip(boundary)
        self.target.snapshot()

    def finish(self) -> Iterator[Checkpoint]:
        """Close what the end of the input closes."""
        return self.close(self.target.end if self.target else None)

    def close(self, boundary: int | None) -> Iterator[Checkpoint]:
        """The checkpoints up to a boundary. If they are not all taken, the next call goes on with the rest."""
        if boundary is not None and (self.closed is None or boundary > self.closed):
            self.closed = boundary
        return iter(()) if self.target is None or self.closed is None else self.target.close(self.closed)

    def timeline(self, graph: str | None) -> Timeline | None:
        return self.target.timelines.get(graph or "") if isinstance(self.target, Graphs) else self.target

    def covered(self, graph: str | None) -> Callable[[], Edges] | None:
        """The edges of a graph's last checkpoint, if they are held, for any thread to unpack later."""
        timeline = self.timeline(graph)
        if timeline is None or self.scale is None or (held := timeline.rows) is None:
            return None
        rows, labels_of, (dates, digits) = held.copy(), timeline.nodes.frozen(), self.scale.schedule.clock

        def unpack() -> Edges:
            ids, codes = np.unique(rows[:, :TIME], return_inverse=True)
            sources, targets = codes.reshape(-1, 2).T.astype(np.int32, order="C")
            times, durations = (Ticks(rows[:, column].copy(), digits, dates) for column in (TIME, DURATION))
            return edges_from(Columns(labels_of(ids), sources, targets, times, durations))

        return unpack

    def summary(self) -> Summary:
        if not (self.target and self.scale):
            return Summary(self_loops=self.self_loops)
        repeats, span = self.target.repeats, map(self.scale.schedule.clock.value, self._span)
        return Summary(self.accepted - repeats, self.self_loops, repeats, self.target.uncovered, *span)

    def export(self) -> dict[str, Any]:
        return {
            "index": _exported(self.index),
            "stream": _exported(self.stream),
            "many": self.many,
            "clock": self.scale and self.scale.schedule.clock._asdict() | {"reach": self.scale.reach},
            "closed": self.closed,
            "accepted": self.accepted,
            "self_loops": self.self_loops,
            "span": self._span,
            "target": self.target and self.target.export(),
        }

    @classmethod
    def restored(cls, saved: dict[str, Any], index: IndexOptions | None = None) -> "Feed":
        """`index` replaces the saved options, which it must equal: only `algorithm` and `threads` may differ."""
        stream: dict[str, Any] = _imported(saved["stream"]) | {"watch": tuple(map(tuple, saved["stream"]["watch"]))}
        feed = cls(index or IndexOptions(**_imported(saved["index"])), StreamOptions(**stream), saved["many"])
        if clock := saved["clock"]:
            schedule = schedule_for(feed.stream, feed.index.time_unit, Clock(clock["dates"], clock["digits"]))
            feed._adopt(Scale(schedule, clock["reach"])).restore(saved["target"])
        feed.closed, feed.accepted, feed.self_loops = saved["closed"], saved["accepted"], saved["self_loops"]
        feed._span = saved["span"]
        return feed

    def _adopt(self, scale: Scale) -> Timeline | Graphs:
        if self.target is None or self.scale is None:
            self.target = (Graphs if self.many else Timeline)(self.index, self.stream, scale.schedule)
        elif (factor := scale.factor_from(self.scale)) > 1:
            self.target.refine(scale.schedule, factor)
            self.closed, self._span = self.closed_on(scale), [time * factor for time in self._span]
        self.scale = scale
        return self.target

    def _note(self, times: NDArray[np.int64]) -> None:
        self.accepted += len(times)
        seen = self._span + (times.tolist() if len(times) < 32 else [int(times.min()), int(times.max())])
        self._span = [min(seen), max(seen)]


def _exported(options: IndexOptions | StreamOptions) -> dict[str, Any]:
    values = {field.name: getattr(options, field.name) for field in fields(options)}
    return {
        name: {"length": str(value.value), "in_seconds": value.in_seconds} if isinstance(value, Exact) else value
        for name, value in values.items()
    }


def _imported(saved: dict[str, Any]) -> dict[str, Any]:
    return {
        name: Exact(Fraction(value["length"]), value["in_seconds"]) if isinstance(value, dict) else value
        for name, value in saved.items()
    }
