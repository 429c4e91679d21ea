"""What is published at a boundary."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from msgspec import Struct, to_builtins

from .edges.labels import Node
from .snapshot import Snapshot
from .time.values import TimeValue, json_value, record_value


@dataclass(frozen=True)
class PseudocoreChange:
    """A watched pseudocore at one checkpoint.

    Attributes:
        order: The order that is watched.
        k: The least value of a member.
        size: How many nodes it has now.
        entered: The nodes that have joined it since the last checkpoint, sorted by text.
        left: The nodes that have dropped out of it.
        top: For a watch such as "top10", the 10. Its `k` is then that of this checkpoint.
    """

    order: int
    k: int
    size: int
    entered: list[Node]
    left: list[Node]
    top: int | None = None


class PseudocoreRecord(Struct, omit_defaults=True, gc=False):
    order: int
    k: int
    size: int
    entered: list[str]
    left: list[str]
    top: int | None = None


class Record(Struct, kw_only=True, omit_defaults=True, gc=False):
    """A checkpoint as it is published. A time is a number, or a date in ISO 8601.

    On Kafka, a record that is too large comes in `parts`.
    """

    graph: str | None = None
    sequence: int
    start: Any
    end: Any
    edges: int
    nodes: int
    pseudo_degeneracy: int
    changes: dict[str, tuple[int, int]]
    pseudocores: list[PseudocoreRecord]
    reset: bool = False
    part: int | None = None
    parts: int | None = None


@dataclass(frozen=True)
class Checkpoint:
    """The index of the edges that one boundary covers, and how it differs from the checkpoint before.

    Attributes:
        sequence: Counts from 1, for each graph.
        start: Where the covered interval starts, or None where it is open. Dates are datetimes in UTC.
        end: Where it ends, likewise.
        edges: How many edges it covers.
        nodes: How many nodes they touch.
        pseudo_degeneracy: The highest value.
        changes: `(old, new)` at the engine's order, with 0 for an absent node, sorted by the labels' text.
        pseudocores: One entry for each watch, in the order given.
        snapshot: The values of all nodes at all orders.
        graph: The graph's name, where there are many.
        reset: Whether this is the first checkpoint after `thi state reset`.
    """

    sequence: int
    start: TimeValue | None
    end: TimeValue | None
    edges: int
    nodes: int
    pseudo_degeneracy: int
    changes: dict[Node, tuple[int, int]]
    pseudocores: list[PseudocoreChange]
    snapshot: Snapshot = field(compare=False, repr=False)
    graph: str | None = None
    reset: bool = False

    def to_dict(self) -> dict[str, Any]:
        """The published record, ready for `json.dumps`: labels as text, and dates in ISO 8601.

        A time with more digits than a float holds is given as text.

        >>> from thi_stream import Engine
        >>> engine = Engine(order=0, every=10)
        >>> [checkpoint] = engine.push(7, 8, 1) + engine.flush()
        >>> checkpoint.to_dict()["changes"]
        {'7': [0, 1]}
        """
        record: dict[str, Any] = to_builtins(_record(self, json_value, {}))
        record["changes"] = {str(node): [old, new] for node, (old, new) in self.changes.items()}
        return record


def record_of(checkpoint: Checkpoint) -> Record:
    """For msgspec to encode, which writes a decimal exactly and an integer key as text."""
    return _record(checkpoint, record_value, checkpoint.changes)


def _record(checkpoint: Checkpoint, written: Callable[[TimeValue | None], object], changes: Any) -> Record:
    return Record(
        graph=checkpoint.graph,
        sequence=checkpoint.sequence,
        start=written(checkpoint.start),
        end=written(checkpoint.end),
        edges=checkpoint.edges,
        nodes=checkpoint.nodes,
        pseudo_degeneracy=checkpoint.pseudo_degeneracy,
        changes=changes,
        pseudocores=[
            PseudocoreRecord(
                core.order, core.k, core.size, list(map(str, core.entered)), list(map(str, core.left)), core.top
            )
            for core in checkpoint.pseudocores
        ],
        reset=checkpoint.reset,
    )
