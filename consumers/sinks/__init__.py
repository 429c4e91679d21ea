"""Where checkpoints and rejects go."""

from typing import Any

from ..run.outbox import Outbox


class Sink:
    """After a crash, a sink gets its saved position and then the saved outbox again. It adds only what it lacks."""

    name: str
    """Its position is saved under this."""
    title = "a sink"
    """What messages call it."""
    keeps_rejects = False

    def open(self, position: Any, commit: int) -> None:
        """With the position from before the outbox numbered `commit`, or None where the sink is new."""

    def recall(self, outbox: Outbox) -> None:
        """After a restart: each graph's last record, which has been published already."""

    def publish(self, outbox: Outbox) -> None:
        """Return only once the outbox is durable."""
        raise NotImplementedError

    def position(self) -> object:
        """Just after the last outbox, as a Struct."""

    def moved(self) -> bool:
        """Whether its position has changed by itself since it was last asked for."""
        return False

    def finish(self) -> None:
        """The run is ending: complete what goes on in the background."""

    def abandon(self) -> None:
        """Its share of the input has gone to another process."""
        self.close()

    def close(self) -> None:
        pass
