"""Source -> processor -> saved state -> sinks: one share of a run, and its commit."""

import os
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from time import monotonic
from typing import Any, NamedTuple

from thi_stream.checkpoint import Checkpoint
from thi_stream.edges import Columns
from thi_stream.errors import Error
from thi_stream.rejects import Rejects
from thi_stream.state import VERSION, Records, expecting_state
from thi_stream.stream import Foreign, Journal, Partition, RecordIntake
from thi_stream.time import parse_time

from ..log import log
from ..sinks import Sink
from ..sinks.snapshots import SnapshotFiles
from ..sources import Delivery, Source, Start
from .job import Job
from .outbox import Outbox
from .refill import Refill
from .rejects import reject_lines
from .reporting import Reporter
from .saved import Loaded, SavedRun, load, new_processor, with_options_of
from .signals import Stop, StoppedError
from .status import Status, is_behind
from .store import FencedError, Store

SAVING_SHARE = 0.05
"""The most of its time that a run with input to read spends on saving state."""
BUSY_SECONDS, QUIET_SECONDS = 0.1, 5.0
"""The least time between commits while there is input to read, and between those that publish nothing."""
IDLE_SECONDS = 1.0
"""The least time between commits that publish nothing while there is no input to read."""
MOST_PENDING_BYTES = 2**25
"""Of unpublished records, of the snapshots that they keep alive, and of a log's edges that wait to be saved."""
BYTES_AN_UNSAVED_EDGE = 32
MOST_WAITING_EDGES = 200_000
"""Past this, partitions that are ahead of the slowest are paused."""
LONGEST_PAUSE = 5.0
REMIND_SECONDS = 60.0
SHOWN_REJECT_BYTES = 300


class Context(NamedTuple):
    """What all pipelines of a process share."""

    job: Job
    status: Status
    stop: Stop


class Pipeline:
    """One share of a run, with one source, one clock and one state.

    A member of a consumer group has one for each of its partitions.
    """

    def __init__(
        self,
        context: Context,
        source: Source,
        sinks: Sequence[Sink],
        store: Store | None,
        foreign: Foreign | None = None,
    ) -> None:
        job = self._job = context.job
        self.source = source
        self.store = store
        self.finished = False
        self.partitions: dict[str, Partition] = {}
        self._status = context.status
        self._stop = context.stop
        self._sinks = sinks
        self._snapshots = next((sink for sink in sinks if isinstance(sink, SnapshotFiles)), None)
        self._committed_at = monotonic()
        self._saving_took = 0.0
        self._pending_bytes = 0
        self._paced: tuple[float, Fraction | None] = (0.0, None)
        self._unsaved = False
        self._told_at = 0.0
        self._needed_from: int | None = None
        saved = load(store, job, source.identity) if store and os.path.lexists(store.path) else None
        self._outbox = Outbox.restored(saved.run.outbox) if saved else Outbox(1)
        self._records = saved.records if saved else {}
        self._positions: dict[str, Any] = saved.run.sinks if saved else {}
        if saved and store:
            saved = self._resume(saved, store)
        self.processor = saved.processor if saved else new_processor(job)
        self.feed = self.processor.feed
        self._journal: Journal | None = None
        if saved:
            self._journal = saved.journal
        elif store:
            self._journal = Journal(store.segments, self.processor, None)
        self._reporter = Reporter(self.processor, self._status)
        self._intake = None
        if source.records:
            may_stop = not (job.live and source.shared)
            self._intake = RecordIntake(self.processor, source.records, foreign, may_stop)
            source.settled = self.processor.settled
        self._open(saved)
        self._refill = Refill(self.feed)

    def turn(self) -> None:
        """Take what the source has, close what that closes, and commit if it is time."""
        feed, watermark = self.feed, self.processor.watermark
        deliveries = self.source.poll()
        self._take(deliveries)
        self.partitions = partitions = self.source.partitions()
        before = feed.closed, len(self.processor.unsettled)
        checkpoints = (self._intake or self.processor).close(partitions)
        self._collect_rejects()
        self._emit(checkpoints)
        if self._refill.follow(has_caught_up=not self._is_catching_up()):
            self._unsaved = True
        if self.source.partitions_may_go:
            self.processor.forget_partitions(but_for=partitions)
        if before != (feed.closed, len(self.processor.unsettled)):
            self._unsaved = True
        self.finished = all(partition.ended for partition in partitions.values()) and not self._stop
        crowded = len(partitions) > 1 and feed.graphs.waiting > MOST_WAITING_EDGES
        self.source.hold(watermark.ahead() if crowded else ())
        self._status.share_done = self.source.share_done
        self._reporter.turned(partitions)
        if self._due(busy=bool(deliveries)):
            self.commit()

    def commit(self) -> None:
        """Save the state, and then publish the outbox.

        Nothing is published before it is saved, so nothing published can be contradicted after a crash.
        """
        self._guarded(self._save)  # 1. new segments, then the manifest with the positions and the outbox
        self._guarded(self._publish)  # 2. each sink adds what it lacks of the outbox; a restart repeats this step
        self.source.committed()  # 3. offsets for lag monitors, which nothing here reads back
        self._guarded(self._tidy)  # 4. labels and segments are dropped; on disk that counts from the next manifest on
        self._committed_at = monotonic()

    def end(self) -> None:
        """Commit, and then save that the outbox is out, so that a restart repeats nothing on standard output."""
        self._take(self.source.leftover())
        self.commit()
        try:
            for sink in self._sinks:
                self._guarded(sink.finish)
        finally:
            self._guarded(self._save)
            if self.store and self._journal:
                self.store.segments.keep_only(self._journal.segments)

    def refuse_all_rejected(self) -> None:
        """Fail if the input has ended and gave nothing but rejects. Call it after `end`, which writes them."""
        if self.finished and self._intake:
            self._intake.refuse_all_rejected()

    def abandon(self) -> None:
        for sink in self._sinks:
            sink.abandon()

    def close(self) -> None:
        for sink in self._sinks:
            sink.close()

    def _resume(self, saved: Loaded, store: Store) -> Loaded:
        if self._snapshots:
            missing = self._snapshots.missing(saved.run.pending)
            self._outbox.snapshots += self._snapshots.made_again(missing, saved.state, store.segments)
        return with_options_of(self._job, self.source.identity, saved, store)

    def _open(self, saved: Loaded | None) -> None:
        start = Start(saved.run.at_latest if saved else self._job.at_latest, self.feed.stream.start)
        with expecting_state(str(self.store.path) if self.store else "the state"):
            self.source.seek(saved.run.source if saved else None, start)
            for sink in self._sinks:
                sink.open(self._positions.get(sink.name), self._outbox.number)
        if saved and self.store:
            log.info(f"going on from {self.store.path.parent}")
            if saved.version < VERSION:
                log.info(
                    f"upgrading the state to format {VERSION}; {self.store.keep_copy(saved.version)} is the old one"
                )
            for sink in self._sinks:
                sink.recall(Outbox(0, list(self._records.values()), feed=self.feed))
        # A live source's first position is saved at once, or a crash would move what "latest" means.
        if saved or (self.store and self._job.live):
            self.commit()

    def _save(self) -> None:
        if self.store and self._journal:
            started = monotonic()
            pending = self._snapshots.pending(self._outbox, self.feed, self._journal) if self._snapshots else []
            state = self._journal.manifest(self._records)
            self._positions |= {sink.name: sink.position() for sink in self._sinks}
            options = self._job.fixed(self.source.identity)
            state.run = SavedRun(options, self.source.position(), self._positions, self._outbox.saved(), pending)
            self._status.state_bytes = self.store.save(state) + sum(segment.size for segment in state.segments)
            self._needed_from = min((file.boundary for file in pending), default=None)
            self._status.saved_at = monotonic()
            self._saving_took = monotonic() - started
        self._unsaved = False

    def _publish(self) -> None:
        outbox, status = self._outbox, self._status
        outbox.feed = self.feed
        outbox.catching_up = self._is_catching_up()
        try:
            for sink in self._sinks:
                status.publishing = sink.title, monotonic()
                sink.publish(outbox)
        except StoppedError:
            self._save()  # how far the other sinks have come, so that their files may be moved away
            fate = "the next start publishes them" if self.store else "with no `state`, they are lost"
            log.warning(f"stopped before the last records were out everywhere; {fate}")
            raise
        finally:
            status.publishing = None
        if outbox.rejects and monotonic() > self._told_at and any(sink.keeps_rejects for sink in self._sinks):
            first = outbox.rejects[:SHOWN_REJECT_BYTES].partition(b"\n")[0].decode(errors="ignore")
            count = outbox.rejects.count(b"\n")
            log.warning(f"rejected {count:,} more; the first: {first}")
            self._told_at = monotonic() + REMIND_SECONDS
        if outbox.closed_at:
            status.checkpoints += len(outbox.closed_at)
            status.published_at = monotonic()
            status.unpublished_since = None
        self._outbox = Outbox(outbox.number + 1 if outbox else outbox.number)
        self._pending_bytes = 0
        self._unsaved = bool(outbox)

    def _is_catching_up(self) -> bool:
        if not self._job.live:
            return not self._job.speed
        return any(is_behind(partition.read_until) for partition in self.partitions.values())

    def _tidy(self) -> None:
        self.feed.graphs.tidy()
        if self._journal:
            self._journal.tidy(self._needed_from)

    def _guarded(self, step: Callable[[], None]) -> None:
        """Run a step, and raise `FencedError` if it fails after the state was taken over.

        Whatever fails once another process has taken the state over has failed for that reason.
        """
        try:
            step()
        except (OSError, Error):
            if self.store and not self.store.owned():
                raise FencedError("another process has taken it over") from None
            raise

    def _take(self, deliveries: Sequence[Delivery]) -> None:
        if deliveries or self.source.moved():
            self._unsaved = True
        for delivery in deliveries:
            self._status.heard_at = monotonic()
            if isinstance(delivery, Records):
                assert self._intake
                self._intake.take(delivery)
            elif isinstance(delivery, Columns):
                self.processor.take_edges(delivery)
                if self._journal:
                    self._pending_bytes += BYTES_AN_UNSAVED_EDGE * len(delivery.sources)
            else:
                for checkpoint in delivery:
                    self._add(checkpoint)
        self._collect_rejects()

    def _collect_rejects(self) -> None:
        rejects = self._intake.pop_rejects() if self._intake else Rejects()
        self._reporter.took(rejects, self._intake.filtered if self._intake else 0)
        if rejects:
            self._pending_bytes += self._outbox.refuse(reject_lines(rejects))

    def _emit(self, checkpoints: Iterable[Checkpoint]) -> None:
        for checkpoint in checkpoints:
            self._add(checkpoint)
            if self._job.speed:
                self._pace(checkpoint)
            if self._job.speed or self._due(busy=True):
                self.commit()
            if self._stop:
                return

    def _add(self, checkpoint: Checkpoint) -> None:
        self._pending_bytes += self._outbox.add(checkpoint, self._job.kept)
        self._records[checkpoint.graph] = self._outbox.records[-1]
        if checkpoint.graph is not None and not checkpoint.edges:
            del self._records[checkpoint.graph]
        self._status.turned_at = monotonic()

    def _due(self, busy: bool) -> bool:
        """Whether it is time to commit. `busy` says that there is input to read."""
        waited = monotonic() - self._committed_at
        if self._pending_bytes > MOST_PENDING_BYTES or (self._outbox and not busy and waited > self._saving_took):
            return True
        if self._outbox:
            least = BUSY_SECONDS
        elif busy:
            least = QUIET_SECONDS
        else:
            least = IDLE_SECONDS
        changed = self._unsaved or bool(self._outbox) or any(sink.moved() for sink in self._sinks)
        return changed and waited > max(least, self._saving_took / SAVING_SHARE)

    def _pace(self, checkpoint: Checkpoint) -> None:
        exact = parse_time(checkpoint.start if self._job.stream.newest_first else checkpoint.end)
        moment = exact.value / (self.feed.units_per_second(exact.in_seconds) or 1)
        wall, before = self._paced
        if before is not None:
            pause = min(float(abs(moment - before)) / (self._job.speed or 1), LONGEST_PAUSE)
            self._stop.sleep(pause - (monotonic() - wall))
        self._paced = monotonic(), moment
        self._outbox.closed_at[-1] = monotonic()
