"""What is published at a boundary."""

from dataclasses import dataclass, field
from typing import Any

from .edges.labels import Node
from .snapshot import Snapshot
from .time.values import TimeValue, record_value


@dataclass(frozen=True)
class PseudocoreChange:
    """A watched (order, k)-pseudocore: its size now, and who entered and left since the last checkpoint."""

    order: int
    k: int
    size: int
    entered: list[Node]
    left: list[Node]


@dataclass(frozen=True)
class Checkpoint:
    """The index of the edges between `start` and `end`, either of which is None where it is open.

    `changes` holds `(old, new)` at the engine's order, with 0 for an absent node. Labels are sorted by text.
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

    def to_dict(self) -> dict[str, Any]:
        """The published record: labels as text, dates in ISO 8601."""
        return {
            **({} if self.graph is None else {"graph": self.graph}),
            "sequence": self.sequence,
            "start": record_value(self.start),
            "end": record_value(self.end),
            "edges": self.edges,
            "nodes": self.nodes,
            "pseudo_degeneracy": self.pseudo_degeneracy,
            "changes": {str(node): [old, new] for node, (old, new) in self.changes.items()},
            "pseudocores": [
                {
                    "order": core.order,
                    "k": core.k,
                    "size": core.size,
                    "entered": list(map(str, core.entered)),
                    "left": list(map(str, core.left)),
                }
                for core in self.pseudocores
            ],
        }
