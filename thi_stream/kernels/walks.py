"""The temporal walks from some nodes, found in one pass over the arcs.

Arcs are taken in the order of their departure. An arc continues the shortest walk that is waiting at its source. The
walks that wait at a node form a queue, by arrival. A walk is useless once a shorter one has arrived after it, so the
lengths never fall along a queue, and its head is the best walk that has not waited too long:

    arrivals at a node (time, hops):   (1, 2)  (3, 5)  (4, 3)
    its queue:                         (1, 2)          (4, 3)

Each arc enters and leaves one queue at most once, so the pass takes O(arcs) time.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .arcs import Arcs, TickEdges, check_arcs, oriented, time_order
from .compiling.jit import borrowing, inlined, uint64

NO_ARC = -1
NO_LIMIT = 2**63 - 1


class Timetable(NamedTuple):
    """Arcs in the order of their departure.

    An edge with no duration takes one tick in `arcs`, which decides what chains. It takes none from `leaves` to
    `arrives`, which decide how long a walk waits.
    """

    arcs: Arcs
    leaves: NDArray[np.int64]
    arrives: NDArray[np.int64]
    by_arrival: NDArray[np.int64]


class Walks(NamedTuple):
    """The shortest walk that ends with each arc, and the arc by which each node is first reached."""

    hops: NDArray[np.int32]
    """For each arc, that walk's length, or 0 if there is none."""
    previous: NDArray[np.int32]
    first_arc: NDArray[np.int32]


class _Queues(NamedTuple):
    """For each node, a doubly linked list of the arcs with which the waiting walks end."""

    head: NDArray[np.int32]
    tail: NDArray[np.int32]
    ahead: NDArray[np.int32]
    behind: NDArray[np.int32]


def timetable_of(edges: TickEdges, direction: str, undirected: bool) -> Timetable:
    """The timetable of these edges. Inward, arcs run backwards in direction and in time, as everywhere."""
    check_arcs(len(edges.times), undirected)
    all_take_as_long = isinstance(edges.durations, int)
    if all_take_as_long:
        edges = edges.take(time_order(edges.times, descending=direction == "in"))
    arcs = oriented(edges, direction, undirected)
    leaves = edges.times
    arrives = edges.times + edges.durations
    if direction == "in":
        leaves, arrives = -arrives, -leaves
    arcs_an_edge = 2 if undirected else 1
    leaves = leaves.repeat(arcs_an_edge)
    arrives = arrives.repeat(arcs_an_edge)
    if all_take_as_long:
        return Timetable(arcs, leaves, arrives, np.arange(len(leaves)))
    order = np.lexsort([leaves, arcs.departure])
    arcs = Arcs(arcs.source[order], arcs.target[order], arcs.departure[order], arcs.arrival[order])
    return Timetable(arcs, leaves[order], arrives[order], np.lexsort([arrives[order], arcs.arrival]))


def walks_from(timetable: Timetable, is_origin: NDArray[np.bool_], max_wait: int, max_hops: int) -> Walks:
    """The walks that leave an origin at any time. Either limit may be NO_LIMIT."""
    arcs = len(timetable.leaves)
    nodes = len(is_origin)
    walks = Walks(np.zeros(arcs, np.int32), np.empty(arcs, np.int32), np.full(nodes, NO_ARC, np.int32))
    queues = _Queues(
        head=np.full(nodes, NO_ARC, np.int32),
        tail=np.full(nodes, NO_ARC, np.int32),
        ahead=np.empty(arcs, np.int32),
        behind=np.empty(arcs, np.int32),
    )
    _follow_arcs(timetable, is_origin, max_wait, max_hops, queues, walks)
    return walks


@borrowing
def _follow_arcs(
    timetable: Timetable, is_origin: NDArray[np.bool_], max_wait: int, max_hops: int, queues: _Queues, walks: Walks
) -> None:
    arcs = timetable.arcs
    arrived = 0
    for arc in range(len(arcs.source)):
        # This arc has not arrived yet, so the loop ends at it at the latest.
        while arcs.arrival[timetable.by_arrival[arrived]] <= arcs.departure[arc]:
            earlier = timetable.by_arrival[arrived]
            if 0 < walks.hops[earlier] < max_hops:
                _join_queue(queues, walks, arcs.target[earlier], earlier)
            arrived += 1
        source = arcs.source[arc]
        if is_origin[source]:
            walks.hops[arc] = 1
            walks.previous[arc] = NO_ARC
        else:
            waiting = _best_waiting(queues, timetable, source, timetable.leaves[arc], max_wait)
            if waiting == NO_ARC:
                continue
            walks.hops[arc] = walks.hops[waiting] + 1
            walks.previous[arc] = waiting
        target = arcs.target[arc]
        if not is_origin[target] and _is_better(timetable, walks, arc, walks.first_arc[target]):
            walks.first_arc[target] = arc


@inlined
def _join_queue(queues: _Queues, walks: Walks, node: int, arc: int) -> None:
    """Put an arc at the tail of a node's queue, after dropping the longer walks from there."""
    last = queues.tail[node]
    while last != NO_ARC and walks.hops[last] > walks.hops[arc]:
        last = queues.ahead[last]
    queues.ahead[arc] = last
    queues.behind[arc] = NO_ARC
    queues.tail[node] = arc
    if last == NO_ARC:
        queues.head[node] = arc
    else:
        queues.behind[last] = arc


@inlined
def _best_waiting(queues: _Queues, timetable: Timetable, node: int, now: int, max_wait: int) -> int:
    """The head of a node's queue, after dropping the walks that have waited too long."""
    first: int = queues.head[node]
    if max_wait == NO_LIMIT:
        return first
    while first != NO_ARC and uint64(now - timetable.arrives[first]) > uint64(max_wait):
        first = queues.behind[first]
    queues.head[node] = first
    if first == NO_ARC:
        queues.tail[node] = NO_ARC
    else:
        queues.ahead[first] = NO_ARC
    return first


@inlined
def _is_better(timetable: Timetable, walks: Walks, arc: int, best: int) -> bool:
    """Whether the walk that ends with `arc` arrives before that of `best`, or at the same time in fewer hops."""
    if best == NO_ARC:
        return True
    if timetable.arrives[arc] == timetable.arrives[best]:
        return bool(walks.hops[arc] < walks.hops[best])
    return bool(timetable.arrives[arc] < timetable.arrives[best])
