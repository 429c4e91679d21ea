"""One graph's checkpoints, stored as what changed in each."""

from bisect import bisect_left, bisect_right
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from math import ceil
from operator import attrgetter, itemgetter
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..checkpoint import Checkpoint, Record
from ..edges.labels import Labels, Node
from ..kernels.growth import with_capacity
from ..snapshot import Snapshot, Table, snapshot_of
from ..time.values import Exact, check_kind, parse_time

LEAST_KEYFRAME_GAP = 1024
"""In changes. A keyframe follows as many changes as there are nodes, so all of them take no more room than those."""
NO_VALUES = np.zeros(0, np.uint32)


class Entry(NamedTuple):
    """A record without its changes. Its times are as the record has them, and `every` is in their unit, if known."""

    sequence: int
    start: Any
    end: Any
    order: int | None
    every: Fraction | None
    newest_first: bool
    reset: bool
    calendar: bool = False
    timezone: str | None = None
    time_unit: str | None = None

    @property
    def boundary(self) -> Exact:
        """The boundary that closed it: its end or, going back in time, its start."""
        return parse_time(self.start if self.newest_first else self.end)

    @property
    def covers_until(self) -> Exact:
        """Its end or, where that is open, its start."""
        return parse_time(self.start if self.end is None else self.end)


class Stretches(NamedTuple):
    """Runs of checkpoints over which a node keeps one value that is not 0.

    The node `codes[i]` has `values[i]` from the position `first[i]` until before `stop[i]`.
    """

    codes: NDArray[np.int32]
    values: NDArray[np.uint32]
    first: NDArray[np.intp]
    stop: NDArray[np.intp]


class ChangeLog:
    """One graph's checkpoints, from which any node's value at any of them can be looked up.

    A checkpoint's position is its place in `entries`. The changes of all checkpoints lie end to end:

        position   0        1    2
        _cuts      0        2    3        5
        _codes     ana bo | bo | ana cy |
        _values    2   1  | 3  | 0   1  |

    At position 1, ana has 2 and bo has 3: each node has its last value before `_cuts[2]`. A keyframe is a copy of all
    values, so that no look-up starts from the first change.

    Appending takes O(changes) amortised, and the values at any position O(nodes). One thread appends, and any may read.
    """

    def __init__(self) -> None:
        self.entries: list[Entry] = []
        self._code_of: dict[Node, int] = {}
        self._nodes: list[Node] = []
        self._codes = np.zeros(0, np.int32)
        self._values = NO_VALUES
        self._cuts = [0]
        """The changes of position i lie from `_cuts[i]` to `_cuts[i + 1]`."""
        self._keyframes: list[tuple[int, NDArray[np.uint32]]] = [(0, NO_VALUES)]
        """So many changes, and all values after them."""
        self._restarts: list[int] = []
        """The first position, and each after a reset. Time is in order between two of them."""
        self._labels = Labels.of([], False)

    def append(
        self,
        record: Record | Checkpoint,
        order: int | None = None,
        every: Fraction | None = None,
        newest_first: bool = False,
        calendar: bool = False,
        timezone: str | None = None,
        time_unit: str | None = None,
    ) -> None:
        """Add the next checkpoint. The other arguments are the options that it was made with."""
        changes: Mapping[Any, tuple[int, int]] = record.changes
        for node in [node for node in changes if node not in self._code_of]:
            self._code_of[node] = len(self._nodes)
            self._nodes.append(node)
        start = self._cuts[-1]
        stop = start + len(changes)
        self._codes = with_capacity(self._codes, stop)
        self._values = with_capacity(self._values, stop)
        self._codes[start:stop] = list(map(self._code_of.__getitem__, changes))
        self._values[start:stop] = list(map(itemgetter(1), changes.values()))
        self._cuts.append(stop)
        if stop - self._keyframes[-1][0] > max(len(self._nodes), LEAST_KEYFRAME_GAP):
            self._keyframes.append((stop, self._values_after(stop)))
        if record.reset or not self.entries:
            self._restarts.append(len(self.entries))
        entry = Entry(
            sequence=record.sequence,
            start=record.start,
            end=record.end,
            order=order,
            every=every,
            newest_first=newest_first,
            reset=record.reset,
            calendar=calendar,
            timezone=timezone,
            time_unit=time_unit,
        )
        self.entries.append(entry)  # last, since a reader takes a checkpoint as whole once it has an entry

    def __contains__(self, node: Node) -> bool:
        return node in self._code_of

    def labels(self) -> Labels:
        """The labels of the nodes that have ever had a value, by their codes."""
        if len(self._labels) < len(self._nodes):
            nodes = self._nodes[:]
            all_integers = str not in set(map(type, nodes))
            self._labels = Labels.of(nodes, all_integers)
        return self._labels

    def position_of(self, sequence: int) -> int | None:
        """The position of the checkpoint with this sequence, if it is here."""
        position = bisect_left(self.entries, sequence, key=attrgetter("sequence"))
        return position if position < len(self.entries) and self.entries[position].sequence == sequence else None

    def position_at(self, time: Exact) -> int | None:
        """The position of the last checkpoint that ends by a time. If a reset went back over it, the newest one."""
        entries = self.entries
        starts = [position for position in self._restarts if position < len(entries)]
        for low, high in reversed(list(pairwise([*starts, len(entries)]))):
            check_kind(time.in_seconds, entries[low].covers_until.in_seconds, "`at`")
            positions = range(high - 1, low - 1, -1) if entries[low].newest_first else range(low, high)
            if found := bisect_right(positions, time.value, key=lambda i: entries[i].covers_until.value):
                return positions[found - 1]
        return None

    def values(self, position: int) -> NDArray[np.uint32]:
        """All nodes' values at a position, by their codes."""
        return self._values_after(self._cuts[position + 1])

    def snapshot(self, position: int, order: int) -> Snapshot:
        """The index at a position. It has the top order alone, and only the nodes whose value is not 0."""
        values = self.values(position)
        codes = np.flatnonzero(values)
        return snapshot_of(Table(self.labels().take(codes), values[None, codes]), order)

    def series(self, node: Node, low: int, high: int) -> NDArray[np.uint32]:
        """A node's values at the positions from `low` until before `high`."""
        code = self._code_of.get(node)
        if code is None:
            return np.zeros(high - low, np.uint32)
        start, known = self._keyframe_before(self._cuts[low + 1])
        places = start + np.flatnonzero(self._codes[start : self._cuts[high]] == code)
        at_keyframe = known[code] if code < len(known) else np.uint32(0)
        steps = np.append(at_keyframe, self._values[places])
        return steps[places.searchsorted(self._cuts[low + 1 : high + 1])]

    def stretches(self) -> Stretches:
        """Every node's stretches, by node and then by position. O(changes), after a sort of them."""
        count = len(self.entries)
        total = self._cuts[count]
        by_node = np.argsort(self._codes[:total], kind="stable")
        codes = self._codes[by_node]
        values = self._values[by_node]
        first = np.repeat(np.arange(count), np.diff(self._cuts[: count + 1]))[by_node]
        stop = np.full(total, count)
        stop[:-1] = np.where(codes[1:] == codes[:-1], first[1:], count)
        positive = values > 0
        return Stretches(codes=codes[positive], values=values[positive], first=first[positive], stop=stop[positive])

    def _keyframe_before(self, changes: int) -> tuple[int, NDArray[np.uint32]]:
        """The last keyframe that follows at most so many changes."""
        return self._keyframes[bisect_right(self._keyframes, changes, key=itemgetter(0)) - 1]

    def _values_after(self, changes: int) -> NDArray[np.uint32]:
        """All nodes' values after so many changes."""
        start, known = self._keyframe_before(changes)
        values = np.zeros(len(self._nodes), np.uint32)
        values[: len(known)] = known
        values[self._codes[start:changes]] = self._values[start:changes]  # of a repeated index, the last value stays
        return values


def count_boundaries(entries: Sequence[Entry], assumed_every: Fraction) -> list[int]:
    """For how many boundaries each checkpoint is the index: its own, and those that closed without a record.

    Where a reset went back in time, or to another kind of time, none lie between.
    """
    if not entries:
        return []
    counts = []
    for (entry, time), (_, later) in pairwise((entry, entry.boundary) for entry in entries):
        if time.in_seconds != later.in_seconds:
            counts.append(1)
            continue
        gap = time.value - later.value if entry.newest_first else later.value - time.value
        if not gap:  # a reset has repeated the boundary
            counts.append(0)
            continue
        steps = gap / (entry.every or assumed_every)
        counts.append(max(round(steps) if entry.calendar else ceil(steps), 1))  # a day may have 25 hours
    return [*counts, 1]
