"""The online kernel: the index of all arcs so far, from pi lists and degree counters, with no arc kept.

It is the paper's Algorithm 1, Stream. Unequal durations, and feeding it in parts, are ours.
"""

import numpy as np
from numpy.typing import NDArray

from ...errors import Error
from ..arcs import ONE_ARC, Arcs, time_order
from ..compiling.groups import KernelGroup
from ..compiling.interpreting import interpreter
from ..growth import with_capacity
from .batches import LinkedBatch, extend_lists, link_batch
from .counting import (
    COUNTED,
    END_STEP,
    FIRST_STEP,
    HIGHEST,
    IS_TOUCHED,
    ROW,
    ROWS,
    TIME,
    TOUCHED,
    OnlineState,
    arena_per_arc,
    count_arcs,
    read_values,
    start_batch,
)
from .in_transit import (
    DEPARTURE,
    ENTRY,
    none_in_transit,
    with_room,
)
from .lists import (
    ABOVE,
    HEADER,
    PLANES,
    SMALLEST_RING,
    USED,
    VALUE,
    VISIBLE,
    Lists,
    export_entries,
    import_entries,
)
from .saved import SavedPiLists
from .vector_steps import ORDERS_AT_ONCE

WORK_PER_CALL = 20_000_000
"""Ctrl-C waits for a compiled call, so each is kept to this many arcs times orders."""
SMALLEST_BATCH, ARCS_A_NODE = 30_000, 32
"""With fewer arcs, or fewer for each node that they touch, counting them one by one is faster."""
NEVER = 2**63 - 1
LARGEST_ARENA = 2**31 - 1
"""The most cells that 32-bit addresses reach."""


class OnlineKernel:
    """The index of all arcs counted so far, in O(nodes * order + sum of the values) memory."""

    def __init__(self, order: int) -> None:
        lists = Lists(np.zeros((2, PLANES, order + 1), np.int32), np.zeros(HEADER, np.int32))
        lists.arena[USED] = HEADER
        counters = np.zeros(HIGHEST + 1, np.int64)
        counters[ROWS] = 1
        self._state = OnlineState(
            lists=lists,
            in_transit=none_in_transit(order + 1),
            nodes=np.zeros((0, 2), np.uint32),
            touched=np.zeros(0, np.uint32),
            hidden=np.zeros((0, 4), np.int64),
            counters=counters,
            addresses=np.zeros(ORDERS_AT_ONCE, np.int32),
        )
        self._orders = order + 1

    @property
    def counted(self) -> int:
        """How many arcs have been counted. Those in transit have not."""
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
        interpreter.announce((len(arcs.source) + int(self._state.in_transit.size[0])) * self._orders)
        order = time_order(arcs.arrival, descending=True)
        arcs = Arcs._make(np.ascontiguousarray(column[order]) for column in arcs)
        if nodes > len(self._state.nodes):
            state = self._state
            self._state = state._replace(
                nodes=with_capacity(state.nodes, nodes), touched=with_capacity(state.touched, nodes)
            )
        if len(arcs.source) >= SMALLEST_BATCH and not self._state.in_transit.size[0] and BATCH_KERNELS.available():
            arcs = self._count_in_batches(arcs, at_once)
        self._count_one_by_one(arcs, at_once, until)

    def changes(self) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
        """The nodes that arcs have touched since the last call, in rising order, and `values[n, i]` for each."""
        state = self._state
        nodes = np.sort(state.touched[: state.counters[TOUCHED]])
        state.nodes[nodes, IS_TOUCHED] = state.counters[TOUCHED] = 0
        values = np.zeros((self._orders, len(nodes)), np.uint32)
        read_values(state.lists.cells, state.nodes[nodes, ROW], values)
        return nodes, values

    def rescale(self, digits: int, transposed: bool) -> None:
        """Give ticks this many more digits. With fewer, only arrivals can lie between two ticks, and they move on."""
        state = self._state
        departures = state.in_transit.heap[: state.in_transit.size[0], DEPARTURE]
        departures[:] = _rescaled(departures, digits)
        times = state.hidden[state.counters[FIRST_STEP] : state.counters[END_STEP], TIME]
        # Transposed, the only steps still hidden from the next read come from edges with no duration, which leave
        # one tick before they arrive, whatever its size.
        if transposed and digits > 0:
            times[:] = _rescaled(times + 1, digits) - 1
        else:
            times[:] = _rescaled(times, digits)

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
        """Take over what `export` gave. The kernel must be new, and of the same order."""
        values, state = saved.values, self._state
        rings = np.maximum(2 * values[:, 1:], SMALLEST_RING).sum(where=values[:, 1:] > 0, dtype=np.int64)
        room = HEADER + rings + np.count_nonzero(values) + 2 * len(saved.entries)
        lists = Lists(with_capacity(state.lists.cells, len(values)), with_capacity(state.lists.arena, room))
        for plane, stored in ((VALUE, values), (VISIBLE, saved.visible), (ABOVE, saved.lengths)):
            lists.cells[: len(values), plane] = stored
        import_entries(lists, len(values), np.array(saved.entries))
        count = len(saved.departures)
        in_transit = with_room(state.in_transit, count)
        in_transit.heap[:count, DEPARTURE] = saved.departures
        in_transit.entries[:count] = saved.in_transit
        in_transit.size[0] = count
        nodes = np.stack([saved.rows, np.zeros_like(saved.rows)], axis=1)
        counters = np.zeros(HIGHEST + 1, np.int64)
        counters[ROWS] = len(values)
        counters[END_STEP] = len(saved.hidden)
        counters[COUNTED] = saved.counted
        counters[HIGHEST] = values[:, 1:].max(initial=0)
        touched = np.zeros(len(nodes), np.uint32)
        self._state = OnlineState(lists, in_transit, nodes, touched, np.array(saved.hidden), counters, state.addresses)

    def _count_one_by_one(self, arcs: Arcs, at_once: bool, until: int) -> None:
        """Run `count_arcs` to the end, and grow the arrays whenever it stops early."""
        until = max(min(until, NEVER), -NEVER)
        most = 1 + WORK_PER_CALL // self._orders
        self._reserve_rows(min(len(arcs.source), most))
        done = 0
        while True:
            done, finished = count_arcs(self._state, arcs, done, at_once, until, most)
            if finished:
                return
            self._make_room()

    def _count_in_batches(self, arcs: Arcs, at_once: bool) -> Arcs:
        """Count what can be counted in batches, and return the rest.

        The first and the last moment of a batch go one by one, since their steps must stay hidden from other arcs.
        """
        if not np.array_equal(arcs.departure + 1, arcs.arrival):
            return arcs
        while len(arcs.source) >= SMALLEST_BATCH:
            rising = arcs.departure[: max(WORK_PER_CALL // self._orders, SMALLEST_BATCH)][::-1]
            start = len(rising) - int(rising.searchsorted(rising[-1]))
            stop = len(rising) - int(rising.searchsorted(rising[0], "right"))
            if start >= stop:
                break
            inner = _slice_arcs(arcs, start, stop)
            batch = link_batch(inner, len(self._state.nodes), (stop - start) // ARCS_A_NODE)
            if batch is None:
                break
            self._count_one_by_one(_slice_arcs(arcs, 0, start), at_once, NEVER)
            self._count_batch(batch, int(inner.arrival[0]))
            arcs = _slice_arcs(arcs, stop, None)
        return arcs

    def _count_batch(self, batch: LinkedBatch, now: int) -> None:
        """Count a batch whose first arc arrives at `now`."""
        self._reserve_rows(len(batch.layer.node))
        start_batch(self._state, batch, now)
        rows = self._state.nodes[batch.nodes, ROW]
        order, group, room = extend_lists(self._state.lists, batch, rows, 0, 0)
        while room:
            self._make_room(room)
            order, group, room = extend_lists(self._state.lists, batch, rows, order, group)
        counters = self._state.counters
        counters[HIGHEST] = self._state.lists.cells[rows, VALUE, 1:2].max(initial=counters[HIGHEST])

    def _reserve_rows(self, sources: int) -> None:
        """Make room for this many new sources at once, which spares copying the cells again and again."""
        state = self._state
        rows = min(int(state.counters[ROWS]) + sources, len(state.nodes) + 1) + 1
        if rows > len(state.lists.cells):
            cells = with_capacity(state.lists.cells, rows, used=int(state.counters[ROWS]))
            self._state = state._replace(lists=Lists(cells, state.lists.arena))

    def _make_room(self, in_arena: int = 0) -> None:
        """Grow the arrays so that one more arc fits, and the arena has at least `in_arena` free cells."""
        lists, in_transit, _, _, hidden, counters, _ = self._state
        cells = with_capacity(lists.cells, counters[ROWS] + 1)
        needed = int(lists.arena[USED]) + max(in_arena, arena_per_arc(counters, self._orders))
        if needed > LARGEST_ARENA:
            raise Error("the pi lists have outgrown 8 GiB. Lower `order`, or set a `window`.")
        count = counters[END_STEP] - counters[FIRST_STEP]
        hidden[:count] = hidden[counters[FIRST_STEP] : counters[END_STEP]]
        counters[FIRST_STEP], counters[END_STEP] = 0, count
        hidden = with_capacity(hidden, 2 * (count + self._orders))
        lists = Lists(cells, with_capacity(lists.arena, needed)[:LARGEST_ARENA])
        self._state = self._state._replace(lists=lists, in_transit=with_room(in_transit, 1), hidden=hidden)


def stream_whole(arcs: Arcs, nodes: int, order: int) -> NDArray[np.uint32]:
    """The index of one set of arcs as `values[n, node]`, in one pass through the pi lists."""
    online = OnlineKernel(order)
    online.feed(arcs, nodes, at_once=False, until=-NEVER)
    touched, found = online.changes()
    values = np.zeros((order + 1, nodes), np.uint32)
    values[:, touched] = found
    return values


def _rescaled(ticks: NDArray[np.int64], digits: int) -> NDArray[np.int64]:
    """`ticks` with this many more digits, or with fewer and rounded down."""
    for _ in range(abs(digits)):
        ticks = ticks * 10 if digits > 0 else ticks // 10
    return ticks


def _slice_arcs(arcs: Arcs, start: int, stop: int | None) -> Arcs:
    return Arcs._make(column[start:stop] for column in arcs)


def _exercise() -> None:
    online = OnlineKernel(1)
    online.feed(ONE_ARC, 2, at_once=False)
    online.changes()
    OnlineKernel(1).restore(online.export())


def _exercise_batches() -> None:
    online = OnlineKernel(1)
    online.feed(ONE_ARC, 2, at_once=False)
    batch = link_batch(ONE_ARC, 2, 2)
    assert batch
    online._count_batch(batch, 0)


KERNELS = KernelGroup("pi-lists", _exercise, __name__)
BATCH_KERNELS = KernelGroup("pi-list-batches", _exercise_batches, __name__)
