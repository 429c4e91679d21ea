"""One order of one slice, from the order below and from what the newer slices have left."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..compiling.intrinsics import LOOK_AHEAD, prefetch
from ..compiling.jit import borrowing, inlined, int64, uint64
from ..layers.blocks import BLOCK
from ..layers.scan import running_h
from .links import LinkedSlice

HIGHEST_VALUE = 2**31 - 1
SlotValues = NDArray[np.uint32]


class Carry(NamedTuple):
    """One order's pi lists, as they stand after some slices.

    A value never falls, so a list needs only its entries above the value, and it has no more of those than the value.
    Node v has `lengths[v]` entries, and all lists lie end to end in `entries`. Order 0 has no entries.
    """

    values: NDArray[np.uint32]
    lengths: NDArray[np.uint32]
    entries: NDArray[np.uint32]
    read_in_transit: NDArray[np.uint32]
    """The value at this order that each arc in transit has read."""


def empty_carry(nodes: int) -> Carry:
    nothing = np.zeros(0, np.uint32)
    return Carry(np.zeros(nodes, np.uint32), np.zeros(nodes, np.uint32), nothing, nothing)


def count_order(linked: LinkedSlice, below: SlotValues | None, carry: Carry) -> tuple[SlotValues, Carry]:
    """The slots' values at one order, and its new carry. `below` are those of the order below, or None for order 0.

    It takes O(slots + entries) time, and changes none of its arguments.
    """
    slots = len(linked.successor)
    values = np.empty(slots + BLOCK + len(carry.read_in_transit), np.uint32)
    if below is None:
        after = _count_degrees(linked, carry, values)
    else:
        after = _count_lists(linked, below, carry, values)
    values[slots + BLOCK :] = carry.read_in_transit
    return values, after._replace(read_in_transit=values[linked.read_in_transit])


def _count_degrees(linked: LinkedSlice, carry: Carry, values: SlotValues) -> Carry:
    degrees = carry.values.astype(np.int64) + np.diff(linked.first) - 1
    if degrees.max(initial=0) > HIGHEST_VALUE:
        raise InputError(f"a node has over {HIGHEST_VALUE:,} edges. Cover fewer, with `start`, `end` or `dedupe`.")
    _run_degrees(linked.first, carry.values, values)
    return carry._replace(values=degrees.astype(np.uint32))


@borrowing
def _run_degrees(first: NDArray[np.uint32], before: NDArray[np.uint32], values: SlotValues) -> None:
    for node in range(len(before)):
        for slot in range(uint64(first[node]), uint64(first[node + 1])):
            values[slot] = before[node] + (slot - first[node])


def _count_lists(linked: LinkedSlice, below: SlotValues, carry: Carry, values: SlotValues) -> Carry:
    slots = len(linked.successor)
    inputs = np.zeros(slots + BLOCK, np.uint32)
    _gather(below, linked.successor, inputs)
    after = Carry(
        values=np.empty_like(carry.values),
        lengths=np.empty_like(carry.lengths),
        entries=np.empty(len(carry.entries) + slots, np.uint32),
        read_in_transit=carry.read_in_transit,
    )
    tally = np.zeros(int(carry.values.max(initial=0)) + slots + 1, np.uint32)
    entries = _extend_lists(linked.first, below, inputs, values[: slots + BLOCK], tally, carry, after)
    return after._replace(entries=after.entries[:entries].copy())


@borrowing
def _gather(below: SlotValues, successor: NDArray[np.uint32], inputs: SlotValues) -> None:
    early = max(len(successor) - 2 * LOOK_AHEAD, 0)
    for slot in range(early):
        prefetch(below, int64(successor[slot + 2 * LOOK_AHEAD]))
        inputs[slot] = below[successor[slot]]
    for slot in range(uint64(early), uint64(len(successor))):
        inputs[slot] = below[successor[slot]]


@borrowing
def _extend_lists(
    first: NDArray[np.uint32],
    below: SlotValues,
    inputs: SlotValues,
    values: SlotValues,
    tally: NDArray[np.uint32],
    before: Carry,
    after: Carry,
) -> int:
    """Add each node's inputs to its list, and return how many entries the lists then have."""
    taken = 0
    kept = 0
    for node in range(len(before.values)):
        head, stop = int64(first[node]), int64(first[node + 1])
        h = int64(before.values[node])
        listed = taken + int64(before.lengths[node])
        kept_before = kept
        values[uint64(head)] = h
        if stop > head + 1:
            # A value rises by at most one an arc, and never exceeds that of the order below.
            ceiling = min(h + stop - head - 1, int64(below[uint64(stop - 1)]))
            for entry in range(uint64(taken), uint64(listed)):
                tally[uint64(min(int64(before.entries[entry]), ceiling))] += 1
            h = running_h(inputs, values, head + 1, stop, tally, ceiling, h, listed - taken)
            kept = _keep_above(inputs, head + 1, stop, h, after.entries, kept)
        kept = _keep_above(before.entries, taken, listed, h, after.entries, kept)
        after.values[node] = h
        after.lengths[node] = kept - kept_before
        taken = listed
    return kept


@inlined
def _keep_above(given: SlotValues, start: int, stop: int, h: int, entries: NDArray[np.uint32], kept: int) -> int:
    """Append those of `given[start:stop]` that exceed h to the `kept` entries, and return the new count."""
    for i in range(uint64(start), uint64(stop)):
        # Each is written, and counted only if it stays, which needs no branch.
        entries[uint64(kept)] = given[i]
        kept += given[i] > h
    return kept
