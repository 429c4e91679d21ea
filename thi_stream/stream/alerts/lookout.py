"""The open period of one graph at one order."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ...edges.labels import Node
from ...kernels.growth import with_capacity
from ..changes import Update
from ..nodes import NodeTable
from .peaks import Peaks, leaders_among
from .rule import Past


class Lookout:
    """The values and the peaks of the open period, by id. It lasts until the period ends or the ids change.

    A checkpoint costs a few passes over its update. Only a node that rises to the bar is looked at by itself.
    """

    def __init__(self, graph: str | None, order: int, period: int, past: Past, table: NodeTable, start: Update) -> None:
        """`start` is the whole index before the first update."""
        self.graph = graph
        self.order = order
        self.period = period
        self.past = past
        self._table = table
        self._values = start.values[order].copy()
        self._peaks = np.zeros_like(self._values)
        self._saved = np.zeros_like(self._values)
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
        values = update.values[self.order]
        updated = slice(len(values)) if update.ids is None else update.ids
        risen = []
        if len(high := (values >= self.past.bar).nonzero()[0]):
            ids = high if update.ids is None else update.ids[high]
            risen = ids[values[high] > self._values[ids]].tolist()
        self._values[updated] = values
        if self._is_new:  # the nodes that the update leaves alone have their values at this checkpoint too
            self._peaks[:] = self._values
            self._is_new = False
        else:
            self._peaks[updated] = np.maximum(self._peaks[updated], values)
        return risen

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
