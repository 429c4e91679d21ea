"""Delimited text. Arrow parses a block of tidy lines; any other block is split line by line."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from ...arrays import as_column
from ...errors import InputError
from ...limits import MAX_LINE_BYTES
from ...time.numbers import lengths
from ..blocks import SAMPLE_ROWS, Block, RawTable, ReadOptions
from ..encoding import count_lines
from .delimited_rows import UNCLOSED, Dialect, lines_of, parsed_lines
from .dialects import sniff


def delimited_table(name: str, blocks: Iterator[bytes], how: list[str], options: ReadOptions) -> RawTable:
    first = next(blocks, b"")
    while count_lines(first[:500_000]) < SAMPLE_ROWS and len(first) < 500_000 and (more := next(blocks, b"")):
        first += more
    if first.count(b"\0", 0, 8192) > max(2, min(len(first), 8192) // 1000):
        raise InputError(f"{name} is not delimited text, JSON, Parquet or xlsx. Save it as one of those.")
    lines = lines_of(first[:500_000])[: SAMPLE_ROWS + 1]
    lines = lines[:-1] if len(first) > 500_000 and len(lines) > 1 else lines
    dialect, start, sample = sniff(lines, how, options)
    rest = first[len("".join(lines[:start]).encode(errors="surrogateescape")) :]
    return RawTable(
        name, dialect.names, sample, lambda wanted: _blocks(chain([rest], blocks), start + 1, dialect, wanted), how
    )


def parsed_by_arrow(block: bytes, first_line: int, dialect: Dialect, wanted: list[int]) -> Block | None:
    """None unless each line is one row of the table's width, which `parsed_lines` would read alike."""
    delimiter, block = dialect.delimiter.encode(), block.rstrip(b"\r\n")
    if (
        not block
        or _has_comment(block)
        or (dialect.names and max(dialect.names, key=len).encode(errors="replace") in block)
    ):
        return None
    if b'"' in block and (block.count(b'"') % 2 or delimiter == b" " or b' "' in block.replace(b' "' + delimiter, b"")):
        return None
    lines = count_lines(block) + 1
    if delimiter == b" " and (
        b"\t" in block or np.count_nonzero(np.frombuffer(block, np.uint8) == ord(" ")) != lines * (dialect.width - 1)
    ):
        block = re.sub(rb"(?m)^ | (?=\r|$)", b"", re.sub(rb"[ \t]+", b" ", block))
    names = list(map(str, range(dialect.width)))
    kept = names if delimiter == b" " else sorted({names[i] for i in wanted})
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block + b"\n" * (lines == 1)),
            pyarrow.csv.ReadOptions(column_names=names, block_size=MAX_LINE_BYTES // 2, use_threads=len(block) > 2**20),
            pyarrow.csv.ParseOptions(delimiter=dialect.delimiter),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(kept, pa.string()), include_columns=kept),
        )
    except pa.ArrowInvalid:
        return None
    columns = {name: as_column(table[name]) for name in kept}
    # An empty field may be part of an empty row or, between blanks, of a short one.
    suspects = columns.values() if delimiter == b" " else [columns[names[wanted[0]]]]
    if table.num_rows != lines or any(_has_blank(column) for column in suspects):
        return None
    return Block([columns[names[i]] for i in wanted], range(first_line, first_line + lines), {})


def _has_blank(column: pa.Array) -> bool:
    return not lengths(column).all() or bool(pc.any(pc.ascii_is_space(column)).as_py())


def _blocks(texts: Iterator[bytes], line: int, dialect: Dialect, wanted: list[int]) -> Iterator[Block]:
    text: bytes | None = next(texts)
    while text is not None:
        following = next(texts, None)
        block = parsed_by_arrow(text, line, dialect, wanted)
        if block is None:
            lines = lines_of(text)
            block = parsed_lines(lines, line, dialect, wanted)
            # A quoted field may go on in the next block.
            cut = next((at - line for at, cause in block.broken.items() if cause == UNCLOSED), len(lines))
            tail = "".join(lines[cut:]).encode(errors="surrogateescape")
            if following is not None and 0 < len(tail) <= MAX_LINE_BYTES:
                text, following = text[: -len(tail)], tail + following
                block = parsed_lines(lines[:cut], line, dialect, wanted)
            line += count_lines(text)
        else:
            line += len(block.lines) - 1 + count_lines(text[len(text.rstrip(b"\r\n")) :])
        yield block
        text = following


def _has_comment(block: bytes) -> bool:
    return (b"#" in block or b"%" in block) and bool(re.search(rb"(?:^|[\r\n])[ \t]*[#%]", block))
