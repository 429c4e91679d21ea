"""The open period of one graph at one order."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...edges.labels import Node
from ...kernels.compiling.jit import borrowing, uint64
from ...kernels.growth import with_capacity
from ..changes import Update
from ..nodes import NodeTable
from .peaks import Peaks, leaders_among
from .rule import Past

_EVERY_ID = np.zeros(0, np.int64)


class Lookout:
    """The values and the peaks of the open period, by id. It lasts until the period ends or the ids change.

    A checkpoint costs one pass over its update. Only a node that rises to the bar is looked at by itself.
    """

    def __init__(self, graph: str | None, order: int, period: int, past: Past, table: NodeTable, start: Update) -> None:
        """`start` is the whole index before the first update."""
        self.graph = graph
        self.order = order
        self.period = period
        self.past = past
        self._table = table
        self._values = start.values[order].copy()
        self._peaks = np.zeros(len(self._values), np.uint32)
        self._saved = np.zeros(len(self._values), np.uint32)
        self._risen = np.empty(len(self._values), np.int64)
        self._is_new = True
        self._is_period_saved = False
        self._alerted: list[str] = []
        self._alerted_saved = 0

    def follow(self, update: Update) -> list[tuple[Node, int, int]]:
        """Take a checkpoint's update. Returns the node, the value and the usual value of each alert, highest first."""
        risen = self._take(update)
        if not risen or not self.past.has_learnt:
            return []
        return sorted(self._alerts_among(risen), key=lambda alert: (-alert[1], str(alert[0])))

    def peaks(self) -> Peaks:
        return self._peaks_of(self._peaks.nonzero()[0], list(self._alerted))

    def unsaved_peaks(self) -> Peaks | None:
        """What is new since `mark_saved`, if anything is."""
        ids = (self._peaks > self._saved).nonzero()[0]
        alerted = self._alerted[self._alerted_saved :]
        if self._is_period_saved and not len(ids) and not alerted:
            return None
        return self._peaks_of(ids, alerted)

    def mark_saved(self) -> None:
        self._saved[:] = self._peaks
        self._alerted_saved = len(self._alerted)
        self._is_period_saved = True

    def _peaks_of(self, ids: NDArray[np.intp], alerted: list[str]) -> Peaks:
        labels = self._table.labels().take(ids)
        return Peaks(self.graph, self.order, self.period, labels, self._peaks.take(ids), alerted)

    def _take(self, update: Update) -> list[int]:
        """Bring the values and the peaks up to date. Returns the ids that have risen to the bar or above it."""
        nodes = len(self._table.keys)
        if nodes > len(self._values):
            self._values = with_capacity(self._values, nodes)
            self._peaks = with_capacity(self._peaks, nodes)
            self._saved = with_capacity(self._saved, nodes)
            self._risen = np.empty(len(self._values), np.int64)
        ids = _EVERY_ID if update.ids is None else update.ids.astype(np.int64)
        new = np.ascontiguousarray(update.values[self.order])
        count = _note_values(ids, new, self._values, self._peaks, self.past.bar, self._risen)
        if self._is_new:  # the nodes that the update leaves alone have their values at this checkpoint too
            self._peaks[:] = self._values
            self._is_new = False
        return self._risen[:count].tolist() if count else []

    def _alerts_among(self, risen: list[int]) -> Iterator[tuple[Node, int, int]]:
        past = self.past
        rises = zip(self._table.nodes(risen), self._values[risen].tolist(), strict=True)
        candidates = [(node, value) for node, value in rises if not past.rules_out(str(node), value)]
        if not candidates:
            return
        past.raise_bar(leaders_among(self._table.labels(), self._peaks[: len(self._table.keys)]))
        for node, value in candidates:
            if (usual := past.usual_if_alert(str(node), value)) is not None:
                past.silent.add(str(node))
                self._alerted.append(str(node))
                yield node, value, usual


@borrowing
def _note_values(
    ids: NDArray[np.int64],
    new: NDArray[np.uint32],
    values: NDArray[np.uint32],
    peaks: NDArray[np.uint32],
    bar: int,
    risen: NDArray[np.int64],
) -> int:
    """Give the node `ids[i]` the value `new[i]`. With no `ids`, i is the id.

    Those that rise to the bar or above it are listed in `risen`. Returns how many they are.
    """
    count = 0
    for i in range(len(new)):
        node = uint64(ids[i] if len(ids) else i)
        value = new[i]
        if value >= bar and value > values[node]:
            risen[count] = node
            count += 1
        values[node] = value
        peaks[node] = max(peaks[node], value)
    return count
