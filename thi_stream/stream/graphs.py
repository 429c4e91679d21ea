"""Many graphs on one clock: a timeline for each, of which a boundary visits only those that it changes."""

import heapq
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checkpoint import Checkpoint
from ..edges.labels import Labels, Names
from ..kernels.arcs import TickEdges, time_order
from ..kernels.compiling.jit import borrowing
from ..options import IndexOptions, StreamOptions
from .nodes import NodeTable
from .rows import TIME, Rows, as_rows, refined
from .schedule import Schedule
from .timeline import Timeline

MOST_STAGED = 4_000_000


class Graphs:
    """It has the methods of `Timeline` that a feed calls. Checkpoints come by boundary, then by the graph's name.

    New edges are staged together until a boundary is due, so that a graph pays its fixed costs once a boundary and
    not once a batch.
    """

    def __init__(self, index: IndexOptions, stream: StreamOptions, schedule: Schedule) -> None:
        self.timelines: dict[str, Timeline] = {}
        self.sequences: dict[str, int] = {}
        """All that is kept of the graphs whose windows have emptied."""
        self.end: int | None = None
        self._index, self._stream, self._schedule = index, stream, schedule
        self._repeats = self._uncovered = 0
        self._due: list[tuple[int, str]] = []
        self._queued: dict[str, int] = {}
        self._with_durations = False
        self._staged: list[tuple[Rows, NDArray[np.int64]]] = []
        self._staged_from: int | None = None
        self._staged_rows = 0
        self._labels, self._names = NodeTable(), NodeTable()

    @property
    def repeats(self) -> int:
        return self._repeats + sum(timeline.repeats for timeline in self.timelines.values())

    @property
    def uncovered(self) -> int:
        return self._uncovered + sum(timeline.uncovered for timeline in self.timelines.values())

    @property
    def waiting(self) -> int:
        return self._staged_rows + sum(timeline.waiting for timeline in self.timelines.values())

    def check_durations(self) -> None:
        if not self._with_durations and self._stream.newest_first:
            self._distribute()
            for timeline in self.timelines.values():
                timeline.check_durations()

    def add_edges(self, edges: TickEdges, labels: Labels, graphs: Names | None, with_durations: bool) -> None:
        assert graphs is not None
        if with_durations and not self._with_durations:
            self._with_durations = True
            for timeline in self.timelines.values():
                timeline.expect_durations()
        sources, targets = self._labels.ids_of(labels, edges.sources, edges.targets)
        rows = as_rows(edges._replace(sources=sources, targets=targets))
        self._staged.append((rows, self._names.ids_of(graphs.labels, graphs.codes)[0]))
        self._staged_rows += len(rows)
        schedule, enter = self._schedule, self._schedule.enter(rows)
        first = schedule.boundary_from(int(schedule.position(rows[:, TIME]).min()) + 1)
        self._staged_from = first if self._staged_from is None else min(self._staged_from, first)
        end = schedule.boundary_from(int(enter.max()))
        self.end = end if self.end is None else max(self.end, end)

    def close(self, last: int) -> Iterator[Checkpoint]:
        if self._staged_from is not None and (self._staged_from <= last or self._staged_rows > MOST_STAGED):
            self._distribute()
        while self._due and self._due[0][0] <= last:
            boundary, name = heapq.heappop(self._due)
            if self._queued.get(name) != boundary:
                continue
            del self._queued[name]
            timeline = self.timelines[name]
            checkpoints = list(timeline.close(boundary))
            self._queue(name, timeline)
            yield from checkpoints

    def refine(self, schedule: Schedule, factor: int) -> None:
        self._schedule, self._due, self._queued = schedule, [], {}
        self._staged = [(refined(rows, factor), names) for rows, names in self._staged]
        self.end, self._staged_from = self.end and self.end * factor, self._staged_from and self._staged_from * factor
        for name, timeline in list(self.timelines.items()):
            timeline.refine(schedule, factor)
            self._queue(name, timeline)

    def export(self) -> dict[str, Any]:
        self._distribute()
        return {
            "graphs": [[name, timeline.export()] for name, timeline in self.timelines.items()],
            "emptied": list(self.sequences.items()),
            "end": self.end,
            "repeats": self._repeats,
            "uncovered": self._uncovered,
            "with_durations": self._with_durations,
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.sequences, self.end, self._with_durations = dict(saved["emptied"]), saved["end"], saved["with_durations"]
        self._repeats, self._uncovered = saved["repeats"], saved["uncovered"]
        for name, state in saved["graphs"]:
            timeline = self.timelines[name] = Timeline(self._index, self._stream, self._schedule, name)
            timeline.restore(state)
            self._queue(name, timeline)

    def _distribute(self) -> None:
        if not self._staged:
            return
        rows, graphs = (np.concatenate(parts) for parts in zip(*self._staged, strict=True))
        rows = rows.take(np.arange(len(rows))[time_order(graphs)], axis=0)
        row_cuts = np.append(0, np.bincount(graphs).cumsum())
        labels, label_cuts = np.empty(2 * len(rows), np.int64), np.zeros_like(row_cuts)
        _number_apart(rows, row_cuts, np.full(len(self._labels.keys), -1), labels, label_cuts)
        texts = list(map(str, map(self._labels.keys.__getitem__, labels[: label_cuts[-1]].tolist())))
        cuts = zip(self._names.keys, pairwise(row_cuts.tolist()), pairwise(label_cuts.tolist()), strict=True)
        for key, (start, stop), (low, high) in cuts:
            timeline, mine = self.timelines.get(name := str(key)) or self._open(name), rows[start:stop].copy()
            mine[:, :TIME] = timeline.nodes.ids_of_texts(texts[low:high]).take(mine[:, :TIME])
            timeline.add(mine)
            self._queue(name, timeline)
        self._staged, self._staged_from, self._staged_rows = [], None, 0
        self._labels, self._names = NodeTable(), NodeTable()

    def _open(self, name: str) -> Timeline:
        timeline = self.timelines[name] = Timeline(self._index, self._stream, self._schedule, name)
        timeline.sequence = self.sequences.pop(name, 0)
        if self._with_durations:
            timeline.expect_durations()
        return timeline

    def _queue(self, name: str, timeline: Timeline) -> None:
        boundary = timeline.next_boundary()
        if boundary is not None and boundary != self._queued.get(name):
            self._queued[name] = boundary
            heapq.heappush(self._due, (boundary, name))
        elif boundary is None and not timeline.edges:
            del self.timelines[name]
            self.sequences[name] = timeline.sequence
            self._repeats, self._uncovered = self._repeats + timeline.repeats, self._uncovered + timeline.uncovered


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
            for side in range(TIME):
                old = rows[row, side]
                if place[old] < cuts[graph]:
                    place[old], labels[count] = count, old
                    count += 1
                rows[row, side] = place[old] - cuts[graph]
        cuts[graph + 1] = count
