"""thi replay, thi consume and thi demo"""

import sys
from contextlib import ExitStack, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.errors import InputError
from thi_stream.stores import Location, is_address, shown_path

from ..log import log
from .answer_options import Nodes
from .display import progress, read_large_log, read_log
from .options import (
    OUTPUT,
    STREAM,
    GraphColumn,
    IndexFlags,
    IntervalFlags,
    RawLabels,
    ReadingFlags,
    RoomFlags,
    file_option,
    option,
    spellings,
)
from .stream_flags import OutputFlags, RecordFlags, StreamFlags

if TYPE_CHECKING:
    from thi_stream.edges import Columns
    from thi_stream.large import StoredLog

    from ..run.pipeline import Context
    from ..run.session import Outcome, Outlets
    from ..sources import Source

SOURCE_HELP = "The log: files, folders, globs or URLs, - for standard input, or kafka://HOST:PORT/TOPIC."
HISTORY_HELP = "Write the history of the nodes' values to this .csv, .jsonl or .parquet file."
LOG_ON_DISK = (
    "the log is on disk, so the dashboard has links, traces and explanations only for the latest checkpoints, and "
    "only if there is a `window`. For all checkpoints, raise `memory`."
)
WHY_NO_LOG = (
    "The log did not fit in --memory, so edges are held only for the latest checkpoints, and only if there is a window."
)
DEFAULT_GROUP = "thi-stream"
DEMO_DAYS = 10
DEMO_DAYS_WITH_HTTP = 365
MOST_DEMO_DAYS = 10_000
DEMO_K = 5
DEMO_SPEED = 86_400 / 1.5

NewestFirst = Annotated[
    bool, option("--newest-first", "Start at the end of the log and go back in time, window by window.", STREAM)
]
Speed = Annotated[
    float | None,
    option(
        "--speed",
        "Play the log this many times as fast as it happened, pausing 5 seconds at most. By default there are no "
        "pauses, except in demo with --http.",
        OUTPUT,
        "FACTOR",
    ),
]


def replay(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)],
    stream: StreamFlags,
    index: IndexFlags,
    reading: ReadingFlags,
    outputs: OutputFlags,
    records: RecordFlags,
    interval: IntervalFlags,
    large: RoomFlags,
    graph_column: GraphColumn = None,
    newest_first: NewestFirst = False,
    speed: Speed = None,
    dask: Annotated[
        str | None,
        option(
            "--dask",
            "Compute on Dask: local for workers on this machine, or the address of a scheduler. By default Dask is "
            "not used.",
            STREAM,
            "WHERE",
        ),
    ] = None,
    output: Annotated[
        Location | None,
        typer.Option(
            *spellings("--output"), help=HISTORY_HELP, rich_help_panel=OUTPUT, metavar="FILE", parser=Location
        ),
    ] = None,
    all_boundaries: Annotated[
        bool, option("--all-boundaries", "In --output, also give the boundaries at which nothing changed.", OUTPUT)
    ] = False,
    report: Annotated[
        Location | None,
        file_option(
            "--report",
            "Write the leaders, their history and the alerts to this HTML file, which needs no server.",
            "FILE",
        ),
    ] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
) -> None:
    """Follow the index through a finished log, checkpoint by checkpoint.

    Use it to see who led when, and to try a window, a watch or an alert on past data. Files are sorted first, so
    nothing in them is late. A terminal gets a short summary of each checkpoint and then the leaders. A pipe gets JSON
    Lines.
    """
    from thi_stream.large import StoredLog, on_disk, sample_of

    from ..node_attributes import read_attributes
    from ..run.session import run_alone
    from ..sources.finite import LogSource, counts_ties_in_order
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
    if dask and (kafka or speed or not job.stream.window):
        raise InputError("`dask` needs files and a `window`, and takes no `speed`.")
    if dask and job.stream.alert:
        raise InputError(
            "`alert` needs every earlier checkpoint, and a worker of `dask` sees only its own. Leave out one of them."
        )
    if output:
        check_target("`output`", output, [*sources, str(nodes)])
    if report:
        check_target("`report`", report, [*sources, str(nodes)], (".html", ".htm"))
    room = large.checked()
    attributes = read_attributes(nodes)
    title = ", ".join(Path(shown).name or shown for shown in map(shown_path, sources))  # a report names no folder
    ending = Ending(job, attributes, FinalFiles(title, output, all_boundaries, raw_labels, report), outputs.quiet)
    for_the_service: list[Columns] = []

    def note_log(edges: "Columns | StoredLog") -> None:
        if nodes:
            attributes.note_strangers(sample_of(edges).labels.nodes())
        ending.count_contacts(edges)

    def in_memory(columns: "Columns") -> "Columns":
        note_log(columns)
        if outputs.http:
            columns = columns.in_time_order()
            for_the_service.append(columns)
        return columns

    def whole_log() -> "Columns":
        return in_memory(read_log(sources, job.reading, one_way=not job.index.undirected))

    def bounded_log() -> "Columns | StoredLog":
        if job.state and counts_ties_in_order(job.state):
            log.info("an earlier release saved this state, so this run holds the whole log in memory, as that one did")
            return whole_log()
        edges = read_large_log(sources, job.reading, room, one_way=not job.index.undirected)
        if not isinstance(edges, StoredLog):
            room.report("sorting", None)
            return in_memory(edges)
        note_log(edges)
        if outputs.http:
            log.warning(LOG_ON_DISK)
        return edges

    def backfill(address: str, context: "Context", stack: ExitStack) -> "Source":
        from ..on_dask.backfill import Backfill
        from ..on_dask.workers import connected

        workers = stack.enter_context(connected(address, job.index, context.stop))
        with context.stop.on_signals():
            shared = workers.can_reach(room)
        if not shared:
            log.info("the workers do not see the files in `temp_dir`, so the log is read here and sent to them")
        pool = workers if shared and not outputs.http else None  # the dashboard needs the log here, if it fits
        edges = read_large_log(sources, job.reading, room, one_way=not job.index.undirected, pool=pool)
        if isinstance(edges, StoredLog):
            note_log(edges)
        else:
            edges = in_memory(edges)
        return Backfill(sources, on_disk(edges, room), job, workers, shared)

    def source(context: "Context", stack: ExitStack) -> "Source":
        if kafka:
            from ..kafka.backwards import BackwardKafkaSource
            from ..kafka.source import KafkaSource

            # A replay must not move the offsets of a live consumer's group unless it is told to.
            topics = kafka_topics(sources[0], outputs, records, context, records.group)
            return BackwardKafkaSource(topics) if newest_first else KafkaSource(topics, finite=True)
        with nullcontext() if outputs.log_json else progress(lambda: room.phase):
            if dask:
                return backfill(dask, context, stack)
            return LogSource(name, bounded_log(), newest_first, paced=bool(speed), is_saved=bool(job.state))

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        watched = outlets._replace(watchers=lambda: [*outlets.watchers(), ending])
        with room, ExitStack() as stack:
            return run_alone(context, watched, lambda: source(context, stack))

    launched(
        job,
        name,
        outputs,
        work,
        attributes,
        at_end=ending.tell,
        whole_log=lambda: next(iter(for_the_service), None),
        why_no_log=None if kafka or dask else WHY_NO_LOG,
    )


def consume(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SOURCE",
            help="What to follow: a file, a folder, a glob, - for standard input, or kafka://HOST:PORT/TOPIC.",
        ),
    ],
    stream: StreamFlags,
    index: IndexFlags,
    reading: ReadingFlags,
    outputs: OutputFlags,
    records: RecordFlags,
    graph_column: GraphColumn = None,
    start: Annotated[
        str | None,
        option(
            "--start",
            "Where a run with no saved state begins: earliest, latest, a time, or a length before now such as -2h. "
            "The default is earliest.",
            STREAM,
            "WHEN",
        ),
    ] = None,
    idle_timeout: Annotated[
        str,
        option(
            "--idle-timeout",
            "How long a quiet partition or file may hold boundaries back, or never for no limit.",
            STREAM,
            "LENGTH",
        ),
    ] = "30s",
    wall_clock: Annotated[
        bool,
        option(
            "--wall-clock",
            "Once all input is read, also close a boundary when the clock passes it, plus --lateness.",
            STREAM,
        ),
    ] = False,
    max_ahead: Annotated[
        str,
        option(
            "--max-ahead",
            "Reject an edge that is dated further than this into the future; never turns this check off.",
            STREAM,
            "LENGTH",
        ),
    ] = "1h",
    nodes: Nodes = None,
) -> None:
    """Keep the index up to date on a live source, until it is stopped.

    It follows a growing file, a folder, standard input or a Kafka topic, and gives the same records as thi replay. It
    needs --every and --window. With --state, it goes on after a restart from where it was.
    """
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
        int | None,
        option(
            "--days",
            "How many days to simulate. The default is 10, or 14 with --alert, or 365 with --http.",
            STREAM,
            "N",
        ),
    ] = None,
    seed: Annotated[
        int, option("--seed", "The seed of the random numbers. The same seed gives the same simulation.", STREAM, "N")
    ] = 0,
    newest_first: NewestFirst = False,
    speed: Speed = None,
    short: Annotated[
        bool, option("--short", "Print a terminal's short lines in place of JSON Lines, even into a pipe.", OUTPUT)
    ] = False,
) -> None:
    """Replay a simulated office, to see what the index tells you that degree does not.

    It needs no data of yours. Unless --watch is given, it watches the nodes with a value of at least 5. A terminal gets
    a short summary of each day, and a pipe gets JSON Lines.
    """
    from thi_stream.options import whole_number

    from ..node_attributes import NodeAttributes
    from ..run.session import run_alone
    from ..sinks.terminal import ShortLinesSink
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
    short_lines = []
    if short and not outputs.quiet:
        short_lines.append(ShortLinesSink(job, NodeAttributes()))
        outputs = replace(outputs, quiet=True)
    columns = office(
        whole_number("`days`", days, 1, MOST_DEMO_DAYS),
        whole_number("`seed`", seed, 0),
        with_bursts=bool(stream.alert),
    )
    in_order = columns.in_time_order()
    log.info("SIMULATED data: messages in a made-up office")

    def work(context: "Context", outlets: "Outlets") -> "Outcome":
        watched = outlets._replace(watchers=lambda: [*outlets.watchers(), *short_lines, story])
        source = LogSource("simulated office", columns, newest_first, paced=bool(speed), is_saved=bool(job.state))
        outcome = run_alone(context, watched, lambda: source)
        story.tell(sys.stdout if short_lines else sys.stderr)
        return outcome

    launched(job, "simulated office", outputs, work, NodeAttributes(), whole_log=lambda: in_order)
