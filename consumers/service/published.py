"""What has been published, as the service sees it. The runner only appends here; readers do all other work."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

import msgspec
from prometheus_client import Histogram

from thi_stream.analysis.explain import Explainer
from thi_stream.checkpoint import Record
from thi_stream.edges import Edges
from thi_stream.options import IndexOptions
from thi_stream.snapshot import Snapshot

from ..run.outbox import Outbox, encode, heading_of, record_in
from ..run.status import Status
from ..sinks import Sink

MOST_EVENTS = 1000
"""Of one graph."""
MOST_EVENT_BYTES = 2**25
"""Of all graphs together. Each keeps its last record in any case."""
MOST_PAST_VALUES, MOST_PAST_SNAPSHOTS = 2**24, 24
MOST_EMPTIED = 100
"""How many graphs whose windows have emptied are still shown."""
BRIEF_NODES = 12
_decode = msgspec.json.Decoder(float_hook=Decimal).decode


@dataclass
class Event:
    sequence: int
    line: bytes

    @cached_property
    def record(self) -> Record:
        return record_in(self.line)

    @cached_property
    def brief(self) -> bytes:
        """The record without `changes`, with the first few who entered and left, and their numbers."""
        record = _decode(self.line)
        for core in record["pseudocores"]:
            for side in ("entered", "left"):
                core[f"{side}_count"], core[side] = len(core[side]), core[side][:BRIEF_NODES]
        del record["changes"]
        return encode(record)


@dataclass
class View:
    """A graph at its last checkpoint. `past` holds earlier snapshots by sequence, oldest first."""

    event: Event
    snapshot: Snapshot
    edges: Callable[[], Edges] | None
    options: IndexOptions
    past: list[tuple[int, Snapshot]] = field(default_factory=list)
    explainer: Explainer | None = None


class Published:
    def __init__(self) -> None:
        self.latency = Histogram(
            "thi_checkpoint_latency_seconds", "From a checkpoint's making to its publication.", registry=None
        )
        self.views: dict[str | None, View] = {}
        self._events: dict[str | None, deque[Event]] = {}
        self._order: deque[tuple[str | None, int]] = deque()
        self._emptied: dict[str | None, None] = {}
        self._bytes = 0
        self._lock, self._explaining = threading.Lock(), threading.Lock()

    def sink(self) -> Sink:
        return _ServiceSink(self)

    def events(self, graph: str | None, after: int = 0) -> list[Event]:
        with self._lock:
            kept = self._events.get(graph)
            return [event for event in kept if event.sequence > after] if kept and kept[-1].sequence > after else []

    def explained(self, view: View, node: str, order: int, depth: int, width: int) -> dict[str, Any] | None:
        if view.edges is None:
            return None
        with self._explaining:
            if view.explainer is None:
                options = view.options
                view.explainer = Explainer.of(view.edges(), options.direction, options.undirected)
            return view.explainer.explain(node, order).to_dict(depth, width)

    def forget(self, graph: str | None) -> None:
        with self._lock:
            self.views.pop(graph, None)
            self._bytes -= sum(len(event.line) for event in self._events.pop(graph, ()))

    def post(self, outbox: Outbox) -> set[str | None]:
        """Returns the graphs that it was about."""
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
        timeline, before = feed.timelines.get(graph), self.views.get(graph)
        snapshot = outbox.latest[graph][-1].snapshot if graph in outbox.latest else feed.snapshot(graph)
        view = View(event, snapshot, feed.covered(graph), feed.index)
        if before and before.event.sequence < event.sequence:
            values = (feed.index.order + 1) * max(len(timeline.nodes.keys) if timeline else 0, 1) * len(self.views)
            room = min(MOST_PAST_SNAPSHOTS, MOST_PAST_VALUES // values)
            view.past = [*before.past, (before.event.sequence, before.snapshot)][-room:] if room else []
        return view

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
        while self._order and (self._bytes > MOST_EVENT_BYTES or len(self._order) > 100 * MOST_EVENTS):
            self._drop(*self._order.popleft())

    def _drop(self, graph: str | None, through: int) -> None:
        kept = self._events.get(graph)
        while kept and kept[0].sequence <= through:
            self._bytes -= len(kept.popleft().line)


@dataclass(frozen=True)
class Served:
    """A run or an engine, as the service sees it. Numeric times are Unix times if it is `in_seconds`."""

    index: IndexOptions
    watch: tuple[tuple[int, int], ...]
    many: bool
    in_seconds: bool
    status: Callable[[], Status]
    published: Published


class _ServiceSink(Sink):
    name = "service"
    title = "the service"

    def __init__(self, published: Published) -> None:
        self._published, self._graphs = published, set[str | None]()

    def recall(self, outbox: Outbox) -> None:
        self.publish(outbox)

    def publish(self, outbox: Outbox) -> None:
        self._graphs |= self._published.post(outbox)
        if len(self._graphs) > 2 * len(self._published.views):
            self._graphs &= self._published.views.keys()

    def abandon(self) -> None:
        for graph in self._graphs:
            self._published.forget(graph)
