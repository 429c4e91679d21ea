"""The options, declared once in groups that the commands share. Each can also come from a THI_ environment variable."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thi_stream.errors import InputError, quoted
from thi_stream.stores import Location, is_address

from ..shown_times import as_number

if TYPE_CHECKING:
    from thi_stream.large import Room
    from thi_stream.options import IndexOptions
    from thi_stream.reading import ReadOptions
    from thi_stream.time import Exact

READING = "Reading"
INDEX = "The index"
STREAM = "The stream"
OUTPUT = "Output"
KAFKA = "Kafka"
LARGE = "Large logs"


def option(flag: str, help: str, panel: str | None = None, metavar: str | None = None, **settings: Any) -> Any:
    variable = "THI_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(
        flag, help=help, envvar=variable, show_envvar=False, rich_help_panel=panel, metavar=metavar, **settings
    )


def file_option(flag: str, help: str, metavar: str = "FILE") -> Any:
    """An option for a `Location`: a file that may lie in an object store."""
    return option(flag, help, OUTPUT, metavar, parser=Location)


def _local_folder(folder: Path | None) -> Path | None:
    """Refuse an address, of which `Path` would make a local folder named "s3:"."""
    if folder and is_address(f"{folder.parts[0]}//" if folder.parts else ""):
        raise typer.BadParameter("it must be a folder of this machine, since an object cannot be appended to or locked")
    return folder


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Let a command take a dataclass as a parameter, and typer see its fields in that place."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {p.name: p.annotation for p in parameters if is_dataclass(p.annotation)}

    @wraps(command)
    def flat(**given: Any) -> None:
        made = {name: group(**{f.name: given.pop(f.name) for f in fields(group)}) for name, group in groups.items()}
        command(**made, **given)

    spread = [
        q
        for p in parameters
        for q in (inspect.signature(groups[p.name]).parameters.values() if p.name in groups else [p])
    ]
    flat.__signature__ = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in spread])  # type: ignore[attr-defined]
    flat.__annotations__ = {p.name: p.annotation for p in spread}
    return flat


def _column(name: str, holds: str) -> Any:
    return option(f"--{name}-column", f"{holds}: a name, a position from 1 or a dotted path.", READING, "COLUMN")


Files = Annotated[
    list[str],
    typer.Argument(metavar="FILE...", help="Edge logs, folders, globs or URLs, read as one. - is standard input."),
]
GraphColumn = Annotated[str | None, _column("graph", "Keep one index for each value of this column")]
Order = Annotated[int, option("--order", "How many steps ahead the index looks.", INDEX, "N")]
RawLabels = Annotated[bool, option("--raw-labels", "In CSV, leave labels that look like formulas as they are.", OUTPUT)]
TimeUnit = Annotated[str | None, option("--time-unit", "Of numeric times: s, ms, us or ns.", READING, "UNIT")]
AsJson = Annotated[bool, option("--json", "Print JSON in place of text.", OUTPUT)]
KafkaConfig = Annotated[Path | None, option("--kafka-config", "Client settings, such as TLS and SASL.", KAFKA, "FILE")]
TimeFormat = Annotated[str | None, option("--time-format", "As in '%d/%m/%Y %H:%M'.", READING, "FORMAT")]
Delimiter = Annotated[
    str | None, option("--delimiter", "What separates fields, as in ';', '::' or tab.", READING, "SEP")
]
SkipBad = Annotated[bool, option("--skip-bad", "Leave out a file's bad rows, and report them.", READING)]
Where = Annotated[
    list[str] | None, option("--where", "Take only the rows with this value. Repeatable.", READING, "FIELD=VALUE")
]
Timezone = Annotated[str | None, option("--timezone", "Of dates that name none; else UTC.", READING, "ZONE")]
Resolution = Annotated[str | None, option("--resolution", "Floor each time to a multiple of this.", READING, "LENGTH")]


@dataclass(frozen=True)
class ReadingFlags:
    """The options that say how a log's rows are read as edges."""

    source_column: Annotated[str | None, _column("source", "The node that an edge leaves; A+B joins columns")] = None
    target_column: Annotated[str | None, _column("target", "The node that it reaches")] = None
    time_column: Annotated[str | None, _column("time", "When it leaves; A+B joins columns")] = None
    duration_column: Annotated[str | None, _column("duration", "How long it takes")] = None
    arrival_column: Annotated[str | None, _column("arrival", "When it arrives")] = None
    time_format: TimeFormat = None
    delimiter: Delimiter = None
    split: Annotated[
        str | None, option("--split", "What separates several nodes in one cell, or none.", READING, "SEP")
    ] = None
    skip_bad: SkipBad = False
    where: Where = None
    timezone: Timezone = None
    resolution: Resolution = None

    def checked(self, graph_column: str | None = None, coverage: "CoverageFlags | None" = None) -> "ReadOptions":
        from thi_stream.options import time_adjustment
        from thi_stream.reading import ReadOptions, where_options

        wanted: dict[str, list[str]] = {}
        for condition in self.where or ():
            name, equals, value = condition.partition("=")
            if not (name.strip() and equals):
                raise InputError(f"`where` is {quoted(condition)}. Give a field and a value, such as kind=mail.")
            wanted.setdefault(name.strip(), []).append(value)
        given = {name: value for name, value in asdict(self).items() if name not in ("where", "timezone", "resolution")}
        return ReadOptions(
            **given,
            graph_column=graph_column,
            where=where_options(wanted),
            adjustment=time_adjustment(self.timezone, self.resolution, coverage.time_unit if coverage else None),
            duration_field=not (coverage and coverage.duration),
        )


@dataclass(frozen=True)
class StayFlags:
    """The options that say which columns hold a stay."""

    who: Annotated[str | None, _column("who", "The person")] = None
    place: Annotated[str | None, _column("place", "The place or shared object; A+B joins columns")] = None
    start: Annotated[str | None, _column("start", "When the stay starts; A+B joins columns")] = None
    end: Annotated[str | None, _column("end", "When it ends, or none")] = None


@dataclass(frozen=True)
class TableFlags:
    """Those of the `ReadingFlags` that apply to stays."""

    source_column: Annotated[str | None, _column("source", "In a table of pairs, one of the two")] = None
    target_column: Annotated[str | None, _column("target", "The other of the two")] = None
    time_format: TimeFormat = None
    delimiter: Delimiter = None
    skip_bad: SkipBad = False
    where: Where = None
    timezone: Timezone = None
    resolution: Resolution = None


@dataclass(frozen=True)
class CoverageFlags:
    """The options of the index other than its order."""

    direction: Annotated[str, option("--direction", "Who can spread (out), or catch (in).", INDEX, "out|in")] = "out"
    undirected: Annotated[bool, option("--undirected", "Count each edge in both directions.", INDEX)] = False
    dedupe: Annotated[bool, option("--dedupe", "Keep one of each repeated edge.", INDEX)] = False
    duration: Annotated[str | None, option("--duration", "One duration for all edges.", INDEX, "LENGTH")] = None
    time_unit: TimeUnit = None
    algorithm: Annotated[str, option("--algorithm", "auto, stream or recursive. All agree.", INDEX, "NAME")] = "auto"
    threads: Annotated[int | None, option("--threads", "Threads to use; all cores by default.", INDEX, "N")] = None


@dataclass(frozen=True)
class IndexFlags(CoverageFlags):
    """The options of the index, with its order."""

    order: Order = 8

    def checked(self) -> "IndexOptions":
        from thi_stream.options import index_options

        return index_options(**asdict(self))


@dataclass(frozen=True)
class IntervalFlags:
    """The options that limit the times that are covered."""

    start: Annotated[str | None, option("--start", "Cover the edges that leave from this time on.", INDEX, "TIME")] = (
        None
    )
    end: Annotated[str | None, option("--end", "Cover the edges that arrive by this time.", INDEX, "TIME")] = None

    def checked(self, reading: "ReadOptions", time_unit: str | None) -> dict[str, Any]:
        """The bounds as the library's keywords. A date that names no zone is in that of the reading."""
        from thi_stream.time import as_time

        return {name: bound and as_time(bound) for name, bound in self.exact(reading, time_unit).items()}

    def exact(self, reading: "ReadOptions", time_unit: str | None) -> "dict[str, Exact | None]":
        from thi_stream.options import parse_option

        return {
            name: parse_option(name, as_number(name, text, time_unit), reading.adjustment.in_zone)
            for name, text in asdict(self).items()
        }


@dataclass(frozen=True)
class RoomFlags:
    """The options that say how much of a log may be in memory, and where the rest goes."""

    memory: Annotated[
        str | None,
        option("--memory", "The most for edges, as in 2GB; a quarter of the machine's by default.", LARGE, "SIZE"),
    ] = None
    temp_dir: Annotated[Path | None, option("--temp-dir", "Where the other edges go.", LARGE, "DIR")] = None

    def checked(self) -> "Room":
        from thi_stream.large import Room

        return Room.of(self.memory, self.temp_dir)


@dataclass(frozen=True)
class StreamFlags:
    """The options of a stream's boundaries, its window, its watched pseudocores and its alerts."""

    every: Annotated[str | None, option("--every", "The time between boundaries, as in 1h.", STREAM, "LENGTH")] = None
    window: Annotated[
        str | None, option("--window", "What a checkpoint covers, as in 7d, or all.", STREAM, "LENGTH")
    ] = None
    lateness: Annotated[str, option("--lateness", "How long a boundary waits for edges.", STREAM, "LENGTH")] = "0"
    offset: Annotated[str, option("--offset", "Move all boundaries by this much.", STREAM, "LENGTH")] = "0"
    watch: Annotated[
        list[str] | None, option("--watch", "Report the (N, K)-pseudocore; K may be top10. Repeatable.", STREAM, "N:K")
    ] = None
    late: Annotated[
        str,
        option("--late", "Reject a late edge, or keep it for the later windows that cover it.", STREAM, "reject|keep"),
    ] = "reject"
    calendar: Annotated[
        bool, option("--calendar", "--every and --window are days of the calendar in --timezone.", STREAM)
    ] = False
    alert: Annotated[
        list[str] | None,
        option("--alert", "Report a node that rises far above its own past. Repeatable.", STREAM, "ORDER"),
    ] = None
    alert_factor: Annotated[
        float | None, option("--alert-factor", "How many times its usual value that takes: 3.", STREAM, "FACTOR")
    ] = None


@dataclass(frozen=True)
class OutputFlags:
    """The options that say where a run saves its state, publishes and logs."""

    state: Annotated[
        Path | None, option("--state", "Save state here, and go on from it.", OUTPUT, "DIR", callback=_local_folder)
    ] = None
    out_dir: Annotated[
        Path | None,
        option("--out-dir", "Write changes, rejects and snapshots here.", OUTPUT, "DIR", callback=_local_folder),
    ] = None
    keep_snapshots: Annotated[str, option("--keep-snapshots", "How many stay in --out-dir, or all.", OUTPUT, "N")] = (
        "10"
    )
    rejects_cap: Annotated[
        str, option("--rejects-cap", "How large rejects.jsonl may grow, or never.", OUTPUT, "SIZE")
    ] = "256MB"
    webhook: Annotated[
        str | None, option("--webhook", "POST each record with an alert or a changed pseudocore.", OUTPUT, "URL")
    ] = None
    webhook_format: Annotated[
        str, option("--webhook-format", "record, brief, slack, teams or alertmanager.", OUTPUT, "NAME")
    ] = "record"
    publish: Annotated[str | None, option("--publish", "Publish to kafka://HOST:PORT/PREFIX.", OUTPUT, "URL")] = None
    kafka_config: KafkaConfig = None
    http: Annotated[str | None, option("--http", "Serve the dashboard and the API.", OUTPUT, "[HOST:]PORT")] = None
    http_token: Annotated[
        str | None, option("--http-token", "What clients must send; needed off loopback.", OUTPUT, "TOKEN")
    ] = None
    http_host: Annotated[
        list[str] | None, option("--http-host", "A name under which a proxy serves it. Repeatable.", OUTPUT, "NAME")
    ] = None
    quiet: Annotated[bool, option("--quiet", "Print no records on standard output.", OUTPUT)] = False
    log_json: Annotated[bool, option("--log-json", "Log as JSON Lines.", OUTPUT)] = False


@dataclass(frozen=True)
class RecordFlags:
    """How the records of a Kafka source, or the lines of a stream, are read and judged."""

    max_jump: Annotated[
        str | None,
        option("--max-jump", "A longer step must be confirmed; never, or else every + lateness.", STREAM, "LENGTH"),
    ] = None
    accept_gap: Annotated[bool, option("--accept-gap", "Go on although unread input is gone.", STREAM)] = False
    record_time: Annotated[bool, option("--record-time", "Take an edge's time from its record's timestamp.", KAFKA)] = (
        False
    )
    record_format: Annotated[
        str | None,
        option("--record-format", "json, csv, avro or protobuf; else as the first records show.", KAFKA, "NAME"),
    ] = None
    schema_registry: Annotated[
        str | None, option("--schema-registry", "Read records in Confluent's framing.", KAFKA, "URL")
    ] = None
    schema: Annotated[
        Path | None, option("--schema", "The Avro or Protobuf schema of bare records.", KAFKA, "FILE")
    ] = None
    schema_message: Annotated[
        str | None, option("--schema-message", "Which message of a .proto file they are.", KAFKA, "NAME")
    ] = None
    group: Annotated[
        str | None,
        option(
            "--group",
            "Commit offsets to this group. In consume with --graph-column, share its partitions.",
            KAFKA,
            "NAME",
        ),
    ] = None
