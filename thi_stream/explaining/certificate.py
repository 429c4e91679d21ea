"""The nodes of a whole certificate, found level by level without building its tree.

The tree has `value ** (order + 1)` leaves, but one level holds at most every slot once.
"""

from collections.abc import Iterator
from heapq import heappush, heappushpop

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiling.jit import int64, kernel
from ..kernels.layers.links import Layer
from ..kernels.layers.sweep import next_order

SLOT_BITS = 32
"""A slot's rank is one integer: the value at its end, above this many bits for the slot itself."""


def edge_counts(layer: Layer) -> NDArray[np.uint32]:
    """Every slot's value at order 0."""
    slots = len(layer.successor)
    return next_order(layer, np.full(slots, slots, np.uint32))  # with these inputs, H is a count


def ranks_of(slots: NDArray[np.intp], ends: NDArray[np.uint32]) -> NDArray[np.int64]:
    """How much a certificate prefers each slot: the highest value at its end, and among equals the oldest."""
    return ends.astype(np.int64) << SLOT_BITS | slots


def certificate_slots(layer: Layer, root: int, order: int, k: int) -> NDArray[np.bool_]:
    """A mask of the slots in the proof that `root` has k at `order`. O(slots * order * log(order * k))."""
    slots = np.arange(len(layer.successor))
    used = np.zeros(len(slots), np.bool_)
    if not k:
        return used
    to_prove = slots == root
    for ends in _ends_by_level(layer, order):
        chosen = _choose_steps(layer.first, to_prove, ranks_of(slots, ends), k)
        used |= chosen
        to_prove = np.zeros(len(slots), np.bool_)
        to_prove[layer.successor[chosen]] = True
    return used


def _ends_by_level(layer: Layer, order: int) -> Iterator[NDArray[np.uint32]]:
    """The value at each slot's end, for each level of the tree from the top. At the bottom all ends are alike."""
    if order:
        for values in _downwards(layer, edge_counts(layer), order):
            yield values[layer.successor]
    yield np.zeros(len(layer.successor), np.uint32)


def _downwards(layer: Layer, lowest: NDArray[np.uint32], orders: int) -> Iterator[NDArray[np.uint32]]:
    """The values of this many orders from `lowest` on, the highest first.

    An order follows only from the one below. Halving the range holds a logarithmic number of them at a time.
    """
    if orders == 1:
        yield lowest
        return
    half = orders // 2
    middle = lowest
    for _ in range(half):
        middle = next_order(layer, middle[layer.successor])
    yield from _downwards(layer, middle, orders - half)
    yield from _downwards(layer, lowest, half)


@kernel
def _choose_steps(
    first: NDArray[np.uint32], to_prove: NDArray[np.bool_], ranks: NDArray[np.int64], k: int
) -> NDArray[np.bool_]:
    """A mask of the slots that are among the k best of their node, up to some slot that is to be proved."""
    chosen = np.zeros(len(ranks), np.bool_)
    for group in range(len(first) - 1):
        undecided = int64(first[group])
        end = int64(first[group + 1])
        if not to_prove[undecided:end].any():
            continue
        best = [int64(0)][:0]  # an empty heap whose type numba can tell
        for slot in range(undecided, end):
            if len(best) < k:
                heappush(best, ranks[slot])
            else:
                heappushpop(best, ranks[slot])
            if to_prove[slot]:
                # The bar only rises, so a slot that misses it at its first chance misses it for good.
                for candidate in range(undecided, slot + 1):
                    chosen[candidate] = ranks[candidate] >= best[0]
                undecided = slot + 1
    return chosen
