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


def spellings(flag: str) -> list[str]:
    """A flag, and its short form if it has one."""
    return [flag, "-o"] if flag == "--output" else [flag]


def option(flag: str, help: str, panel: str | None = None, metavar: str | None = None, **settings: Any) -> Any:
    variable = "THI_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(
        *spellings(flag),
        help=help,
        envvar=variable,
        show_envvar=False,
        rich_help_panel=panel,
        metavar=metavar,
        **settings,
    )


def file_option(flag: str, help: str, metavar: str = "FILE") -> Any:
    """An option for a `Location`: a file that may lie in an object store."""
    return option(flag, help, OUTPUT, metavar, parser=Location)


def local_folder(folder: Path | None) -> Path | None:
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
    """The option that names the column of a role. Unless `holds` tells a default, the column is guessed."""
    spelling = "Give a name, a position from 1 or a dotted JSON path."
    if name in ("source", "time", "place", "start"):
        spelling += " A+B joins two columns."
    default = "" if "By default" in holds else " By default it is guessed."
    return option(f"--{name}-column", f"{holds}{default} {spelling}", READING, "COLUMN")


Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE...",
        help="The edge logs, which are read as one: files, folders, globs or URLs, or - for standard input.",
    ),
]
GraphColumn = Annotated[
    str | None,
    _column("graph", "Keep a separate index for each value of this column. By default all edges form one graph."),
]
Order = Annotated[
    int, option("--order", "How many steps ahead the index looks. At order 0 a node's value is its degree.", INDEX, "N")
]
RawLabels = Annotated[
    bool,
    option(
        "--raw-labels",
        "In CSV, write labels exactly. By default a ' is put before one that a spreadsheet would run as a formula.",
        OUTPUT,
    ),
]
TimeUnit = Annotated[
    str | None,
    option(
        "--time-unit",
        "What numeric times count: s, ms, us or ns. By default they are taken as seconds wherever a length has a unit.",
        READING,
        "UNIT",
    ),
]
AsJson = Annotated[bool, option("--json", "Print JSON in place of text.", OUTPUT)]
KafkaConfig = Annotated[
    Path | None,
    option(
        "--kafka-config",
        "Read the Kafka client's settings, such as those for TLS and SASL, from this file.",
        KAFKA,
        "FILE",
    ),
]
TimeFormat = Annotated[
    str | None,
    option(
        "--time-format",
        "How the times are spelled, as in '%d/%m/%Y %H:%M'. By default this is guessed.",
        READING,
        "FORMAT",
    ),
]
Delimiter = Annotated[
    str | None,
    option(
        "--delimiter",
        "What separates the fields of a line, as in ';', '::' or tab. By default this is guessed.",
        READING,
        "SEP",
    ),
]
SkipBad = Annotated[
    bool,
    option("--skip-bad", "Leave out a file's bad rows and report them, in place of stopping at the first.", READING),
]
Where = Annotated[
    list[str] | None,
    option(
        "--where",
        "Take only the rows in which this field has this value. If it is repeated, every field must match one of "
        "its values.",
        READING,
        "FIELD=VALUE",
    ),
]
Timezone = Annotated[
    str | None,
    option(
        "--timezone",
        "The time zone of dates that name none, such as Europe/Paris. The default is UTC.",
        READING,
        "ZONE",
    ),
]
Resolution = Annotated[
    str | None,
    option(
        "--resolution",
        "Round each time down to a multiple of this length, such as 1m. By default times stay exact.",
        READING,
        "LENGTH",
    ),
]


@dataclass(frozen=True)
class ReadingFlags:
    """The options that say how a log's rows are read as edges."""

    source_column: Annotated[str | None, _column("source", "The column of the node that an edge leaves.")] = None
    target_column: Annotated[str | None, _column("target", "The column of the node that an edge reaches.")] = None
    time_column: Annotated[str | None, _column("time", "The column of the time at which an edge leaves.")] = None
    duration_column: Annotated[
        str | None,
        _column(
            "duration", "The column of how long an edge takes. By default only a JSON field named duration is used."
        ),
    ] = None
    arrival_column: Annotated[
        str | None,
        _column(
            "arrival",
            "The column of the time at which an edge arrives, in place of a duration. By default there is none.",
        ),
    ] = None
    time_format: TimeFormat = None
    delimiter: Delimiter = None
    split: Annotated[
        str | None,
        option(
            "--split",
            "Make one edge for each node in a source or target cell, split at this separator, or none. By default "
            "only plain lists are split.",
            READING,
            "SEP",
        ),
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

    who: Annotated[str | None, _column("who", "The column of the person who stays.")] = None
    place: Annotated[str | None, _column("place", "The column of the place, or of the shared object.")] = None
    start: Annotated[str | None, _column("start", "The column of the time at which a stay starts.")] = None
    end: Annotated[
        str | None, _column("end", "The column of the time at which a stay ends, or none if there is no such column.")
    ] = None


@dataclass(frozen=True)
class TableFlags:
    """Those of the `ReadingFlags` that apply to stays."""

    source_column: Annotated[
        str | None, _column("source", "In a table of pairs, the column of one of the two people.")
    ] = None
    target_column: Annotated[str | None, _column("target", "In a table of pairs, the column of the other person.")] = (
        None
    )
    time_format: TimeFormat = None
    delimiter: Delimiter = None
    skip_bad: SkipBad = False
    where: Where = None
    timezone: Timezone = None
    resolution: Resolution = None


@dataclass(frozen=True)
class CoverageFlags:
    """The options of the index other than its order."""

    direction: Annotated[
        str,
        option(
            "--direction",
            "With out, measure who can spread something. With in, measure who can catch it.",
            INDEX,
            "out|in",
        ),
    ] = "out"
    undirected: Annotated[
        bool, option("--undirected", "Count each edge in both directions, as for people who meet.", INDEX)
    ] = False
    dedupe: Annotated[bool, option("--dedupe", "Count an edge only once if the log has exact copies of it.", INDEX)] = (
        False
    )
    duration: Annotated[
        str | None,
        option(
            "--duration",
            "Let every edge take this long to arrive, such as 5m. By default an edge has the duration that the log "
            "gives it, if any.",
            INDEX,
            "LENGTH",
        ),
    ] = None
    time_unit: TimeUnit = None
    algorithm: Annotated[
        str,
        option(
            "--algorithm",
            "How to compute the index: auto, stream or recursive. All give the same values.",
            INDEX,
            "NAME",
        ),
    ] = "auto"
    threads: Annotated[
        int | None,
        option(
            "--threads",
            "How many threads to use. The default is all cores, within a container's CPU limit, and one fewer beside "
            "a dashboard.",
            INDEX,
            "N",
        ),
    ] = None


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

    start: Annotated[
        str | None,
        option(
            "--start",
            "Use only the edges that leave at this time or later: a date, a number, or 'day 1, 08:00' for times that "
            "count from 0. By default there is no limit.",
            INDEX,
            "TIME",
        ),
    ] = None
    end: Annotated[
        str | None,
        option(
            "--end",
            "Use only the edges that arrive by this time, which is spelled as for --start. By default there is no "
            "limit.",
            INDEX,
            "TIME",
        ),
    ] = None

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
        option(
            "--memory",
            "The most memory for edges outside the window, such as 2GB. A larger log goes to disk. The default is a "
            "quarter of what the machine or the container allows.",
            LARGE,
            "SIZE",
        ),
    ] = None
    temp_dir: Annotated[
        Path | None,
        option(
            "--temp-dir",
            "An existing folder for a log that goes to disk. The default is the system's temporary folder, which "
            "TMPDIR sets.",
            LARGE,
            "DIR",
        ),
    ] = None

    def checked(self) -> "Room":
        from thi_stream.large import Room

        return Room.of(self.memory, self.temp_dir)
