"""What a run is doing. The runner writes it, and the progress bar and the service read it from their threads."""

import time
from dataclasses import dataclass, field

PHASES = ("running", "catching up", "idle", "broker lost", "stalled", "finished")
QUIET_SECONDS = 30.0
STALLED_SECONDS = 120.0
BEHIND_SECONDS = 5.0


@dataclass
class Status:
    """Counts are since the process started. Moments are Unix times."""

    source: str
    edges: int = 0
    late: int = 0
    rejected: int = 0
    checkpoints: int = 0
    share_done: float | None = None
    event_time: int | float | str | None = None
    event_seconds: float | None = None
    offset_lag: int | None = None
    state_bytes: int = 0
    saved_at: float | None = None
    started_at: float = field(default_factory=time.time)
    heard_at: float = field(default_factory=time.time)
    turned_at: float = field(default_factory=time.time)
    caught_up_at: float = 0.0
    unreachable: set[str] = field(default_factory=set)
    reached: set[tuple[str, ...]] = field(default_factory=set)
    """The lists of brokers that have answered at some time."""
    finished: bool = False

    @property
    def phase(self) -> str:
        now = time.time()
        if self.finished:
            return "finished"
        if self.unreachable:
            return "broker lost"
        if now - self.turned_at > STALLED_SECONDS or (self.offset_lag and now - self.heard_at > STALLED_SECONDS):
            return "stalled"
        if now - self.caught_up_at > BEHIND_SECONDS:
            return "catching up"
        return "idle" if now - self.heard_at > QUIET_SECONDS else "running"
