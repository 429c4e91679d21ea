"""The calls that `Engine` and `Engines` have in common."""

import io
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import tzinfo
from functools import partial
from pathlib import Path
from typing import Any, Self

from .checkpoint import Checkpoint
from .edges.edges import Edges, columns_of
from .edges.labels import Node
from .errors import Error, InputError, RowError, StateError
from .explaining import Explanation, explain
from .options import ALERT_FACTOR, Watch, index_options, stream_options, true_or_false, whole_number
from .snapshot import Snapshot
from .state.file import File, expecting_state, name_of, read_state, write_state
from .state.segments import SegmentFolder
from .stream.feed import Feed
from .stream.graphs import Graph
from .stream.processor import Processor
from .stream.pushing.buffer import Answer, Listener, PushBuffer
from .stream.pushing.given import given_edges
from .stream.pushing.guard import CallGuard
from .stream.saving.states import graphs_in, restored, whole_state
from .stream.trackers.costs import MEASURED_COSTS
from .time.values import Length, Time, TimeValue
from .tracing import Trace, trace


@dataclass(frozen=True)
class Stats:
    """What an engine has been given, over its whole life.

    Attributes:
        edges: The edges that it took, repeats included.
        late: The edges that went to `on_late`. A call that raised is not counted.
        self_loops: The edges from a node to itself, which are dropped.
        waiting: The edges that it took and that no closed boundary has reached yet.
        closed: The last closed boundary or, with no `every`, the frontier. It is None before the first edge.
    """

    edges: int
    late: int
    self_loops: int
    waiting: int
    closed: TimeValue | None


class AnyEngine:
    """An engine for one graph or for many. It holds a processor, and a buffer of the edges on their way there."""

    _many = False
    _costs = MEASURED_COSTS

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
        watch: Iterable[Watch] = (),
        on_late: Callable[..., object] | None = None,
        max_jump: Length | None = None,
        max_ahead: Length | None = None,
        resolution: Length | None = None,
        offset: Length = 0,
        timezone: str | tzinfo | None = None,
        with_durations: bool = False,
        text_labels: bool = False,
        late: str = "reject",
        calendar: bool = False,
        alert: Iterable[int] = (),
        alert_factor: float = ALERT_FACTOR,
    ) -> None:
        """An engine with no edges.

        A length is a number in the unit of the times, a `timedelta`, or text such as "90s", "1h30m" or "7d".

        Args:
            order: How many steps ahead the index looks. Snapshots also hold every lower order.
            direction: "out" for who can spread something, or "in" for who can catch it.
            undirected: Count each edge in both directions.
            dedupe: Keep one of each repeated edge.
            duration: One length for all edges, which may then have none of their own.
            time_unit: "s", "ms", "us" or "ns": the unit of numeric times. With None, a length that has a unit takes
                them as seconds.
            algorithm: "auto", "stream" or "recursive". All give the same values.
            threads: The most threads that one call uses. None is one for each core.
            window: The length that a checkpoint covers. With None, it covers all edges so far.
            every: The length between two boundaries. With None, nothing is published, and `snapshot` is the way to
                the index.
            lateness: How long, in event time, a boundary stays open for edges that come out of order.
            newest_first: Take the edges in falling order of time.
            watch: Pairs of an order and a k. Each checkpoint tells who entered and left these pseudocores. A k of
                "top10" is the tenth highest value at that checkpoint, and at least 1.
            on_late: A function that gets each late `Edge`. With None, such an edge raises `LateEdgeError`.
            max_jump: An edge further than this ahead of the clock, and the very first, is taken but closes nothing
                until the next edges, `advance_to` or `flush` confirm it. With None, every edge counts at once.
            max_ahead: An edge dated further than this after the wall clock raises `InputError`, and no edge closes a
                boundary that the wall clock has not reached. A bare number is seconds. None sets no limit.
            resolution: Floor each time to a multiple of this length. With None, times stay exact.
            offset: Boundaries are the multiples of `every` plus this length, which may be negative.
            timezone: The zone of dates that name none, such as "Europe/Paris". With None they are UTC.
            with_durations: Declare that edges may bring durations. Only an outward engine that is fed newest first
                with no window needs this: it otherwise drops its edges once 65,536 have come without one.
            text_labels: Give every label as text. Otherwise results have integers until a label comes as text, and text
                from then on, so that the key 9 becomes "9" in mid-stream.
            late: With "keep", an edge that comes after its boundary has closed is taken if a later window still
                covers it, and counts from the next checkpoint on. With "reject", every such edge is late.
            calendar: `every` and `window` are whole days of the calendar in `timezone`. Boundaries fall on local
                midnight plus `offset`, so a day may have 23 or 25 hours.
            alert: Orders at which a checkpoint's `alerts` name each node that rises far above its own past. It needs
                `window` and `every`.
            alert_factor: How many times its usual value a node must reach to raise an alert.
        """
        index = index_options(order, direction, undirected, dedupe, duration, time_unit, algorithm, threads)
        stream = stream_options(
            index.order,
            window,
            every,
            lateness,
            newest_first,
            watch,
            offset=offset,
            resolution=resolution,
            timezone=timezone,
            max_jump=max_jump,
            max_ahead=max_ahead,
            text_labels=text_labels,
            late=late,
            calendar=calendar,
            alert=alert,
            alert_factor=alert_factor,
        )
        feed = Feed(index, stream, self._many, costs=self._costs)
        if true_or_false("with_durations", with_durations):
            feed.expect_durations()
        self._hold(Processor(feed), on_late)

    def advance_to(self, time: Time) -> list[Checkpoint]:
        """Close what an edge with this time would close, and return those checkpoints.

        Args:
            time: A number or a date, of the same kind as the edges' times. `max_jump` does not hold it back.

        >>> from thi_stream import Engine
        >>> engine = Engine(every=10)
        >>> [checkpoint.end for checkpoint in engine.push("a", "b", 1) + engine.advance_to(25)]
        [10]
        """
        processor = self._processor
        exact = processor.feed.adjustment.parse(time)

        def advance() -> list[Checkpoint]:
            try:
                position, scale = processor.feed.locate(exact)
            except RowError as error:
                raise InputError(error.cause) from None
            return self._buffer.publish(partial(processor.advance_to, position, scale))

        return self._call(advance)

    def flush(self) -> list[Checkpoint]:
        """Close boundaries until every edge has arrived, as at the input's end. The engine stays usable.

        >>> from thi_stream import Engine
        >>> engine = Engine(every=10)
        >>> [checkpoint.end for checkpoint in engine.push("a", "b", 1) + engine.flush()]
        [10]
        """
        return self._call(partial(self._buffer.publish, self._processor.finish))

    @property
    def stats(self) -> Stats:
        """How many edges were taken, were late, were self-loops and are waiting, and the closed boundary.

        >>> from thi_stream import Engine
        >>> engine = Engine(every=10)
        >>> _ = engine.push("a", "b", 1), engine.push("b", "b", 2), engine.push("b", "c", 12)
        >>> engine.stats
        Stats(edges=2, late=0, self_loops=1, waiting=1, closed=10)
        """
        return self._call(self._stats)

    def save(self, path: File) -> None:
        """Write everything but `on_late`.

        Args:
            path: A path, which is replaced atomically, or a file that is open for writing bytes.

        >>> import io
        >>> from thi_stream import Engine
        >>> Engine().save(file := io.BytesIO())
        >>> file.getvalue()[:8]
        b'THISTATE'
        """
        self._call(lambda: write_state(path, self._catching_up(partial(whole_state, self._processor))))

    @classmethod
    def load(cls, path: File, on_late: Callable[..., object] | None = None) -> Self:
        """An engine that goes on exactly as the saved one would have.

        Args:
            path: A path, or a file that is open for reading bytes and holds the state from its position to its end.
            on_late: As in the constructor, since a function is not saved.

        Raises:
            MissingStateError: There is no such file.
            StateError: The file is damaged, or comes from a newer release.

        >>> import io
        >>> from thi_stream import Engine
        >>> Engine(order=3).save(file := io.BytesIO())
        >>> Engine.load(io.BytesIO(file.getvalue()))
        <Engine: order 3, outward, 0 edges so far>
        """
        state = read_state(path)
        if state.feed.many != cls._many:
            holds, other = ("many graphs", "Engines") if state.feed.many else ("one graph", "Engine")
            raise StateError(f"{name_of(path)} holds {holds}. Open it with {other}.load.")
        folder = None
        if state.segments:
            folder = SegmentFolder(Path(getattr(path, "name", "") if hasattr(path, "read") else path).parent)
        engine = cls.__new__(cls)
        with expecting_state(name_of(path)):
            engine._hold(restored(state, folder, graphs_in(state, folder), cls._costs), on_late)
        return engine

    def __repr__(self) -> str:
        index = self._processor.feed.index
        try:
            progress = f"{self.stats.edges:,} edges so far"
        except Error:
            progress = "busy or interrupted"
        return f"<{type(self).__name__}: order {index.order}, {index.direction}ward, {progress}>"

    def __getstate__(self) -> tuple[bytes, Callable[..., object] | None, dict[str, Any]]:
        """What a copy or a pickle holds: the saved state, `on_late`, and the attributes of a subclass."""
        self.save(file := io.BytesIO())
        others = {
            name: value
            for name, value in vars(self).items()
            if name not in ("_processor", "_buffer", "_guard", "_push")
        }
        return file.getvalue(), self._buffer.on_late, others

    def __setstate__(self, state: tuple[bytes, Callable[..., object] | None, dict[str, Any]]) -> None:
        saved, on_late, others = state
        vars(self).update(vars(self.load(io.BytesIO(saved), on_late)), **others)

    def _hold(self, processor: Processor, on_late: Callable[..., object] | None) -> None:
        self._processor = processor
        self._guard = CallGuard()
        self._buffer = PushBuffer(processor, self._guard, on_late)
        self._push = self._buffer.push  # looked up once, since `push` is called for each edge

    def _call(self, ask: Callable[[], Answer]) -> Answer:
        """What a function returns under the guard, once the processor has all edges."""
        return self._guard.run(self._buffer.after_draining, ask)

    def _catching_up(self, ask: Callable[[], Answer]) -> Answer:
        """What a function returns that brings the values up to date as it reads them."""
        self._guard.begin_change()
        answer = ask()
        self._guard.end_change()
        return answer

    def _push_many(self, edges: Any) -> list[Checkpoint]:
        columns = columns_of(given_edges(edges, self._processor))
        return self._call(partial(self._buffer.push_columns, columns, name_the_edge=True))

    def _stats(self) -> Stats:
        feed = self._processor.feed
        closed = None if feed.closed is None or not feed.scale else feed.scale.schedule.time_of(feed.closed)
        counts = feed.counts
        return Stats(
            edges=counts.accepted,
            late=counts.late,
            self_loops=counts.self_loops,
            waiting=feed.graphs.waiting,
            closed=closed,
        )

    def _snapshot(self, graph: Graph) -> Snapshot:
        return self._call(lambda: self._catching_up(partial(self._processor.feed.snapshot, graph)))

    def _edges(self, graph: Graph) -> Edges:
        unpack = self._call(partial(self._processor.feed.covered, graph))
        if unpack is None:
            raise Error(
                "this engine keeps no edges: with no `window`, and this direction and order of feeding, it needs only "
                'the pi lists. Set a `window`, or `algorithm` to "stream", to have them held.'
            )
        return unpack()

    def _explain(self, graph: Graph, node: Node, order: int | None) -> Explanation:
        index = self._processor.feed.index
        order = index.order if order is None else whole_number("`order`", order, 0, index.order)
        return explain(self._edges(graph), node, order, direction=index.direction, undirected=index.undirected)

    def _trace(self, graph: Graph, node: Node | Iterable[Node], direction: str | None, **limits: Any) -> Trace:
        index = self._processor.feed.index
        way = index.direction if direction is None else direction
        return trace(self._edges(graph), node, way, undirected=index.undirected, time_unit=index.time_unit, **limits)


def processor_of(engine: AnyEngine) -> Processor:
    return engine._processor


def listen(engine: AnyEngine, listener: Listener) -> Feed:
    """Have a function called with each list of checkpoints, under the engine's lock."""
    engine._guard.run(engine._buffer.listen, listener)
    return engine._processor.feed
