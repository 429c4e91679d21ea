"""What makes one edge a call cheap: a buffer, and a copy of the present clock to check each edge against."""

import struct
import threading
from collections.abc import Callable, Iterable
from datetime import datetime
from math import ceil, inf
from typing import Any

import numpy as np

from ..checkpoint import Checkpoint
from ..edges.columns import Columns
from ..edges.edges import Edge, Edges, columns_of, edges_from
from ..edges.labels import Names, Node, clean_label
from ..errors import InputError, LateEdgeError, RowError, quoted
from ..kernels.solve import check_size
from ..limits import MAX_RESULT_VALUES, MAX_TICKS
from ..time.scale import PLAUSIBLE_SECONDS
from ..time.values import (
    UNIT_DIGITS,
    Length,
    Time,
    as_ratio,
    duration_or_none,
    in_data_unit,
    parse_duration,
    time_value,
)
from .feed import Batch, Feed
from .given_edges import given_edges, graph_names
from .graphs import Graph
from .nodes import NodeTable
from .processor import ONLY, Processor, why_late
from .rows import as_edges
from .schedule import Schedule
from .tick_size import unit_option

BUFFERED_EDGES = 4096
_OFF_THE_CLOCK = 2 * MAX_TICKS
_LATE_WAY_OUT = "Raise `lateness`, or pass `on_late` to take such edges."

Listener = Callable[[list[Checkpoint], Feed], object]


class EdgeBuffer:
    """An edge that needs nothing but the present clock goes to a buffer. Any other takes the way of a batch."""

    _many = False
    # `_tune` copies these from the feed. Times and lengths are in ticks.
    _ids: dict[Node, int]
    _key: type
    _plain_time: type | None
    _per_unit: int
    _duration: int
    _lowest: int
    _highest: int
    _zero: int
    _lateness: int
    _most_nodes: int
    _open_from: float
    _closing_from: float
    _backwards: bool
    _asks_the_clock: bool

    def _start(self, processor: Processor, on_late: Callable[..., object] | None) -> None:
        if on_late is not None and not callable(on_late):
            raise InputError(f"`on_late` is {quoted(on_late)}. Give a function that takes an edge.")
        self._processor = processor
        self._feed = feed = processor.feed
        self._on_late = on_late
        self._adjustment = feed.stream.adjustment(feed.index.time_unit)
        self._lock = threading.RLock()
        self._listeners: list[Listener] = []
        self._buffer: list[int] = []
        self._buffered_graphs: list[int] = []
        self._nodes = NodeTable()
        self._graph_names = NodeTable()
        self._schedule: Schedule | None = None
        self._tune()

    def _push(self, graph: Graph, source: Node, target: Node, time: Time, duration: Length | None) -> list[Checkpoint]:
        given: Any = time
        ticks: int = given * self._per_unit if type(time) is self._plain_time else self._ticks(time)
        length = self._duration if duration is None else self._length(duration, ticks)
        if not (self._lowest < ticks < self._highest and length >= 0):
            return self._push_as_batch(graph, source, target, time, duration)
        position = self._zero - ticks if self._backwards else ticks
        if position < self._open_from:
            return self._push_late(graph, source, target, ticks, duration)
        ids = self._ids
        u = ids.get(source) if type(source) is self._key else None
        v = ids.get(target) if type(target) is self._key else None
        if u is None or v is None:
            u, v = self._intern(source, target)
        if u == v:
            self._feed.counts.self_loops += 1
            return []
        self._buffer += (u, v, ticks, length)
        if graph is not None:
            self._buffered_graphs.append(self._graph_names.id_of(graph))
        if position >= self._closing_from:
            if self._asks_the_clock:
                self._drain()
                return self._taken(self._processor.close_due())
            self._open_from = position - self._lateness
            self._closing_from = position + 1
        if len(self._buffer) >= 4 * BUFFERED_EDGES:
            self._drain()
        return []

    def _push_late(self, graph: Graph, source: Node, target: Node, ticks: int, duration: Length | None) -> list[Any]:
        known, key = self._ids, self._key
        if not (type(source) is type(target) is key and source in known and target in known):
            source, target = _clean_ends(source, target)
        if source == target:
            self._feed.counts.self_loops += 1
            return []
        assert self._schedule
        if self._on_late is None:
            cause = why_late(ticks, int(self._open_from), self._schedule)
            raise LateEdgeError(f"an edge is late: {cause} {_LATE_WAY_OUT}")
        dates, digits = self._schedule.clock
        time = time_value(ticks, digits, dates) if dates or digits else ticks
        edge = Edge(source, target, time, None if duration is None else duration_or_none(duration))
        if graph is None:
            self._on_late(edge)
        else:
            self._on_late(graph, edge)
        self._feed.counts.late += 1
        return []

    def _push_as_batch(
        self, graph: Graph, source: Node, target: Node, time: Time, duration: Length | None
    ) -> list[Checkpoint]:
        # Checked one by one first, so that an error does not speak of a position in a batch.
        _clean_ends(source, target)
        exact, dates = self._adjustment.parse(time)
        duration = duration_or_none(duration)
        if duration is not None:
            parse_duration(duration)
        edges = Edges([source], [target], [time if dates else exact], None if duration is None else [duration])
        columns = columns_of(edges)._replace(graphs=None if graph is None else graph_names([graph]))
        try:
            return self._push_columns(columns)
        except RowError as error:
            raise InputError(error.cause) from None

    def _push_many(self, edges: Any) -> list[Checkpoint]:
        columns = columns_of(given_edges(edges, self._adjustment, with_graphs=self._many))
        with self._lock:
            try:
                return self._push_columns(columns)
            except RowError as error:
                raise InputError(f"edge {error.row + 1:,}: {error.cause}") from None

    def _push_columns(self, columns: Columns) -> list[Checkpoint]:
        self._drain()
        self._processor.take_edges(columns, self._hand_over)
        return self._taken(self._processor.close_due())

    def _hand_over(self, late: Columns, cause: str) -> None:
        if self._on_late is None:
            raise LateEdgeError(f"an edge is late: {cause} {_LATE_WAY_OUT}")
        names = [] if late.graphs is None else [late.graphs.labels.take(late.graphs.codes).texts().tolist()]
        for arguments in zip(*names, edges_from(late), strict=True):
            self._on_late(*arguments)
        self._drain()  # `on_late` may have pushed edges of its own

    def _intern(self, source: Node, target: Node) -> tuple[int, int]:
        source, target = _clean_ends(source, target)
        if source == target:
            return 0, 0
        nodes = self._nodes if self._many else self._feed.timelines[None].nodes
        if len(nodes.keys) >= self._most_nodes:
            check_size(len(nodes.keys) + 2, "nodes", self._feed.index.order + 1)
        ids = nodes.id_of(source), nodes.id_of(target)
        self._ids = nodes.ids
        self._key = int if nodes.numeric else str
        return ids

    def _ticks(self, time: Time) -> int:
        """A time on the present clock, or a number out of range if it is not on it."""
        numerator, denominator, dates = as_ratio(time, False)
        if dates and self._adjustment.zone:
            if type(time) is not datetime:
                numerator, denominator = self._adjustment.in_zone(time).value.as_integer_ratio()
            elif time.tzinfo is None:
                numerator -= self._adjustment.offset_at(numerator // denominator) * denominator
        ticks, rest = divmod(numerator * self._per_unit, denominator)
        if dates != self._dates or (rest and not self._resolution):
            return _OFF_THE_CLOCK
        return ticks - ticks % self._resolution if self._resolution else ticks

    def _length(self, duration: Length, time: int) -> int:
        """An edge's own duration on the present clock, or -1 if it needs more than that."""
        try:
            numerator, denominator, has_unit = as_ratio(duration, True)
        except InputError:
            if duration_or_none(duration) is None:
                return self._duration
            raise
        ticks, rest = divmod(numerator * self._ticks_in[has_unit], denominator)
        if ticks < 0 or not self._ticks_in[has_unit] or (rest and not self._rounds_durations):
            return -1
        if has_unit and abs(time) >= self._seconds_below:
            return -1
        ticks += rest > 0
        return ticks if ticks <= self._longest else -1

    def _drain(self) -> None:
        """Hand the buffer to the processor. That publishes nothing, since an edge that would is never left there."""
        if not self._buffer:
            return
        packed = bytearray(struct.pack(f"{len(self._buffer)}q", *self._buffer))
        rows = np.frombuffer(packed, np.int64).reshape(-1, 4)
        self._buffer = []
        batch = None
        if self._many and self._feed.scale:
            graphs = Names(self._graph_names.labels(), np.array(self._buffered_graphs, np.int32))
            batch = Batch(as_edges(rows), self._nodes.labels(), graphs, np.arange(len(rows)), self._feed.scale)
            self._buffered_graphs = []
            self._nodes = NodeTable()
            self._graph_names = NodeTable()
            self._ids = {}
        self._processor.take_rows(rows, batch)
        if self._feed.stream.every is None:
            self._taken(self._processor.close_due())

    def _taken(self, checkpoints: Iterable[Checkpoint]) -> list[Checkpoint]:
        taken = list(checkpoints)
        self._tune()
        for listener in self._listeners if taken else ():
            listener(taken, self._feed)
        return taken

    def _tune(self) -> None:
        """Copy what `_push` needs from the feed, so that it makes no call."""
        feed = self._feed
        self._ids = {}  # the next edge misses, and fetches the table's own
        self._key = int
        if feed.scale is None:
            self._per_unit = self._lowest = self._highest = self._duration = self._longest = self._resolution = 0
            self._plain_time = None
            self._ticks_in = (0, 0)
            self._dates = self._rounds_durations = False
            return
        schedule = feed.scale.schedule
        if schedule is not self._schedule:
            self._tune_to(schedule)
        takes_durations = not feed.index.duration and (feed.with_durations or not feed.stream.newest_first)
        self._longest = feed.scale.reach - 2 if takes_durations else -1
        self._rounds_durations = feed.scale.digits >= feed.scale.finest
        self._open_from = -inf if feed.closed is None else feed.closed
        self._closing_from = self._open_from + (schedule.every or 1) + schedule.lateness
        watermark = self._processor.watermark
        if ONLY in watermark.clocks and watermark.clocks[ONLY].jumps:  # any edge may confirm one
            self._closing_from = -inf
        if (allowed := watermark.latest_allowed(feed.scale)) is not None:
            self._highest = min(allowed, -self._lowest)

    def _tune_to(self, schedule: Schedule) -> None:
        index, stream = self._feed.index, self._feed.stream
        self._schedule = schedule
        self._dates, digits = schedule.clock
        self._per_unit = 10**digits
        self._resolution = schedule.resolution or 0
        self._plain_time = None if self._dates or self._resolution else int
        self._backwards = schedule.newest_first
        self._zero = schedule.position(0)
        self._lateness = schedule.lateness
        self._asks_the_clock = bool(schedule.every) or stream.guards_jumps or stream.wall.max_ahead is not None
        self._most_nodes = MAX_RESULT_VALUES // (index.order + 1) - 1
        self._duration = 0
        if index.duration:
            self._duration = ceil(in_data_unit("duration", index.duration, self._dates, index.time_unit) * 10**digits)
        guessed = not self._dates and not index.time_unit and unit_option(index, stream)
        self._highest = min(MAX_TICKS, PLAUSIBLE_SECONDS * self._per_unit) if guessed else MAX_TICKS
        self._lowest = -self._highest
        # The ticks in a bare duration of 1, and in one of a second. It is 0 where a batch must work that out.
        per_second = 10 ** UNIT_DIGITS[index.time_unit or "s"]
        if self._dates:
            bare = self._per_unit // per_second if index.time_unit else 0
            self._ticks_in = (bare, self._per_unit)
        else:
            self._ticks_in = (self._per_unit, self._per_unit * per_second)
        self._seconds_below = inf if self._dates or index.time_unit else PLAUSIBLE_SECONDS * self._per_unit


def _clean_ends(source: object, target: object) -> tuple[Node, Node]:
    """Both as integers, or both as text."""
    first, second = clean_label(source), clean_label(target)
    return (first, second) if type(first) is type(second) else (str(first), str(second))
