"""Find the tables in an input, going by its content."""

import io
import os
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from itertools import chain
from typing import IO, Any

from ..errors import InputError, visible
from ..limits import MAX_BYTES_HELD, MAX_LINE_BYTES
from .blocks import RawTable, ReadOptions
from .column_roles import NodeTableError, UnclearError, choose_layout
from .containers import Member, Stream, members
from .encoding import text_blocks, wide_encoding
from .formats.delimited import delimited_table
from .formats.frames import frame_table, parquet_table
from .formats.json import json_table, looks_like_json
from .headers import names_columns
from .layout import Layout


def tables_in(source: Any, options: ReadOptions, passed_over: list[str]) -> Iterator[tuple[RawTable, Layout | None]]:
    """Each table of a path, `-`, an open file or a frame, with its layout, or None if it is empty."""
    if not isinstance(source, str | os.PathLike | io.IOBase):
        yield _laid_out(frame_table(source), options)
        return
    name = name_of(source)
    with _opened(source, name) as file:
        stream = Stream(name, file, file.seekable() and file.tell() == 0)
        for member in members(stream, passed_over):
            if member.stream.head.startswith(b"PK\x03\x04"):
                yield from _sheets(member, options, passed_over)
            else:
                try:
                    found = _laid_out(_table(member, options), options)
                except NodeTableError:
                    if member.stream.name == name:
                        raise
                    passed_over.append(member.stream.name.removeprefix(f"{name}: "))
                else:
                    yield found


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
        way_out = "Name the files in it." if isinstance(error, IsADirectoryError) else "Check the path."
        raise InputError(f"cannot open {name}: {getattr(error, 'strerror', error)}. {way_out}") from None


def _table(member: Member, options: ReadOptions) -> RawTable:
    stream, how = member.stream, list(member.packing)
    if stream.head.startswith(b"PAR1") and (b"\0" in stream.head or b"\x15" in stream.head):
        return parquet_table(stream, how)
    start = stream.head.decode(wide_encoding(stream.head) or "utf-8-sig", "ignore").lstrip()
    texts = text_blocks(stream, how, MAX_BYTES_HELD if start.startswith(("[", "{")) else MAX_LINE_BYTES)
    first = next(texts, b"")
    if looks_like_json(first):
        return json_table(stream.name, chain([first], texts), how, options)
    return delimited_table(stream.name, chain([first], texts), how, options)


def _laid_out(table: RawTable, options: ReadOptions) -> tuple[RawTable, Layout | None]:
    return table, choose_layout(table, options) if table.width else None


def _sheets(member: Member, options: ReadOptions, passed_over: list[str]) -> Iterator[tuple[RawTable, Layout | None]]:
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
