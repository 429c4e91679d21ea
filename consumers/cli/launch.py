"""From the options of a stream command to a run, with its progress bar, its service and its summary."""

import math
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from thi_stream.errors import InputError, counted, quoted
from thi_stream.options import parse_option, stream_options
from thi_stream.reading.blocks import ReadOptions
from thi_stream.time.values import parse_length

from ..log import log, set_up
from ..run.job import Job
from ..run.pipeline import Context
from ..run.session import Outcome, Outlets
from ..run.signals import Stop
from ..run.status import Status
from ..watermark import WallClock
from .display import prepare_numba, progress, summarise
from .options import Index, Outputs, Stream

if TYPE_CHECKING:
    from ..kafka.source import Topics


def job_of(
    stream: Stream,
    index: Index,
    reading: ReadOptions,
    outputs: Outputs,
    newest_first: bool = False,
    speed: float | None = None,
) -> Job:
    set_up(outputs.log_json)
    options, pairs = index.checked(), []
    if outputs.http and options.threads is None:  # a kernel's threads wait for each other, so none may lack a core
        options = replace(options, threads=max(options.thread_count - 1, 1))
    for text in (pair for given in stream.watch or [] for pair in given.split(",")):
        if not (match := re.fullmatch(r"\s*(-?[0-9]{1,18}):(-?[0-9]{1,18})\s*", text)):
            raise InputError(f"`watch` is {quoted(text)}. Give an order and a k, such as 8:5.")
        pairs.append((int(match[1]), int(match[2])))
    if stream.every is None:
        raise InputError("`every` is missing. Give the time between checkpoints, such as 1h or 1d.")
    if not re.fullmatch(r"all|[0-9]{1,9}", outputs.keep_snapshots):
        raise InputError(f"`keep_snapshots` is {quoted(outputs.keep_snapshots)}. Give a whole number, or all.")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"`speed` is {speed:g}. Give a factor above 0, such as 3600 for an hour a second.")
    window, keep = None if stream.window == "all" else stream.window, outputs.keep_snapshots
    return Job(
        options,
        stream_options(options.order, window, stream.every, stream.lateness, newest_first, pairs),
        reading,
        state=outputs.state,
        out_dir=outputs.out_dir,
        keep_snapshots=None if keep == "all" else int(keep),
        publish=outputs.publish,
        speed=speed,
    )


def wall_clock_of(job: Job, idle_timeout: str, closes: bool, max_ahead: str) -> WallClock:
    """These lengths are on the wall, so a bare number is seconds."""

    def seconds(name: str, text: str) -> Fraction | None:
        length = parse_option(name, None if text == "never" else text, parse_length)
        return length.value if length else None

    if closes and not job.in_seconds and not job.index.time_unit:
        raise InputError(
            "`wall_clock` must know the unit of the times. Give `every` a unit, as in 1h, or set `time_unit`."
        )
    idle = seconds("idle_timeout", idle_timeout)
    return WallClock(True, None if idle is None else float(idle), closes, seconds("max_ahead", max_ahead))


def on_kafka(sources: Sequence[str], record_time: bool, group: str | None) -> bool:
    kafka = any(source.startswith("kafka:") for source in sources)
    if kafka and len(sources) > 1:
        raise InputError("a Kafka source stands alone. List several topics in it: kafka://HOST:PORT/ONE,TWO.")
    if not kafka and (record_time or group):
        raise InputError("`record_time` and `group` are for Kafka sources. Leave them out.")
    return kafka


def kafka_topics(
    address: str, outputs: Outputs, context: Context, group: str | None, accept_gap: bool, member: bool = False
) -> "Topics":
    """A `member` joins the group. Anybody else only commits offsets to it."""
    from thi_stream.reading.messages import RecordFormat

    from ..kafka.cluster import cluster_at
    from ..kafka.end_offsets import EndWatcher
    from ..kafka.group import CONSUMER_SETTINGS
    from ..kafka.source import Topics

    record_format = RecordFormat(context.job.reading, context.job.record_time)
    cluster = cluster_at(address, outputs.kafka_config).watched("lost the broker of", context.status, context.stop)
    watcher = EndWatcher(cluster, None if member else group)
    consumer = cluster.reach(lambda: cluster.consumer(group, **CONSUMER_SETTINGS) if member else cluster.consumer())
    return Topics(cluster, watcher, consumer, record_format, accept_gap)


def launched(
    job: Job, name: str, outputs: Outputs, work: Callable[[Context, Outlets], Outcome], endless: bool = False
) -> None:
    """A signal is how an endless run ends, but it cuts a finite one short."""
    status, stop = Status(name), Stop()
    outlets = Outlets(None, outputs.quiet, list)
    if outputs.publish:
        from ..kafka.cluster import cluster_at

        cluster = cluster_at(outputs.publish, outputs.kafka_config).watched("cannot publish to", status, stop)
        outlets = outlets._replace(cluster=cluster)
    prepare_numba()
    with ExitStack() as stack:
        if outputs.http:
            from ..service.server import serving

            published = stack.enter_context(serving(outputs.http, outputs.http_token, job, status))
            outlets = outlets._replace(watchers=lambda: [published.sink()])
        with ExitStack() as bar:
            if not outputs.log_json:
                bar.enter_context(progress(lambda: (_doing(status), status.share_done)))
            outcome = work(Context(job, status, stop), outlets)
        if stop and not endless:
            sys.exit(128 + (stop.signal or 0))
        rejected = [f"{status.rejected:,} rejected ({status.late:,} late)"] * bool(status.rejected)
        summarise(*outcome, *rejected, counted(status.checkpoints, "checkpoint"))
        if outputs.http and not stop:
            with stop.on_signals():
                log.info("the input has ended; still serving until Ctrl-C")
                stop.sleep(math.inf)


def _doing(status: Status) -> str:
    return f"{counted(status.edges, 'edge')}, {counted(status.checkpoints, 'checkpoint')}" + f", {status.phase}" * (
        status.share_done is None
    )
