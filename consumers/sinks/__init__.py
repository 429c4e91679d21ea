"""Where checkpoints and rejects go."""

from typing import Any

from ..run.outbox import Outbox


class Sink:
    """After a crash, a sink gets its saved position and then the saved outbox again. It adds only what it lacks."""

    name: str
    keeps_rejects = False

    def open(self, position: Any) -> None:
        """With the position from before the saved outbox, or None where nothing has been saved."""

    def recall(self, outbox: Outbox) -> None:
        """After a restart: each graph's last record, which has been published already."""

    def publish(self, outbox: Outbox) -> None:
        """Return only once the outbox is durable."""
        raise NotImplementedError

    def position(self) -> Any:
        """Just after the last outbox, as JSON."""

    def abandon(self) -> None:
        """Its share of the input has gone to another process."""
        self.close()

    def close(self) -> None:
        pass
