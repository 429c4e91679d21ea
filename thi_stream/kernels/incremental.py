"""Keep the layers' values while arcs come and go, at a cost that follows what changes.

Order by order, changed values become their predecessors' new inputs, and the nodes for which that can matter are
repaired. Building the state is the same update, with every arc new.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arcs import Arcs
from .growth import grown
from .jit import borrowing, inlined
from .layers import running_h
from .slots import (
    DEGREE,
    DIRTY,
    GONE,
    HIGHEST,
    LISTED,
    LOWEST,
    NEXT,
    NO_ARC,
    PREDECESSOR,
    SLOT,
    SOURCE,
    START,
    STOP,
    SUCCESSOR,
    TARGET,
    TOUCHES,
    USED_ARCS,
    Slots,
    add_arc,
    empty_slots,
    link_arc,
    remove_arc,
    trim,
)

MOST_BYTES = 2**31
LARGEST_VALUE = 2**16 - 2
GAVE_UP = -1
ARC_COST, CHANGE_COST, NODE_COST = 8, 4, 12
"""Work is counted in slots of a sweep. These are for a new or removed arc, a changed value, and a node, at one order."""
MOVED, DIRTY_NODES, CHANGED, LISTED_NODES = range(4)


class Scratch(NamedTuple):
    """Lists of the arcs that come or go, the nodes to repair, the slots that changed, and the nodes to report."""

    moved: NDArray[np.int32]
    dirty: NDArray[np.int32]
    changed: NDArray[np.int32]
    listed: NDArray[np.int32]
    lengths: NDArray[np.int64]
    fresh: NDArray[np.uint16]
    tally: NDArray[np.uint32]


class Changes(NamedTuple):
    """The nodes whose values or presence may have changed, `values[n, i]` for each, and the work that it took."""

    nodes: NDArray[np.int32]
    present: NDArray[np.bool_]
    values: NDArray[np.uint32]
    work: int


class IncrementalKernel:
    """Degrees count only up to `ceiling`, which changes no higher order while order 1 stays below it.

    So a new arc of a hub changes about as many values as the hub's index is high, and not as many as it has arcs.
    """

    def __init__(self, slots: Slots, ceiling: int) -> None:
        self._slots, self._ceiling = slots, ceiling
        moved, dirty, changed = (np.zeros(len(slots.arcs), np.int32) for _ in range(3))
        listed, fresh = np.zeros(len(slots.nodes), np.int32), np.zeros(len(slots.arcs), np.uint16)
        self._scratch = Scratch(moved, dirty, changed, listed, np.zeros(4, np.int64), fresh, np.zeros(ceiling + 2, np.uint32))

    @classmethod
    def build(cls, arcs: Arcs, values: NDArray[np.uint32]) -> "IncrementalKernel | None":
        """From arcs that are newest first and their index. None if the state would be too large."""
        orders, nodes = values.shape
        ceiling = min(2 * int(values[1:2].max(initial=0)) + 8, LARGEST_VALUE)
        slots = empty_slots(np.bincount(arcs.source, minlength=nodes), orders, MOST_BYTES)
        if slots is None:
            return None
        built = cls(slots, ceiling)
        return built if _update(slots, built._scratch, arcs, len(arcs.source), ceiling, 2**62) != GAVE_UP else None

    def update(self, arcs: Arcs, added: int, nodes: int, budget: int) -> Changes | None:
        """Add the first `added` arcs and remove the others.

        None if that would take more than `budget`, or more room or range than there is. The state is then spoilt.
        """
        if nodes > len(self._slots.nodes):
            self._slots = self._slots._replace(nodes=grown(self._slots.nodes, nodes))
            self._scratch = self._scratch._replace(listed=grown(self._scratch.listed, len(self._slots.nodes)))
        slots, scratch = self._slots, self._scratch
        if len(arcs.source) > len(scratch.moved):
            return None
        work = _update(slots, scratch, arcs, added, self._ceiling, budget)
        if work == GAVE_UP:
            return None
        listed = scratch.listed[: scratch.lengths[LISTED_NODES]].copy()
        present, values = np.empty(len(listed), np.bool_), np.zeros((len(slots.values), len(listed)), np.uint32)
        _read(slots.nodes, slots.values, listed, present, values)
        return Changes(listed, present, values, work)


@borrowing
def _update(slots: Slots, scratch: Scratch, arcs: Arcs, added: int, ceiling: int, budget: int) -> int:
    """Returns the work done, or GAVE_UP."""
    lengths, count = scratch.lengths, len(arcs.source)
    blank = slots.space[USED_ARCS] == 1
    for node in scratch.listed[: lengths[LISTED_NODES]]:
        slots.nodes[node, LISTED] = 0
    lengths[MOVED], lengths[CHANGED], lengths[LISTED_NODES] = count, 0, 0
    work = count * len(slots.values) * ARC_COST
    for i in range(added):
        source, target = np.int64(arcs.source[i]), np.int64(arcs.target[i])
        scratch.moved[i] = add_arc(slots, source, target, arcs.departure[i], arcs.arrival[i], blank)
        if scratch.moved[i] == NO_ARC:
            return GAVE_UP
    for i in range(count):
        source, target = np.int64(arcs.source[i]), np.int64(arcs.target[i])
        _list(slots, scratch, source)
        _list(slots, scratch, target)
        if i < added:
            link_arc(slots, np.int64(scratch.moved[i]))
            continue
        scratch.moved[i], ties = remove_arc(slots, source, target, arcs.departure[i], arcs.arrival[i])
        work += ties
        if work > budget:
            return GAVE_UP
    for n in range(len(slots.values)):
        _pass_on(slots, scratch, n, ceiling)
        for node in scratch.dirty[: lengths[DIRTY_NODES]]:
            work += NODE_COST + _repair(slots, scratch, n, np.int64(node), ceiling)
            if n == 1 and slots.values[1, slots.nodes[node, STOP] - 1] == ceiling:
                return GAVE_UP
        if blank:  # every arc reads its own input
            lengths[CHANGED] = 0
        work += CHANGE_COST * lengths[CHANGED]
        if work > budget:
            return GAVE_UP
    for i in range(added, count):
        trim(slots, np.int64(arcs.source[i]))
    return int(work)


@inlined
def _list(slots: Slots, scratch: Scratch, node: int) -> None:
    if not slots.nodes[node, LISTED]:
        slots.nodes[node, LISTED] = 1
        scratch.listed[scratch.lengths[LISTED_NODES]] = node
        scratch.lengths[LISTED_NODES] += 1


@borrowing
def _pass_on(slots: Slots, scratch: Scratch, n: int, ceiling: int) -> None:
    """Bring the inputs of order n up to date. At order 0 every arc's input is `ceiling`, which makes H a count."""
    arcs, below, lengths = slots.arcs, slots.values[n - 1], scratch.lengths
    lengths[DIRTY_NODES] = kept = 0
    for arc in scratch.moved[: lengths[MOVED]]:
        old, x = slots.inputs[n, arcs[arc, SLOT]], np.int64(0)
        if arcs[arc, TARGET] != GONE:
            x = np.int64(below[arcs[arcs[arc, SUCCESSOR], SLOT]]) if n else ceiling
        _set_input(slots, scratch, n, np.uint32(arc), x)
        scratch.moved[kept] = arc
        kept += old > 0 or x > 0  # an input of 0 is 0 at all higher orders
    for i in range(lengths[CHANGED]):
        slot = np.uint32(scratch.changed[i])
        predecessor = np.uint32(arcs[np.uint32(slots.arc_at[slot]), PREDECESSOR])
        while predecessor:
            _set_input(slots, scratch, n, predecessor, np.int64(below[slot]))
            predecessor = np.uint32(arcs[predecessor, NEXT])
    lengths[MOVED], lengths[CHANGED] = kept, 0


@inlined
def _set_input(slots: Slots, scratch: Scratch, n: int, arc: np.uint32, x: int) -> None:
    """An input that moves from a to b counts for other k only with a < k <= b. Note those k that can matter."""
    slot, source = np.uint32(slots.arcs[arc, SLOT]), np.uint32(slots.arcs[arc, SOURCE])
    old, node, values = np.int64(slots.inputs[n, slot]), slots.nodes[source], slots.values[n]
    slots.inputs[n, slot] = x
    # Newer slots have already brought the value to `reached`, whatever this one holds.
    reached = np.int64(values[slot - np.uint32(1)]) if slot > node[START] else 0
    low, high = max(min(old, x), reached), max(old, x)
    if low >= high or low > values[np.uint32(node[STOP] - 1)]:
        return
    if not node[DIRTY]:
        scratch.dirty[scratch.lengths[DIRTY_NODES]] = source
        scratch.lengths[DIRTY_NODES] += 1
        node[LOWEST], node[HIGHEST] = low, high
    node[DIRTY] += 1
    node[LOWEST], node[HIGHEST] = min(node[LOWEST], low), max(node[HIGHEST], high)


@borrowing
def _repair(slots: Slots, scratch: Scratch, n: int, source: int, ceiling: int) -> int:
    """Recompute a node's values at order n, and list the slots that change. Returns the work done."""
    node = slots.nodes[source]
    start, stop = np.int64(node[START]), np.int64(node[STOP])
    inputs, values, fresh = slots.inputs[n][start:stop], slots.values[n][start:stop], scratch.fresh
    node[DIRTY] = 0
    top, last = min(ceiling, stop - start), values[-1]
    for x in range(top + 2):
        scratch.tally[x] = 0
    running_h(inputs, fresh, scratch.tally, top, 0, 0)
    count = np.uint64(scratch.lengths[CHANGED])
    for i in range(len(values)):
        scratch.changed[count] = start + i
        count += np.uint64(fresh[i] != values[i])
        values[i] = fresh[i]
    scratch.lengths[CHANGED] = count
    if values[-1] != last:
        _list(slots, scratch, source)
    return len(values)


@borrowing
def _read(
    nodes: NDArray[np.int32],
    values: NDArray[np.uint16],
    listed: NDArray[np.int32],
    present: NDArray[np.bool_],
    found: NDArray[np.uint32],
) -> None:
    for i, v in enumerate(listed):
        present[i], found[0, i] = nodes[v, TOUCHES] > 0, nodes[v, DEGREE]
        n = 1
        while n < len(values) and found[n - 1, i]:
            found[n, i] = values[n, nodes[v, STOP] - 1]
            n += 1
