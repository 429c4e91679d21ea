"""Files, records and frames -> Edges."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from datetime import tzinfo
from typing import Any

from ..edges.edges import Edges, edges_from
from ..errors import InputError
from ..options import time_adjustment
from ..state.settled import Settled
from ..time.parsing import Spelling
from ..time.values import Length
from .blocks import NO_SPLIT, ROLES, Decoded, ReadOptions, where_options
from .direction import direction_note
from .formats.envelopes import ENVELOPE
from .formats.frames import parquet_table, typed_frame_table
from .formats.objects import ColumnParse, Parse, decoded, json_scans
from .guessing.column_roles import choose_layout
from .guessing.column_values import typed_name
from .guessing.pushed_frames import laid_out
from .layout import Layout
from .opening.containers import Stream, is_packed, members
from .opening.encoding import end_of_lines, wide_encoding
from .opening.folders import files_of
from .opening.python_inputs import collected, holds_a_log, sources_in
from .opening.side_files import Doubt, has_data_suffix
from .plain_tables import read_plain_tables
from .reader import LogReader, left_out, refuse_all_bad
from .records.decoder import FRAME_BYTES, RecordOptions, is_json
from .records.headed_partitions import HEADER_LINES
from .records.layout_guess import is_header
from .records.settling import RecordReader
from .records.time_spans import TimeSpan, likeliest_layout, time_span
from .sampling import LogSample, read_sample, sample_records
from .stay_reader import StayReader

__all__ = [
    "ENVELOPE",
    "FRAME_BYTES",
    "HEADER_LINES",
    "ROLES",
    "ColumnParse",
    "Decoded",
    "Doubt",
    "Layout",
    "LogReader",
    "LogSample",
    "Parse",
    "ReadOptions",
    "RecordOptions",
    "RecordReader",
    "StayReader",
    "Stream",
    "TimeSpan",
    "as_edges",
    "choose_layout",
    "collected",
    "decoded",
    "direction_note",
    "end_of_lines",
    "files_of",
    "has_data_suffix",
    "holds_a_log",
    "is_header",
    "is_json",
    "is_packed",
    "json_scans",
    "left_out",
    "likeliest_layout",
    "members",
    "naming_read_edges",
    "parquet_table",
    "read_edges",
    "read_frame",
    "read_plain_tables",
    "read_sample",
    "refuse_all_bad",
    "sample_records",
    "time_span",
    "typed_name",
    "where_options",
    "wide_encoding",
]


def read_edges(
    source: Any,
    *,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    time_column: str | int | None = None,
    duration_column: str | int | None = None,
    arrival_column: str | int | None = None,
    time_format: str | None = None,
    skip_bad: bool = False,
    where: Mapping[str, object | Iterable[object]] | None = None,
    timezone: str | tzinfo | None = None,
    resolution: Length | None = None,
    split: str | None = None,
    delimiter: str | None = None,
) -> Edges:
    """Read a log. The result's `notes` say how it was read.

    A column is a name, a position from 1 or a dotted path. Where it is None, it is guessed.

    Args:
        source: A path, a folder, a glob or an open file; a pandas, Polars, Dask or Arrow frame; a NumPy array;
            an s3://, gs://, az:// or https:// address;
            a dictionary of columns; a list or generator of tuples or dictionaries; or a NetworkX graph.
            Several paths or frames, in any iterable, are one log.
        source_column: The node that an edge leaves. "household+member" joins two columns, or more.
        target_column: The node that it reaches.
        time_column: When it leaves. "date+clock" joins two columns, or more.
        duration_column: How long it takes. Only a JSON field named `duration` is taken unasked; "none" stops that.
        arrival_column: When it arrives, in place of a duration.
        time_format: How times are spelled, as in "%d/%m/%Y %H:%M".
        skip_bad: Leave out bad rows and report them in `notes`, where the first would otherwise raise `InputError`.
        where: Take only the rows that have this value, or one of these values, in each of these columns.
            Several values may come in any iterable.
        timezone: The zone of dates that name none, such as "Europe/Paris". With None they are UTC.
        resolution: Floor each time to a multiple of this length.
        split: What separates several nodes in one cell. With "none", a cell's text is always one node.
        delimiter: What separates the fields of a line, such as ";" or "::". With None, it is guessed.

    >>> import io
    >>> read_edges(io.StringIO("from,to,date\\nana,bo,2024-05-01")).notes[0].split("; ")[1]
    'source = column "from", target = column "to", time = column "date"'
    """
    options = ReadOptions(
        source_column=source_column,
        target_column=target_column,
        time_column=time_column,
        duration_column=duration_column,
        arrival_column=arrival_column,
        time_format=time_format,
        skip_bad=skip_bad,
        where=() if where is None else where_options(where),
        adjustment=time_adjustment(timezone, resolution, None),
        split=split,
        delimiter=delimiter,
    )
    reader = LogReader(options)
    columns = reader.read(sources_in(source))
    advice = direction_note(columns)
    return edges_from(columns, [*reader.notes, advice] if advice else reader.notes)


def as_edges(given: Any) -> Edges:
    """`Edges` as they are, and anything else as `read_edges` reads it."""
    if isinstance(given, Edges):
        return given
    with naming_read_edges():
        return read_edges(given)


@contextmanager
def naming_read_edges() -> Iterator[None]:
    """A block that reads a log for a function that has no options for reading. Its errors say where those are."""
    try:
        yield
    except InputError as error:
        error.add_note("Options for reading are keywords of read_edges. Call it yourself, and give its result here.")
        raise


def read_frame(frame: Any, spelling: Spelling, settled: Settled, with_graphs: bool) -> Edges:
    """The edges of a frame that is pushed to an engine. As in a JSON record, `duration` holds the durations.

    Only if the `spelling` may guess is the frame a whole log, in which all values have a say in the columns' roles.
    """
    table, types = typed_frame_table(frame)
    options = ReadOptions(
        graph_column="graph" if with_graphs else None,
        duration_column="duration" if "duration" in (table.names or ()) else None,
        adjustment=spelling.adjustment,
        split=NO_SPLIT,  # a label means here what it means to `push`
    )
    reader = LogReader(options, guess=spelling.guess, spelling=spelling)
    if not table.sample:
        reader.add(table.name, [(table, None)], [])
    elif spelling.guess:
        reader.add(table.name, [(table, choose_layout(table, options)._replace(ids="names"))], [])
    else:
        with laid_out(table, types, options, settled) as table_and_layout:
            reader.add(table.name, [table_and_layout], [])
    return edges_from(reader.finish(), reader.notes)
