"""The streaming engine."""

import os
from collections.abc import Callable, Iterable
from math import inf

import numpy as np

from .checkpoint import Checkpoint
from .edges.edges import Edge, Edges, columns_of, edges_from
from .edges.labels import Node, clean_label
from .errors import InputError, LateEdgeError, RowError, StateError, quoted, visible
from .kernels.solve import check_size
from .limits import MAX_RESULT_VALUES, MAX_TICKS
from .options import NO_LENGTH, index_options, stream_options
from .snapshot import Snapshot, empty_snapshot
from .state.file import opened_state, write_state
from .stream.feed import Feed
from .stream.schedule import Schedule
from .stream.tick_size import unit_option
from .stream.timeline import Timeline
from .time.scale import PLAUSIBLE_SECONDS, in_data_unit
from .time.values import Length, Time, parse_length, parse_time

BUFFERED_EDGES = 4096


class Engine:
    """Keeps the index exact while edges arrive, and publishes a checkpoint at each multiple of `every`.

    A call that rejects its input changes nothing. Use an engine from one thread at a time.

    >>> engine = Engine(order=1, every=10, watch=[(1, 1)])
    >>> engine.push("ana", "bo", 1), engine.push("bo", "cy", 2)
    ([], [])
    >>> [checkpoint] = engine.push("cy", "di", 12)
    >>> checkpoint.end, checkpoint.changes, checkpoint.pseudocores[0].entered
    (10, {'ana': (0, 1)}, ['ana'])
    """

    # What `push` reads; `_tune` copies it from the feed.
    _ids: dict[Node, int]
    _key: type
    _open_from: float
    _closing_from: float
    _publishes: bool
    _lateness: int
    _most_nodes: int

    def __init__(
        self,
        order: int = 8,
        direction: str = "out",
        *,
        undirected: bool = False,
        dedupe: bool = False,
        duration: Length | None = None,
        time_unit: str | None = None,
        algorithm: str = "auto",
        threads: int | None = None,
        window: Length | None = None,
        every: Length | None = None,
        lateness: Length = 0,
        newest_first: bool = False,
        watch: Iterable[tuple[int, int]] = (),
        on_late: Callable[[Edge], object] | None = None,
    ) -> None:
        index = index_options(order, direction, undirected, dedupe, duration, time_unit, algorithm, threads)
        self._start(Feed(index, stream_options(index.order, window, every, lateness, newest_first, watch)), on_late)

    def _start(self, feed: Feed, on_late: Callable[[Edge], object] | None) -> None:
        if on_late is not None and not callable(on_late):
            raise InputError(f"`on_late` is {quoted(on_late)}. Give a function that takes an edge.")
        self._feed, self._on_late = feed, on_late
        self._buffer: list[int] = []
        self._schedule: Schedule | None = None
        self._tune()

    def push(self, source: Node, target: Node, time: Time, duration: Length | None = None) -> list[Checkpoint]:
        """Add one edge, and return the checkpoints that it closed. O(1) amortised, if it closes none."""
        # An edge that needs nothing but the present clock goes to a buffer. Any other takes the way of a batch.
        ticks = time * self._per_unit if type(time) is int and self._numeric else self._ticks(time)
        length = self._duration if duration is None else self._length(duration)
        position = self._zero - ticks if self._backwards else ticks
        if not (position >= self._open_from and -self._limit < ticks < self._limit and length >= 0):
            return self._push_as_batch(source, target, time, duration)
        ids = self._ids
        u = ids.get(source) if type(source) is self._key else None
        v = ids.get(target) if type(target) is self._key else None
        if u is None or v is None:
            u, v = self._intern(source, target)
        if u == v:
            self._feed.self_loops += 1
            return []
        self._buffer += (u, v, ticks, length)
        if position >= self._closing_from:
            if self._publishes:
                return self._close(position)
            self._open_from, self._closing_from = position - self._lateness, position + 1
        if len(self._buffer) >= 4 * BUFFERED_EDGES:
            self._close(None)
        return []

    def push_many(self, edges: Edges) -> list[Checkpoint]:
        """Equals `push` for each edge, in the feed's time order."""
        try:
            return self._push_many(edges)
        except RowError as error:
            raise InputError(f"edge {error.row + 1:,}: {error.cause}") from None

    def advance_to(self, time: Time) -> list[Checkpoint]:
        """Close what an edge with this time would close."""
        exact = parse_time(time)
        self._drain()
        try:
            return self._taken(self._feed.advance_to(exact))
        except RowError as error:
            raise InputError(error.cause) from None

    def flush(self) -> list[Checkpoint]:
        """Close boundaries until every edge has arrived, as at the input's end. The engine stays usable."""
        self._drain()
        return self._taken(self._feed.finish())

    def snapshot(self) -> Snapshot:
        """The index as of the last closed boundary or, with no `every`, as of the frontier."""
        self._close(None)
        timeline = self._feed.target
        return timeline.snapshot() if isinstance(timeline, Timeline) else empty_snapshot(self._feed.index.order)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write everything but `on_late` to one file, which is replaced atomically."""
        self._close(None)
        write_state(path, {"engine": self._feed.export()})

    @classmethod
    def load(cls, path: str | os.PathLike[str], on_late: Callable[[Edge], object] | None = None) -> "Engine":
        """An engine that goes on exactly as the saved one would have."""
        with opened_state(path) as saved:
            feed = Feed.restored(saved["engine"])
        if feed.many:
            raise StateError(f"{visible(os.fspath(path))} holds many graphs. Go on with the command that saved it.")
        engine = cls.__new__(cls)
        engine._start(feed, on_late)
        return engine

    def __repr__(self) -> str:
        index, edges = self._feed.index, self._feed.accepted + len(self._buffer) // 4
        return f"<Engine: order {index.order}, {index.direction}ward, {edges:,} edges so far>"

    def _push_many(self, edges: Edges) -> list[Checkpoint]:
        columns, feed = columns_of(edges), self._feed
        self._close(None)
        batch = feed.prepare(columns)
        loops = len(edges) - (len(batch.origin) if batch else 0)
        if batch and (closed := feed.closed_on(batch.scale)) is not None and (late := batch.positions < closed).any():
            behind = batch.take(late)
            order = np.argsort(behind.positions, kind="stable")
            if self._on_late is None:
                cause = feed.why_late(int(behind.edges.times[order[0]]), closed, batch.scale)
                raise LateEdgeError(f"an edge is late: {cause} Raise `lateness`, or pass `on_late` to take such edges.")
            for edge in edges_from(columns.take(behind.origin[order])):
                self._on_late(edge)
            feed.self_loops += loops
            # `on_late` may have used the engine, so the others are judged anew.
            return self._push_many(edges_from(columns.take(batch.origin[~late])))
        feed.self_loops += loops
        if not batch:
            return []
        feed.add(batch)
        return self._taken(feed.advance(int(batch.positions.max())))

    def _push_as_batch(self, source: Node, target: Node, time: Time, duration: Length | None) -> list[Checkpoint]:
        # These say what is wrong without the position in a batch.
        clean_label(source), clean_label(target), parse_time(time), duration is None or parse_length(duration)
        try:
            return self._push_many(Edges([source], [target], [time], None if duration is None else [duration]))
        except RowError as error:
            raise InputError(error.cause) from None

    def _intern(self, source: Node, target: Node) -> tuple[int, int]:
        first, second = clean_label(source), clean_label(target)
        if first == second or (type(first) is not type(second) and str(first) == str(second)):
            return 0, 0
        timeline = self._feed.target
        assert isinstance(timeline, Timeline)
        nodes = timeline.nodes
        if len(nodes.keys) >= self._most_nodes:
            check_size(len(nodes.keys) + 2, "nodes", self._feed.index.order + 1)
        ids = nodes.id_of(first), nodes.id_of(second)
        self._ids, self._key = nodes.ids, int if nodes.numeric else str
        return ids

    def _ticks(self, time: Time) -> int:
        """A time on the present clock, or a number out of range if it is not on it."""
        value, dates = parse_time(time)
        ticks, rest = divmod(value.numerator * self._per_unit, value.denominator)
        return 2 * MAX_TICKS if rest or dates == self._numeric else ticks

    def _length(self, duration: Length) -> int:
        """An edge's own duration on the present clock, or -1 if it needs more than that."""
        value, has_unit = (duration, False) if type(duration) is int else parse_length(duration)
        ticks, rest = divmod(value.numerator * self._per_unit, value.denominator)
        return -1 if rest or has_unit == self._numeric or not 0 <= ticks <= self._longest else ticks

    def _drain(self) -> None:
        if self._buffer:
            rows, self._buffer = np.array(self._buffer, np.int64).reshape(-1, 4), []
            self._feed.add_rows(rows)
            if self._open_from > -inf:
                self._feed.closed = int(self._open_from)

    def _close(self, position: int | None) -> list[Checkpoint]:
        self._drain()
        return self._taken(self._feed.close(None) if position is None else self._feed.advance(position))

    def _taken(self, checkpoints: Iterable[Checkpoint]) -> list[Checkpoint]:
        taken = list(checkpoints)
        self._tune()
        return taken

    def _tune(self) -> None:
        """Copy what `push` needs from the feed, so that it makes no call."""
        feed, timeline = self._feed, self._feed.target
        if feed.scale is None or not isinstance(timeline, Timeline):
            self._per_unit = self._limit = self._duration = self._longest = self._zero = 0
            self._numeric = self._backwards = False
            self._open_from = inf
            return
        schedule = feed.scale.schedule
        if schedule is not self._schedule:
            self._schedule, self._per_unit, self._numeric = (
                schedule,
                10**schedule.clock.digits,
                not schedule.clock.dates,
            )
            self._backwards, self._zero = schedule.newest_first, schedule.position(0)
            self._publishes, self._lateness = schedule.every is not None, schedule.lateness
            common = in_data_unit(
                "duration", feed.index.duration or NO_LENGTH, schedule.clock.dates, feed.index.time_unit
            )
            self._duration, self._most_nodes = (
                schedule.clock.ticks(common),
                MAX_RESULT_VALUES // (feed.index.order + 1) - 1,
            )
            guessed = self._numeric and not feed.index.time_unit and unit_option(feed.index, feed.stream)
            self._limit = min(MAX_TICKS, PLAUSIBLE_SECONDS * self._per_unit) if guessed else MAX_TICKS
        self._ids, self._key = {}, int  # the next `push` misses, and fetches the table's own
        self._longest = feed.scale.reach - 2 if timeline.takes_durations else -1
        self._open_from = -inf if feed.closed is None else feed.closed
        self._closing_from = self._open_from + (schedule.every or 1) + schedule.lateness
