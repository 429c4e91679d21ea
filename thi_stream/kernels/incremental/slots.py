"""A layer that arcs can join and leave, with every slot's input and value kept at every order.

Each node's slots lie together, newest first, in a region with room at the ends. An arc keeps its id when its slot
moves, so links are between ids. Each arc heads a list of its predecessors: the arcs whose successor it is.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.intrinsics import highest_bit, move_within
from ..compiling.jit import borrowing, inlined, int64

START, STOP, REGION, SIZE, DEGREE, TOUCHES, STRANDED, MOVES, LISTED, NODE_FIELDS = range(10)
"""STRANDED heads the arcs that reach a node after its last departure. TOUCHES counts its arcs in and out."""
SLOT, SOURCE, TARGET, SUCCESSOR, PREDECESSOR, NEXT, PREVIOUS, ARC_FIELDS = range(8)
NO_ARC = 0
"""Arc 0 has slot 0, whose values are 0."""
GONE = -1
"""The TARGET of an arc that has left. Its inputs are 0, so its slot can stay until it is at an end."""
USED_SLOTS, USED_ARCS, FREE_ARC, FREE_REGION = range(4)


class Slots(NamedTuple):
    """`inputs[n, slot]` is the successor's value at order n - 1, and `values[n, slot]` the running H-value of those."""

    nodes: NDArray[np.int32]
    arcs: NDArray[np.int32]
    arrival: NDArray[np.int64]
    arc_at: NDArray[np.int32]
    departure: NDArray[np.int64]
    inputs: NDArray[np.uint16]
    values: NDArray[np.uint16]
    space: NDArray[np.int64]


def empty_slots(degrees: NDArray[np.int64], orders: int, most_bytes: int) -> Slots | None:
    """Room for nodes of these degrees and for growth, or None if that takes more than `most_bytes`."""
    sizes = np.where(degrees > 0, 1 << np.frexp(degrees + degrees // 4)[1].astype(np.int64), 0)
    ends = 1 + np.cumsum(sizes)
    # An odd number of cache lines a row keeps the orders of one slot in different cache sets.
    slots = (int(ends[-1]) * 3 // 2 + 256) // 64 * 64 + 32
    arcs = int(degrees.sum()) * 2 + 64
    if slots * (4 * orders + 12) > most_bytes:
        return None
    nodes = np.zeros((len(degrees), NODE_FIELDS), np.int32)
    space = np.zeros(FREE_REGION + 32, np.int64)
    nodes[:, START] = nodes[:, STOP] = nodes[:, REGION] = ends - sizes
    nodes[:, SIZE] = sizes
    space[USED_SLOTS], space[USED_ARCS] = ends[-1], 1
    by_arc = np.zeros((arcs, ARC_FIELDS), np.int32), np.zeros(arcs, np.int64)
    by_slot = np.zeros(slots, np.int32), np.zeros(slots, np.int64)
    return Slots(
        nodes, *by_arc, *by_slot, np.zeros((orders, slots), np.uint16), np.zeros((orders, slots), np.uint16), space
    )


@inlined
def first_before(slots: Slots, node: int, time: int) -> int:
    """A node's first slot that leaves before `time`, or the end of its slots."""
    low = int64(slots.nodes[node, START])
    high = int64(slots.nodes[node, STOP])
    if low == high or slots.departure[high - 1] >= time:
        return int(high)
    while low < high:
        middle = (low + high) >> 1
        if slots.departure[middle] >= time:
            low = middle + 1
        else:
            high = middle
    return int(low)


@borrowing
def add_arc(slots: Slots, source: int, target: int, departure: int, arrival: int, blank: bool) -> int:
    """Give an arc a slot whose inputs are 0, which changes no value. Returns its id, or NO_ARC if there is no room.

    `blank` says that all inputs and values are still 0.
    """
    arcs, space, node = slots.arcs, slots.space, slots.nodes[source]
    arc = space[FREE_ARC] or space[USED_ARCS]
    if arc == len(arcs):
        return NO_ARC
    newest = not blank and node[START] < node[STOP] and departure >= slots.departure[node[START]]
    slot = _open_gap(slots, source, 0 if newest else first_before(slots, source, departure) - node[START])
    if not slot:
        return NO_ARC
    space[USED_ARCS] += not space[FREE_ARC]
    space[FREE_ARC] = arcs[arc, NEXT]
    arcs[arc, SLOT], arcs[arc, SOURCE], arcs[arc, TARGET], arcs[arc, PREDECESSOR] = slot, source, target, NO_ARC
    slots.arrival[arc] = arrival
    slots.arc_at[slot] = arc
    slots.departure[slot] = departure
    node[DEGREE] += 1
    node[TOUCHES] += 1
    slots.nodes[target, TOUCHES] += 1
    if blank:
        return int(arc)
    newer = slot - 1 if slot > node[START] else 0
    for n in range(len(slots.values)):
        slots.inputs[n, slot] = 0
        slots.values[n, slot] = slots.values[n, newer]
    if slot + 1 == node[STOP] or slots.departure[slot + 1] < departure:
        _hand_over(slots, source, int64(slots.arc_at[newer]), arc, departure)
    return int(arc)


@borrowing
def link_arc(slots: Slots, arc: int) -> None:
    target = int64(slots.arcs[arc, TARGET])
    slot = first_before(slots, target, slots.arrival[arc]) - 1
    _attach(slots, arc, int64(slots.arc_at[slot] if slot >= slots.nodes[target, START] else NO_ARC))


@borrowing
def remove_arc(slots: Slots, source: int, target: int, departure: int, arrival: int) -> tuple[int, int]:
    """Mark an arc as gone. Returns its id, and how many slots of the same departure were looked at."""
    arcs, node = slots.arcs, slots.nodes[source]
    last = slot = first_before(slots, source, departure) - 1
    while arcs[slots.arc_at[slot], TARGET] != target or slots.arrival[slots.arc_at[slot]] != arrival:
        slot -= 1
    arc = int64(slots.arc_at[slot])
    _detach(slots, arc)
    arcs[arc, TARGET] = GONE
    node[DEGREE] -= 1
    node[TOUCHES] -= 1
    slots.nodes[target, TOUCHES] -= 1
    return int(arc), last - slot


@borrowing
def trim(slots: Slots, source: int) -> None:
    """Free the slots at a node's ends whose arcs are gone, once their inputs are 0."""
    arcs, node = slots.arcs, slots.nodes[source]
    while node[START] < node[STOP]:
        arc, heir = int64(slots.arc_at[node[START]]), int64(NO_ARC)
        if arcs[arc, TARGET] == GONE:
            node[START] += 1
        elif arcs[slots.arc_at[node[STOP] - 1], TARGET] == GONE:
            node[STOP] -= 1
            arc = int64(slots.arc_at[node[STOP]])
            heir = int64(slots.arc_at[node[STOP] - 1])
        else:
            return
        _hand_over(slots, source, arc, heir, int64(2**63 - 1))
        arcs[arc, NEXT], slots.space[FREE_ARC] = slots.space[FREE_ARC], arc
    _free_region(slots, source)


@borrowing
def _attach(slots: Slots, arc: int, successor: int) -> None:
    arcs = slots.arcs
    if successor:
        first = arcs[successor, PREDECESSOR]
        arcs[successor, PREDECESSOR] = arc
    else:
        first = slots.nodes[arcs[arc, TARGET], STRANDED]
        slots.nodes[arcs[arc, TARGET], STRANDED] = arc
    arcs[arc, SUCCESSOR], arcs[arc, PREVIOUS], arcs[arc, NEXT], arcs[first, PREVIOUS] = successor, NO_ARC, first, arc


@borrowing
def _detach(slots: Slots, arc: int) -> None:
    arcs = slots.arcs
    previous, following = arcs[arc, PREVIOUS], arcs[arc, NEXT]
    arcs[following, PREVIOUS] = previous
    if previous:
        arcs[previous, NEXT] = following
    elif arcs[arc, SUCCESSOR]:
        arcs[arcs[arc, SUCCESSOR], PREDECESSOR] = following
    else:
        slots.nodes[arcs[arc, TARGET], STRANDED] = following


@borrowing
def _hand_over(slots: Slots, node: int, old: int, new: int, latest: int) -> None:
    """Make `new` the successor of those predecessors of `old` that arrive by `latest`."""
    arc = int64(slots.arcs[old, PREDECESSOR] if old else slots.nodes[node, STRANDED])
    while arc:
        following = int64(slots.arcs[arc, NEXT])
        if slots.arrival[arc] <= latest:
            _detach(slots, arc)
            _attach(slots, arc, new)
        arc = following


@borrowing
def _open_gap(slots: Slots, source: int, rank: int) -> int:
    """Free the slot after a node's `rank` newest, by moving the shorter side. Returns 0 if there is no room."""
    node = slots.nodes[source]
    count = int64(node[STOP] - node[START])
    forward = 2 * rank < count
    if node[START] == node[REGION] if forward else node[STOP] == node[REGION] + node[SIZE]:
        size = max(2 << highest_bit(count + count // 4 + 1), 4)
        region = int64(node[REGION]) if size == node[SIZE] else _new_region(slots, size)
        if not region:
            return 0
        # A window moves one way, so all the room goes to the side that ran out.
        start = region + size - count if forward else region
        _move(slots, int64(node[START]), start, count)
        if region != node[REGION]:
            _free_region(slots, source)
        node[REGION], node[SIZE], node[START], node[STOP] = region, size, start, start + count
    start = int64(node[START])
    if forward:
        _move(slots, start, start - 1, rank)
        node[START] -= 1
    else:
        _move(slots, start + rank, start + rank + 1, count - rank)
        node[STOP] += 1
    return int(node[START] + rank)


@borrowing
def _new_region(slots: Slots, size: int) -> int:
    space, free = slots.space, FREE_REGION + highest_bit(size)
    region: int = space[free]
    if region:
        space[free] = slots.arc_at[region]
    elif space[USED_SLOTS] + size <= len(slots.arc_at):
        region = space[USED_SLOTS]
        space[USED_SLOTS] += size
    return region


@borrowing
def _free_region(slots: Slots, source: int) -> None:
    node = slots.nodes[source]
    if node[SIZE]:
        free = FREE_REGION + highest_bit(int64(node[SIZE]))
        slots.arc_at[node[REGION]] = slots.space[free]
        slots.space[free] = node[REGION]
    node[REGION] = node[SIZE] = node[START] = node[STOP] = 0


@borrowing
def _move(slots: Slots, old: int, new: int, count: int) -> None:
    if not count:
        return
    move_within(slots.arc_at, old, new, count)
    move_within(slots.departure, old, new, count)
    for n in range(len(slots.values)):
        move_within(slots.inputs[n], old, new, count)
        move_within(slots.values[n], old, new, count)
    for slot in range(new, new + count):
        slots.arcs[slots.arc_at[slot], SLOT] = slot
