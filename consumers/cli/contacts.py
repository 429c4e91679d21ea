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
FILES_HELP = "Tables of stays, folders or globs, read as one. - is standard input."


def contacts(
    files: Annotated[list[str], typer.Argument(metavar="FILE...", help=FILES_HELP)],
    step: Annotated[str, option("--step", "A pair that stays together meets again this often.", CONTACTS, "LENGTH")],
    columns: StayFlags,
    table: TableFlags,
    within: Annotated[
        str | None, option("--within", "How long a row with no end lasts, such as a swipe.", CONTACTS, "LENGTH")
    ] = None,
    allow_large: Annotated[
        bool, option("--allow-large", "Make the edges even if they are very many.", CONTACTS)
    ] = False,
    time_unit: TimeUnit = None,
    output: Annotated[Location | None, file_option("--output", "Write a .csv, .jsonl or .parquet file.")] = None,
    raw_labels: RawLabels = False,
) -> None:
    """Turn a table of who was where, from when to when, into the edges between those who met."""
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
