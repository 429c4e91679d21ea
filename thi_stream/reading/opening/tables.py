"""Find the tables in an input, going by its content."""

import io
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import IO, Any

from ...errors import InputError, quoted, visible
from ...stores import is_address, open_address, shown_path
from ..blocks import SAMPLE_ROWS, RawTable, ReadOptions, StayOptions
from ..formats.delimited import delimited_table
from ..formats.frames import arrow_table, is_arrow, parquet_table
from ..formats.graph_xml import looks_like_xml, xml_table
from ..formats.json import json_table, looks_like_json
from ..formats.objects import path_of
from ..formats.pajek import looks_like_pajek, pajek_table
from ..guessing.column_roles import choose_layout
from ..guessing.column_values import NodeTableError, UnclearError, either_time, unclear, values_of
from ..guessing.headers import names_columns
from ..guessing.stay_roles import choose_stay_layout
from ..guessing.time_units import unit_in_day
from ..layout import Layout
from .containers import Member, Stream, members, no_data_file
from .encoding import TextBlocks, wide_encoding
from .folders import doubt_in_folder, files_of, kind_of_collection, partition_of, times_in, with_partition
from .other_files import holds_edges, is_notes, lists_columns, refuse_other_file
from .python_inputs import is_file, table_of
from .side_files import Doubt

DelimitedReader = Callable[[str, Iterator[bytes], list[str], ReadOptions], RawTable]
LaidOut = tuple[RawTable, Layout | None]
"""A table with its layout, or with None if it is empty."""


class _NotesError(UnclearError):
    """A file among others that holds no table."""


class _SideFileError(Exception):
    """A file whose name suggests that it is no log, and whose content does not show otherwise."""


class _DictionaryError(Exception):
    """A short table among others that gives no edges. It is a data dictionary if it lists their columns."""

    def __init__(self, table: RawTable, refusal: InputError) -> None:
        self.table = table
        self.refusal = refusal


@dataclass
class _Siblings:
    """What the files of one input say about each other, which is known only when all have been opened."""

    headers: set[tuple[str, ...]] = field(default_factory=set)
    """The names that the logs have for their columns."""
    lacking: dict[str, InputError] = field(default_factory=dict)
    """Each column that the options name and some file lacks, with the error to raise if all do."""
    dictionaries: list[_DictionaryError] = field(default_factory=list)

    def check(self) -> None:
        for candidate in self.dictionaries:
            if not lists_columns(candidate.table, self.headers):
                raise candidate.refusal
        for name, refusal in self.lacking.items():
            if all(_lacks(header, name) for header in self.headers):
                raise refusal


def tables_in(
    source: Any, options: ReadOptions, passed_over: list[str], on_open: Callable[[IO[bytes]], None] = lambda _: None
) -> Iterator[LaidOut]:
    """Each table of a path, a folder, a glob, an address, `-`, an open file or a Python object."""
    if not is_file(source):
        yield _laid_out(*table_of(source, options))
        return
    name = name_of(source)
    files = None if isinstance(source, io.IOBase) or source == "-" else files_of(os.fsdecode(source), passed_over)
    found = False
    has_side_files = False
    refusals: list[InputError] = []
    siblings = _Siblings()
    for file in files or [source]:
        partition = partition_of(file) if files else {}
        doubt = doubt_in_folder(file) if files else Doubt.NONE
        with opened(file, name_of(file)) as content:
            on_open(content)
            stream = Stream(name_of(file), content, content.seekable() and content.tell() == 0)
            for packed in members(stream, passed_over):
                member = packed._replace(doubt=max(packed.doubt, doubt))
                among_others = member.stream.name != name
                try:
                    for table in _tables(member, siblings if among_others else None, partition, options, passed_over):
                        found = True
                        yield table
                except _DictionaryError as candidate:
                    siblings.dictionaries.append(candidate)
                    passed_over.append(_own_name(member, file if files else name))
                except _SideFileError:
                    has_side_files = True
                    passed_over.append(_own_name(member, file if files else name))
                except (NodeTableError, _NotesError) as error:
                    refusals.append(error)
                    passed_over.append(member.stream.name.removeprefix(f"{name}: "))
    siblings.check()
    if refusals and not found:
        raise refusals[0]
    if has_side_files and not found:
        raise no_data_file(name, kind_of_collection(name) if files else "an archive")


def _own_name(member: Member, path: str) -> str:
    """A file's name without its folder, or its path inside an archive."""
    if member.stream.name == shown_path(path):
        return os.path.basename(shown_path(path) if is_address(path) else path)
    return member.stream.name.removeprefix(f"{shown_path(path)}: ")


def name_of(source: Any) -> str:
    if isinstance(source, str | os.PathLike):
        return "standard input" if source == "-" else shown_path(source)
    return visible(str(getattr(source, "name", "the stream"))) if isinstance(source, io.IOBase) else "the table"


def opened(source: Any, name: str) -> AbstractContextManager[IO[bytes]]:
    if isinstance(source, io.TextIOBase):
        return io.BytesIO(source.read().encode(errors="surrogateescape"))
    if isinstance(source, io.IOBase):
        return nullcontext(source)  # type: ignore[arg-type]
    if source == "-":
        return nullcontext(sys.stdin.buffer)
    if is_address(source):
        return open_address(os.fsdecode(source))  # type: ignore[return-value]
    try:
        return open(source, "rb")
    except (OSError, ValueError) as error:
        raise InputError(f"cannot open {name}: {getattr(error, 'strerror', error)}. Check the path.") from None


def _tables(
    member: Member, siblings: _Siblings | None, partition: dict[str, str], options: ReadOptions, passed_over: list[str]
) -> list[LaidOut]:
    """A file's tables. One that is in doubt must show that it is a log, and its faults are errors only then.

    `siblings` is None for a file that stands alone.
    """
    table = None
    try:
        if member.stream.head.startswith(b"PK\x03\x04"):
            found = list(_sheets(member, siblings, options, passed_over))
        else:
            table = table_in(member, siblings is not None, options, delimited_table)
            found = [_laid_out_in_folder(table, siblings, partition, options)]
    except InputError as error:
        is_log = member.doubt == Doubt.SLIGHT and table is not None and _names_edges(table, options)
        if member.doubt and not is_log:
            raise _SideFileError from None
        if siblings and table and _may_be_dictionary(table, error):
            raise _DictionaryError(table, error) from None
        raise
    if member.doubt and not any(layout and holds_edges(one, layout, member.doubt, options) for one, layout in found):
        raise _SideFileError
    return found


def _may_be_dictionary(table: RawTable, error: InputError) -> bool:
    """Whether a table that gave this error is short, and has no times."""
    if not isinstance(error, UnclearError) or isinstance(error, NodeTableError | _NotesError):
        return False
    columns = (values_of(list(cells)) for cells in zip(*table.sample, strict=False))
    return len(table.sample) < SAMPLE_ROWS and not any(column.epoch or column.dates for column in columns)


def _lacks(names: Sequence[str], name: str) -> bool:
    """Whether a header has no column of this name. A position and a join such as `A+B` are no names."""
    known = {other.strip().casefold() for other in names}
    return not name.isdecimal() and "+" not in name and name.strip().casefold() not in known


def _with_absent_columns(
    table: RawTable, refusal: InputError, siblings: _Siblings, options: ReadOptions
) -> RawTable | None:
    """The table with an empty column for each that the options name and it lacks, if its rows may be left out."""
    names = table.names or []
    absent = [name for name in dict.fromkeys(options.names) if _lacks(names, name)]
    has_some = any(not _lacks(names, str(name)) for name in options.columns.values())
    if not absent or not names or not (has_some or names_columns(names, options)):
        return None
    if not options.skip_bad and not (table.paths and options.where):
        way_out = "If only some of the files lack it, set `skip_bad` to leave their rows out."
        raise InputError(f"{refusal} {way_out}") from None
    for name in absent:
        siblings.lacking.setdefault(name, refusal)
    table.how.append(f"with no column {' or '.join(map(quoted, absent))}")
    if not table.paths:
        return with_partition(table, dict.fromkeys(absent, ""))
    table.paths[table.width :] = map(path_of, absent)  # later records may have the field
    return replace(table, names=[*names, *absent], sample=[row + [""] * len(absent) for row in table.sample])


def _names_edges(table: RawTable, options: ReadOptions) -> bool:
    """Whether a table of several rows, or one with a header line, has the names of an edge's columns."""
    is_one_object = bool(table.paths) and len(table.sample) == 1
    return names_columns(table.names or [], options) and not is_one_object


def _laid_out_in_folder(
    table: RawTable, siblings: _Siblings | None, partition: dict[str, str], options: ReadOptions
) -> LaidOut:
    try:
        found = _laid_out(table, options)
    except UnclearError as error:
        if wider := with_partition(table, partition):
            return _laid_out(wider, options)
        if siblings and table.paths and len(table.sample) == 1:
            raise _NotesError(*error.args) from None
        if siblings and (wider := _with_absent_columns(table, error, siblings, options)):
            return _laid_out(wider, options)
        raise
    if siblings and table.names:
        siblings.headers.add(tuple(table.names))
    return _dated_by_folder(found, times_in(partition), options)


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
        error = unclear(table, why, way_out)
        error.readings = [{"time_column": str(time + 1)}]
        raise error
    wider = with_partition(table, times)
    if wider is None:
        return found
    joined = _layout_of(wider, options)
    if time not in joined.positions:
        columns = [values_of(list(cells)) for cells in zip(*wider.sample[:100], strict=True)]
        raise either_time(wider, columns, [joined.roles["time"], *joined.rest, time])
    return wider, joined


def table_in(member: Member, among_others: bool, options: ReadOptions, delimited: DelimitedReader) -> RawTable:
    """A file's table, in whichever format its content shows."""
    stream, how = member.stream, list(member.packing)
    if stream.head.startswith(b"PAR1") and (b"\0" in stream.head or b"\x15" in stream.head):
        return parquet_table(stream, how, where=options.where)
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
    return delimited(stream.name, texts, how, options)


def _laid_out(table: RawTable, options: ReadOptions) -> LaidOut:
    return table, _layout_of(table, options) if table.width else None


def _layout_of(table: RawTable, options: ReadOptions) -> Layout:
    """The layout of stays, if those are asked for, and else that of edges."""
    if isinstance(options, StayOptions):
        return choose_stay_layout(table, options)
    return choose_layout(table, options)


def _sheets(
    member: Member, siblings: _Siblings | None, options: ReadOptions, passed_over: list[str]
) -> Iterator[LaidOut]:
    """A workbook's sheets of edges. Those with none, or unlike the ones with a header, are passed over."""
    from ..formats.workbooks import sheet_tables

    found, others, refusals = [], [], []
    for table in sheet_tables(member.stream, list(member.packing), options, passed_over):
        try:
            found.append(_laid_out(table, options))
        except UnclearError as error:
            others.append(table)
            refusals.append(error)
    if refusals and not found:
        if siblings and all(map(_may_be_dictionary, others, refusals)):
            raise _DictionaryError(others[0], refusals[0])
        raise refusals[0]
    if siblings:
        siblings.headers.update(tuple(table.names) for table, _ in found if table.names)
    named = [pair for pair in found if pair[0].names and names_columns(pair[0].names, options)]
    for table, layout in found:
        if not named or any(
            table is headed or _continues_sheet(table, headed, its_layout) for headed, its_layout in named
        ):
            yield table, layout
        else:
            others.append(table)
    passed_over += [table.name.removeprefix(f"{member.stream.name}, ") for table in others]


def _continues_sheet(table: RawTable, headed: RawTable, layout: Layout | None) -> bool:
    """Whether a sheet with no header has the shape of one that has, and some of its nodes in the same columns."""
    if table.names or layout is None or table.width != headed.width:
        return False
    ends = (layout.roles["source"], layout.roles["target"])
    nodes, earlier = ({row[i] for row in some.sample for i in ends} for some in (table, headed))
    return bool(nodes & earlier) and values_of([row[layout.roles["time"]] for row in table.sample]).timed
