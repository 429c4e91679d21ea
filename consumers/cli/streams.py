"""thi replay, thi consume and thi demo"""

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.errors import InputError

from ..log import log
from .display import read_log
from .options import KAFKA, OUTPUT, STREAM, GraphColumn, Index, Outputs, Reading, Stream, option

if TYPE_CHECKING:
    from ..run.pipeline import Context
    from ..run.session import Outcome, Outlets
    from ..sources import Source

SOURCE_HELP = "A file, - for standard input, or kafka://HOST:PORT/TOPIC."
DEFAULT_GROUP = "thi-stream"
DEMO_K, DEMO_SPEED = 5, 86_400 / 1.5

RecordTime = Annotated[bool, option("--record-time", "Take an edge's time from its record's timestamp.", KAFKA)]
Group = Annotated[
    str | None,
    option(
        "--group", "Commit offsets to this group. In consume with --graph-column, share its partitions.", KAFKA, "NAME"
    ),
]
AcceptGap = Annotated[bool, option("--accept-gap", "Go on although unread input is gone.", STREAM)]
NewestFirst = Annotated[bool, option("--newest-first", "Go back in time, window by window.", STREAM)]
Speed = Annotated[float | None, option("--speed", "Play this many times as fast as it happened.", OUTPUT, "FACTOR")]


def replay(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)],
    stream: Stream,
    index: Index,
    reading: Reading,
    outputs: Outputs,
    graph_column: GraphColumn = None,
    newest_first: NewestFirst = False,
    speed: Speed = None,
    dask: Annotated[
        str | None, option("--dask", "Compute on Dask: local, or a scheduler's address.", STREAM, "WHERE")
    ] = None,
    record_time: RecordTime = False,
    group: Group = None,
    accept_gap: AcceptGap = False,
) -> None:
    """Every checkpoint of a finite log: a line each on a terminal, JSON Lines when piped."""
    from ..run.session import run_alone
    from ..sources.finite import LogSource
    from .launch import job_of, kafka_topics, launched, on_kafka

    job = job_of(stream, index, reading.checked(graph_column), outputs, newest_first, speed)
    kafka, name = on_kafka(sources, record_time, group), ", ".join(sources)
    if dask and (kafka or graph_column or speed or not job.stream.window):
        raise InputError("`dask` needs files and a `window`, and takes neither `graph_column` nor `speed`.")

    def source(context: "Context") -> "Source":
        if kafka:
            from ..kafka.backwards import BackwardKafkaSource
            from ..kafka.source import KafkaSource

            # A replay must not move the offsets of a live consumer's group unless it is told to.
            topics = kafka_topics(sources[0], outputs, context, group, accept_gap)
            return BackwardKafkaSource(topics) if newest_first else KafkaSource(topics, finite=True)
        if dask:
            from ..backfill.source import Backfill
            from ..backfill.tasks import Log, parquet_log

            return Backfill(name, parquet_log(sources) or Log(read_log(sources, job.reading)), job, dask)
        return LogSource(name, read_log(sources, job.reading), newest_first, paced=bool(speed))

    job = replace(job, record_time=record_time)
    launched(job, name, outputs, lambda context, outlets: run_alone(context, outlets, lambda: source(context)))


def consume(
    source: Annotated[str, typer.Argument(metavar="SOURCE", help=SOURCE_HELP)],
    stream: Stream,
    index: Index,
    reading: Reading,
    outputs: Outputs,
    graph_column: GraphColumn = None,
    idle_timeout: Annotated[
        str,
        option("--idle-timeout", "When a quiet partition stops holding boundaries back, or never.", STREAM, "LENGTH"),
    ] = "30s",
    wall_clock: Annotated[
        bool, option("--wall-clock", "Once caught up, also close boundaries by the clock.", STREAM)
    ] = False,
    max_ahead: Annotated[
        str, option("--max-ahead", "Reject edges further in the future, or never.", STREAM, "LENGTH")
    ] = "1h",
    record_time: RecordTime = False,
    group: Group = None,
    accept_gap: AcceptGap = False,
) -> None:
    """The same records from a source with no end, until stopped."""
    from pathlib import Path

    from ..run.session import run_alone, run_in_group
    from .launch import job_of, kafka_topics, launched, on_kafka, wall_clock_of

    job = job_of(stream, index, reading.checked(graph_column), outputs)
    if stream.window is None:
        raise InputError("thi consume needs a `window`, such as 7d. To keep everything for ever, set it to all.")
    job = replace(job, wall=wall_clock_of(job, idle_timeout, wall_clock, max_ahead), record_time=record_time)
    kafka = on_kafka([source], record_time, group)

    def opened(context: "Context") -> "Source":
        if kafka:
            from ..kafka.source import KafkaSource

            return KafkaSource(kafka_topics(source, outputs, context, group or DEFAULT_GROUP, accept_gap), finite=False)
        from ..sources.followed import FollowedFile
        from ..sources.stdin import StdinSource

        return StdinSource(job.reading) if source == "-" else FollowedFile(Path(source), job.reading, accept_gap)

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        if group and graph_column:
            return run_in_group(
                context, outlets, lambda: kafka_topics(source, outputs, context, group, accept_gap, member=True)
            )
        return run_alone(context, outlets, lambda: opened(context))

    launched(job, "standard input" if source == "-" else source, outputs, work, endless=True)


def demo(
    stream: Stream,
    index: Index,
    outputs: Outputs,
    days: Annotated[int | None, option("--days", "Days to simulate: 10, or 365 with --http.", STREAM, "N")] = None,
    seed: Annotated[int, option("--seed", "Of the simulation.", STREAM, "N")] = 0,
    newest_first: NewestFirst = False,
    speed: Speed = None,
) -> None:
    """Replay a simulated office, to see what the index tells you that degree does not."""
    from thi_stream.options import whole_number

    from ..run.session import run_alone
    from ..sources.finite import LogSource
    from .launch import job_of, launched
    from .simulated import office
    from .story import Story

    every = stream.every or "1d"
    stream = replace(
        stream, every=every, window=stream.window or every, watch=stream.watch or [f"{index.order}:{DEMO_K}"]
    )
    speed = DEMO_SPEED if speed is None and outputs.http else speed
    job, story = job_of(stream, index, Reading().checked(), outputs, newest_first, speed), Story()
    columns = office(
        whole_number("`days`", (365 if outputs.http else 10) if days is None else days, 1, 10_000),
        whole_number("`seed`", seed, 0),
    )
    log.info("SIMULATED data: messages in a made-up office")

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        watched = outlets._replace(watchers=lambda: [*outlets.watchers(), story])
        outcome = run_alone(context, watched, lambda: LogSource("simulated office", columns, newest_first, bool(speed)))
        story.tell(sys.stderr)
        return outcome

    launched(job, "simulated office", outputs, work)
