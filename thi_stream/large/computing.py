"""The index of a stored log, in one process: its slices are linked once, and then swept order by order."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..covering import Summary, covered_ticks
from ..edges.columns import Columns
from ..edges.ticking import to_ticks
from ..errors import InputError, RowError
from ..futures import start_in_background
from ..kernels.arcs import TickEdges, arrival_ticks, oriented, time_order
from ..kernels.slices.links import LinkedSlice
from ..kernels.slices.orders import count_inputs, count_order, empty_carry, gather_inputs
from ..kernels.slices.wavefront import ArcSlice, link_slices
from ..kernels.solve import check_size
from ..limits import MAX_TICKS
from ..options import IndexOptions
from ..time.scale import Clock
from ..time.values import Time, parse_time
from .linked_files import LinkedFile
from .room import Room
from .stored import Mapper, Slice, StoredLog, by_time

Item = TypeVar("Item")


class CoveredSlice(NamedTuple):
    """The arcs of a slice's edges that count, a mask of the nodes that they touch, and its summary."""

    arcs: ArcSlice | None
    touched: NDArray[np.bool_]
    summary: Summary


@dataclass(frozen=True)
class Pass:
    """What each slice of one computation needs to know. It holds no edges, so it can be sent to another machine."""

    options: IndexOptions
    start: Time | None
    end: Time | None
    clock: Clock
    nodes: int

    @classmethod
    def over(cls, log: StoredLog, options: IndexOptions, start: Time | None, end: Time | None) -> "Pass":
        """A pass over a log. It raises `InputError` now if the options do not suit the log's times."""
        check_size(len(log.sample.labels), "nodes", options.order + 1)
        try:
            edges, clock = to_ticks(log.sample, options)
        except RowError as error:
            raise InputError(error.cause) from None
        covered_ticks(edges, clock, options, start, end)
        return cls(options, start, end, clock, len(log.sample.labels))

    def slices_of(self, log: StoredLog, each: Mapper = map) -> list[Slice]:
        """The log's slices, in the order in which the pass takes them."""
        edges = log.room.slice_edges(self.nodes, self.options.undirected)
        if self.options.direction == "in":
            return log.slices(edges, by_time, each)
        return log.slices(edges, by_time if log.sample.durations is None else self._by_arrival, each)[::-1]

    def covered(self, piece: Slice) -> CoveredSlice:
        edges, summary = covered_ticks(self._ticks(piece.read()), self.clock, self.options, self.start, self.end)
        touched = np.zeros(self.nodes, np.bool_)
        if not summary.edges:
            return CoveredSlice(None, touched, summary)
        if self.options.direction == "in":
            edges = edges.take(time_order(edges.times))
        else:
            edges = edges.take(time_order(arrival_ticks(edges), descending=True))
        arcs = oriented(edges, self.options.direction, self.options.undirected)
        touched[arcs.source.astype(np.intp)] = True  # NumPy's own cast of an index is slower
        touched[arcs.target.astype(np.intp)] = True
        return CoveredSlice(ArcSlice(arcs, floor=int(arcs.arrival[-1])), touched, summary)

    def _ticks(self, columns: Columns) -> TickEdges:
        """Edges on the clock of the whole log. The reach keeps a slice from taking a finer one."""
        return to_ticks(columns, self.options, self.clock.digits, reach=MAX_TICKS)[0]

    def _by_arrival(self, columns: Columns) -> NDArray[np.int64]:
        return arrival_ticks(self._ticks(columns))


StoredSolver = Callable[
    [StoredLog, IndexOptions, Time | None, Time | None], tuple[NDArray[np.uint32], NDArray[np.bool_], Summary]
]
"""`index_stored`, or a function that does the same on other machines."""


def index_stored(
    log: StoredLog, options: IndexOptions, start: Time | None, end: Time | None
) -> tuple[NDArray[np.uint32], NDArray[np.bool_], Summary]:
    """The index as `values[n, node]`, a mask of the nodes that a covered edge touches, and what became of the edges."""
    one_pass = Pass.over(log, options, start, end)
    slices = one_pass.slices_of(log)
    present = np.zeros(one_pass.nodes, np.bool_)
    summaries = []

    def arc_slices() -> Iterator[ArcSlice]:
        for number, piece in enumerate(slices):
            log.room.report("linking", number / len(slices))
            arcs, touched, summary = one_pass.covered(piece)
            np.logical_or(present, touched, out=present)
            summaries.append(summary)
            if arcs:
                yield arcs

    values = np.zeros((options.order + 1, one_pass.nodes), np.uint32)
    files = []
    carry = empty_carry(one_pass.nodes)
    for linked in link_slices(_one_ahead(arc_slices(), options), one_pass.nodes):
        degrees, carry = count_order(linked, None, carry)
        if options.order:
            files.append(LinkedFile.write(linked, degrees, log.room.new_path()))
    values[0] = carry.values
    del carry, linked, degrees
    for order in range(1, options.order + 1):
        if values[order - 1].any():
            values[order] = _sweep_files(files, values[order - 1], order, options, log.room)
    for file in files:
        file.path.unlink()
    return values, present, summed(summaries)


def _sweep_files(
    files: list[LinkedFile], below: NDArray[np.uint32], order: int, options: IndexOptions, room: Room
) -> NDArray[np.uint32]:
    """The nodes' values at one order, from theirs at the order `below`. The files go from that order to this one."""

    def with_inputs(file: LinkedFile) -> tuple[LinkedSlice, NDArray[np.uint32]]:
        linked, values = file.read()
        return linked, gather_inputs(linked, values)

    carry = empty_carry(len(below), ceilings=below)
    for number, (linked, inputs) in enumerate(_one_ahead(map(with_inputs, files), options)):
        room.report(f"computing order {options.order}", (order - 1 + number / len(files)) / options.order)
        values, carry = count_inputs(linked, inputs, carry)
        if order < options.order:
            files[number].replace_values(values)
    return carry.values


def summed(summaries: list[Summary]) -> Summary:
    """The summary of a log, from those of its parts."""
    firsts = [summary.first for summary in summaries if summary.first is not None]
    lasts = [summary.last for summary in summaries if summary.last is not None]
    return Summary(
        edges=sum(summary.edges for summary in summaries),
        self_loops=sum(summary.self_loops for summary in summaries),
        repeats=sum(summary.repeats for summary in summaries),
        uncovered=sum(summary.uncovered for summary in summaries),
        first=min(firsts, key=parse_time, default=None),
        last=max(lasts, key=parse_time, default=None),
    )


def _one_ahead(items: Iterator[Item], options: IndexOptions) -> Iterator[Item]:
    """The same items, each made on another thread while the caller works on the one before."""
    if options.thread_count == 1:
        yield from items
        return
    make_next = partial(next, items, None)
    coming = start_in_background(make_next, "thi-slices")
    try:
        while (item := coming.result()) is not None:
            coming = start_in_background(make_next, "thi-slices")
            yield item
    finally:
        coming.exception()  # waits, so that no thread is left reading files that are about to go
