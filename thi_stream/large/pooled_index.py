"""The index of a stored log on a pool of processes, as a wavefront over its slices and bands of orders.

Each slice goes down through the same stages. A stage but the first takes the slices in turn, and carries something from
each to the next:

               slice 0      slice 1      slice 2
    cover         *            *            *
                  |            |            |
    link          *------------*------------*       the arcs in transit
                  |            |            |
    orders 0-4    *------------*------------*       those orders' pi lists
                  |            |            |
    orders 5-8    *------------*------------*       those orders' pi lists

Tasks hand everything on in temporary files, which are removed once their readers have finished. So a worker keeps
nothing between two tasks, and the loss of one costs only the task that it was running.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..covering import Summary
from ..kernels.arcs import ONE_ARC, Arcs
from ..kernels.slices.links import NO_FLOOR, NO_TRAVELLERS, LinkedSlice, Travellers, link_slice
from ..kernels.slices.orders import Carry, count_order, empty_carry
from ..options import IndexOptions
from ..time.values import Time
from .computing import Pass, summed
from .stored import Slice, StoredLog
from .tasks import ArrayFile, TaskPool, remove

COVER, LINK, FIRST_BAND = 0, 1, 2
"""The numbers of the stages."""
HIGHEST_FLOOR = 2**63 - 1
"""The floor of a slice with no arcs, through which all that is in transit stays so."""
BANDS_A_WORKER = 4
"""Orders differ in cost, so with one band each the workers would wait for the slowest."""
SLICES_A_WORKER = 2
"""So many slices are under way for each worker, and one more."""


def index_on_pool(
    pool: TaskPool, log: StoredLog, options: IndexOptions, start: Time | None, end: Time | None
) -> tuple[NDArray[np.uint32], NDArray[np.bool_], Summary]:
    """`index_stored`, with all work on the edges done by a pool."""
    one_pass = Pass.over(log, options, start, end)
    slices = one_pass.slices_of(log, pool.map)
    front = Wavefront(pool, one_pass, slices, log.room.new_path().parent)
    for share in front.advance():
        log.room.report(f"computing order {options.order}", share)
    return front.take_values(), front.present, summed(front.summaries)


class CoveredFile(NamedTuple):
    """A slice's arcs if any count, their floor, the nodes that they touch as packed bits, and the slice's summary."""

    arcs: ArrayFile | None
    floor: int
    touched: NDArray[np.uint8]
    summary: Summary


@dataclass
class SliceUnderWay:
    """The stage that a slice has come to, and what the stages before have left for it."""

    stage: int = COVER
    is_running: bool = False
    arcs: ArrayFile | None = None
    floor: int = NO_FLOOR
    linked: ArrayFile | None = None
    values: ArrayFile | None = None


class Wavefront:
    """Starts each task when those before it have finished. A last, empty slice counts the arcs still in transit."""

    def __init__(self, pool: TaskPool, one_pass: Pass, slices: list[Slice], folder: Path) -> None:
        self.present = np.zeros(one_pass.nodes, np.bool_)
        self.summaries: list[Summary] = []
        self._pool = pool
        self._pass = one_pass
        self._slices = slices
        self._folder = folder
        orders = one_pass.options.order + 1
        bands = np.array_split(np.arange(orders), min(orders, BANDS_A_WORKER * pool.size))
        self._bands = [slice(int(band[0]), int(band[-1]) + 1) for band in bands]
        self._stages = FIRST_BAND + len(bands)
        self._under_way: dict[int, SliceUnderWay] = {}
        self._travellers: ArrayFile | None = None
        self._carries: list[ArrayFile | None] = [None] * orders

    def advance(self) -> Iterator[float]:
        """Run all tasks. After each, it gives the share of the slices that are done."""
        total = len(self._slices) + 1
        begun = 0
        running: dict[Any, int] = {}
        while begun < total or self._under_way:
            while begun < total and len(self._under_way) <= SLICES_A_WORKER * self._pool.size:
                self._under_way[begun] = SliceUnderWay(COVER if begun < len(self._slices) else LINK)
                begun += 1
            # No task waits in a worker's queue, so that the next one goes to whichever is free.
            for number in self._ready()[: max(self._pool.size - len(running), 0)]:
                running[self._start(number)] = number
            future, result = self._pool.first_done(running)
            self._finish(running.pop(future), result)
            yield (begun - len(self._under_way)) / total

    def take_values(self) -> NDArray[np.uint32]:
        """The index as `values[n, node]`, once all tasks have run. It removes the last files."""
        values = np.empty((len(self._carries), self._pass.nodes), np.uint32)
        for order, carry in enumerate(self._carries):
            assert carry
            [values[order]] = carry.read(1)
        remove(self._travellers, *self._carries)
        return values

    def _ready(self) -> list[int]:
        """The slices whose next stage can start. Those come first that have the longest chain of tasks after them."""
        ready = []
        for number, piece in self._under_way.items():
            before = self._under_way.get(number - 1)
            has_its_turn = piece.stage == COVER or before is None or before.stage > piece.stage
            if has_its_turn and not piece.is_running:
                ready.append(number)
        return sorted(ready, key=lambda number: number + self._under_way[number].stage)

    def _start(self, number: int) -> Any:
        piece = self._under_way[number]
        piece.is_running = True
        if piece.stage == COVER:
            return self._pool.submit(_cover, self._pass, self._slices[number], self._folder)
        if piece.stage == LINK:
            return self._pool.submit(_link, piece.arcs, piece.floor, self._travellers, self._pass.nodes, self._folder)
        carries = self._carries[self._bands[piece.stage - FIRST_BAND]]
        is_last = piece.stage == self._stages - 1
        return self._pool.submit(_count_band, piece.linked, piece.values, carries, is_last, self._folder)

    def _finish(self, number: int, result: Any) -> None:
        piece = self._under_way[number]
        if piece.stage == COVER:
            piece.arcs, piece.floor, touched, summary = result
            self.present |= np.unpackbits(touched, count=len(self.present)).view(np.bool_)
            self.summaries.append(summary)
        elif piece.stage == LINK:
            remove(piece.arcs, self._travellers)
            piece.linked, self._travellers = result
        else:
            band = self._bands[piece.stage - FIRST_BAND]
            remove(piece.values, *self._carries[band])
            piece.values, self._carries[band] = result
        piece.is_running = False
        piece.stage += 1
        if piece.stage == self._stages:
            remove(piece.linked)
            del self._under_way[number]


def _cover(one_pass: Pass, piece: Slice, folder: Path) -> CoveredFile:
    found, touched, summary = one_pass.covered(piece)
    if found is None:
        return CoveredFile(None, HIGHEST_FLOOR, np.packbits(touched), summary)
    return CoveredFile(ArrayFile.write(found.arcs, folder), found.floor, np.packbits(touched), summary)


def _link(
    arcs: ArrayFile | None, floor: int, travellers: ArrayFile | None, nodes: int, folder: Path
) -> tuple[ArrayFile, ArrayFile]:
    """The linked slice, and the arcs that are in transit after it."""
    own = Arcs._make(arcs.read() if arcs else (column[:0] for column in ONE_ARC))
    inherited = Travellers._make(travellers.read()) if travellers else NO_TRAVELLERS
    linked, in_transit = link_slice(own, floor, inherited, nodes)
    return ArrayFile.write(linked, folder), ArrayFile.write(in_transit, folder)


def _count_band(
    links: ArrayFile, below: ArrayFile | None, carries: list[ArrayFile | None], is_last: bool, folder: Path
) -> tuple[ArrayFile | None, list[ArrayFile]]:
    """The slots' values for the next band, and the new carries. Only one order's lists are in memory at a time."""
    linked = LinkedSlice._make(links.read())
    values = below.read()[0] if below else None
    after = []
    for file in carries:
        before = Carry._make(file.read()) if file else empty_carry(len(linked.first) - 1)
        values, carry = count_order(linked, values, before)
        after.append(ArrayFile.write(carry, folder))
    assert values is not None
    return None if is_last else ArrayFile.write([values], folder), after
