"""Tables as CSV, JSON Lines and Parquet."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from thi_stream.arrays import as_column, from_texts, is_text, to_numpy
from thi_stream.edges import Edges, Labels, columns_of, edges_from
from thi_stream.errors import InputError, counted, quoted
from thi_stream.files import replacing
from thi_stream.stores import Location, check_writable, is_address, shown_path

from .log import log
from .run.outbox import FORMAT, encode

ROWS_PER_WRITE = 100_000
_SUFFIXES = (".csv", ".jsonl", ".ndjson", ".parquet")
_FORMULA = r"^[=+\-@\x{FF1D}\x{FF0B}\x{FF0D}\x{FF20}]"
_PLAIN_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def check_target(option: str, path: Location, inputs: Sequence[str], suffixes: Sequence[str] = _SUFFIXES) -> None:
    """Refuse a path that the output cannot be written to. Call it before the work, not after it."""
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {quoted(path, 400)} has no known suffix. End it in {', '.join(suffixes)}.")
    if is_address(path):
        if str(path) in map(shown_path, inputs):
            raise InputError(f"{option} {quoted(path, 400)} is also the input. Choose another path.")
        check_writable(os.fspath(path))
        return
    file = Path(path)
    if file.is_dir() or not file.parent.is_dir() or not os.access(file.parent, os.W_OK):
        raise InputError(f"{option} {quoted(path, 400)} is not a file in a writable folder. Choose another path.")
    if file.exists() and any(os.path.exists(name) and file.samefile(name) for name in inputs):
        raise InputError(f"{option} {quoted(path, 400)} is also the input. Choose another path.")


def edge_table(edges: Edges) -> pa.Table:
    """The edges as a table, with the labels as text, as files and records hold them."""
    columns = columns_of(edges)
    return edges_from(columns._replace(labels=Labels(columns.labels.keys, integers=False))).to_arrow()


def write_table(table: pa.Table, path: Location, raw_labels: bool) -> None:
    """Write a table atomically, in the format that the suffix names."""
    with replacing(path) as file:
        if path.suffix.lower() == ".csv":
            write_csv(table, file, raw_labels)
        elif path.suffix.lower() == ".parquet":
            import pyarrow.parquet

            pyarrow.parquet.write_table(table.replace_schema_metadata({"thi": encode({"format": FORMAT})}), file)
        else:
            for batch in dates_as_text(table).to_batches(ROWS_PER_WRITE):
                file.write(b"".join(encode(row) + b"\n" for row in batch.to_pylist()))


def write_csv(table: pa.Table, file: BinaryIO, raw_labels: bool) -> None:
    if escaped := write_csv_rows(table, file, raw_labels):
        log.warning(
            f"put a ' before {counted(escaped, 'label')} that a spreadsheet would run as a formula. "
            "`raw_labels`, JSON Lines and Parquet keep labels exact."
        )


def write_csv_rows(table: pa.Table, file: BinaryIO, raw_labels: bool) -> int:
    """Write a table as CSV, and return how many formulas were escaped.

    Arrow's own writer puts quotes around every label, or around none.
    """
    comma, newline, nothing = from_texts([",", "\n", ""])
    header, escaped = _csv_field(from_texts(table.column_names), raw_labels)
    file.write(",".join(header.tolist()).encode() + b"\n")
    for batch in dates_as_text(table).to_batches(ROWS_PER_WRITE):
        fields, counts = zip(*(_csv_field(column, raw_labels) for column in batch.columns), strict=True)
        escaped += sum(counts)
        lines = pc.binary_join_element_wise(pc.binary_join_element_wise(*fields, comma), newline, nothing)
        if len(lines):
            file.write(lines.buffers()[2][: int(to_numpy(pc.binary_length(lines)).sum())])
    return escaped


def _csv_field(column: pa.Array, raw_labels: bool) -> tuple[pa.Array, int]:
    """The column's texts, and how many of them were formulas."""
    texts = column.cast(pa.large_string())
    if texts.null_count:
        texts = pc.coalesce(texts, from_texts([""])[0])
    if not is_text(column):
        return texts, 0
    escaped = 0
    if not raw_labels and to_numpy(formulas := pc.match_substring_regex(texts, _FORMULA)).any():
        formulas = pc.and_not(formulas, pc.match_substring_regex(texts, _PLAIN_NUMBER))
        escaped = int(to_numpy(formulas).sum())
        texts = _where(formulas, texts, lambda some: pc.utf8_replace_slice(some, 0, 0, "'"))
    return _where(pc.match_substring_regex(texts, r'[",;\t\r\n]|^[#%]'), texts, _in_quotes), escaped


def _where(mask: pa.Array, texts: pa.Array, change: Callable[[pa.Array], pa.Array]) -> pa.Array:
    return pc.if_else(mask, change(texts), texts) if to_numpy(mask).any() else texts


def _in_quotes(texts: pa.Array) -> pa.Array:
    quote, nothing = from_texts(['"', ""])
    return pc.binary_join_element_wise(quote, pc.replace_substring(texts, '"', '""'), quote, nothing)


def dates_as_text(table: pa.Table) -> pa.Table:
    """Dates in ISO 8601, and durations with their unit, as the readers take them."""
    for i, field in enumerate(table.schema):
        column = table.column(i)
        if pa.types.is_timestamp(field.type):
            texts = pc.replace_substring(as_column(column).cast(pa.string()), " ", "T")
            texts = pc.replace_substring_regex(texts, r"\.0+Z$", "Z")
        elif pa.types.is_duration(field.type):
            texts = pc.replace_substring_regex(
                as_column(column).cast(pa.int64()).cast(pa.string()), r"^(\d+)$", rf"\1{field.type.unit}"
            )
        else:
            continue
        table = table.set_column(i, field.name, texts)
    return table
