"""Why a node has its value: the part of its reachability tree that certifies it, and what keeps it from more.

The tree is the paper's Definition 4, its values are those of Lemma 1, and `walks` is the bound of Theorem 1.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..edges.edges import Edges
from ..edges.labels import Node
from ..errors import InputError, counted, quoted, visible
from ..kernels.layers.links import DEAD_END
from ..kernels.layers.sweep import next_order
from ..lazy import cached_property
from ..options import whole_number
from ..time.values import Length, Time, TimeValue, json_value
from .certificate import certificate_slots, edge_counts, ranks_of
from .network import Network
from .prose import Prose

KEPT_ORDERS = 8
"""How many orders' values an `Explainer` holds at a time."""
NEAR_MISSES = 3
MOST_STEPS = 200_000
MOST_LEVELS = 100
"""The limits of a tree that `to_dict` writes out."""
EXACT_DIGITS = 30
DIGITS_A_BIT = 0.30102
"""The logarithm of 2, rounded down."""


@dataclass(frozen=True)
class Step:
    """An edge to `node`, or inward from it, whose index at `order` is `value` as of that edge.

    `steps` are the k edges that go on from there. An edge at the bottom of the tree has no order, value or steps.
    """

    node: Node
    time: TimeValue
    arrival: TimeValue | None
    order: int | None
    value: int | None
    _grow: Callable[[], list["Step"]] = field(repr=False, compare=False)

    @cached_property
    def steps(self) -> list["Step"]:
        """The edges that go on from this one, found when they are first read."""
        return self._grow()

    def to_dict(self, depth: int, width: int | None = None) -> dict[str, Any]:
        """This step and those below it, to `depth` levels in all, with at most `width` steps from each."""
        below = [step.to_dict(depth - 1, width) for step in self.steps[:width]] if depth > 1 else []
        times = {"time": json_value(self.time), "arrival": json_value(self.arrival)}
        return {"node": str(self.node), **times, "order": self.order, "value": self.value, "steps": below}


@dataclass(frozen=True)
class Neighbour:
    """The steps to one `node`, or inward from it, taken together: so many `edges`, from the time `first` to `last`.

    The node has at least `value` at `order` as of every one of them. At the bottom of the tree both are None.
    """

    node: Node
    edges: int
    first: TimeValue
    last: TimeValue
    order: int | None
    value: int | None
    _grow: Callable[[], list["Neighbour"]] = field(repr=False, compare=False)

    @cached_property
    def neighbours(self) -> list["Neighbour"]:
        """The steps that go on from the edge that leaves the least time, and so from all of them, by neighbour."""
        return self._grow()

    def to_dict(self, depth: int, width: int | None = None) -> dict[str, Any]:
        """This neighbour and those below it, to `depth` levels in all, with at most `width` from each."""
        below = [other.to_dict(depth - 1, width) for other in self.neighbours[:width]] if depth > 1 else []
        times = {"first": json_value(self.first), "last": json_value(self.last)}
        return {"node": str(self.node), "edges": self.edges, **times, "value": self.value, "neighbours": below}


@dataclass(frozen=True)
class Explanation:
    """Why one node has its `value` at one order.

    `steps` are `value` edges whose ends have at least `value` at the order below, the highest first.
    `neighbours` are the same edges by their other end. Printing an explanation gives it in words.

    For one more, the node would need `value + 1` edges whose ends have that much. Of its `edges`, `above` do, and
    `near_misses` are the best of the others.
    """

    node: Node
    order: int
    direction: str
    value: int
    edges: int
    above: int
    steps: list[Step]
    near_misses: list[Step]
    neighbours: list[Neighbour]
    _missed_neighbours: list[Neighbour] = field(compare=False)
    _count_nodes: Callable[[], int] = field(compare=False)

    def __str__(self) -> str:
        return str(Prose(self))

    def __repr__(self) -> str:
        value = f"the {self.direction}ward index {self.value} at order {self.order}"
        neighbours = counted(self.neighbour_count, "neighbour")
        return f"<Explanation: {visible(str(self.node))} has {value}, from {neighbours}>"

    def _repr_html_(self) -> str:
        return Prose(self).html()

    @property
    def neighbour_count(self) -> int:
        """How many different nodes are at the ends of `steps`."""
        return len(self.neighbours)

    @cached_property
    def nodes_behind(self) -> int:
        """How many different nodes are in the whole tree of `steps`, not counting the node itself."""
        return self._count_nodes()

    @property
    def walks(self) -> int:
        """At least this many temporal walks of 1 to `order + 1` edges start at the node or, inward, end there."""
        k = self.value
        longest = self.order + 1
        if k < 2:
            return k * longest
        return int(k * (k**longest - 1) // (k - 1))

    @property
    def limit(self) -> str:
        """What keeps the node from `value + 1`, in words."""
        more = self.value + 1
        way = "outgoing" if self.direction == "out" else "incoming"
        if not self.order or self.edges < more:
            return f"For {more}, it would need {counted(more, f'{way} edge')}, and it has {self.edges}."
        return (
            f"For {more}, it would need {counted(more, f'{way} edge')} whose other end has at least {more} "
            f"at order {self.order - 1}. Of its {self.edges:,}, {self.above} {'does' if self.above == 1 else 'do'}."
        )

    def to_dict(self, depth: int = 2, width: int | None = None) -> dict[str, Any]:
        """The tree to `depth` levels, as `steps` and as `neighbours`. `walks` is text: it may be huge.

        Args:
            depth: How many levels of steps to give.
            width: The most steps, and the most neighbours, from each. None is all.

        >>> explain([("a", "b", 1), ("b", "c", 2)], "a", order=1).to_dict(depth=1)["steps"][0]["node"]
        'b'
        """
        levels = min(whole_number("`depth`", depth, 0), self.order + 1)
        branches = min(self.value, int(width or self.value))
        if levels > MOST_LEVELS or branches**levels > MOST_STEPS:
            raise InputError(f"a tree {levels} deep and {branches} wide is too large. Lower `depth` or `width`.")
        neighbours = self.neighbours[:width] if levels else []
        return {
            "node": str(self.node),
            "order": self.order,
            "direction": self.direction,
            "value": self.value,
            "edges": self.edges,
            "above": self.above,
            "limit": self.limit,
            "walks": _lower_bound(self.walks),
            "steps": [step.to_dict(levels, width) for step in self.steps[:width]] if levels else [],
            "near_misses": [step.to_dict(1) for step in self.near_misses],
            "neighbours": [neighbour.to_dict(levels, width) for neighbour in neighbours],
            "neighbour_count": self.neighbour_count,
            "nodes_behind": self.nodes_behind,
        }


def explain(
    edges: Any,
    node: Node,
    order: int = 8,
    *,
    direction: str = "out",
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> Explanation:
    """Why a node has its value. O(edges * order).

    The tree has `value ** (order + 1)` leaves, so each part is built when it is first read.

    Args:
        edges: `Edges`, or whatever `read_edges` takes, such as a path or a frame.
        node: The node's label.
        order: The order to explain.
        direction: "out" for who can spread, or "in" for who can catch.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges.
        time_unit: What numeric times count: "s", "ms", "us" or "ns".
        algorithm: "auto", "stream" or "recursive". All give the same values.
        threads: How many threads to use. With None, all cores.
        start: Leave out the edges that leave before this time.
        end: Leave out the edges that arrive after this time.

    >>> why = explain(Edges(["a", "a", "b"], ["b", "c", "c"], [1, 3, 2]), "a", order=1)
    >>> why.value, [(step.node, step.time, step.value) for step in why.steps]
    (1, [('b', 1, 1)])
    >>> why.limit
    'For 2, it would need 2 outgoing edges whose other end has at least 2 at order 0. Of its 2, 0 do.'
    """
    network = Network(
        edges,
        order,
        direction=direction,
        undirected=undirected,
        dedupe=dedupe,
        duration=duration,
        time_unit=time_unit,
        algorithm=algorithm,
        threads=threads,
        start=start,
        end=end,
    )
    return Explainer(network).explain(node, network.options.order)


class Explainer:
    """Explains any node of one network. It keeps the values of every slot for a few orders at a time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._kept: dict[int, NDArray[np.uint32]] = {}

    @classmethod
    def of(cls, edges: Edges, direction: str, undirected: bool) -> "Explainer":
        """An explainer for all of these edges."""
        return cls(Network(edges, 0, direction=direction, undirected=undirected))

    def explain(self, node: Node, order: int) -> Explanation:
        """Why a node has its value at this order."""
        network = self._network
        code = self._network.labels.find(node)
        if code is None:
            raise InputError(f"no covered edge touches the node {quoted(node)}.{network.labels.advice_on(node)}")
        last = self._oldest_slot(code)
        k = int(self._values(order)[last])
        slots, ends = self._ranked(last, order)
        above = int(np.count_nonzero(ends > k)) if order else 0
        steps = [self._step(slot, order, k) for slot in slots[:k].tolist()]
        missed = slots[k : k + NEAR_MISSES]
        return Explanation(
            node=network.labels.take(np.array([code])).nodes()[0],
            order=order,
            direction=network.options.direction,
            value=k,
            edges=len(slots),
            above=above,
            steps=steps,
            near_misses=[self._step(slot, order, k) for slot in missed.tolist()],
            neighbours=self._by_neighbour(slots[:k], order, k),
            _missed_neighbours=self._by_neighbour(missed, order, k),
            _count_nodes=partial(self._count_nodes_behind, code, order, k),
        )

    def _count_nodes_behind(self, code: int, order: int, k: int) -> int:
        """How many other nodes are in the proof that a node has k at this order."""
        network = self._network
        slots = np.flatnonzero(certificate_slots(network.layer, self._oldest_slot(code), order, k))
        nodes = np.unique(network.arcs.target[network.arc_at[slots - 1]])
        return int(np.count_nonzero(nodes != code))

    def _oldest_slot(self, code: int) -> int:
        """The slot whose value is the node's index, or the dead end if no arc leaves the node."""
        layer = self._network.layer
        group = int(layer.node.searchsorted(code))
        if group == len(layer.node) or layer.node[group] != code:
            return DEAD_END
        return int(layer.first[group + 1]) - 1

    def _values(self, order: int) -> NDArray[np.uint32]:
        """Every slot's value at one order."""
        if order not in self._kept:
            layer = self._network.layer
            kept = {0: edge_counts(layer)}
            for n in range(1, order + 1):
                kept[n] = next_order(layer, kept[n - 1][layer.successor])
                kept.pop(n - KEPT_ORDERS, None)
            self._kept = kept
        return self._kept[order]

    def _ranked(self, last: int, order: int) -> tuple[NDArray[np.intp], NDArray[np.uint32]]:
        """A node's slots up to `last`, and their ends' values one order below: highest first, then oldest."""
        layer = self._network.layer
        first = int(layer.first[layer.first.searchsorted(last, "right") - 1]) if last else 1
        slots = np.arange(last, first - 1, -1)
        ends = self._values(order - 1)[layer.successor[slots]] if order else np.zeros(len(slots), np.uint32)
        ranks = np.argsort(-ranks_of(slots, ends))
        return slots[ranks], ends[ranks]

    def _step(self, slot: int, order: int, k: int) -> Step:
        """The step for the arc in a slot, in the proof that its source has at least k at `order`."""
        network = self._network
        arc = network.arc_at[slot - 1]
        edge = network.edges.take(self._edge_of(arc))
        onward = int(network.layer.successor[slot])
        node = network.labels.take(network.arcs.target[arc : arc + 1]).nodes()[0]
        leaves = int(edge.times)
        takes = int(edge.durations)
        time = network.clock.value(leaves)
        arrival = network.clock.value(leaves + takes) if takes else None
        if not order:
            return Step(node, time, arrival, None, None, list)
        value = int(self._values(order - 1)[onward])

        def grow() -> list[Step]:
            chosen = self._ranked(onward, order - 1)[0][: min(k, value)]
            return [self._step(below, order - 1, min(k, value)) for below in chosen.tolist()]

        return Step(node, time, arrival, order - 1, value, grow)

    def _by_neighbour(self, slots: NDArray[np.intp], order: int, k: int) -> list[Neighbour]:
        """The steps in these slots, grouped by their other end: the highest value first, then the most edges."""
        network = self._network
        targets = network.arcs.target[network.arc_at[slots - 1]]
        groups: dict[int, list[int]] = {}
        for slot, target in zip(slots.tolist(), targets.tolist(), strict=True):
            groups.setdefault(target, []).append(slot)
        nodes = network.labels.take(np.array(list(groups), np.intp)).nodes()
        neighbours = [
            self._neighbour(node, np.array(group), order, k) for node, group in zip(nodes, groups.values(), strict=True)
        ]
        return sorted(neighbours, key=lambda neighbour: (-(neighbour.value or 0), -neighbour.edges))

    def _neighbour(self, node: Node, slots: NDArray[np.intp], order: int, k: int) -> Neighbour:
        """The steps in these slots, which all lead to `node`, as one."""
        network = self._network
        times = network.edges.times[self._edge_of(network.arc_at[slots - 1])]
        first = network.clock.value(int(times.min()))
        last = network.clock.value(int(times.max()))
        if not order:
            return Neighbour(node, len(slots), first, last, None, None, list)
        # Slots run newest first, so what can follow the lowest successor can follow each of these edges.
        onward = int(network.layer.successor[slots].min())
        value = int(self._values(order - 1)[onward])

        def grow() -> list[Neighbour]:
            chosen = self._ranked(onward, order - 1)[0][: min(k, value)]
            return self._by_neighbour(chosen, order - 1, min(k, value))

        return Neighbour(node, len(slots), first, last, order - 1, value, grow)

    def _edge_of(self, arcs: Any) -> Any:
        """The row in the network's edges of one arc, or of each in an array."""
        return arcs // 2 if self._network.options.undirected else arcs


def _lower_bound(number: int) -> str:
    """A number as text: exact up to EXACT_DIGITS digits, and then rounded down."""
    if number < 10**EXACT_DIGITS:
        return str(number)
    exponent = int(number.bit_length() * DIGITS_A_BIT) - 5  # leaves a few digits, which are cheap to print
    digits = str(number // 10**exponent)
    return f"{digits[0]}.{digits[1:4]}e{exponent + len(digits) - 1}"
