"""thi replay, thi consume and thi demo"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.errors import InputError
from thi_stream.stores import Location, is_address, shown_path

from ..log import log
from .answer_options import Nodes
from .display import read_log
from .options import (
    OUTPUT,
    STREAM,
    GraphColumn,
    IndexFlags,
    IntervalFlags,
    OutputFlags,
    RawLabels,
    ReadingFlags,
    RecordFlags,
    StreamFlags,
    file_option,
    option,
)

if TYPE_CHECKING:
    from thi_stream.edges import Columns

    from ..run.pipeline import Context
    from ..run.session import Outcome, Outlets
    from ..sources import Source

SOURCE_HELP = "A file, a folder, a glob, a URL, - for standard input, or kafka://HOST:PORT/TOPIC."
HISTORY_HELP = "Write the history as a .csv, .jsonl or .parquet file."
DEFAULT_GROUP = "thi-stream"
DEMO_DAYS = 10
DEMO_DAYS_WITH_HTTP = 365
MOST_DEMO_DAYS = 10_000
DEMO_K = 5
DEMO_SPEED = 86_400 / 1.5

NewestFirst = Annotated[bool, option("--newest-first", "Go back in time, window by window.", STREAM)]
Speed = Annotated[float | None, option("--speed", "Play this many times as fast as it happened.", OUTPUT, "FACTOR")]


def replay(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)],
    stream: StreamFlags,
    index: IndexFlags,
    reading: ReadingFlags,
    outputs: OutputFlags,
    records: RecordFlags,
    interval: IntervalFlags,
    graph_column: GraphColumn = None,
    newest_first: NewestFirst = False,
    speed: Speed = None,
    dask: Annotated[
        str | None, option("--dask", "Compute on Dask: local, or a scheduler's address.", STREAM, "WHERE")
    ] = None,
    output: Annotated[
        Location | None,
        typer.Option("--output", help=HISTORY_HELP, rich_help_panel=OUTPUT, metavar="FILE", parser=Location),
    ] = None,
    all_boundaries: Annotated[
        bool, option("--all-boundaries", "In --output, also give the boundaries at which nothing changed.", OUTPUT)
    ] = False,
    report: Annotated[
        Location | None,
        file_option("--report", "Write the leaders, their history and the alerts as one page.", "FILE.html"),
    ] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
) -> None:
    """Every checkpoint of a finite log: a line each on a terminal, JSON Lines when piped."""
    from ..node_attributes import read_attributes
    from ..run.session import run_alone
    from ..sources.finite import LogSource
    from ..tables import check_target
    from .ending import Ending, FinalFiles
    from .jobs import job_of, with_interval, with_noted_log, with_records
    from .launch import kafka_topics, launched, on_kafka

    job = with_interval(job_of(stream, index, reading, outputs, graph_column, newest_first, speed), interval)
    job = with_noted_log(job, sources, reading, graph_column)
    kafka = on_kafka(sources, records)
    if kafka:
        job = with_records(job, records)
    name = ", ".join(map(shown_path, sources))
    if dask and (kafka or graph_column or speed or not job.stream.window):
        raise InputError("`dask` needs files and a `window`, and takes neither `graph_column` nor `speed`.")
    if dask and job.stream.alert:
        raise InputError(
            "`alert` needs every earlier checkpoint, and a worker of `dask` sees only its own. Leave out one of them."
        )
    if output:
        check_target("`output`", output, [*sources, str(nodes)])
    if report:
        check_target("`report`", report, [*sources, str(nodes)], (".html", ".htm"))
    attributes = read_attributes(nodes)
    title = ", ".join(Path(shown).name or shown for shown in map(shown_path, sources))  # a report names no folder
    ending = Ending(job, attributes, FinalFiles(title, output, all_boundaries, raw_labels, report), outputs.quiet)
    for_the_service: list[Columns] = []

    def whole_log() -> "Columns":
        columns = read_log(sources, job.reading, one_way=not job.index.undirected)
        if nodes:
            attributes.note_strangers(columns.labels.nodes())
        ending.count_contacts(columns)
        if outputs.http:
            columns = columns.in_time_order()
            for_the_service.append(columns)
        return columns

    def source(context: "Context") -> "Source":
        if kafka:
            from ..kafka.backwards import BackwardKafkaSource
            from ..kafka.source import KafkaSource

            # A replay must not move the offsets of a live consumer's group unless it is told to.
            topics = kafka_topics(sources[0], outputs, records, context, records.group)
            return BackwardKafkaSource(topics) if newest_first else KafkaSource(topics, finite=True)
        if dask:
            from ..backfill.source import Backfill
            from ..backfill.tasks import Log, parquet_log

            return Backfill(name, parquet_log(sources) or Log(whole_log()), job, dask, context.stop)
        return LogSource(name, whole_log(), newest_first, paced=bool(speed))

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        watched = outlets._replace(watchers=lambda: [*outlets.watchers(), ending])
        return run_alone(context, watched, lambda: source(context))

    launched(
        job, name, outputs, work, attributes, at_end=ending.tell, whole_log=lambda: next(iter(for_the_service), None)
    )


def consume(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="A file, a folder, a glob, - or kafka://HOST:PORT/TOPIC.")
    ],
    stream: StreamFlags,
    index: IndexFlags,
    reading: ReadingFlags,
    outputs: OutputFlags,
    records: RecordFlags,
    graph_column: GraphColumn = None,
    start: Annotated[
        str | None,
        option("--start", "Where a new state begins: earliest, latest, a time, or as in -2h.", STREAM, "WHEN"),
    ] = None,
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
    nodes: Nodes = None,
) -> None:
    """The same records from a source with no end, until stopped."""
    from ..node_attributes import read_attributes
    from ..run.session import run_alone, run_in_group
    from ..sources import Gaps
    from .jobs import as_live, job_of, with_noted_log, with_records
    from .launch import kafka_topics, launched, on_kafka

    if is_address(source):
        raise InputError(
            f"thi consume cannot follow {shown_path(source)}, since a store does not tell what is new. "
            "Use thi replay for what is there now, or consume a local folder or a Kafka topic."
        )
    job = with_records(job_of(stream, index, reading, outputs, graph_column), records)
    if stream.window is None:
        raise InputError("thi consume needs a `window`, such as 7d. To keep everything for ever, set it to all.")
    job = as_live(job, start or "earliest", idle_timeout, wall_clock, max_ahead)
    job = with_noted_log(job, [source], reading, graph_column)
    kafka = on_kafka([source], records)

    def opened(context: "Context") -> "Source":
        if kafka:
            from ..kafka.source import KafkaSource

            topics = kafka_topics(source, outputs, records, context, records.group or DEFAULT_GROUP)
            return KafkaSource(topics, finite=False)
        from ..sources.followed import Followed
        from ..sources.stdin import StdinSource

        return (
            StdinSource(job) if source == "-" else Followed(Path(source), job, Gaps(records.accept_gap, context.status))
        )

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        if records.group and graph_column:
            return run_in_group(
                context, outlets, lambda: kafka_topics(source, outputs, records, context, records.group, member=True)
            )
        return run_alone(context, outlets, lambda: opened(context))

    launched(job, "standard input" if source == "-" else source, outputs, work, read_attributes(nodes), endless=True)


def demo(
    stream: StreamFlags,
    index: IndexFlags,
    outputs: OutputFlags,
    days: Annotated[
        int | None, option("--days", "Days to simulate: 10, 14 with --alert, 365 with --http.", STREAM, "N")
    ] = None,
    seed: Annotated[int, option("--seed", "Of the simulation.", STREAM, "N")] = 0,
    newest_first: NewestFirst = False,
    speed: Speed = None,
) -> None:
    """Replay a simulated office, to see what the index tells you that degree does not."""
    from thi_stream.options import whole_number

    from ..node_attributes import NodeAttributes
    from ..run.session import run_alone
    from ..sources.finite import LogSource
    from .jobs import job_of
    from .launch import launched
    from .simulated import FIRST_BURST_DAY, office
    from .story import Story

    every = stream.every or "1d"
    stream = replace(
        stream, every=every, window=stream.window or every, watch=stream.watch or [f"{index.order}:{DEMO_K}"]
    )
    if speed is None and outputs.http:
        speed = DEMO_SPEED
    if days is None:
        days = DEMO_DAYS_WITH_HTTP if outputs.http else DEMO_DAYS
        if stream.alert:
            days = max(days, FIRST_BURST_DAY + 2)
    job = job_of(stream, index, ReadingFlags(), outputs, None, newest_first, speed)
    story = Story()
    columns = office(
        whole_number("`days`", days, 1, MOST_DEMO_DAYS),
        whole_number("`seed`", seed, 0),
        with_bursts=bool(stream.alert),
    )
    in_order = columns.in_time_order()
    log.info("SIMULATED data: messages in a made-up office")

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        watched = outlets._replace(watchers=lambda: [*outlets.watchers(), story])
        outcome = run_alone(context, watched, lambda: LogSource("simulated office", columns, newest_first, bool(speed)))
        story.tell(sys.stderr)
        return outcome

    launched(job, "simulated office", outputs, work, NodeAttributes(), whole_log=lambda: in_order)
