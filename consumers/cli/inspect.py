"""thi inspect"""

import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thi_stream.errors import DoubtError, InputError

from ..log import as_flags
from ..screen import width_of
from .display import progress
from .options import CoverageFlags, GraphColumn, KafkaConfig, ReadingFlags, TimeUnit
from .stream_flags import RecordFlags

if TYPE_CHECKING:
    from ..inspecting.report import Inspection

SOURCE_HELP = "The log: files, folders, globs or URLs, - for standard input, or kafka://HOST:PORT/TOPIC."
MOST_DOUBTS = 2
"""A reading may lead to a further doubt. This many in a row are followed up."""


def inspect(
    sources: Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)],
    reading: ReadingFlags,
    records: RecordFlags,
    graph_column: GraphColumn = None,
    time_unit: TimeUnit = None,
    kafka_config: KafkaConfig = None,
) -> None:
    """Show how a log is read, before anything is computed.

    Run it first on a new file. It shows which columns are used and why, the first edges and the log's size. It then
    suggests the flags that fix this reading, and a window to start from.
    """
    from thi_stream.options import index_options

    from ..inspecting.files import InspectedFiles
    from ..inspecting.report import report
    from .launch import on_kafka, topics_to_inspect

    index_options(time_unit=time_unit)  # it refuses a unit that it does not know
    coverage = CoverageFlags(time_unit=time_unit)
    options = reading.checked(graph_column, coverage)
    with progress(lambda: ("reading", None)):
        if on_kafka(sources, records):
            from ..inspecting.topics import InspectedTopics

            look = InspectedTopics(topics_to_inspect(sources[0], kafka_config, records, options)).inspect
        else:
            look = InspectedFiles(sources).inspect

        def under(choices: Mapping[str, str]) -> "Inspection":
            return look(_with_choices(reading, choices).checked(graph_column, coverage))

        try:
            found = under({})
            if reading.timezone:  # without it, the same flags would read other times
                found = found._replace(options={**found.options, "timezone": reading.timezone})
            lines = list(report(found, time_unit, width_of(sys.stdout)))
        except DoubtError as doubt:
            if not doubt.readings:
                raise
            lines = list(_readings(doubt, under))
    print("\n".join(lines))


def _with_choices(reading: ReadingFlags, choices: Mapping[str, str]) -> ReadingFlags:
    changes: dict[str, Any] = dict(choices)
    if "where" in choices:
        changes["where"] = [*(reading.where or ()), choices["where"]]
    return replace(reading, **changes)


def _readings(doubt: DoubtError, under: Callable[[Mapping[str, str]], "Inspection"]) -> Iterator[str]:
    """The lines that state a doubt, and show the first edges under each of its readings."""
    from ..inspecting.report import first_edges, typed, wrapped

    yield from wrapped(as_flags(str(doubt)))
    waiting = [(choices, 1) for choices in doubt.readings]
    while waiting:
        choices, depth = waiting.pop(0)
        try:
            shown = list(first_edges(under(choices).columns))
        except InputError as error:
            if isinstance(error, DoubtError) and error.readings and depth < MOST_DOUBTS:
                waiting[:0] = [(choices | further, depth + 1) for further in error.readings]
                continue
            shown = [f"  {line}" for line in wrapped(as_flags(str(error)))]
        yield f"\nWith {typed(choices)}:"
        yield from shown
    yield "\nOther commands stop at this doubt. Pass the flags of the right reading."
