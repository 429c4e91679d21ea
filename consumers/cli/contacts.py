"""thi contacts"""

import sys
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.stores import Location

from ..log import log
from .display import progress
from .options import (
    CoverageFlags,
    RawLabels,
    ReadingFlags,
    StayFlags,
    TableFlags,
    TimeUnit,
    file_option,
    option,
)

if TYPE_CHECKING:
    import pyarrow as pa

CONTACTS = "Contacts"
FILES_HELP = "The tables of stays, which are read as one: files, folders or globs, or - for standard input."


def contacts(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help=FILES_HELP)],
    step: Annotated[
        str,
        option(
            "--step",
            "Two people who stay together meet again at each multiple of this length, such as 1d.",
            CONTACTS,
            "LENGTH",
        ),
    ],
    columns: StayFlags,
    table: TableFlags,
    within: Annotated[
        str | None,
        option(
            "--within",
            "How long a row with no end lasts, such as the swipe of a badge. By default it lasts until the table's "
            "last time.",
            CONTACTS,
            "LENGTH",
        ),
    ] = None,
    allow_large: Annotated[
        bool, option("--allow-large", "Make the edges even if they are very many, in place of stopping.", CONTACTS)
    ] = False,
    time_unit: TimeUnit = None,
    output: Annotated[
        Location | None,
        file_option("--output", "Write the result to this .csv, .jsonl or .parquet file, in place of standard output."),
    ] = None,
    raw_labels: RawLabels = False,
) -> None:
    """Turn a table of stays into the edges between those who met.

    A stay says who was where, from when to when. The edges are written as CSV, or to --output, for the other commands
    to read. Each contact is written in both directions, so they need no --undirected.
    """
    from thi_stream.options import index_options
    from thi_stream.reading import StayReader
    from thi_stream.stays import contact_options, contacts_of, stay_options

    from ..tables import check_target, edge_table, write_csv, write_table

    options = contact_options(step, within, allow_large)
    index_options(time_unit=time_unit)  # it refuses a unit that it does not know
    reading = ReadingFlags(**asdict(table)).checked(coverage=CoverageFlags(time_unit=time_unit))
    reader = StayReader(stay_options(reading, options, **asdict(columns)))
    if output:
        check_target("`output`", output, files)
    with progress(lambda: (f"reading, {reader.rows:,} rows", reader.share.value)):
        stays = reader.read_stays(files)
    for note in reader.notes:
        log.info(note)
    with progress(lambda: ("finding the contacts", None)):
        edges = contacts_of(stays, options, reading.adjustment)
    written = edge_table(edges)
    if output is None or output.suffix.lower() != ".parquet":
        written = _with_dates_as_text(written)
    if output:
        write_table(written, output, raw_labels)
    else:
        write_csv(written, sys.stdout.buffer, raw_labels)
    sys.stdout.flush()
    for note in edges.notes:
        log.info(note)


def _with_dates_as_text(edges: "pa.Table") -> "pa.Table":
    """The edges with their dates spelled out. Many contacts share a time, and each time is spelled only once."""
    import pyarrow as pa

    from thi_stream.arrays import as_column

    from ..tables import dates_as_text

    if not pa.types.is_timestamp(edges["time"].type):
        return edges
    times = as_column(edges["time"]).dictionary_encode()
    texts = as_column(dates_as_text(pa.table({"time": times.dictionary}))["time"]).cast(pa.large_string())
    return edges.set_column(edges.column_names.index("time"), "time", texts.take(times.indices))
