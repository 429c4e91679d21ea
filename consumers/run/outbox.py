"""What one commit publishes, as the bytes that the sinks write."""

import base64
import hashlib
import io
import time
from collections import deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import msgspec
import numpy as np

from thi_stream.checkpoint import Checkpoint
from thi_stream.snapshot import Snapshot, empty_snapshot, ranked_table
from thi_stream.stream.feed import Feed

from ..log import as_flags

FORMAT = 1
"""The version of the records, the rejects and the snapshot files."""
REJECT_BYTES = 2**17
NO_SNAPSHOT: Snapshot = empty_snapshot(0)
"""Stands in a checkpoint from another process whose snapshot was not worth sending."""

encode = msgspec.json.Encoder(decimal_format="number").encode


class Reject(NamedTuple):
    origin: str
    reason: str
    content: bytes

    def line(self) -> bytes:
        kept = self.content[:REJECT_BYTES]
        try:
            content: dict[str, Any] = {"record": kept.decode()}
        except UnicodeDecodeError:
            content = {"record_base64": base64.b64encode(kept).decode()}
        if len(kept) < len(self.content):
            content["cut_from"] = len(self.content)
        return encode({"origin": self.origin, "reason": as_flags(self.reason), **content}) + b"\n"


@dataclass
class Outbox:
    """`records` and `rejects` are JSON lines. The last three fields are for the live process, and are not saved."""

    number: int
    records: list[bytes] = field(default_factory=list)
    rejects: list[bytes] = field(default_factory=list)
    snapshots: list[tuple[str, bytes]] = field(default_factory=list)
    latest: dict[str | None, deque[Checkpoint]] = field(default_factory=dict)
    closed_at: list[float] = field(default_factory=list)
    feed: Feed | None = None

    def __bool__(self) -> bool:
        return bool(self.records or self.rejects)

    def add(self, checkpoint: Checkpoint, keep: int | None) -> int:
        """Returns about how many bytes more the outbox holds. `keep` is how many snapshot files stay, or None for all.

        Only the last snapshots of each graph are kept alive, since files of the others would be deleted at once.
        """
        self.records.append(encode(checkpoint.to_dict()) + b"\n")
        self.closed_at.append(time.time())
        latest = self.latest.setdefault(checkpoint.graph, deque(maxlen=None if keep is None else max(keep, 1)))
        latest.append(checkpoint)
        return len(self.records[-1]) + 100 + (keep is None) * 4 * checkpoint.nodes * (checkpoint.snapshot.order + 3)

    def write_snapshots(self) -> None:
        chosen = (c for latest in self.latest.values() for c in latest if c.snapshot is not NO_SNAPSHOT)
        self.snapshots = [(_snapshot_name(checkpoint), _parquet(checkpoint)) for checkpoint in chosen]

    def export(self) -> dict[str, Any]:
        return {
            "number": self.number,
            "records": np.frombuffer(b"".join(self.records), np.uint8),
            "rejects": np.frombuffer(b"".join(self.rejects), np.uint8),
            "snapshots": [[name, np.frombuffer(content, np.uint8)] for name, content in self.snapshots],
        }

    @classmethod
    def restored(cls, saved: dict[str, Any]) -> "Outbox":
        records, rejects = (saved[name].tobytes().splitlines(keepends=True) for name in ("records", "rejects"))
        return cls(
            saved["number"], records, rejects, [(name, content.tobytes()) for name, content in saved["snapshots"]]
        )


class Size(msgspec.Struct):
    size: int


class Heading(msgspec.Struct):
    """A record without its lists of nodes, which take long to decode."""

    sequence: int
    edges: int
    nodes: int
    pseudocores: list[Size]
    graph: str | None = None


heading_of = msgspec.json.Decoder(Heading).decode


def graph_key(graph: str) -> str:
    """A file name for a graph, whose own name is text and never a path."""
    return hashlib.sha256(graph.encode()).hexdigest()[:32]


def _snapshot_name(checkpoint: Checkpoint) -> str:
    folder = "" if checkpoint.graph is None else f"{graph_key(checkpoint.graph)}/"
    return f"{folder}{checkpoint.sequence:012d}.parquet"


def _parquet(checkpoint: Checkpoint) -> bytes:
    import pyarrow.parquet

    about = {name: value for name, value in checkpoint.to_dict().items() if name not in ("changes", "pseudocores")}
    table = ranked_table(checkpoint.snapshot, all_orders=True)
    content = io.BytesIO()
    pyarrow.parquet.write_table(table.replace_schema_metadata({"thi": encode({"format": FORMAT, **about})}), content)
    return content.getvalue()
