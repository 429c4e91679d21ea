"""Where edges come from."""

from collections.abc import Callable, Collection, Sequence
from typing import Any, NamedTuple

from thi_stream.checkpoint import Checkpoint
from thi_stream.edges.columns import Columns
from thi_stream.errors import Error
from thi_stream.index import Summary
from thi_stream.reading.streaming import Decoded

POLL_SECONDS = 0.1


class GapError(Error):
    """Input that was never read is gone."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what} To go on without it, pass `accept_gap`.")


class Records(NamedTuple):
    """Records of one partition, in its order. `origin` names where the record at an index came from."""

    partition: str
    decoded: Decoded
    origin: Callable[[int], str]


class Partition(NamedTuple):
    """`read_until` is the Unix time by which all that was written has been read; `lag` counts the unread records."""

    read_until: float = 0.0
    ended: bool = False
    lag: int | None = None


Delivery = Records | Columns | list[Checkpoint]
"""Records to judge; or edges of a sorted log, none late; or checkpoints that were computed elsewhere."""


class Source:
    """A source that seeks to a position that it gave out delivers exactly what it had not delivered by then."""

    name: str
    identity: object
    """What saved state must have been read from, as JSON. It holds no address and no secret."""
    shared = False
    """Whether others write to it, so that no record may stop a consumer."""
    share_done: float | None = None
    nodes: int | None = None
    summary: Summary | None = None

    def seek(self, position: Any) -> None:
        """Called once, before any poll: with a saved position, or with None for the start."""
        raise NotImplementedError

    def poll(self) -> Sequence[Delivery]:
        """What has come, after a wait of about POLL_SECONDS at most."""
        raise NotImplementedError

    def position(self) -> Any:
        """Just after the last delivery, as JSON."""
        raise NotImplementedError

    def partitions(self) -> dict[str, Partition]:
        raise NotImplementedError

    def hold(self, partitions: Collection[str]) -> None:
        """Deliver nothing of these partitions until the next call, if that can be helped."""

    def committed(self) -> None:
        """All that was delivered is saved and published."""

    def leftover(self) -> Sequence[Delivery]:
        """At a stop: what was read, is not yet delivered, and cannot be read again."""
        return []

    def close(self) -> None:
        pass
