"""What a run is doing. The pipelines write it, and the progress bar and the service read it from their threads."""

import time
from dataclasses import dataclass, field
from time import monotonic
from typing import NamedTuple

from thi_stream.errors import counted

from .late_edges import DelayHistogram

PROBLEMS = ("sink blocked", "rejecting", "held back", "not publishing", "losing late edges")
"""The phases that need an operator, and that a restart would not mend."""
PHASES = ("running", "catching up", "idle", "broker lost", "stalled", "finished", *PROBLEMS)
QUIET_SECONDS = 30.0
STALLED_SECONDS = 120.0
BEHIND_SECONDS = 5.0
BLOCKED_SECONDS = 10.0
RECENT_RECORDS = 100
"""The share of rejects is taken over about this many of the latest records."""
FEWEST_REJECTS = 10


class Health(NamedTuple):
    """A run's phase, which is one of PHASES, and the reason for it."""

    phase: str
    reason: str


@dataclass
class Status:
    """What a run has done and is doing.

    Counts are since the process started. `started_at` is a Unix time, and all other moments are monotonic.
    """

    source: str
    edges: int = 0
    late: int = 0
    kept_late: int = 0
    rejected: int = 0
    rejects_dropped: int = 0
    webhook_set_aside: int = 0
    filtered: int = 0
    gaps: int = 0
    checkpoints: int = 0
    share_done: float | None = None
    event_time: int | float | str | None = None
    event_seconds: float | None = None
    offset_lag: int | None = None
    state_bytes: int = 0
    started_at: float = field(default_factory=time.time)
    saved_at: float | None = None
    heard_at: float = field(default_factory=monotonic)
    turned_at: float = field(default_factory=monotonic)
    published_at: float = field(default_factory=monotonic)
    caught_up_at: float = -BEHIND_SECONDS
    unpublished_since: float | None = None
    """When the first edge was taken that no checkpoint has followed."""
    longest_silence: float | None = None
    """For how many seconds that is in order. It is None for a replay."""
    publishing: tuple[str, float] | None = None
    """The sink that a commit is waiting for, and since when."""
    unreachable: dict[str, str] = field(default_factory=dict)
    blocked: dict[str, str] = field(default_factory=dict)
    """Why each sink that is behind is behind, although no commit waits for it."""
    held_back: str | None = None
    losing: str | None = None
    """What the steady loss of late edges is, and what would end it."""
    delays: DelayHistogram = field(default_factory=DelayHistogram)
    last_reject: str = ""
    reached: set[tuple[str, ...]] = field(default_factory=set)
    """The lists of brokers that have answered at some time."""
    finished: bool = False
    _recent_taken: float = 0.0
    _recent_rejected: float = 0.0

    def count(self, taken: int, rejected: int) -> None:
        self.edges += taken
        self.rejected += rejected
        kept = max(1 - (taken + rejected) / RECENT_RECORDS, 0)
        self._recent_taken = self._recent_taken * kept + taken
        self._recent_rejected = self._recent_rejected * kept + rejected
        if taken and self.unpublished_since is None:
            self.unpublished_since = monotonic()

    @property
    def phase(self) -> str:
        return self.health.phase

    @property
    def problems(self) -> dict[str, str]:
        """Each of the PROBLEMS that there is now, with its reason."""
        now = monotonic()
        found = {}
        waiting = self.publishing
        if waiting and now - waiting[1] > BLOCKED_SECONDS:
            found["sink blocked"] = f"a commit has waited {now - waiting[1]:.0f} s for {waiting[0]}."
        elif blocked := list(self.blocked.values()):
            found["sink blocked"] = blocked[0]
        if self._recent_rejected > max(self._recent_taken, FEWEST_REJECTS - 1):
            found["rejecting"] = f"most of the latest records were rejected. The last: {self.last_reject}"
        if self.held_back:
            found["held back"] = self.held_back
        since = self.unpublished_since
        if since and self.longest_silence and self.heard_at - since > self.longest_silence:
            found["not publishing"] = f"edges have come for {now - since:.0f} s, and none has closed a boundary."
        if self.losing:
            found["losing late edges"] = self.losing
        return found

    @property
    def health(self) -> Health:
        now = monotonic()
        problems = self.problems
        if self.finished:
            return Health("finished", "the input has ended.")
        if unreachable := list(self.unreachable.values()):
            return Health("broker lost", unreachable[0])
        stuck = now - self.turned_at > STALLED_SECONDS and not self.publishing
        if stuck or (self.offset_lag and now - self.heard_at > STALLED_SECONDS and not problems):
            return Health("stalled", f"it has made no progress for {STALLED_SECONDS:.0f} s, although there is work.")
        if problems:
            return Health(*next(iter(problems.items())))
        if is_behind(self.caught_up_at):
            left = counted(self.offset_lag, "record") if self.offset_lag else "input"
            return Health("catching up", f"it has {left} left to read.")
        if now - self.heard_at > QUIET_SECONDS:
            return Health("idle", f"no record has come for {now - self.heard_at:.0f} s.")
        return Health("running", "it is caught up.")


def is_behind(read_until: float) -> bool:
    """Whether a reader is behind that last had all of its input at this moment of the monotonic clock."""
    return monotonic() - read_until > BEHIND_SECONDS
