"""What is published at a boundary."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from msgspec import Raw, Struct, json, to_builtins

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


@dataclass(frozen=True)
class Alert:
    """A node whose value has risen far above its own past.

    Attributes:
        node: The node's label.
        order: The order at which it rose.
        value: Its value at this checkpoint.
        usual: Its highest value over the length of 28 windows, which ended one to two windows ago.
        text: The same as a sentence, which starts with the label.
    """

    node: Node
    order: int
    value: int
    usual: int
    text: str


class AlertRecord(Struct, gc=False):
    node: str
    order: int
    value: int
    usual: int
    text: str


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
    late: int = 0
    alerts: list[AlertRecord] = []
    part: int | None = None
    parts: int | None = None


class UnreadChanges(Mapping[Node, tuple[int, int]]):
    """What a checkpoint holds in place of its `changes` until somebody reads them. A copy of it is a plain dict."""

    @abstractmethod
    def as_dict(self) -> dict[Node, tuple[int, int]]:
        """The same dict at every call."""

    @abstractmethod
    def as_json(self) -> bytes:
        """What msgspec would write for the dict."""

    def __repr__(self) -> str:
        return repr(self.as_dict())

    def __reduce__(self) -> tuple[object, ...]:
        return dict, (self.as_dict(),)


class _MadeWhenRead:
    """The attribute `changes`, which turns `UnreadChanges` into their dict."""

    def __get__(self, checkpoint: "Checkpoint | None", owner: type) -> object:
        if checkpoint is None:
            return self
        held = vars(checkpoint)
        if isinstance(changes := held["changes"], UnreadChanges):
            changes = held["changes"] = changes.as_dict()
        return changes

    def __set__(self, checkpoint: "Checkpoint", changes: object) -> None:
        vars(checkpoint)["changes"] = changes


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
        late: How many edges count here for the first time although their own boundary had closed before they came.
        alerts: The nodes that have risen far above their own past, by order and then with the highest value first.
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
    late: int = 0
    alerts: list[Alert] = field(default_factory=list)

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
        changes = vars(self)["changes"]
        if isinstance(changes, UnreadChanges):
            record["changes"] = json.decode(changes.as_json())
        else:
            record["changes"] = {str(node): [old, new] for node, (old, new) in changes.items()}
        return record


Checkpoint.changes = _MadeWhenRead()  # type: ignore[assignment]  # in the class, it would be the field's default


def record_of(checkpoint: Checkpoint) -> Record:
    """The record for msgspec to encode, which writes a decimal exactly and an integer key as text."""
    changes = vars(checkpoint)["changes"]
    return _record(checkpoint, record_value, Raw(changes.as_json()) if isinstance(changes, UnreadChanges) else changes)


def record_without_changes(checkpoint: Checkpoint) -> Record:
    return _record(checkpoint, record_value, {})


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
        late=checkpoint.late,
        alerts=[
            AlertRecord(node=str(alert.node), order=alert.order, value=alert.value, usual=alert.usual, text=alert.text)
            for alert in checkpoint.alerts
        ],
    )
