"""The streaming engine for many graphs on one clock."""

from collections.abc import Iterable
from typing import Any

from .any_engine import AnyEngine
from .checkpoint import Checkpoint
from .edges import Edges
from .edges.labels import Node, clean_label
from .explaining import Explanation
from .snapshot import Snapshot
from .time.values import Length, Time
from .tracing import Trace


class Engines(AnyEngine):
    """One index for each graph that the edges name. It takes the keywords of `Engine`.

    An edge of any graph closes boundaries for all, so a quiet graph's window still drains. Checkpoints come by boundary
    and then by name, each with its `graph` as text. `on_late` is called with the graph and the edge.

    >>> engines = Engines(order=0, every=10)
    >>> _ = engines.push("west", "ana", "bo", 1), engines.push("east", "ana", "cy", 2)
    >>> [(checkpoint.graph, checkpoint.sequence) for checkpoint in engines.push("west", "bo", "cy", 12)]
    [('east', 1), ('west', 1)]
    """

    _many = True

    def push(
        self, graph: Node, source: Node, target: Node, time: Time, duration: Length | None = None
    ) -> list[Checkpoint]:
        """Add one edge to a graph, and return the checkpoints of all graphs that it closed.

        Args:
            graph: The graph's name: text or an integer.
            source: The node that the edge leaves.
            target: The node that it reaches.
            time: When it leaves.
            duration: How long it takes. With None, NaN or NaT it arrives just after it leaves.

        >>> Engines(every=10).push("west", "ana", "bo", 1)
        []
        """
        return self._guard.run(self._push, (_name(graph), source, target, time, duration))

    def push_many(self, edges: Iterable[tuple[Any, ...]] | Any) -> list[Checkpoint]:
        """Add many edges, as `push` would in the feed's time order, and return the checkpoints.

        Args:
            edges: Tuples of `push`'s arguments, or a data frame that also has a column named `graph`.

        >>> [c.graph for c in Engines(every=10).push_many([("west", "ana", "bo", 1), ("east", "bo", "cy", 12)])]
        ['west']
        """
        return self._push_many(edges)

    def snapshot(self, graph: Node) -> Snapshot:
        """A graph's index as of the last closed boundary. It is empty for a graph that has no edges there.

        Args:
            graph: The graph's name.

        >>> engines = Engines(order=0)
        >>> _ = engines.push("west", "ana", "bo", 1)
        >>> engines.snapshot("west")["ana"], len(engines.snapshot("east"))
        (1, 0)
        """
        return self._snapshot(_name(graph))

    def edges(self, graph: Node) -> Edges:
        """The edges that a graph's snapshot covers, as in `Engine.edges`.

        Args:
            graph: The graph's name.

        >>> engines = Engines()
        >>> _ = engines.push("west", "ana", "bo", 1)
        >>> len(engines.edges("west"))
        1
        """
        return self._edges(_name(graph))

    def explain(self, graph: Node, node: Node, order: int | None = None) -> Explanation:
        """Why a node of a graph has its value, as in `Engine.explain`.

        Args:
            graph: The graph's name.
            node: The node's label.
            order: The order to explain, up to the engine's. None is the engine's.

        >>> engines = Engines(order=0)
        >>> _ = engines.push("west", "ana", "bo", 1)
        >>> engines.explain("west", "ana").value
        1
        """
        return self._explain(_name(graph), node, order)

    def trace(
        self,
        graph: Node,
        node: Node | Iterable[Node],
        direction: str | None = None,
        *,
        start: Time | None = None,
        end: Time | None = None,
        max_wait: Length | None = None,
        max_hops: int | None = None,
    ) -> Trace:
        """Whom a node of a graph can reach, or who can reach it, as in `Engine.trace`.

        Args:
            graph: The graph's name.
            node: The label to start from, or a list of labels.
            direction: "out" for whom the node can reach, or "in" for who can reach it. None is the engine's.
            start: Leave out the edges that leave before this time.
            end: Leave out the edges that arrive after this time.
            max_wait: The longest time from one edge's arrival to the next one's departure.
            max_hops: The most edges in a walk.

        >>> engines = Engines()
        >>> _ = engines.push("west", "ana", "bo", 1)
        >>> list(engines.trace("west", "ana"))
        ['bo']
        """
        return self._trace(_name(graph), node, direction, start=start, end=end, max_wait=max_wait, max_hops=max_hops)


def _name(graph: Node) -> str:
    return str(clean_label(graph))
