"""Find the tables in an input, going by its content."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import IO, Any

from ..errors import InputError, visible
from .blocks import RawTable, ReadOptions
from .column_roles import choose_layout
from .column_values import NodeTableError, UnclearError, either_time, unclear, values_of
from .containers import Member, Stream, members
from .encoding import TextBlocks, wide_encoding
from .folders import files_of, partition_of, times_in, with_partition
from .formats.delimited import delimited_table
from .formats.frames import arrow_table, is_arrow, parquet_table
from .formats.graph_xml import looks_like_xml, xml_table
from .formats.json import json_table, looks_like_json
from .formats.pajek import looks_like_pajek, pajek_table
from .headers import names_columns
from .layout import Layout
from .other_files import is_notes, refuse_other_file
from .python_inputs import is_file, table_of
from .time_units import unit_in_day

LaidOut = tuple[RawTable, Layout | None]
"""A table with its layout, or with None if it is empty."""


class _NotesError(UnclearError):
    """A file among others that holds no table."""


def tables_in(source: Any, options: ReadOptions, passed_over: list[str]) -> Iterator[LaidOut]:
    """Each table of a path, a folder, a glob, `-`, an open file or a Python object."""
    if not is_file(source):
        yield _laid_out(*table_of(source, options))
        return
    name = name_of(source)
    files = None if isinstance(source, io.IOBase) or source == "-" else files_of(os.fsdecode(source), passed_over)
    found = False
    refusals: list[InputError] = []
    for file in files or [source]:
        partition = partition_of(file) if files else {}
        with _opened(file, name_of(file)) as content:
            stream = Stream(name_of(file), content, content.seekable() and content.tell() == 0)
            for member in members(stream, passed_over):
                among_others = member.stream.name != name
                try:
                    for table in _tables(member, among_others, partition, options, passed_over):
                        found = True
                        yield table
                except (NodeTableError, _NotesError) as error:
                    refusals.append(error)
                    passed_over.append(member.stream.name.removeprefix(f"{name}: "))
    if refusals and not found:
        raise refusals[0]


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else visible(os.fsdecode(source))
    return visible(str(getattr(source, "name", "the stream"))) if isinstance(source, io.IOBase) else "the table"


def _opened(source: Any, name: str) -> AbstractContextManager[IO[bytes]]:
    if isinstance(source, io.TextIOBase):
        return io.BytesIO(source.read().encode(errors="surrogateescape"))
    if isinstance(source, io.IOBase):
        return nullcontext(source)  # type: ignore[arg-type]
    if source == "-":
        return nullcontext(sys.stdin.buffer)
    try:
        return open(source, "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {name}: {getattr(error, 'strerror', error)}. Check the path.") from None


def _tables(
    member: Member, among_others: bool, partition: dict[str, str], options: ReadOptions, passed_over: list[str]
) -> Iterator[LaidOut]:
    if member.stream.head.startswith(b"PK\x03\x04"):
        yield from _sheets(member, options, passed_over)
        return
    table = _table(member, among_others, options)
    try:
        found = _laid_out(table, options)
    except UnclearError as error:
        if wider := with_partition(table, partition):
            found = _laid_out(wider, options)
        elif among_others and table.paths and len(table.sample) == 1:
            raise _NotesError(*error.args) from None
        else:
            raise
    else:
        found = _dated_by_folder(found, times_in(partition), options)
    yield found


def _dated_by_folder(found: LaidOut, times: dict[str, str], options: ReadOptions) -> LaidOut:
    """The table with the date or the hour that its folder's name holds, where its own time is only the other part."""
    table, layout = found
    if not times or layout is None or layout.rest or "time" in options.columns or not table.sample:
        return found
    time = layout.roles["time"]
    own = values_of([row[time] for row in table.sample[:100]])
    if own.days or own.midnights or layout.parts:
        times = {key: value for key, value in times.items() if unit_in_day(key)}
    elif own.epoch:
        return found
    elif table.names is None:
        why = f"its times may be only a part of the time, since its folder names the {next(iter(times))}"
        way_out = f"If so, give the files a header. If not, set `time_column` to {table.column(time)}."
        raise unclear(table, why, way_out)
    wider = with_partition(table, times)
    if wider is None:
        return found
    joined = choose_layout(wider, options)
    if time not in joined.positions:
        columns = [values_of(list(cells)) for cells in zip(*wider.sample[:100], strict=True)]
        raise either_time(wider, columns, [joined.roles["time"], *joined.rest, time])
    return wider, joined


def _table(member: Member, among_others: bool, options: ReadOptions) -> RawTable:
    stream, how = member.stream, list(member.packing)
    if stream.head.startswith(b"PAR1") and (b"\0" in stream.head or b"\x15" in stream.head):
        return parquet_table(stream, how)
    if is_arrow(stream.head):
        return arrow_table(stream, how)
    refuse_other_file(stream)
    start = stream.head.decode(wide_encoding(stream.head) or "utf-8-sig", "ignore").lstrip()
    if looks_like_xml(start):
        return xml_table(stream, how)
    blocks = TextBlocks(stream, how, document=start.startswith(("[", "{")) and not options.delimiter)
    texts = iter(blocks)
    first = next(texts, b"")
    texts = chain([first], texts)
    if looks_like_json(first) and not options.delimiter:
        return json_table(stream.name, texts, how, options, blocks.expect_lines)
    blocks.expect_lines()
    if looks_like_pajek(first):
        return pajek_table(stream.name, texts, how)
    if among_others and is_notes(stream.name, start, options):
        raise _NotesError(f"{stream.name} holds text, but no table of edges. Give a file that does.")
    return delimited_table(stream.name, texts, how, options)


def _laid_out(table: RawTable, options: ReadOptions) -> LaidOut:
    return table, choose_layout(table, options) if table.width else None


def _sheets(member: Member, options: ReadOptions, passed_over: list[str]) -> Iterator[LaidOut]:
    """Sheets that hold no edges are passed over, unless all are such. A header outweighs a guess from the values."""
    from .formats.workbooks import sheet_tables

    found, others, refusals = [], [], []
    for table in sheet_tables(member.stream, list(member.packing), options, passed_over):
        try:
            found.append(_laid_out(table, options))
        except UnclearError as error:
            others.append(table)
            refusals.append(error)
    if refusals and not found:
        raise refusals[0]
    named = [pair for pair in found if pair[0].names and names_columns(pair[0].names, options)]
    others += [table for table, _ in found if named and all(table is not kept for kept, _ in named)]
    passed_over += [table.name.removeprefix(f"{member.stream.name}, ") for table in others]
    yield from named or found
