"""Between Arrow, NumPy and lists.

These go through buffers, because pyarrow's own conversions import pandas where it is installed, which takes longer
than a small job.
"""

from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Column: TypeAlias = Any
"""An Arrow array, or a list where the values are of several or unusual types."""


def from_numpy(values: NDArray[Any]) -> pa.Array:
    """An Arrow array of these values, which shares their memory where it can."""
    if values.dtype.kind == "b":
        return pa.Array.from_buffers(
            pa.bool_(), len(values), [None, pa.py_buffer(np.packbits(values, bitorder="little"))]
        )
    values = np.ascontiguousarray(values, values.dtype.newbyteorder("="))
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def from_texts(texts: Sequence[str]) -> pa.Array:
    """Large strings. Raises `UnicodeEncodeError` for text that is not valid Unicode."""
    whole = "".join(texts)
    ends = np.zeros(len(texts) + 1, np.int64)
    np.cumsum(
        np.fromiter(map(len, texts if whole.isascii() else map(str.encode, texts)), np.int64, len(texts)), out=ends[1:]
    )
    return pa.Array.from_buffers(
        pa.large_string(), len(texts), [None, pa.py_buffer(ends), pa.py_buffer(whole.encode())]
    )


def to_numpy(array: pa.Array) -> NDArray[Any]:
    """A read-only view of integers, or of what is stored as them, or a copy of booleans. A null is any value."""
    if pa.types.is_boolean(array.type):
        return to_numpy(array.cast(pa.uint8())).view(np.bool_) & present(array)
    dtype = np.dtype(f"{'u' if pa.types.is_unsigned_integer(array.type) else 'i'}{array.type.byte_width}")
    if not len(array):
        return np.zeros(0, dtype)
    return np.frombuffer(array.buffers()[1], dtype, len(array), array.offset * dtype.itemsize)


def present(array: pa.Array) -> NDArray[np.bool_]:
    """Which rows are not null."""
    return to_numpy(array.is_valid()) if array.null_count else np.ones(len(array), np.bool_)


def ranges_from(first: NDArray[np.intp], lengths: NDArray[np.intp]) -> NDArray[np.intp]:
    """Runs of consecutive numbers, end to end.

    >>> ranges_from(np.array([5, 0, 2]), np.array([2, 0, 3])).tolist()
    [5, 6, 2, 3, 4]
    """
    run_starts = lengths.cumsum() - lengths
    numbers: NDArray[np.intp] = np.arange(lengths.sum()) + np.repeat(first - run_starts, lengths)
    return numbers


def is_text(column: Column) -> bool:
    return isinstance(column, pa.Array) and (pa.types.is_string(column.type) or pa.types.is_large_string(column.type))


def as_text(column: Column) -> pa.Array:
    """Each value's text. In a column that was not text, a missing value becomes empty."""
    if is_text(column):
        return column
    values = column if isinstance(column, list) else column.tolist()
    return from_texts(["" if value is None else str(value).encode(errors="replace").decode() for value in values])


def value_at(column: Column, row: int) -> object:
    """One row as a Python value. Arrow's dates and lengths come as text."""
    if isinstance(column, list):
        return column[row]
    if pa.types.is_duration(column.type) and column[row].is_valid:
        return f"{column[row].value}{column.type.unit}"
    # A date may lie outside the years that Python knows.
    return (column[row].cast(pa.string()) if pa.types.is_temporal(column.type) else column[row]).as_py()


def rows_of(column: Column, rows: NDArray[np.intp]) -> Column:
    return [column[row] for row in rows.tolist()] if isinstance(column, list) else column.take(from_numpy(rows))


def values_in(column: Column, rows: list[int]) -> list[object]:
    if rows and is_text(column):
        return list(rows_of(column, np.array(rows)).tolist())
    return [value_at(column, row) for row in rows]


def as_column(values: Any) -> Column:
    """The `Column` of any one-dimensional sequence. Categories become their values."""
    if isinstance(values, np.ndarray) and not isinstance(values, np.ma.MaskedArray):
        if values.dtype.kind in "iuf" and 2 < values.itemsize <= 8:
            return from_numpy(values)
        if values.dtype.kind in "Mm" and np.datetime_data(values.dtype) in [
            (unit, 1) for unit in ("s", "ms", "us", "ns")
        ]:
            return pa.array(values)
        if values.dtype.kind == "S":
            return _from_list([value.decode(errors="surrogateescape") for value in values.tolist()])
        return _from_list(list(values) if values.dtype.kind in "Mmf" else values.tolist())
    if not isinstance(values, pa.Array | pa.ChunkedArray):
        has_stream = hasattr(values, "__arrow_c_stream__")
        is_series = hasattr(values, "iloc")  # before pandas 3, a series has no stream
        kind = str(getattr(values, "dtype", ""))
        if not (has_stream or is_series) or kind == "object":
            return _from_list(list(values))
        try:
            typed = values.dt.to_timestamp() if kind.startswith("period") else values
            values = pa.chunked_array(typed) if has_stream else pa.array(typed)
        except pa.ArrowException:
            return _from_list(list(values))
    if isinstance(values, pa.ChunkedArray):
        values = values.chunk(0) if values.num_chunks == 1 else values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        return as_column(as_column(values.dictionary).take(values.indices))
    return values.cast(pa.large_string()) if pa.types.is_string_view(values.type) else values


def _from_list(values: list[Any]) -> Column:
    """An Arrow array if all values have one usual type, and else the list itself."""
    kinds = set(map(type, values))
    try:
        if kinds == {str}:
            return from_texts(values)
        if kinds <= {int} or kinds == {float}:
            return from_numpy(np.array(values, np.float64 if float in kinds else np.int64))
        if kinds == {datetime}:
            return _from_datetimes(values)
    except (UnicodeEncodeError, OverflowError, TypeError):  # the last is for dates with and without a zone
        pass
    return values


def _from_datetimes(values: list[datetime]) -> Column:
    """Arrow's timestamps, unless that would lose the `fold` of a datetime with no zone."""
    zoned = values[0].utcoffset() is not None
    epoch = datetime(1970, 1, 1, tzinfo=UTC if zoned else None)
    tick = timedelta(microseconds=1)
    ticks = [(value - epoch) // tick for value in values if zoned or not value.fold]
    if len(ticks) < len(values):
        return values
    return from_numpy(np.fromiter(ticks, np.int64, len(ticks))).view(pa.timestamp("us", "UTC" if zoned else None))


def numbers_as_text(values: list[Any]) -> pa.Array:
    """The text of each of Python's own numbers, which can be read with no loop in Python. Other rows are empty."""
    try:
        return from_texts([str(value) if type(value) in (Decimal, int, float) else "" for value in values])
    except ValueError:  # an integer of thousands of digits
        return from_texts([""] * len(values))
