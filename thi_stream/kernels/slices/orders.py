"""One order of one slice, from the order below and from what the newer slices have left."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..compiling.intrinsics import LOOK_AHEAD, prefetch
from ..compiling.jit import borrowing, inlined, int64, uint32, uint64
from ..layers.blocks import BLOCK
from ..layers.scan import running_h
from .links import LinkedSlice

HIGHEST_VALUE = 2**31 - 1
WideValues = NDArray[np.uint32]


class Carry(NamedTuple):
    """One order's pi lists, as they stand after some slices.

    A value never falls, so a list needs only its entries above the value. It never passes the node's ceiling either, so
    the entries at or above that are only counted, in `beyond`. Node v has `lengths[v]` entries between the two, and all
    lists lie end to end in `entries`. Order 0 has no entries.
    """

    values: NDArray[np.uint32]
    ceilings: NDArray[np.uint32]
    beyond: NDArray[np.uint32]
    lengths: NDArray[np.uint32]
    entries: NDArray[np.uint32]
    read_in_transit: NDArray[np.uint32]
    """The value at this order that each arc in transit has read."""


def empty_carry(nodes: int, ceilings: NDArray[np.uint32] | None = None) -> Carry:
    """The carry before the first slice. `ceilings` are the nodes' final values at a lower order, if those are known."""
    zeros = np.zeros(nodes, np.uint32)
    nothing = np.zeros(0, np.uint32)
    if ceilings is None:
        ceilings = np.full(nodes, HIGHEST_VALUE, np.uint32)
    return Carry(values=zeros, ceilings=ceilings, beyond=zeros, lengths=zeros, entries=nothing, read_in_transit=nothing)


def count_order(linked: LinkedSlice, below: WideValues | None, carry: Carry) -> tuple[WideValues, Carry]:
    """The slots' values at one order, and its new carry. `below` are those of the order below, or None for order 0.

    It takes O(slots + entries) time, and changes none of its arguments.
    """
    return count_inputs(linked, None if below is None else gather_inputs(linked, below), carry)


def gather_inputs(linked: LinkedSlice, below: WideValues) -> WideValues:
    """What each slot's arc reads of the order below. This half of `count_order` needs no carry."""
    inputs = np.empty(len(linked.successor) + BLOCK, np.uint32)
    _gather(below, linked.successor, inputs)
    return inputs


def count_inputs(linked: LinkedSlice, inputs: WideValues | None, carry: Carry) -> tuple[WideValues, Carry]:
    """The other half of `count_order`. Order 0 has no inputs."""
    in_transit_from = int(linked.first[-1]) + BLOCK
    values = np.empty(in_transit_from + len(carry.read_in_transit), np.uint32)
    if inputs is None:
        after = _count_degrees(linked.first, carry, values)
    else:
        after = _count_lists(linked.first, inputs, carry, values[:in_transit_from])
    values[in_transit_from:] = carry.read_in_transit
    return values, after._replace(read_in_transit=values[linked.read_in_transit])


@borrowing
def _gather(below: WideValues, successor: NDArray[np.uint32], inputs: WideValues) -> None:
    early = max(len(successor) - 2 * LOOK_AHEAD, 0)
    for slot in range(early):
        prefetch(below, int64(successor[slot + 2 * LOOK_AHEAD]))
        inputs[slot] = below[successor[slot]]
    for slot in range(uint64(early), uint64(len(successor))):
        inputs[slot] = below[successor[slot]]


def _count_degrees(first: NDArray[np.uint32], carry: Carry, values: WideValues) -> Carry:
    degrees = carry.values + (np.diff(first) - 1)
    if degrees.max(initial=0) > HIGHEST_VALUE:
        raise InputError(f"a node has over {HIGHEST_VALUE:,} edges. Cover fewer, with `start`, `end` or `dedupe`.")
    _run_degrees(first, carry.values, values)
    return carry._replace(values=degrees)


@borrowing
def _run_degrees(first: NDArray[np.uint32], before: NDArray[np.uint32], values: WideValues) -> None:
    for node in range(len(before)):
        for slot in range(uint64(first[node]), uint64(first[node + 1])):
            values[slot] = before[node] + (slot - first[node])


def _count_lists(first: NDArray[np.uint32], inputs: WideValues, carry: Carry, values: WideValues) -> Carry:
    # Pages that are never written cost no memory, so these arrays can have room for the worst case.
    after = carry._replace(
        values=np.empty_like(carry.values),
        beyond=np.empty_like(carry.beyond),
        lengths=np.empty_like(carry.lengths),
        entries=np.empty(len(carry.entries) + len(values), np.uint32),
    )
    highest = int(carry.values.max(initial=0))
    tally = np.zeros(highest + len(values), np.uint32)
    near = np.empty(highest + 1, np.uint32)
    entries = _extend_lists(first, inputs, values, tally, near, carry, after)
    after.entries.resize(entries, refcheck=False)
    return after


@borrowing
def _extend_lists(
    first: NDArray[np.uint32],
    inputs: WideValues,
    values: WideValues,
    tally: NDArray[np.uint32],
    near: NDArray[np.uint32],
    before: Carry,
    after: Carry,
) -> int:
    """Add each node's inputs to its list, and return how many entries the lists then have."""
    taken = 0
    kept = 0
    for node in range(len(before.values)):
        head, stop = int64(first[node]), int64(first[node + 1])
        h = int64(before.values[node])
        ceiling = int64(before.ceilings[node])
        length = int64(before.lengths[node])
        beyond = int64(before.beyond[node])
        list_start = kept
        values[uint64(head)] = h
        # A value rises by at most one an arc, so this slice cannot bring it past `reach`.
        reach = min(h + stop - head - 1, ceiling)
        nearby = 0
        for i in range(uint64(taken), uint64(taken + length)):
            entry = before.entries[i]
            if entry > reach:
                after.entries[uint64(kept)] = entry
                kept += 1
            else:
                tally[entry] += 1
                near[uint64(nearby)] = entry
                nearby += 1
        taken += length
        if reach > h:
            if reach == ceiling:
                tally[uint64(ceiling)] += beyond
            h = _scan(inputs, values, head + 1, stop, tally, reach, h, length + beyond)
            kept = _keep_between(near, 0, nearby, h, ceiling, after.entries, kept)
            kept = _keep_between(inputs, head + 1, stop, h, ceiling, after.entries, kept)
            for slot in range(uint64(head + 1), uint64(stop)):
                beyond += inputs[slot] >= ceiling
        else:
            for slot in range(uint64(head + 1), uint64(stop)):
                values[slot] = h
        after.values[node] = h
        after.beyond[node] = beyond if h < ceiling else 0
        after.lengths[node] = kept - list_start
    return kept


@inlined
def _scan(
    inputs: WideValues, values: WideValues, start: int, stop: int, tally: WideValues, reach: int, h: int, above: int
) -> int:
    """`running_h`, but a few inputs go one by one. That also spares clearing the tally from 0 up to a high value."""
    if stop - start > BLOCK:
        return running_h(inputs, values, start, stop, tally, reach, h, above)
    lowest = h
    for slot in range(uint64(start), uint64(stop)):
        x = min(int64(inputs[slot]), reach)
        tally[uint64(x)] += x > lowest
        above += x > h
        rise = int64(above > h)
        above -= int64(tally[uint64(h + rise)]) * rise
        h += rise
        values[slot] = h
    for x in range(uint64(lowest + 1), uint64(reach + 1)):
        tally[x] = 0
    return h


@inlined
def _keep_between(given: WideValues, start: int, stop: int, low: int, high: int, entries: WideValues, kept: int) -> int:
    """Append those of `given[start:stop]` that lie strictly between the bounds, and return the new count."""
    for i in range(uint64(start), uint64(stop)):
        # Each is written, and counted only if it stays, which needs no branch.
        entries[uint64(kept)] = given[i]
        kept += (given[i] > uint32(low)) & (given[i] < uint32(high))
    return kept
