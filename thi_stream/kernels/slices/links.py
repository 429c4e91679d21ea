"""The links of one slice. Each arc that counts in it points to the slot that holds what the arc has read.

Every node has a head slot, with its value before the slice, and then a slot for each of its arcs, newest first. After
all nodes and a spare block come the values that the arcs in transit have read in earlier slices:

    slots    | head of a | a's arcs ... | head of b | head of c | c's arcs ... | spare | read in transit ... |
    first      0                          ^           ^                          ^
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arcs import Arcs, check_arcs, time_order
from ..compiling.intrinsics import LOOK_AHEAD, prefetch
from ..compiling.jit import borrowing, int64, uint64
from ..layers.blocks import BLOCK

NO_FLOOR = -(2**63)
"""The floor of the last slice, in which every arc counts."""


class Travellers(NamedTuple):
    """The arcs in transit: they have read their targets, and leave in a later slice of the pass."""

    source: NDArray[np.uint32]
    departure: NDArray[np.int64]


NO_TRAVELLERS = Travellers(np.zeros(0, np.uint32), np.zeros(0, np.int64))


class LinkedSlice(NamedTuple):
    """A slice as slots. Node v has those from `first[v]` to `first[v + 1]`, and its head is the first of them."""

    first: NDArray[np.uint32]
    successor: NDArray[np.uint32]
    """The slot that each slot's arc reads. A head reads slot 0, to no effect."""
    read_in_transit: NDArray[np.uint32]
    """The slot that each arc reads which is in transit after this slice."""


def link_slice(arcs: Arcs, floor: int, travellers: Travellers, nodes: int) -> tuple[LinkedSlice, Travellers]:
    """Link a slice's arcs, which come latest arrival first, and return the arcs that are in transit after it.

    No arc of this slice arrives before `floor`, and none of a later one after it. The arcs that leave at the floor or
    later count here.
    """
    inherited = len(travellers.source)
    source = np.concatenate([travellers.source, arcs.source])
    departure = np.concatenate([travellers.departure, arcs.departure])
    check_arcs(len(source) + nodes, undirected=False)
    order = time_order(departure, descending=True)
    in_step = isinstance(order, slice) and (not len(departure) or departure[0] >= departure[-1])
    if not in_step:
        source, departure = source[order], departure[order]
    counting = int(np.count_nonzero(departure >= floor))

    first = np.zeros(nodes + 1, np.uint32)
    _count_slots(source[:counting], first)
    slots = int(first[-1])
    reads = np.empty(len(source), np.uint32)
    reads[:inherited] = np.arange(inherited) + slots + BLOCK
    slot_of = np.empty(counting, np.uint32)
    leaving = Travellers(source[:counting], departure[:counting])
    _find_reads(leaving, arcs.target, arcs.arrival, first[:-1].copy(), slot_of, reads[inherited:])
    if not in_step:
        reads = reads[order]
    successor = np.zeros(slots, np.uint32)
    _scatter(reads, slot_of, successor)
    still_in_transit = Travellers(source[counting:].copy(), departure[counting:].copy())
    return LinkedSlice(first, successor, reads[counting:].copy()), still_in_transit


@borrowing
def _count_slots(source: NDArray[np.uint32], first: NDArray[np.uint32]) -> None:
    """Fill the zeroed `first`."""
    for arc in range(len(source)):
        first[uint64(source[arc]) + uint64(1)] += 1
    for node in range(len(first) - 1):
        first[node + 1] += first[node] + 1


@borrowing
def _find_reads(
    leaving: Travellers,
    target: NDArray[np.uint32],
    arrival: NDArray[np.int64],
    last: NDArray[np.uint32],
    slot_of: NDArray[np.uint32],
    reads: NDArray[np.uint32],
) -> None:
    """Give a slot to each arc of `leaving`, and find the slot that each arriving arc reads.

    The invariant: when an arc reads, `last` holds each node's oldest slot whose arc leaves at or after that arrival.
    """
    source, departure = leaving
    left = 0
    for arc in range(len(target)):
        while left < len(source) and departure[uint64(left)] >= arrival[arc]:
            prefetch(last, int64(source[uint64(min(left + LOOK_AHEAD, len(source) - 1))]))
            last[source[uint64(left)]] += 1
            slot_of[uint64(left)] = last[source[uint64(left)]]
            left += 1
        prefetch(last, int64(target[uint64(min(arc + LOOK_AHEAD, len(target) - 1))]))
        reads[arc] = last[target[arc]]
    for arc in range(left, len(source)):
        last[source[arc]] += 1
        slot_of[arc] = last[source[arc]]


@borrowing
def _scatter(reads: NDArray[np.uint32], slot_of: NDArray[np.uint32], successor: NDArray[np.uint32]) -> None:
    for arc in range(len(slot_of)):
        prefetch(successor, int64(slot_of[uint64(min(arc + LOOK_AHEAD, len(slot_of) - 1))]))
        successor[slot_of[arc]] = reads[arc]
