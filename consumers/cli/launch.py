"""From a job to a run, with its progress bar, its service and its summary."""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from thi_stream.edges import Columns
from thi_stream.errors import InputError, counted
from thi_stream.reading import Parse, ReadOptions, RecordOptions
from thi_stream.stream import units_per_second

from ..log import log
from ..node_attributes import NodeAttributes
from ..run.job import LEARNING, Job
from ..run.pipeline import Context
from ..run.scratch import use_for_temporary_files_if_needed
from ..run.session import Outcome, Outlets
from ..run.signals import Stop
from ..run.status import Status
from ..sources import Gaps
from .compiling import prepare_numba
from .display import progress, summarise
from .stream_flags import OutputFlags, RecordFlags

if TYPE_CHECKING:
    from ..kafka.cluster import Cluster
    from ..kafka.source import Topics

LIVE_FETCH_WAIT_MS = 500


def on_kafka(sources: Sequence[str], records: RecordFlags) -> bool:
    """Whether the source is Kafka. It raises `InputError` if the options do not suit that kind of source."""
    kafka = any(source.startswith("kafka:") for source in sources)
    if kafka and len(sources) > 1:
        raise InputError("a Kafka source stands alone. List several topics in it: kafka://HOST:PORT/ONE,TWO.")
    if not kafka and (records.record_time or records.group):
        raise InputError("`record_time` and `group` are for Kafka sources. Leave them out.")
    binary = records.record_format in ("avro", "protobuf")
    if not kafka and (binary or records.schema or records.schema_registry):
        raise InputError("Avro, Protobuf, `schema` and `schema_registry` are for Kafka sources. Leave them out.")
    if records.schema and records.schema_registry:
        raise InputError("`schema` is for bare records, and `schema_registry` for framed ones. Choose one.")
    if binary and not (records.schema or records.schema_registry):
        raise InputError(f"`record_format` {records.record_format} needs `schema_registry` or `schema`. Give one.")
    return kafka


def kafka_topics(
    address: str, outputs: OutputFlags, records: RecordFlags, context: Context, group: str | None, member: bool = False
) -> "Topics":
    """Open the topics at an address for a run. A `member` joins the group. Anybody else only commits offsets to it."""
    from ..kafka.group import CONSUMER_SETTINGS

    job, status, stop = context
    settings: dict[str, int] = {}
    if job.live:
        settings["fetch_max_wait_ms"] = LIVE_FETCH_WAIT_MS
    if member:
        settings |= CONSUMER_SETTINGS
    topics = _opened(address, outputs.kafka_config, records, job.reading, status, stop, group, member, settings)
    max_ahead = job.stream.wall.max_ahead
    return replace(
        topics,
        max_ahead=None if max_ahead is None else float(max_ahead),
        units_per_second=units_per_second(job.index, job.stream, dates=False),
    )


def topics_to_inspect(address: str, config: Path | None, records: RecordFlags, reading: ReadOptions) -> "Topics":
    return _opened(address, config, records, reading, Status(address), Stop())


def _opened(
    address: str,
    config: Path | None,
    records: RecordFlags,
    reading: ReadOptions,
    status: Status,
    stop: Stop,
    group: str | None = None,
    member: bool = False,
    settings: Mapping[str, object] = {},
) -> "Topics":
    from ..kafka.cluster import cluster_at
    from ..kafka.end_offsets import EndWatcher
    from ..kafka.fetching import ColumnPoller
    from ..kafka.schemas import FRAME_HEADER
    from ..kafka.source import Topics

    cluster = cluster_at(address, config).watched("lost the broker of", status, stop)
    parse = _parser(records, cluster, status, stop)
    if parse:
        form = None
    elif records.schema:
        form = "json"
    else:
        form = records.record_format
    options = RecordOptions(cluster.name, reading, record_time=records.record_time, form=form, parse=parse)
    watcher = EndWatcher(cluster, None if member else group)
    consumer = cluster.reach(lambda: cluster.consumer(group if member else None, member, **settings))
    poller = ColumnPoller(consumer, FRAME_HEADER if records.schema_registry and not records.schema else "")
    return Topics(cluster, watcher, consumer, poller, options, Gaps(records.accept_gap, status))


def launched(
    job: Job,
    name: str,
    outputs: OutputFlags,
    work: Callable[[Context, Outlets], Outcome],
    attributes: NodeAttributes,
    *,
    endless: bool = False,
    at_end: Callable[[], None] = lambda: None,
    whole_log: Callable[[], Columns | None] = lambda: None,
    why_no_log: str | None = None,
) -> None:
    """Run `work` with its progress bar, its service and its summary.

    A signal is how an endless run ends, but it cuts a finite one short. `at_end` follows a run that was not cut short.
    `whole_log` gives the service the edges, once they have been read. If it gives none, the service says
    `why_no_log`.
    """
    if job.state:
        use_for_temporary_files_if_needed(job.state)
    status = Status(name)
    stop = Stop()
    outlets = Outlets(None, None, outputs.quiet, list, attributes)
    if outputs.publish:
        from ..kafka.cluster import cluster_at

        cluster = cluster_at(outputs.publish, outputs.kafka_config).watched("cannot publish to", status, stop)
        outlets = outlets._replace(cluster=cluster)
    if outputs.webhook:
        from ..sinks.webhook import Receiver

        outlets = outlets._replace(webhook=Receiver(outputs.webhook, outputs.webhook_format))
    if job.stream.alert:
        log.info(LEARNING)
    prepare_numba(finite=not (endless or job.live or outputs.http), with_bar=not outputs.log_json)
    with ExitStack() as stack:
        if outputs.http:
            from ..service.server import served_run, serving

            served = served_run(job, status, attributes, whole_log)
            served.why_no_log = why_no_log or served.why_no_log
            stack.enter_context(serving(outputs.http, outputs.http_token, outputs.http_host or [], served))
            outlets = outlets._replace(watchers=lambda: [served.published.sink()])
        with ExitStack() as bar:
            if not outputs.log_json:
                bar.enter_context(progress(lambda: (_doing(status), status.share_done)))
            outcome = work(Context(job, status, stop), outlets)
        if stop and not endless:
            sys.exit(128 + (stop.signal or 0))
        at_end()
        published = counted(status.checkpoints, "checkpoint")
        if job.state:  # the other counts are those of the state's whole life
            published += " in this run"
        summarise(*outcome, *_left_out(status), published, in_seconds=job.in_seconds)
        if outputs.http and not stop:
            with stop.on_signals():
                log.info("the input has ended; still serving until Ctrl-C")
                stop.sleep(math.inf)


def _parser(records: RecordFlags, cluster: "Cluster", status: Status, stop: Stop) -> Parse | None:
    if not (records.schema or records.schema_registry):
        return None
    from ..kafka.retry import Retries
    from ..kafka.schemas import Registry, bare, framed

    if records.schema:
        return bare(records.schema, records.record_format, records.schema_message)
    registry = Registry(records.schema_registry or "", cluster.settings)
    retries = Retries(f"lost {registry.name}", f"{registry.name} is back", status, stop)
    return framed(registry, retries, cluster.topics)


def _left_out(status: Status) -> list[str]:
    counts = {
        f"{status.rejected:,} rejected ({status.late:,} late)": status.rejected,
        f"{counted(status.rejects_dropped, 'reject')} dropped at `rejects_cap`": status.rejects_dropped,
        f"{status.filtered:,} not matching `where`": status.filtered,
        counted(status.gaps, "gap"): status.gaps,
        f"{counted(status.webhook_set_aside, 'record')} refused by `webhook`": status.webhook_set_aside,
    }
    return [text for text, count in counts.items() if count]


def _doing(status: Status) -> str:
    counts = f"{counted(status.edges, 'edge')}, {counted(status.checkpoints, 'checkpoint')}"
    return counts if status.share_done is not None else f"{counts}, {status.phase}"
