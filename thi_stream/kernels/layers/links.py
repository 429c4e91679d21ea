"""Group arcs by source and link each to the last arc that it can still catch."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arcs import Arcs, time_order
from ..compiling.intrinsics import LOOK_AHEAD, prefetch
from ..compiling.jit import int64, kernel

DEAD_END = 0
"""The slot of no arc. Its value is 0 at every order."""


class Layer(NamedTuple):
    """Arcs grouped by source, newest first. Group g is node `node[g]` and holds slots `first[g]` to `first[g + 1]`.

    A slot's value is its source's index counting that arc and the newer ones. So the index of an arc's target, as of
    the arc's arrival, is the value of one slot: its `successor`.
    """

    node: NDArray[np.uint32]
    first: NDArray[np.uint32]
    successor: NDArray[np.uint32]


def link(arcs: Arcs, nodes: int) -> Layer:
    """O(arcs + nodes) for arcs that are newest first, and a sort by arrival if their durations differ.

    The invariant: when an arc is linked, `last` holds for each node the oldest of its arcs that leave at or after that
    arc's arrival.
    """
    order = time_order(arcs.arrival, descending=True)
    in_step = isinstance(order, slice) and (not len(arcs.arrival) or arcs.arrival[0] >= arcs.arrival[-1])
    by_arrival = np.empty(0, np.int64) if in_step else np.ascontiguousarray(np.arange(len(arcs.arrival))[order])
    return Layer(*_link(arcs, by_arrival, nodes))


@kernel
def _link(
    arcs: Arcs, by_arrival: NDArray[np.int64], nodes: int
) -> tuple[NDArray[np.uint32], NDArray[np.uint32], NDArray[np.uint32]]:
    source, target, departure, arrival = arcs
    count = len(source)
    free = np.zeros(nodes, np.uint32)
    for arc in range(count):
        free[source[arc]] += 1
    node, first = np.empty(nodes, np.uint32), np.empty(nodes + 1, np.uint32)
    groups, end = 0, 1
    for v in range(nodes):
        node[groups], first[groups] = v, end
        degree = int64(free[v])
        free[v] = end
        groups += degree > 0
        end += degree
    first[groups] = end

    # One pass back in time. `last` is each node's degree counter, kept as the slot that it has reached.
    last = np.zeros(nodes, np.uint32)
    slot = np.empty(count, np.uint32)
    successor = np.zeros(count + 1, np.uint32)
    for arc in range(count):
        prefetch(free, int64(source[min(arc + LOOK_AHEAD, count - 1)]))
        slot[arc] = free[source[arc]]
        free[source[arc]] += 1
    left = 0
    for step in range(count):
        arc = int64(by_arrival[step]) if len(by_arrival) else step
        while departure[left] >= arrival[arc]:  # stops at `arc` itself, at the latest
            last[source[left]] = slot[left]
            left += 1
        ahead = min(arc + LOOK_AHEAD, count - 1)
        prefetch(successor, int64(slot[ahead]))
        prefetch(last, int64(target[ahead]))
        prefetch(last, int64(source[ahead]))
        successor[slot[arc]] = last[target[arc]]
    return node[:groups], first[: groups + 1], successor
