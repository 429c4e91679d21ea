"""The options that several commands share, declared once. Each can also come from a THI_ environment variable."""

from typing import Annotated, Any

import typer

READING, INDEX, STREAM = "Reading", "The index", "The stream"


def option(flag: str, help: str, panel: str | None = None, **settings: Any) -> Any:
    variable = "THI_" + flag.removeprefix("--").replace("-", "_").upper()
    return typer.Option(flag, help=help, envvar=variable, show_envvar=False, rich_help_panel=panel, **settings)


def _column(name: str, holds: str) -> Any:
    return option(f"--{name}-column", f"{holds}: a name, a position from 1 or a dotted path.", READING, metavar="COLUMN")


Files = Annotated[list[str], typer.Argument(metavar="FILE...", help="Edge logs, read as one. - is standard input.")]

SourceColumn = Annotated[str | None, _column("source", "The node that an edge leaves")]
TargetColumn = Annotated[str | None, _column("target", "The node that it reaches")]
TimeColumn = Annotated[str | None, _column("time", "When it leaves")]
DurationColumn = Annotated[str | None, _column("duration", "How long it takes")]
ArrivalColumn = Annotated[str | None, _column("arrival", "When it arrives")]
TimeFormat = Annotated[
    str | None, option("--time-format", "How dates are spelled, as in '%d/%m/%Y %H:%M'.", READING, metavar="FORMAT")
]
TimeUnit = Annotated[str | None, option("--time-unit", "The unit of numeric times.", READING, metavar="s|ms|us|ns")]
SkipBad = Annotated[bool, option("--skip-bad", "Leave out bad rows, and report them.", READING)]

Order = Annotated[int, option("--order", "How many steps ahead the index looks.", INDEX, metavar="N")]
Direction = Annotated[str, option("--direction", "Who can spread (out), or catch (in).", INDEX, metavar="out|in")]
Undirected = Annotated[bool, option("--undirected", "Count each edge in both directions.", INDEX)]
Dedupe = Annotated[bool, option("--dedupe", "Keep one of each repeated edge.", INDEX)]
Duration = Annotated[str | None, option("--duration", "One duration for all edges.", INDEX, metavar="LENGTH")]
Algorithm = Annotated[str, option("--algorithm", "auto, stream or recursive. All agree.", INDEX, metavar="NAME")]
Threads = Annotated[int | None, option("--threads", "Threads to use; all cores by default.", INDEX, metavar="N")]
