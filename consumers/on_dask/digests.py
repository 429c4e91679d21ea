"""The digests by which a backfill's saved state knows its log."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from numpy.typing import NDArray

from thi_stream.edges import Columns, Labels
from thi_stream.errors import visible
from thi_stream.reading import LogReader, ReadOptions, Stream, choose_layout, parquet_table

from ..sources.finite import digest_of

_ODD_FACTOR = np.uint64(0x9E3779B97F4A7C15)


def sum_of_hashes(columns: Columns) -> int:
    """The sum of a hash of each edge. Modulo 2**64, it depends neither on the edges' order nor on how they were cut."""
    of_labels = _hashes(columns.labels)
    fields = [of_labels[columns.sources], of_labels[columns.targets]]
    if columns.graphs is not None:
        fields.append(_hashes(columns.graphs.labels)[columns.graphs.codes])
    for ticks in filter(None, (columns.times, columns.durations)):
        fields += [ticks.values.astype(np.uint64), np.array([2 * ticks.digits + ticks.in_seconds], np.uint64)]
    mixed = np.zeros(len(columns.sources), np.uint64)
    for field in fields:
        mixed += field
        mixed *= _ODD_FACTOR
        mixed ^= mixed >> np.uint64(32)
    return int(mixed.sum())


def _hashes(labels: Labels) -> NDArray[np.uint64]:
    digests = (hashlib.blake2b(text.encode(), digest_size=8).digest() for text in labels.texts().tolist())
    return np.frombuffer(b"".join(digests), "<u8")


def digest_in_order(sources: Sequence[str], options: ReadOptions) -> str:
    """The digest that earlier releases saved. It reads the log as they did: by row groups of Parquet, or else whole."""
    if groups := _row_groups(sources):
        digests = [digest_of(_row_group(sources[0], group, options)) for group in range(groups)]
    else:
        digests = [digest_of(LogReader(options).read(sources))]
    return hashlib.sha256("".join(digests).encode()).hexdigest()


def _row_groups(sources: Sequence[str]) -> int:
    """How many row groups the log has if it is one plain Parquet file, and else 0."""
    try:
        if len(sources) != 1 or not Path(sources[0]).is_file():
            return 0
        return int(pyarrow.parquet.ParquetFile(sources[0]).num_row_groups)
    except (pa.ArrowException, OSError):
        return 0


def _row_group(path: str, group: int, options: ReadOptions) -> Columns:
    reader = LogReader(options, guess=False)
    with open(path, "rb") as file:
        table = parquet_table(Stream(visible(path), file, seekable=True), [], [group])
        reader.add(table.name, [(table, choose_layout(table, options))], [])
    return reader.finish()
