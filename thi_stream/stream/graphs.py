"""The graphs of a feed: a timeline for each, of which a boundary visits only those that it changes."""

import heapq
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ..checkpoint import Checkpoint
from ..edges.labels import Labels, Names
from ..kernels.arcs import TickEdges, time_order
from ..kernels.compiling.jit import borrowing
from ..state.schema import Progress
from .nodes import NodeTable
from .rows import TIME, Rows, as_rows, rescaled
from .timeline import Setup, Timeline

MOST_STAGED = 4_000_000

Graph = str | None
"""A graph's name, or None where there is only one."""


class OneGraph:
    """`resting` holds all that is kept of a graph with no edges. `touched` are those changed since it was cleared."""

    def __init__(self, setup: Setup, resting: dict[Graph, Progress]) -> None:
        self.timelines: dict[Graph, Timeline] = {}
        self.resting = resting
        self.touched: set[Graph] = set()
        self.integers = True
        self._setup = setup

    @property
    def waiting(self) -> int:
        return sum(timeline.waiting for timeline in self.timelines.values())

    def timeline(self, graph: Graph) -> Timeline:
        """The graph's timeline, which is opened if it has none."""
        if graph not in self.timelines:
            self.timelines[graph] = Timeline(self._setup, self.resting.pop(graph, Progress(graph)))
        return self.timelines[graph]

    def add_edges(self, edges: TickEdges, labels: Labels, graphs: Names | None) -> None:
        self.timeline(None).add_edges(edges, labels)

    def close(self, last: int) -> Iterator[Checkpoint]:
        return self.timeline(None).close(last)

    def next_change(self) -> int | None:
        """The first boundary at which any graph can change, of those that have been given their edges."""
        return self.timeline(None).next_boundary()

    def rescale(self, digits: int) -> None:
        for timeline in self.timelines.values():
            timeline.rescale(digits)

    def distribute(self) -> None:
        """Give every timeline the edges that have come for it."""

    def reschedule(self) -> None:
        """Take note of timelines that were changed from outside."""


class ManyGraphs(OneGraph):
    """Checkpoints come by boundary, then by the graph's name.

    New edges are staged together until a boundary is due, so that a graph pays its fixed costs once a boundary and
    not once a batch.
    """

    _staged: list[tuple[Rows, NDArray[np.int64]]]
    _staged_from: int | None
    _staged_rows: int
    _labels: NodeTable
    _names: NodeTable

    def __init__(self, setup: Setup, resting: dict[Graph, Progress]) -> None:
        super().__init__(setup, resting)
        self._due: list[tuple[int, str]] = []
        self._queued: dict[str, int] = {}
        self._unannounced: list[str] = []
        self._start_staging()
        self.reschedule()

    @property
    def waiting(self) -> int:
        return self._staged_rows + super().waiting

    def add_edges(self, edges: TickEdges, labels: Labels, graphs: Names | None) -> None:
        assert graphs is not None
        self.integers &= labels.integers
        sources, targets = self._labels.ids_of(labels, edges.sources, edges.targets)
        rows = as_rows(edges._replace(sources=sources, targets=targets))
        self._staged.append((rows, self._names.ids_of(graphs.labels, graphs.codes)[0]))
        self._staged_rows += len(rows)
        schedule = self._setup.schedule
        first = schedule.boundary_from(int(schedule.position(rows[:, TIME]).min()) + bool(schedule.every))
        self._staged_from = first if self._staged_from is None else min(self._staged_from, first)

    def close(self, last: int) -> Iterator[Checkpoint]:
        if self._staged_from is not None and (self._staged_from <= last or self._staged_rows > MOST_STAGED):
            self.distribute()
        if self._unannounced and self._due and self._due[0][0] <= last:
            self._announce_reset(self._due[0][0])
        while self._due and self._due[0][0] <= last:
            boundary, name = heapq.heappop(self._due)
            if self._queued.get(name) != boundary:
                continue
            del self._queued[name]
            boundary = boundary if self._setup.schedule.every else last
            checkpoints = list(self.timelines[name].close(boundary))
            self._queue(name)
            yield from checkpoints

    def next_change(self) -> int | None:
        return self._due[0][0] if self._due else None

    def rescale(self, digits: int) -> None:
        super().rescale(digits)
        self._staged = [(rescaled(rows, digits), names) for rows, names in self._staged]
        self.reschedule()
        self.distribute()

    def reschedule(self) -> None:
        self._due.clear()
        self._queued.clear()
        graphs: list[Progress | Timeline] = [*self.resting.values(), *self.timelines.values()]
        self._unannounced = [str(some.graph) for some in graphs if some.baseline and some.baseline.reset]
        for name in list(self.timelines):
            self._queue(str(name))

    def distribute(self) -> None:
        if not self._staged:
            return
        rows, graphs = (np.concatenate(parts) for parts in zip(*self._staged, strict=True))
        rows = rows.take(np.arange(len(rows))[time_order(graphs)], axis=0)
        row_cuts = np.append(0, np.bincount(graphs).cumsum())
        labels = np.empty(2 * len(rows), np.int64)
        label_cuts = np.zeros_like(row_cuts)
        _number_apart(rows, row_cuts, np.full(len(self._labels.keys), -1), labels, label_cuts)
        keys = list(map(self._labels.keys.__getitem__, labels[: label_cuts[-1]].tolist()))
        keys = keys if self.integers else list(map(str, keys))
        cuts = zip(self._names.keys, pairwise(row_cuts.tolist()), pairwise(label_cuts.tolist()), strict=True)
        for key, (start, stop), (low, high) in cuts:
            timeline = self.timeline(name := str(key))
            mine = rows[start:stop].copy()
            mine[:, :TIME] = timeline.nodes.ids_of_distinct(keys[low:high], self.integers).take(mine[:, :TIME])
            timeline.add(mine)
            self._queue(name)
        self._start_staging()

    def _start_staging(self) -> None:
        self._staged = []
        self._staged_from = None
        self._staged_rows = 0
        self._labels = NodeTable()
        self._names = NodeTable()

    def _announce_reset(self, boundary: int) -> None:
        """Each graph takes back its old values at the first boundary after a reset, even if it has no new edges."""
        for name in self._unannounced:
            self.timeline(name).wake_at = boundary
            self._queue(name)
        self._unannounced = []

    def _queue(self, name: str) -> None:
        """Note when a graph is next due, or let it rest if its window has emptied."""
        timeline = self.timelines[name]
        self.touched.add(name)
        boundary = timeline.next_boundary()
        if boundary is not None and boundary != self._queued.get(name):
            self._queued[name] = boundary
            heapq.heappush(self._due, (boundary, name))
        elif boundary is None and not timeline.edges:
            del self.timelines[name]
            self.resting[name] = timeline.progress(timeline.reached)


@borrowing
def _number_apart(
    rows: Rows,
    row_cuts: NDArray[np.int64],
    place: NDArray[np.int64],
    labels: NDArray[np.int64],
    cuts: NDArray[np.int64],
) -> None:
    """Number each graph's nodes from 0. `labels[cuts[g] : cuts[g + 1]]` then has their old numbers."""
    count = 0
    for graph in range(len(row_cuts) - 1):
        for row in range(row_cuts[graph], row_cuts[graph + 1]):
            for side in range(2):
                old = rows[row, side]
                if place[old] < cuts[graph]:
                    place[old] = count
                    labels[count] = old
                    count += 1
                rows[row, side] = place[old] - cuts[graph]
        cuts[graph + 1] = count
