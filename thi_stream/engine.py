"""The streaming engine for one graph."""

from collections.abc import Iterable
from typing import Any

from .any_engine import AnyEngine
from .checkpoint import Checkpoint
from .edges import Edge, Edges
from .edges.labels import Node
from .explaining import Explanation
from .snapshot import Snapshot
from .time.values import Length, Time
from .tracing import Trace


class Engine(AnyEngine):
    """The index of one graph, kept exact while edges arrive, with a checkpoint at each multiple of `every`.

    Any thread may make any call. A call that rejects its input changes nothing. If another exception, such as
    Ctrl-C, interrupts a call that is changing the engine, every later call raises `Error`.

    >>> engine = Engine(order=1, every=10, watch=[(1, 1)])
    >>> engine.push("ana", "bo", 1), engine.push("bo", "cy", 2)
    ([], [])
    >>> [checkpoint] = engine.push("cy", "di", 12)
    >>> checkpoint.end, checkpoint.changes, checkpoint.pseudocores[0].entered
    (10, {'ana': (0, 1)}, ['ana'])
    """

    def push(self, source: Node, target: Node, time: Time, duration: Length | None = None) -> list[Checkpoint]:
        """Add one edge, and return the checkpoints that it closed. O(1) amortised, if it closes none.

        Args:
            source: The node that the edge leaves: text or an integer.
            target: The node that it reaches.
            time: When it leaves: a number, a date, a datetime, or the text of one.
            duration: How long it takes. With None, NaN or NaT it arrives just after it leaves.

        >>> engine = Engine(every=10)
        >>> engine.push("ana", "bo", 1.5, duration=2)
        []
        """
        return self._guard.run(self._push, (None, source, target, time, duration))

    def push_many(self, edges: Edges | Iterable[Edge | tuple[Any, ...]] | Any) -> list[Checkpoint]:
        """Add many edges, as `push` would in the feed's time order but much faster, and return the checkpoints.

        Args:
            edges: `Edges`, tuples of `push`'s arguments, or a data frame, whose columns get their roles as in
                `read_edges`. A frame's column named `duration` holds the durations. Anything else that
                `read_edges` takes, such as a path, is read by it.

        >>> engine = Engine(every=10)
        >>> [checkpoint.edges for checkpoint in engine.push_many([("ana", "bo", 1), ("bo", "cy", 12)])]
        [1]
        """
        return self._push_many(edges)

    def snapshot(self) -> Snapshot:
        """The index as of the last closed boundary or, with no `every`, as of the frontier.

        >>> engine = Engine(order=1)
        >>> _ = engine.push_many([("ana", "bo", 1), ("bo", "cy", 2)])
        >>> engine.snapshot()["ana"]
        1
        """
        return self._snapshot(None)

    def edges(self) -> Edges:
        """The edges that `snapshot` covers, oldest first. It raises `Error` where the engine does not hold them.

        >>> engine = Engine(window=5)
        >>> _ = engine.push_many([("ana", "bo", 1), ("bo", "cy", 9)])
        >>> list(engine.edges())
        [Edge(source='bo', target='cy', time=9, duration=None)]
        """
        return self._edges(None)

    def explain(self, node: Node, order: int | None = None) -> Explanation:
        """Why a node has its value, as `thi_stream.explain` tells it, on what `snapshot` covers.

        Args:
            node: The node's label.
            order: The order to explain, up to the engine's. None is the engine's.

        >>> engine = Engine(order=1)
        >>> _ = engine.push_many([("ana", "bo", 1), ("bo", "cy", 2)])
        >>> [step.node for step in engine.explain("ana").steps]
        ['bo']
        """
        return self._explain(None, node, order)

    def trace(
        self,
        node: Node | Iterable[Node],
        direction: str | None = None,
        *,
        start: Time | None = None,
        end: Time | None = None,
        max_wait: Length | None = None,
        max_hops: int | None = None,
    ) -> Trace:
        """Whom a node can reach, or who can reach it, as `thi_stream.trace` finds it, on what `snapshot` covers.

        Args:
            node: The label to start from, or a list of labels.
            direction: "out" for whom the node can reach, or "in" for who can reach it. None is the engine's.
            start: Leave out the edges that leave before this time.
            end: Leave out the edges that arrive after this time.
            max_wait: The longest time from one edge's arrival to the next one's departure.
            max_hops: The most edges in a walk.

        >>> engine = Engine(window=5)
        >>> _ = engine.push_many([("ana", "bo", 1), ("bo", "cy", 2)])
        >>> list(engine.trace("ana"))
        ['bo', 'cy']
        """
        return self._trace(None, node, direction, start=start, end=end, max_wait=max_wait, max_hops=max_hops)
