"""Edges as node codes and ticks, and the arcs that kernels take.

An arc is a directed edge that takes at least one tick. For the inward index, arcs run backwards in direction and in
time. That is the paper's temporal transpose (Definition 8), which we extend to unequal durations by swapping departure
and arrival.
"""

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_ARCS

INT64_BITS = 63
"""The bits of a signed 64-bit integer, without its sign."""


class KernelOptions(Protocol):
    """What the kernels need to know of the index's options."""

    @property
    def order(self) -> int: ...
    @property
    def direction(self) -> str: ...
    @property
    def undirected(self) -> bool: ...
    @property
    def algorithm(self) -> str: ...
    @property
    def thread_count(self) -> int: ...


class TickEdges(NamedTuple):
    """Edges as node codes and ticks. `durations` is one integer where all are equal."""

    sources: NDArray[np.integer]
    targets: NDArray[np.integer]
    times: NDArray[np.int64]
    durations: NDArray[np.int64] | int

    def take(self, rows: Any) -> "TickEdges":
        """The edges that a NumPy index selects."""
        durations = self.durations if isinstance(self.durations, int) else self.durations[rows]
        return TickEdges(self.sources[rows], self.targets[rows], self.times[rows], durations)

    def where(self, mask: NDArray[np.bool_]) -> "TickEdges":
        """The edges whose entry in `mask` is set. They are not copied if all are."""
        return self if mask.all() else self.take(mask)


class Arcs(NamedTuple):
    """Directed edges whose outward index is wanted. One chains to another that leaves at or after its arrival."""

    source: NDArray[np.uint32]
    target: NDArray[np.uint32]
    departure: NDArray[np.int64]
    arrival: NDArray[np.int64]


ONE_ARC = Arcs(np.zeros(1, np.uint32), np.ones(1, np.uint32), np.zeros(1, np.int64), np.ones(1, np.int64))
"""The input with which kernels are compiled ahead of their use."""


def oriented(edges: TickEdges, direction: str, undirected: bool) -> Arcs:
    """The arcs of these edges, in the same order; an undirected edge gives two in a row.

    An edge with no duration takes one tick: nothing lies between ticks, so that is "just after".
    """
    arrivals = arrival_ticks(edges)
    tails = edges.sources.astype(np.uint32)
    heads = edges.targets.astype(np.uint32)
    if direction == "in":
        arcs = Arcs(heads, tails, np.negative(arrivals, out=arrivals), -edges.times)
    else:
        arcs = Arcs(tails, heads, edges.times.copy(), arrivals)
    if not undirected:
        return arcs
    sources = np.stack([tails, heads], axis=1).ravel()
    targets = np.stack([heads, tails], axis=1).ravel()
    return Arcs(sources, targets, arcs.departure.repeat(2), arcs.arrival.repeat(2))


def arrival_ticks(edges: TickEdges) -> NDArray[np.int64]:
    """When each edge arrives, with one tick in place of no duration."""
    if isinstance(edges.durations, int):
        return edges.times + max(edges.durations, 1)
    return edges.times + np.maximum(edges.durations, 1)


def check_arcs(edges: int, undirected: bool) -> None:
    """Raise an `InputError` if this many edges give more arcs than a kernel can number."""
    arcs = 2 * edges if undirected else edges
    if arcs > MAX_ARCS:
        raise InputError(f"{edges:,} edges are more than one window can hold. Use a shorter `window`.")


def arcs_of(edges: TickEdges, direction: str, undirected: bool) -> Arcs:
    """The arcs of these edges, newest departure first."""
    check_arcs(len(edges.times), undirected)
    return oriented(in_arc_order(edges, direction), direction, undirected)


def in_arc_order(edges: TickEdges, direction: str) -> TickEdges:
    """The edges, sorted so that their arcs come newest departure first."""
    if direction == "out":
        return edges.take(time_order(edges.times, descending=True))
    if isinstance(edges.durations, int):  # they arrive in the order in which they leave
        return edges.take(time_order(edges.times))
    return edges.take(time_order(arrival_ticks(edges)))


def time_order(times: NDArray[np.int64], descending: bool = False) -> slice | NDArray[np.int64]:
    """An index that sorts `times`: a slice where they are sorted already, either way round."""
    step = -1 if descending else 1
    if (times[1:] >= times[:-1]).all():
        return slice(None, None, step)
    if (times[1:] <= times[:-1]).all():
        return slice(None, None, -step)
    lowest = int(times.min())
    time_bits = (int(times.max()) - lowest).bit_length()
    row_bits = len(times).bit_length()
    if time_bits + row_bits > INT64_BITS:
        return np.argsort(times)[::step]
    # NumPy sorts plain integers with vector instructions, several times as fast as it finds a permutation.
    # So each time carries its row in its low bits.
    packed = times - lowest
    packed <<= row_bits
    packed |= np.arange(len(times))
    packed.sort()
    packed &= (1 << row_bits) - 1
    return packed[::step]


def first_copies(edges: TickEdges, undirected: bool) -> NDArray[np.bool_]:
    """A mask of the first of each (source, target, time, duration)."""
    sources = edges.sources.astype(np.int64)
    targets = edges.targets.astype(np.int64)
    if undirected:
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)
    keys = [sources << 32 | targets, edges.times]
    if not isinstance(edges.durations, int):
        keys.append(edges.durations)
    order = np.lexsort(keys)
    repeats = np.logical_and.reduce([np.diff(key[order]) == 0 for key in keys])
    first = np.ones(len(order), np.bool_)
    first[order[1:][repeats]] = False
    return first
