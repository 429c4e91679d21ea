"""The online kernel: the paper's Stream without the rescan. O(order) amortised an arc.

One pass goes back in time. At its arrival, an arc reads its target's values. At its departure, it adds them to its
source's pi lists, one order up. The steps that this causes stay hidden until the pass reads at or before that
departure, which keeps equal times apart as the paper's `lt` and `deg` do.

The invariant: a node's visible value at order n is its index over the arcs that leave at or after the time of the pass.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...errors import Error
from ...state.schema import SavedPiLists
from ...time.numbers import shifted
from ..arcs import ONE_ARC, Arcs, time_order
from ..compiling.groups import KernelGroup
from ..compiling.intrinsics import lowest_bit
from ..compiling.jit import borrowing, inlined, int64, uint32, uint64
from ..growth import grown
from .in_transit import (
    DEPARTURE,
    ENTRY,
    READ,
    SOURCE,
    TARGET,
    InTransit,
    enqueue,
    none_in_transit,
    remove_first,
    with_room,
)
from .lists import (
    ABOVE,
    HEADER,
    PLANES,
    RING,
    SMALLEST_RING,
    USED,
    VALUE,
    VISIBLE,
    Lists,
    export_entries,
    import_entries,
    insert,
    new_ring,
    step,
)
from .vector_steps import ORDERS_AT_ONCE, exceeding, increment, locate

WORK_PER_CALL = 20_000_000
NEVER = 2**63 - 1
ROWS, FIRST_STEP, END_STEP, TOUCHED, COUNTED, HIGHEST = range(6)
ROW, IS_TOUCHED = 0, 1
TIME, AT_ROW, LOW, STEPPED = range(4)
"""Hidden steps: a mask of the orders from LOW up that stepped. Where LOW is 1, the degree stepped too."""


class State(NamedTuple):
    """Only a source has a row of cells; all others share row 0, which stays 0."""

    lists: Lists
    in_transit: InTransit
    nodes: NDArray[np.uint32]
    touched: NDArray[np.uint32]
    hidden: NDArray[np.int64]
    counters: NDArray[np.int64]
    addresses: NDArray[np.int32]


class OnlineKernel:
    """The index of all arcs counted so far, in O(nodes * order + sum of the values) memory."""

    def __init__(self, order: int) -> None:
        lists = Lists(np.zeros((2, PLANES, order + 1), np.int32), np.zeros(HEADER, np.int32))
        lists.arena[USED] = HEADER
        nodes, touched, hidden = np.zeros((0, 2), np.uint32), np.zeros(0, np.uint32), np.zeros((0, 4), np.int64)
        counters = np.zeros(HIGHEST + 1, np.int64)
        counters[ROWS] = 1
        self._state = State(
            lists, none_in_transit(order + 1), nodes, touched, hidden, counters, np.zeros(ORDERS_AT_ONCE, np.int32)
        )
        self._orders = order + 1

    @property
    def counted(self) -> int:
        return int(self._state.counters[COUNTED])

    @property
    def next_departure(self) -> int | None:
        """The latest departure of an arc in transit."""
        in_transit = self._state.in_transit
        return int(in_transit.heap[0, DEPARTURE]) if in_transit.size[0] else None

    def feed(self, arcs: Arcs, nodes: int, at_once: bool, until: int = NEVER) -> None:
        """Take arcs that arrive no later than any before, then count those in transit that leave at `until` or later.

        `at_once` counts each arc as it comes, and is right only where all durations are equal.
        """
        order = time_order(arcs.arrival, descending=True)
        arcs = Arcs._make(np.ascontiguousarray(column[order]) for column in arcs)
        if nodes > len(self._state.nodes):
            state = self._state
            self._state = state._replace(nodes=grown(state.nodes, nodes), touched=grown(state.touched, nodes))
        done, most = 0, 1 + WORK_PER_CALL // self._orders
        while True:
            done, finished = _run(self._state, arcs, done, at_once, max(min(until, NEVER), -NEVER), most)
            if finished:
                return
            self._make_room()

    def changes(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """The nodes that arcs have touched since the last call, and `values[n, i]` for each."""
        state = self._state
        nodes = state.touched[: state.counters[TOUCHED]].copy()
        state.nodes[nodes, IS_TOUCHED] = state.counters[TOUCHED] = 0
        values = np.zeros((self._orders, len(nodes)), np.uint32)
        _read_values(state.lists.cells, state.nodes[nodes, ROW], values)
        return nodes, values

    def rescale(self, digits: int, transposed: bool) -> None:
        """Give ticks this many more digits. With fewer, only arrivals can lie between two ticks, and they move on."""
        state = self._state
        departures = state.in_transit.heap[: state.in_transit.size[0], DEPARTURE]
        departures[:] = shifted(departures, digits)
        times = state.hidden[state.counters[FIRST_STEP] : state.counters[END_STEP], TIME]
        # Transposed, the only steps still hidden from the next read come from edges with no duration, which leave
        # one tick before they arrive, whatever its size.
        times[:] = shifted(times + 1, digits) - 1 if transposed and digits > 0 else shifted(times, digits)

    def export(self) -> SavedPiLists:
        """The state, free of the arena's layout. Call `changes` first."""
        lists, in_transit, nodes, _, hidden, counters, _ = self._state
        cells = lists.cells[: counters[ROWS]]
        heap = in_transit.heap[: in_transit.size[0]]
        entries = np.empty(cells[:, ABOVE].sum(dtype=np.int64), np.int32)
        export_entries(lists, len(cells), entries)
        return SavedPiLists(
            rows=nodes[:, ROW],
            values=cells[:, VALUE],
            visible=cells[:, VISIBLE],
            lengths=cells[:, ABOVE],
            entries=entries,
            hidden=hidden[counters[FIRST_STEP] : counters[END_STEP]],
            departures=heap[:, DEPARTURE],
            in_transit=in_transit.entries[heap[:, ENTRY]],
            counted=self.counted,
        )

    def restore(self, saved: SavedPiLists) -> None:
        values, state = saved.values, self._state
        rings = np.maximum(2 * values[:, 1:], SMALLEST_RING).sum(where=values[:, 1:] > 0, dtype=np.int64)
        room = HEADER + rings + np.count_nonzero(values) + 2 * len(saved.entries)
        lists = Lists(grown(state.lists.cells, len(values)), grown(state.lists.arena, room))
        for plane, stored in ((VALUE, values), (VISIBLE, saved.visible), (ABOVE, saved.lengths)):
            lists.cells[: len(values), plane] = stored
        import_entries(lists, len(values), np.array(saved.entries))
        count = len(saved.departures)
        in_transit = with_room(state.in_transit, count)
        in_transit.heap[:count, DEPARTURE] = saved.departures
        in_transit.entries[:count] = saved.in_transit
        in_transit.size[0] = count
        nodes = np.stack([saved.rows, np.zeros_like(saved.rows)], axis=1)
        counters = np.array([len(values), 0, len(saved.hidden), 0, saved.counted, values[:, 1:].max(initial=0)])
        touched = np.zeros(len(nodes), np.uint32)
        self._state = State(lists, in_transit, nodes, touched, np.array(saved.hidden), counters, state.addresses)

    def _make_room(self) -> None:
        lists, in_transit, _, _, hidden, counters, _ = self._state
        cells = grown(lists.cells, counters[ROWS] + 1)
        needed = int(lists.arena[USED]) + _arena_per_arc(counters, self._orders)
        if needed >= 2**31:
            raise Error("the pi lists have outgrown 8 GiB. Lower `order`, or set a `window`.")
        count = counters[END_STEP] - counters[FIRST_STEP]
        hidden[:count] = hidden[counters[FIRST_STEP] : counters[END_STEP]]
        counters[FIRST_STEP], counters[END_STEP] = 0, count
        hidden = grown(hidden, 2 * (count + self._orders))
        lists = Lists(cells, grown(lists.arena, needed)[: 2**31 - 1])
        self._state = self._state._replace(lists=lists, in_transit=with_room(in_transit, 1), hidden=hidden)


def stream_whole(arcs: Arcs, nodes: int, order: int) -> NDArray[np.uint32]:
    """`values[n, node]` for one set of arcs."""
    online = OnlineKernel(order)
    online.feed(arcs, nodes, at_once=False, until=-NEVER)
    touched, found = online.changes()
    values = np.zeros((order + 1, nodes), np.uint32)
    values[:, touched] = found
    return values


@borrowing
def _read_values(cells: NDArray[np.int32], rows: NDArray[np.uint32], values: NDArray[np.uint32]) -> None:
    for i, row in enumerate(rows):
        for n in range(len(values)):
            if not cells[row, VALUE, n]:
                break
            values[n, i] = cells[row, VALUE, n]


@borrowing
def _arena_per_arc(counters: NDArray[np.int64], orders: int) -> int:
    """At worst, an arc opens a ring, adds a link and renews the ring at every order."""
    return orders * (2 * int(counters[HIGHEST]) + 2 * SMALLEST_RING + 8)


@borrowing
def _run(state: State, arcs: Arcs, arc: int, at_once: bool, until: int, most: int) -> tuple[int, bool]:
    """Go on from `arc` for at most `most` events, or until an array is full. Returns where, and whether all is done."""
    lists, in_transit, nodes, _, hidden, counters, _ = state
    cells, orders = lists.cells, lists.cells.shape[2]
    for _event in range(most):
        now = arcs.arrival[arc] if arc < len(arcs.arrival) else until
        departing = in_transit.size[0] > 0 and in_transit.heap[0, DEPARTURE] >= now
        if not departing and arc == len(arcs.arrival):
            return arc, True
        if (
            counters[ROWS] == len(cells)
            or counters[END_STEP] + orders > len(hidden)
            or lists.arena[USED] + _arena_per_arc(counters, orders) > len(lists.arena)
            or in_transit.size[0] == len(in_transit.heap)
        ):
            break
        if departing:
            departure, entry = in_transit.heap[0, DEPARTURE], in_transit.entries[in_transit.heap[0, ENTRY]]
            source, target, read = uint32(entry[SOURCE]), uint32(entry[TARGET]), entry[READ:]
            remove_first(in_transit)
        else:
            _reveal(state, now)
            departure, source, target = arcs.departure[arc], arcs.source[arc], arcs.target[arc]
            read = cells[nodes[target, ROW], VISIBLE]
            arc += 1
            if not at_once and departure + 1 < now:
                entry = in_transit.entries[enqueue(in_transit, departure)]
                entry[SOURCE], entry[TARGET] = source, target
                for n in range(orders):
                    entry[READ + n] = read[n]
                continue
        _touch(state, source)
        _touch(state, target)
        _count(state, source, departure, read)
    return arc, False


@inlined
def _reveal(state: State, now: int) -> None:
    hidden, counters = state.hidden, state.counters
    first, end = uint64(counters[FIRST_STEP]), uint64(counters[END_STEP])
    while first < end and hidden[first, TIME] >= now:
        visible, low = state.lists.cells[uint64(hidden[first, AT_ROW]), VISIBLE], uint64(hidden[first, LOW])
        visible[0] += low == 1
        increment(visible[low:], uint32(hidden[first, STEPPED]))
        first += uint64(1)
    counters[FIRST_STEP] = first if first < end else 0
    counters[END_STEP] = end if first < end else 0


@inlined
def _touch(state: State, node: int) -> None:
    if not state.nodes[node, IS_TOUCHED]:
        state.nodes[node, IS_TOUCHED] = 1
        state.touched[state.counters[TOUCHED]] = node
        state.counters[TOUCHED] += 1


@inlined
def _count(state: State, source: int, departure: int, read: NDArray[np.int32]) -> None:
    arena, counters = state.lists.arena, state.counters
    if not state.nodes[source, ROW]:
        state.nodes[source, ROW] = counters[ROWS]
        counters[ROWS] += 1
    row = state.nodes[source, ROW]
    cells = state.lists.cells[row]
    counters[COUNTED] += 1
    cells[VALUE, 0] += 1
    low = uint64(1)
    while True:
        # Compare 32 orders at once, and visit only the lists that change.
        selected = uint32((1 << min(len(read) - int64(low), ORDERS_AT_ONCE)) - 1)
        entries, values, above, rings = (
            read[low - uint64(1) :],
            cells[VALUE][low:],
            cells[ABOVE][low:],
            cells[RING][low:],
        )
        entering = exceeding(entries, values, selected)
        increment(above, entering)
        stepping = exceeding(above, values, selected)
        hide = state.hidden[uint64(counters[END_STEP])]
        hide[TIME], hide[AT_ROW], hide[LOW], hide[STEPPED] = departure, row, low, stepping
        counters[END_STEP] += 1
        near = locate(entries, values, rings, state.addresses, entering)
        entering = uint32(entering ^ near)
        while near:
            arena[uint32(state.addresses[lowest_bit(near)])] += 1
            near = uint32(near & (near - 1))
        while entering:
            i = lowest_bit(entering)
            entering = uint32(entering & (entering - 1))
            if not rings[i]:
                rings[i] = new_ring(arena, int64(0))
            insert(arena, int64(rings[i]), int64(values[i]), int64(entries[i]))
        while stepping:
            step(cells, arena, low + uint64(lowest_bit(stepping)))
            stepping = uint32(stepping & (stepping - 1))
        low += uint64(ORDERS_AT_ONCE)
        if int64(low) >= len(read) or not entries[ORDERS_AT_ONCE]:  # above a 0, all orders are 0
            break
    if len(read) > 1:
        counters[HIGHEST] = max(counters[HIGHEST], cells[VALUE, 1])


def _exercise() -> None:
    online = OnlineKernel(1)
    online.feed(ONE_ARC, 2, at_once=False)
    online.changes()
    OnlineKernel(1).restore(online.export())


KERNELS = KernelGroup("pi-lists", _exercise, __name__)
