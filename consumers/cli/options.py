"""The options, declared once in groups that the commands share. Each can also come from a THI_ environment variable."""

import inspect
from collections.abc import Callable
from dataclasses import asdict, dataclass, fields, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from thi_stream.options import IndexOptions
    from thi_stream.reading.blocks import ReadOptions

READING, INDEX, STREAM, OUTPUT, KAFKA = "Reading", "The index", "The stream", "Output", "Kafka"


def option(flag: str, help: str, panel: str | None = None, metavar: str | None = None, **settings: Any) -> Any:
    variable = "THI_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(
        flag, help=help, envvar=variable, show_envvar=False, rich_help_panel=panel, metavar=metavar, **settings
    )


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


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Edge logs, read as one. - is standard input.")]
GraphColumn = Annotated[str | None, _column("graph", "Keep one index for each value of this column")]
Order = Annotated[int, option("--order", "How many steps ahead the index looks.", INDEX, "N")]
RawLabels = Annotated[bool, option("--raw-labels", "In CSV, leave labels that look like formulas as they are.", OUTPUT)]
AsJson = Annotated[bool, option("--json", "Print JSON in place of text.", OUTPUT)]
KafkaConfig = Annotated[Path | None, option("--kafka-config", "Client settings, such as TLS and SASL.", KAFKA, "FILE")]


@dataclass(frozen=True)
class Reading:
    source_column: Annotated[str | None, _column("source", "The node that an edge leaves")] = None
    target_column: Annotated[str | None, _column("target", "The node that it reaches")] = None
    time_column: Annotated[str | None, _column("time", "When it leaves")] = None
    duration_column: Annotated[str | None, _column("duration", "How long it takes")] = None
    arrival_column: Annotated[str | None, _column("arrival", "When it arrives")] = None
    time_format: Annotated[str | None, option("--time-format", "As in '%d/%m/%Y %H:%M'.", READING, "FORMAT")] = None
    skip_bad: Annotated[bool, option("--skip-bad", "Leave out a file's bad rows, and report them.", READING)] = False

    def checked(self, graph_column: str | None = None) -> "ReadOptions":
        from thi_stream.reading.blocks import ReadOptions
        from thi_stream.time.parsing import Spelling

        Spelling(self.time_format)
        return ReadOptions(**asdict(self), graph_column=graph_column)


@dataclass(frozen=True)
class Coverage:
    direction: Annotated[str, option("--direction", "Who can spread (out), or catch (in).", INDEX, "out|in")] = "out"
    undirected: Annotated[bool, option("--undirected", "Count each edge in both directions.", INDEX)] = False
    dedupe: Annotated[bool, option("--dedupe", "Keep one of each repeated edge.", INDEX)] = False
    duration: Annotated[str | None, option("--duration", "One duration for all edges.", INDEX, "LENGTH")] = None
    time_unit: Annotated[str | None, option("--time-unit", "Of numeric times: s, ms, us or ns.", READING, "UNIT")] = (
        None
    )
    algorithm: Annotated[str, option("--algorithm", "auto, stream or recursive. All agree.", INDEX, "NAME")] = "auto"
    threads: Annotated[int | None, option("--threads", "Threads to use; all cores by default.", INDEX, "N")] = None


@dataclass(frozen=True)
class Index(Coverage):
    order: Order = 8

    def checked(self) -> "IndexOptions":
        from thi_stream.options import index_options

        return index_options(**asdict(self))


@dataclass(frozen=True)
class Interval:
    start: Annotated[str | None, option("--start", "Cover the edges that leave from this time on.", INDEX, "TIME")] = (
        None
    )
    end: Annotated[str | None, option("--end", "Cover the edges that arrive by this time.", INDEX, "TIME")] = None


@dataclass(frozen=True)
class Stream:
    every: Annotated[str | None, option("--every", "The time between boundaries, as in 1h.", STREAM, "LENGTH")] = None
    window: Annotated[
        str | None, option("--window", "What a checkpoint covers, as in 7d, or all.", STREAM, "LENGTH")
    ] = None
    lateness: Annotated[str, option("--lateness", "How long a boundary waits for edges.", STREAM, "LENGTH")] = "0"
    watch: Annotated[
        list[str] | None, option("--watch", "Report the (N, K)-pseudocore. Repeatable.", STREAM, "N:K")
    ] = None


@dataclass(frozen=True)
class Outputs:
    state: Annotated[Path | None, option("--state", "Save state here, and go on from it.", OUTPUT, "DIR")] = None
    out_dir: Annotated[
        Path | None, option("--out-dir", "Write changes, rejects and snapshots here.", OUTPUT, "DIR")
    ] = None
    keep_snapshots: Annotated[str, option("--keep-snapshots", "How many stay in --out-dir, or all.", OUTPUT, "N")] = (
        "10"
    )
    publish: Annotated[str | None, option("--publish", "Publish to kafka://HOST:PORT/PREFIX.", OUTPUT, "URL")] = None
    kafka_config: KafkaConfig = None
    http: Annotated[str | None, option("--http", "Serve the dashboard and the API.", OUTPUT, "[HOST:]PORT")] = None
    http_token: Annotated[
        str | None, option("--http-token", "What clients must send; needed off loopback.", OUTPUT, "TOKEN")
    ] = None
    quiet: Annotated[bool, option("--quiet", "Print no records on standard output.", OUTPUT)] = False
    log_json: Annotated[bool, option("--log-json", "Log as JSON Lines.", OUTPUT)] = False
