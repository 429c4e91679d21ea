"""One graph's stream, in ticks: edges wait until a boundary wants them, and boundaries close into checkpoints."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from ..checkpoint import Checkpoint
from ..edges.labels import Labels, Names
from ..errors import RowError
from ..kernels.arcs import TickEdges, first_copies
from ..options import IndexOptions, StreamOptions
from ..snapshot import Snapshot
from .changes import ReportedValues, Update
from .nodes import NodeTable
from .rows import NO_ROWS, TIME, RowQueue, Rows, as_edges, as_rows, refined, renumbered
from .schedule import Schedule
from .trackers.window import WindowTracker

if TYPE_CHECKING:
    from .trackers.growing import GrowingTracker

SPARE_LABELS = 256
"""How many labels of nodes that have left may stay, beyond as many as are in use."""


class Timeline:
    """It trusts its caller: no edge is late or a self-loop, and boundaries only go forward."""

    def __init__(
        self, index: IndexOptions, stream: StreamOptions, schedule: Schedule, graph: str | None = None
    ) -> None:
        self.nodes, self._graph = NodeTable(), graph
        self.sequence = self.repeats = self.uncovered = 0
        self.end: int | None = None
        """The boundary that the end of the input would close."""
        self._index, self._stream, self._schedule = index, stream, schedule
        self._waiting = RowQueue()
        self._on_frontier = NO_ROWS
        self._reported = ReportedValues(index.order, stream.watch)
        self._unreported = False
        self._tracker: WindowTracker | GrowingTracker
        if index.algorithm == "auto" and stream.window is None and stream.newest_first == (index.direction == "out"):
            self._tracker = _growing(index, schedule)
        else:
            self._tracker = WindowTracker(index, schedule)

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
    def takes_durations(self) -> bool:
        """Whether an edge may bring a duration of its own, as things are."""
        return not self._index.duration and (isinstance(self._tracker, WindowTracker) or not self._stream.newest_first)

    def check_durations(self) -> None:
        """Raise if it is too late for `expect_durations`."""
        if not self.takes_durations and not self._index.duration and self._tracker.rows is None:
            raise RowError(
                0,
                "the edge has a duration, but so many before it had none that they are no longer held. "
                "Give the first edge a duration too: 0 will do.",
            )

    def expect_durations(self) -> None:
        if not self.takes_durations and (rows := self._tracker.rows) is not None:
            self._tracker = WindowTracker(self._index, self._schedule)
            self._tracker.replace(rows)

    def add_edges(self, edges: TickEdges, labels: Labels, graphs: Names | None, with_durations: bool) -> None:
        if with_durations:
            self.expect_durations()
        sources, targets = self.nodes.ids_of(labels, edges.sources, edges.targets)
        self.add(as_rows(TickEdges(sources, targets, edges.times, edges.durations)))

    def add(self, rows: Rows) -> None:
        schedule = self._schedule
        enter = schedule.enter(rows)
        end = schedule.boundary_from(int(enter.max()) if len(enter) > 1 else enter.item())
        self.end = end if self.end is None else max(self.end, end)
        if schedule.window is not None and rows[:, -1].any() and not (fits := schedule.fits(rows, enter)).all():
            self.uncovered += len(rows) - int(fits.sum())
            rows, enter = rows[fits], enter[fits]
        self._waiting.add(self._tracker.due(rows, enter), rows)

    def next_boundary(self) -> int | None:
        """The first boundary at which anything can change."""
        first, second = self._waiting.first_key, self._tracker.next_change()
        if first is None or (second is not None and second < first):
            first = second
        return None if first is None else self._schedule.boundary_from(first)

    def close(self, last: int) -> Iterator[Checkpoint]:
        """Close the boundaries up to `last`. The timeline is whole between two checkpoints."""
        if self._schedule.every is None:
            self.skip(last)
            return
        while (boundary := self.next_boundary()) is not None and boundary <= last:
            if self._move(boundary):
                checkpoint = self._checkpoint(boundary)
                self._drop_labels()
                yield checkpoint
        self._drop_labels()

    def skip(self, boundary: int) -> None:
        """Go straight to a boundary and publish nothing. Call `snapshot` before the next checkpoint."""
        self._unreported |= self._move(boundary)
        self._drop_labels()

    def snapshot(self) -> Snapshot:
        self._catch_up()
        return self._reported.snapshot(self.nodes)

    def refine(self, schedule: Schedule, factor: int) -> None:
        self._schedule, self._on_frontier = schedule, refined(self._on_frontier, factor)
        self._tracker.refine(schedule, factor)
        self._requeue(refined(self._waiting.rows, factor))
        if self.end is not None:
            self.end *= factor

    def export(self) -> dict[str, Any]:
        self._catch_up()
        whole = self._reported.whole(len(self.nodes.keys))
        return {
            "sequence": self.sequence,
            "repeats": self.repeats,
            "uncovered": self.uncovered,
            "end": self.end,
            "nodes": self.nodes.export(),
            "waiting": self._waiting.rows,
            "on_frontier": self._on_frontier,
            "present": whole.present,
            "values": whole.values,
            **self._tracker.export(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.sequence, self.repeats, self.uncovered = saved["sequence"], saved["repeats"], saved["uncovered"]
        self.end, self._on_frontier = saved["end"], saved["on_frontier"]
        self.nodes.restore(saved["nodes"])
        self._tracker = (WindowTracker if "window" in saved else _growing)(self._index, self._schedule)
        self._tracker.restore(saved)
        self._requeue(saved["waiting"])
        self._reported.apply_quietly(Update(None, saved["present"], saved["values"]), len(self.nodes.keys))

    def _requeue(self, rows: Rows) -> None:
        self._waiting = RowQueue()
        self._waiting.add(self._tracker.due(rows, self._schedule.enter(rows)), rows)

    def _move(self, boundary: int) -> bool:
        due = self._waiting.pop_through(boundary)
        if self._index.dedupe and len(due):
            due = self._without_repeats(due, boundary)
        return self._tracker.move(due, boundary, len(self.nodes.keys))

    def _without_repeats(self, due: Rows, boundary: int) -> Rows:
        """Copies of an edge fall due together, except on the frontier, where more may still come."""
        rows = np.concatenate([self._on_frontier, due])
        first = first_copies(as_edges(rows), self._index.undirected)
        fresh = due[first[len(self._on_frontier) :]]
        self._on_frontier = rows[first & (self._schedule.position(rows[:, TIME]) >= boundary)]
        self.repeats += len(due) - len(fresh)
        return fresh

    def _checkpoint(self, boundary: int) -> Checkpoint:
        reported, nodes = self._reported, self.nodes
        changes, pseudocores = reported.apply(self._tracker.report(len(nodes.keys)), nodes)
        self.sequence += 1
        sizes = self._tracker.edges, reported.nodes, reported.pseudo_degeneracy
        start, end = self._schedule.bounds(boundary)
        return Checkpoint(
            self.sequence, start, end, *sizes, changes, pseudocores, reported.snapshot(nodes), self._graph
        )

    def _catch_up(self) -> None:
        if self._unreported:
            self._reported.apply_quietly(self._tracker.report(len(self.nodes.keys)), len(self.nodes.keys))
            self._unreported = False

    def _drop_labels(self) -> None:
        """Renumber the nodes in use once they are under half of those known, so that memory follows the window."""
        tracker, known = self._tracker, len(self.nodes.keys)
        if self._schedule.window is None or not isinstance(tracker, WindowTracker):
            return
        unseen = len(self._waiting) + (tracker.edges if self._unreported else 0)
        if known <= 2 * (self._reported.nodes + 2 * unseen) + SPARE_LABELS:
            return
        whole = self._reported.whole(known)
        used = whole.present.copy()
        for rows in (tracker.rows, self._waiting.rows, self._on_frontier):
            used[rows[:, :TIME]] = True
        ids, new_ids = np.flatnonzero(used), np.cumsum(used) - 1
        self.nodes.keep(ids)
        tracker.replace(renumbered(tracker.rows, new_ids))
        self._requeue(renumbered(self._waiting.rows, new_ids))
        self._on_frontier = renumbered(self._on_frontier, new_ids)
        self._reported = ReportedValues(self._index.order, self._stream.watch)
        self._reported.apply_quietly(Update(None, whole.present[ids], whole.values.take(ids, axis=1)), len(ids))


def _growing(index: IndexOptions, schedule: Schedule) -> "GrowingTracker":
    from .trackers.growing import GrowingTracker  # most runs never need the online kernel

    return GrowingTracker(index, schedule)
