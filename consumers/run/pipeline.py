"""Source -> engine -> saved state -> sinks: the one loop of replay and consume."""

import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from thi_stream.checkpoint import Checkpoint
from thi_stream.edges.columns import Columns
from thi_stream.errors import Error
from thi_stream.state.file import opened_state
from thi_stream.stream.feed import Feed
from thi_stream.time.values import parse_time, record_value

from ..admission import Admission, Rules
from ..log import log
from ..sinks import Sink
from ..sources import Delivery, Partition, Records, Source
from ..watermark import Watermark, units_per_second
from .job import Job, check_same
from .outbox import Outbox, heading_of
from .signals import Stop, StoppedError
from .status import Status
from .store import FencedError, Store

SAVING_SHARE = 0.05
"""The most of its time that a run with input to read spends on saving state."""
BUSY_SECONDS, QUIET_SECONDS = 0.1, 5.0
"""The least time between commits while there is input to read, and between those that publish nothing."""
MOST_PENDING_BYTES = 2**25
"""Of unpublished records and of the snapshots that they keep alive."""
MOST_WAITING_EDGES = 200_000
"""Past this, partitions that are ahead of the slowest are paused."""
LONGEST_PAUSE = 5.0


class Context(NamedTuple):
    """What all pipelines of a process share."""

    job: Job
    status: Status
    stop: Stop


class Pipeline:
    """One source, one clock, one state. A member of a consumer group has one for each of its partitions."""

    def __init__(
        self,
        context: Context,
        source: Source,
        sinks: Sequence[Sink],
        store: Store | None,
        foreign: Callable[[str], str | None] | None = None,
    ) -> None:
        self.source, self.store, self.finished = source, store, False
        self.partitions: dict[str, Partition] = {}
        self._job, self._status, self._stop = context
        self._sinks, self._settled = sinks, context.job.settled(source.identity)
        self._committed_at, self._saving_took, self._pending_bytes = time.monotonic(), 0.0, 0
        self._paced: tuple[float, Fraction | None] = (0.0, None)
        self._unsaved, self._told_at = False, 0.0
        job, saved = self._job, self._load()
        self.feed: Feed = saved.get("feed") or Feed(job.index, job.stream, many="graph" in job.reading.columns)
        self._outbox: Outbox = saved["outbox"] if saved else Outbox(1)
        self._watermark = Watermark(self.feed, job.wall, saved.get("marks", {}))
        self._admission = Admission(
            self.feed,
            self._watermark,
            Rules(job.reading.time_format, job.wall, foreign, may_stop=not (job.wall.live and source.shared)),
            self._status,
        )
        source.seek(saved.get("source"))
        for sink in sinks:
            sink.open(saved.get("sinks", {}).get(sink.name))
        self._last: dict[str | None, bytes] = {heading_of(line).graph: line for line in saved.get("last", [])}
        if saved:
            for sink in sinks:
                sink.recall(Outbox(0, list(self._last.values()), feed=self.feed))
            self._guarded(self._publish)

    def turn(self) -> None:
        """Take what the source has, close what that closes, and commit if it is time."""
        status, feed = self._status, self.feed
        deliveries = self.source.poll()
        self._take(deliveries)
        self.partitions = partitions = self.source.partitions()
        closed = feed.closed
        self._emit(feed.close(self._watermark.boundary(partitions)))
        self._unsaved |= closed != feed.closed
        if all(partition.ended for partition in partitions.values()) and not self._stop:
            self._admission.check_options()
            self._emit(feed.finish())
            self.finished = not self._stop
        waiting = feed.target.waiting if feed.target and len(partitions) > 1 else 0
        self.source.hold(self._watermark.ahead() if waiting > MOST_WAITING_EDGES else ())
        status.share_done = self.source.share_done
        self._note_event_time()
        if self._due(busy=bool(deliveries)):
            self.commit()

    def commit(self) -> None:
        """Nothing is published before it is saved, so nothing published can be contradicted after a crash."""
        if self._job.kept != 0:
            self._outbox.write_snapshots()
        self._guarded(self._save)  # 1. the engine, the source's position and the outbox, in one atomic file
        self._guarded(self._publish)  # 2. each sink adds what it lacks of the outbox; a restart repeats this step
        self.source.committed()  # 3. offsets for lag monitors, which nothing here reads back
        self._committed_at = time.monotonic()

    def end(self) -> None:
        """Commit, and then save that the outbox is out, so that a restart repeats nothing on standard output."""
        self._take(self.source.leftover())
        self.commit()
        if self._unsaved:
            self._guarded(self._save)

    def abandon(self) -> None:
        for sink in self._sinks:
            sink.abandon()

    def close(self) -> None:
        for sink in self._sinks:
            sink.close()

    def _load(self) -> dict[str, Any]:
        if self.store is None or not self.store.path.exists():
            return {}
        with opened_state(self.store.path) as tree:
            run = tree["run"]
            check_same(self.store.path, run["options"], self._settled)
            saved = {name: run[name] for name in ("marks", "source", "sinks")}
            saved |= {"feed": Feed.restored(tree["engine"], self._job.index), "outbox": Outbox.restored(run["outbox"])}
            saved["last"] = run["last"].tobytes().splitlines(keepends=True)
        found = self.store.path.stat()
        self._status.state_bytes, self._status.saved_at = found.st_size, found.st_mtime
        log.info(f"going on from {self.store.path.parent}")
        return saved

    def _save(self) -> None:
        if self.store:
            started, sinks = time.monotonic(), {sink.name: sink.position() for sink in self._sinks}
            run = {"options": self._settled, "source": self.source.position(), "marks": self._watermark.export()}
            run |= {
                "sinks": sinks,
                "outbox": self._outbox.export(),
                "last": np.frombuffer(b"".join(self._last.values()), np.uint8),
            }
            self._status.state_bytes = self.store.save({"engine": self.feed.export(), "run": run})
            self._status.saved_at, self._saving_took = time.time(), time.monotonic() - started
        self._unsaved = False

    def _publish(self) -> None:
        outbox = self._outbox
        outbox.feed = self.feed
        try:
            for sink in self._sinks:
                sink.publish(outbox)
        except StoppedError:
            self._save()  # how far the other sinks have come, so that their files may be moved away
            fate = "the next start publishes them" if self.store else "with no `state`, they are lost"
            log.warning(f"stopped before the last records were out everywhere; {fate}")
            raise
        if outbox.rejects and time.monotonic() > self._told_at and any(sink.keeps_rejects for sink in self._sinks):
            first = outbox.rejects[0][:300].decode(errors="ignore").strip()
            log.warning(f"rejected {len(outbox.rejects):,} more; the first: {first}")
            self._told_at = time.monotonic() + 60
        self._status.checkpoints += len(outbox.closed_at)
        self._outbox, self._pending_bytes, self._unsaved = Outbox(outbox.number + bool(outbox)), 0, bool(outbox)

    def _guarded(self, step: Callable[[], None]) -> None:
        """Whatever fails once another process has taken the state over has failed for that reason."""
        try:
            step()
        except (OSError, Error):
            if self.store and not self.store.owned():
                raise FencedError("another process has taken it over") from None
            raise

    def _take(self, deliveries: Sequence[Delivery]) -> None:
        for delivery in deliveries:
            self._unsaved, self._status.heard_at = True, time.time()
            if isinstance(delivery, Records):
                lines = [reject.line() for reject in self._admission.take(delivery)]
                self._outbox.rejects += lines
                self._pending_bytes += sum(map(len, lines))
            elif isinstance(delivery, Columns):
                self._admission.take_sorted(delivery)
            else:
                for checkpoint in delivery:
                    self._add(checkpoint)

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
        self._last[checkpoint.graph] = self._outbox.records[-1]
        if checkpoint.graph is not None and not checkpoint.edges:
            del self._last[checkpoint.graph]
        self._status.turned_at = time.time()

    def _due(self, busy: bool) -> bool:
        waited = time.monotonic() - self._committed_at
        if self._pending_bytes > MOST_PENDING_BYTES or (self._outbox and not busy and waited > self._saving_took):
            return True
        least = BUSY_SECONDS if self._outbox else QUIET_SECONDS if busy else 1.0
        return (self._unsaved or bool(self._outbox)) and waited > max(least, self._saving_took / SAVING_SHARE)

    def _pace(self, checkpoint: Checkpoint) -> None:
        exact = parse_time(checkpoint.start if self._job.stream.newest_first else checkpoint.end)
        moment = exact.value / (units_per_second(self.feed, exact.in_seconds) or 1)
        wall, before = self._paced
        if before is not None:
            self._stop.sleep(
                min(float(abs(moment - before)) / (self._job.speed or 1), LONGEST_PAUSE) - (time.monotonic() - wall)
            )
        self._paced = time.monotonic(), moment
        self._outbox.closed_at[-1] = time.time()

    def _note_event_time(self) -> None:
        if self.feed.scale and (marks := self._watermark.marks.values()):
            clock, mark = self.feed.scale.schedule.clock, (min if self._job.stream.newest_first else max)(marks)
            shown, per_second = record_value(clock.value(clock.ticks(mark))), units_per_second(self.feed, clock.dates)
            self._status.event_time = shown if isinstance(shown, int | str) else float(mark)
            self._status.event_seconds = per_second and float(Fraction(mark, per_second))


class Pipelines:
    """The pipelines that a process has now. This is the plain case of one; a consumer group's change."""

    def __init__(self, *pipelines: Pipeline) -> None:
        self.current = list(pipelines)

    def refresh(self) -> None:
        """Called before each round of turns."""

    def lost(self, pipeline: Pipeline) -> None:
        """Its state has another owner."""

    def close(self) -> None:
        for pipeline in self.current:
            pipeline.close()


def run(pipelines: Pipelines, status: Status, stop: Stop) -> None:
    """Until the input ends or a stop is asked for."""

    def each(step: Callable[[Pipeline], None]) -> None:
        for pipeline in list(pipelines.current):
            try:
                step(pipeline)
            except FencedError:
                pipelines.lost(pipeline)

    # A stop while a broker is away leaves the outbox saved, for the next start to publish.
    with suppress(StoppedError):
        while not stop and not (pipelines.current and all(pipeline.finished for pipeline in pipelines.current)):
            pipelines.refresh()
            each(Pipeline.turn)
            partitions = [partition for pipeline in pipelines.current for partition in pipeline.partitions.values()]
            lags = [partition.lag for partition in partitions if partition.lag is not None]
            status.turned_at, status.offset_lag = time.time(), sum(lags) if lags else None
            status.caught_up_at = min((partition.read_until for partition in partitions), default=status.turned_at)
        each(Pipeline.end)
        status.finished = not stop
