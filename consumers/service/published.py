"""What has been published, as the service sees it. The runner only appends here; readers do all other work."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import msgspec
from prometheus_client import Histogram

from thi_stream.edges import Columns, Edges
from thi_stream.errors import InputError
from thi_stream.options import IndexOptions, Watch
from thi_stream.over_time import ChangeLog, Interval, interval_of
from thi_stream.snapshot import Snapshot
from thi_stream.stream import published_values

from ..node_attributes import NodeAttributes
from ..run.outbox import Heading, Outbox, Size, encode, heading_of, record_in
from ..run.status import Status
from ..sinks import Sink

MOST_EVENTS = 1000
"""Of one graph."""
MOST_EVENT_BYTES = 2**25
"""Of all graphs together. Each keeps its last record in any case."""
MOST_PAST_VALUES = 2**24
MOST_PAST_SNAPSHOTS = 24
VALUES_AN_EDGE = 8
"""What holding an edge costs, in values of a snapshot."""
MOST_EMPTIED = 100
"""How many graphs whose windows have emptied are still shown."""
MOST_FULL_HISTORIES = 100
"""The queue from which the oldest events of all graphs are dropped holds this many times `MOST_EVENTS`."""
BRIEF_NODES = 12
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


class Outline(msgspec.Struct):
    """The numbers of a record that a chart over time needs, and its alerts."""

    sequence: int
    start: Any
    end: Any
    edges: int
    nodes: int
    pseudo_degeneracy: int
    pseudocores: list[Size]
    alerts: list[dict[str, Any]] = []


_outline_of = msgspec.json.Decoder(Outline, float_hook=Decimal).decode


@dataclass(eq=False)
class Event:
    """A published record, as its line of JSON."""

    sequence: int
    line: bytes

    @cached_property
    def heading(self) -> Heading:
        return heading_of(self.line)

    @cached_property
    def outline(self) -> Outline:
        return _outline_of(self.line)

    @property
    def times(self) -> dict[str, Any]:
        return {"start": self.heading.start, "end": self.heading.end}

    @property
    def brief_nodes(self) -> list[str]:
        return [node for core in _decode(self.brief)["pseudocores"] for node in core["entered"] + core["left"]]

    @cached_property
    def brief(self) -> bytes:
        """The record without `changes`, with the first few who entered and left, and their numbers."""
        record = _decode(self.line)
        for core in record["pseudocores"]:
            for side in ("entered", "left"):
                core[f"{side}_count"] = len(core[side])
                core[side] = core[side][:BRIEF_NODES]
        del record["changes"]
        return encode(record)


class Held(NamedTuple):
    """What is still in memory of a checkpoint. `size` is in values of a snapshot."""

    sequence: int
    snapshot: Snapshot
    edges: Callable[[], Edges] | None
    size: int


class View(NamedTuple):
    """A graph at its last checkpoint. `held` ends with that one, and has some of those before it."""

    event: Event
    held: list[Held]


class Published:
    """The recent records and snapshots of each graph, in bounded memory."""

    def __init__(self) -> None:
        self.latency = Histogram(
            "thi_checkpoint_latency_seconds", "From a checkpoint's making to its publication.", registry=None
        )
        self.views: dict[str | None, View] = {}
        self._events: dict[str | None, deque[Event]] = {}
        self._order: deque[tuple[str | None, int]] = deque()
        self._emptied: dict[str | None, None] = {}
        self._bytes = 0
        self._newest_first = False
        self._interval = Interval()
        self._changes: dict[str | None, ChangeLog] = {}
        self._lock = threading.Lock()
        self._folding = threading.Lock()

    def sink(self) -> Sink:
        return _ServiceSink(self)

    def events(self, graph: str | None, after: int = 0) -> list[Event]:
        with self._lock:
            kept = self._events.get(graph)
            return [event for event in kept if event.sequence > after] if kept and kept[-1].sequence > after else []

    def between(self, graph: str | None, first: int, last: int) -> list[Event]:
        """Those that are held of these sequences, both included."""
        with self._lock:
            kept = self._events.get(graph)
            if not kept or first > kept[-1].sequence:
                return []
            oldest = kept[0].sequence
            return list(islice(kept, max(first - oldest, 0), max(min(last, kept[-1].sequence) - oldest + 1, 0)))

    def first_sequence(self, graph: str | None) -> int:
        with self._lock:
            kept = self._events.get(graph)
            return kept[0].sequence if kept else 1

    def all_held(self, graph: str | None) -> list[Held]:
        view = self.views.get(graph)
        return view.held if view else []

    def held(self, graph: str | None, sequence: int) -> Held | None:
        return next((held for held in self.all_held(graph) if held.sequence == sequence), None)

    def stored(self, graph: str | None, sequence: int) -> Snapshot | None:
        """A snapshot from a file, where a folder is served."""
        return None

    def options_at(self, graph: str | None, sequence: int) -> IndexOptions | None:
        """The options that made a checkpoint, or None where they cannot change, as in one process."""
        return None

    def interval_at(self, graph: str | None, sequence: int) -> Interval:
        """The `start` and the `end` that the run had when it made this checkpoint."""
        return self._interval

    def changes(self, graph: str | None) -> ChangeLog:
        """The records that are held, folded. Readers pay for this, and only once somebody looks at the past."""
        with self._folding:
            with self._lock:
                view = self.views.get(graph)
                events = list(self._events.get(graph, ()))
            if view is None:
                raise InputError("that graph has just gone to another process, or its window has emptied.")
            log = self._changes.get(graph)
            behind = events[0].sequence - log.entries[0].sequence if log else 0
            if log is None or behind > len(events) or log.entries[-1].sequence < events[0].sequence - 1:
                log = self._changes[graph] = _folded(events, view.held[-1].snapshot, self._newest_first)
            for event in events[log.entries[-1].sequence - events[0].sequence + 1 :]:
                log.append(record_in(event.line), newest_first=self._newest_first)
            return log

    def forget(self, graph: str | None) -> None:
        with self._lock:
            self.views.pop(graph, None)
            self._changes.pop(graph, None)
            self._bytes -= sum(len(event.line) for event in self._events.pop(graph, ()))

    def post(self, outbox: Outbox) -> set[str | None]:
        """Take in a commit's records, and return the graphs that they are about."""
        headed = [(heading_of(line), line.rstrip()) for line in outbox.records]
        events = [(heading.graph, Event(heading.sequence, line)) for heading, line in headed]
        newest = dict(events)
        views = {graph: self._view(outbox, graph, event) for graph, event in newest.items()}
        with self._lock:  # together, so that a client that reacts to an event finds its snapshot
            self.views.update(views)
            for graph, event in events:
                self._keep(graph, event)
        for graph, event in newest.items():
            self._emptied.pop(graph, None)
            if graph is not None and not heading_of(event.line).edges:
                self._emptied[graph] = None
        while len(self._emptied) > MOST_EMPTIED:
            self.forget(graph := next(iter(self._emptied)))
            del self._emptied[graph]
        for closed_at in outbox.closed_at:
            self.latency.observe(time.monotonic() - closed_at)
        return set(newest)

    def _view(self, outbox: Outbox, graph: str | None, event: Event) -> View:
        feed = outbox.feed
        assert feed
        self._newest_first = feed.stream.newest_first
        if feed.stream.start or feed.stream.end:
            dates = isinstance(event.heading.end or event.heading.start, str)
            self._interval = interval_of(feed.index, feed.stream, dates)
        timeline = feed.timelines.get(graph)
        snapshot = outbox.latest[graph][-1].snapshot if graph in outbox.latest else feed.snapshot(graph)
        values = (feed.index.order + 1) * len(timeline.nodes.keys) + VALUES_AN_EDGE * timeline.edges if timeline else 0
        held = [earlier for earlier in self.all_held(graph) if earlier.sequence < event.sequence]
        while len(held) > MOST_PAST_SNAPSHOTS or sum(some.size for some in held) * len(self.views) > MOST_PAST_VALUES:
            del held[0]
        return View(event, [*held, Held(event.sequence, snapshot, feed.covered(graph), values)])

    def _keep(self, graph: str | None, event: Event) -> None:
        kept = self._events.setdefault(graph, deque())
        if kept and event.sequence <= kept[-1].sequence:
            return
        if kept and event.sequence > kept[-1].sequence + 1:  # another member of the group had the graph meanwhile
            self._drop(graph, kept[-1].sequence)
        if kept:
            self._order.append((graph, kept[-1].sequence))
        kept.append(event)
        self._bytes += len(event.line)
        self._drop(graph, event.sequence - MOST_EVENTS)
        while self._order and (self._bytes > MOST_EVENT_BYTES or len(self._order) > MOST_FULL_HISTORIES * MOST_EVENTS):
            self._drop(*self._order.popleft())

    def _drop(self, graph: str | None, through: int) -> None:
        kept = self._events.get(graph)
        while kept and kept[0].sequence <= through:
            self._bytes -= len(kept.popleft().line)


def _folded(events: list[Event], last: Snapshot, newest_first: bool) -> ChangeLog:
    """The change log of these events.

    The first record gets all values of its time, which undoing the later ones gives from the `last` snapshot.
    """
    first, *later = (record_in(event.line) for event in events)
    values = published_values(last)
    for record in reversed(later):
        values.update((node, old) for node, (old, _) in record.changes.items())
    first.changes = {node: (0, value) for node, value in values.items() if value}
    log = ChangeLog()
    for record in (first, *later):
        log.append(record, newest_first=newest_first)
    return log


@dataclass
class Served:
    """A run or an engine, as the service sees it. Numeric times are Unix times if it is `in_seconds`.

    `whole_log` gives all edges in time order, where the input is a finite log that is in memory. `why_no_log` tells a
    user why it gives none. `timezone` is the zone of dates that name none.
    """

    index: IndexOptions
    watch: tuple[Watch, ...]
    many: bool
    in_seconds: bool
    status: Callable[[], Status]
    published: Published
    attributes: NodeAttributes = field(default_factory=NodeAttributes)
    whole_log: Callable[[], Columns | None] = lambda: None
    from_folder: bool = False
    timezone: str | None = None
    why_no_log: str = "They are held only for the latest checkpoints, and only if there is a window."


class _ServiceSink(Sink):
    """The sink that posts a pipeline's commits to the service. Its graphs are forgotten if it is abandoned."""

    name = "service"
    title = "the service"

    def __init__(self, published: Published) -> None:
        self._published = published
        self._graphs: set[str | None] = set()

    def recall(self, outbox: Outbox) -> None:
        self.publish(outbox)

    def publish(self, outbox: Outbox) -> None:
        self._graphs |= self._published.post(outbox)
        if len(self._graphs) > 2 * len(self._published.views):
            self._graphs &= self._published.views.keys()

    def abandon(self) -> None:
        for graph in self._graphs:
            self._published.forget(graph)
