"""What a ranking needs of one graph's checkpoints, in memory that does not grow with their number."""

from collections.abc import Mapping
from fractions import Fraction
from operator import itemgetter
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..checkpoint import Checkpoint, Record
from ..edges.labels import Labels, Node
from ..kernels.growth import with_capacity
from ..snapshot import Table
from .changelog import Entry, count_boundaries
from .result import RankedMeans, rank_by_means


class MeanTally:
    """Each node's mean over all boundaries so far, its highest value and its last.

    The means are those of a `History` of the same checkpoints. Adding one takes O(changes).
    """

    def __init__(self, every: Fraction = Fraction(1), newest_first: bool = False, calendar: bool = False) -> None:
        self._every = every
        self._newest_first = newest_first
        self._calendar = calendar
        self._last: Entry | None = None
        self._elapsed = 0
        """The boundaries before the last checkpoint."""
        self._code_of: dict[Node, int] = {}
        self._values = np.zeros(0, np.uint32)
        self._highest = np.zeros(0, np.uint32)
        self._since = np.zeros(0)
        """The boundaries before each node's last change."""
        self._totals = np.zeros(0)
        """The sum of each node's values at those boundaries."""

    def add(self, record: Record | Checkpoint) -> None:
        entry = Entry(
            sequence=record.sequence,
            start=record.start,
            end=record.end,
            order=None,
            every=self._every,
            newest_first=self._newest_first,
            reset=record.reset,
            calendar=self._calendar,
        )
        if self._last:
            self._elapsed += count_boundaries([self._last, entry], self._every)[0]
        self._last = entry
        changes: Mapping[Any, tuple[int, int]] = record.changes
        codes = self._codes_of(changes)
        values = np.fromiter(map(itemgetter(1), changes.values()), np.uint32, len(changes))
        self._totals[codes] += self._values[codes] * (float(self._elapsed) - self._since[codes])
        self._since[codes] = self._elapsed
        self._values[codes] = values
        self._highest[codes] = np.maximum(self._highest[codes], values)

    def ranked(self, degrees: Table | None, break_ties: bool) -> RankedMeans:
        """As `ranked_means`. With no `degrees`, it has the nodes that ever had a value, and ties go by text."""
        nodes = list(self._code_of)
        count = len(nodes)
        labels = Labels.of(nodes, str not in set(map(type, nodes)))
        boundaries = float(self._elapsed + 1)
        totals = self._totals[:count] + self._values[:count] * (boundaries - self._since[:count])
        if degrees is None:
            degrees = Table(labels, np.zeros((1, count), np.uint32))
        return rank_by_means(labels, totals / boundaries, degrees, break_ties)

    def highest_and_last(self, node: Node) -> tuple[int, int]:
        """Of a node that has had a value."""
        code = self._code_of[node if node in self._code_of else str(node)]
        return int(self._highest[code]), int(self._values[code])

    def _codes_of(self, nodes: Mapping[Any, object]) -> NDArray[np.intp]:
        for node in [node for node in nodes if node not in self._code_of]:
            self._code_of[node] = len(self._code_of)
        count = len(self._code_of)
        self._values = with_capacity(self._values, count)
        self._highest = with_capacity(self._highest, count)
        self._since = with_capacity(self._since, count)
        self._totals = with_capacity(self._totals, count)
        return np.fromiter(map(self._code_of.__getitem__, nodes), np.intp, len(nodes))
