"""Keep the status up to date with one processor."""

from collections.abc import Mapping
from fractions import Fraction
from time import monotonic

from thi_stream.rejects import Rejects
from thi_stream.stream import Delays, Partition, Processor
from thi_stream.time import record_value

from ..log import as_flags, log
from .late_edges import CAUGHT_SHARE, Losses
from .status import QUIET_SECONDS, Status, is_behind

TELL_SECONDS, REMIND_SECONDS = 5.0, 60.0
REMIND_OF_LOSS_SECONDS = 600.0
FAR_BEHIND_SECONDS, NEAR_BEHIND_SECONDS = 10.0, 120.0
"""For how long a partition may hold back several boundaries, or just the next one, before that is a problem."""
SILENT_STEPS = 3
SILENT_SECONDS = 900.0
"""For how long edges may come and close nothing, where the length of a step in seconds is not known."""


class Reporter:
    """The link from one processor to the status: its counts, its late edges and what holds it back."""

    def __init__(self, processor: Processor, status: Status) -> None:
        self._processor = processor
        self._status = status
        self._counted = self._counts(filtered=0)
        self._held_since: float | None = None
        self._held_boundary: int | None = None
        self._tell_at = 0.0
        self._holds = False
        self._losses = Losses()
        self._loses = False
        self._warn_of_loss_at = 0.0
        self._taken = 0
        """The edges since the last turn."""
        self._delays: list[Delays] = []
        processor.report_delays(self._delays.append)

    def took(self, rejects: Rejects, filtered_so_far: int) -> None:
        status = self._status
        before = self._counted
        self._counted = self._counts(filtered_so_far)
        taken, late, kept, filtered = (now - then for now, then in zip(self._counted, before, strict=True))
        status.count(taken, len(rejects))
        self._taken += taken
        status.late += late
        status.kept_late += kept
        status.filtered += filtered
        if rejects:
            status.last_reject = as_flags(rejects.reason(-1))

    def turned(self, partitions: Mapping[str, Partition]) -> None:
        feed = self._processor.feed
        if feed.scale is None:
            return
        schedule = feed.scale.schedule
        per_second = feed.units_per_second(schedule.clock.dates)
        ticks_a_second = per_second and per_second * 10**feed.scale.digits
        if (furthest := self._processor.watermark.furthest_time()) is not None:
            shown = record_value(schedule.clock.value(furthest))
            self._status.event_time = shown if shown is None or isinstance(shown, int | str) else float(shown)
            self._status.event_seconds = ticks_a_second and float(Fraction(furthest, ticks_a_second))
        self._note_late_edges(per_second, schedule.every or 1)
        if feed.silent_until:
            self._status.unpublished_since = None
        if feed.stream.wall.live:
            step = (schedule.every or 0) + schedule.lateness
            allowed = SILENT_STEPS * step / ticks_a_second if ticks_a_second else SILENT_SECONDS
            self._status.longest_silence = max(allowed, QUIET_SECONDS)
            self._note_holder(partitions)

    def _counts(self, filtered: int) -> tuple[int, int, int, int]:
        counts = self._processor.feed.counts
        return counts.accepted, counts.late, counts.kept, filtered

    def _note_late_edges(self, units_per_second: int | None, step: int) -> None:
        feed, status, losses = self._processor.feed, self._status, self._losses
        for delays in self._delays:
            status.delays.add(delays.lengths / (units_per_second or 1))
            losses.note_lost(delays)
        is_news = bool(self._delays or self._taken)
        self._delays.clear()
        if feed.closed is None or not is_news:
            return
        losses.note_taken(self._taken, feed.closed, step)
        self._taken = 0
        share = losses.steady_share()
        if share is None:
            if self._loses:
                status.losing = None
            self._loses = False
            return
        lateness = losses.lateness_to_catch(units_per_second)
        if feed.stream.keeps_late:
            other_way = "They come after their last window, so --late keep cannot take them."
        else:
            other_way = "--late keep counts such edges in the later windows that cover them."
        status.losing = (
            f"{share:.1%} of the latest edges were rejected for being late. "
            f"--lateness {lateness} would have caught {CAUGHT_SHARE:.0%} of them. {other_way}"
        )
        self._loses = True
        if monotonic() >= self._warn_of_loss_at:
            log.warning(status.losing)
            self._warn_of_loss_at = monotonic() + REMIND_OF_LOSS_SECONDS

    def _note_holder(self, partitions: Mapping[str, Partition]) -> None:
        """Report the partition that holds the next boundary back, if there is one.

        A partition with a backlog is only being caught up with. A busy one always has a few records left to read.
        """
        watermark = self._processor.watermark
        holder, now = watermark.holder, monotonic()
        closed = self._processor.feed.closed
        backlog = holder and partitions[holder].lag and is_behind(partitions[holder].read_until)
        if holder is None or backlog or (closed != self._held_boundary and not watermark.far_behind):
            self._held_since = None
            self._held_boundary = closed
            if self._holds:
                self._status.held_back = None
                self._holds = False
            return
        if self._held_since is None:
            self._held_since = now
            self._tell_at = now + TELL_SECONDS
        why = "its times lag behind the others'" if holder in watermark.clocks else "it has had no edge yet"
        message = f"{holder} holds the next boundary back: {why}"
        if now >= self._tell_at:
            log.info(message)
            self._tell_at = now + REMIND_SECONDS
        if now - self._held_since > (FAR_BEHIND_SECONDS if watermark.far_behind else NEAR_BEHIND_SECONDS):
            self._status.held_back = f"{message}."
            self._holds = True
