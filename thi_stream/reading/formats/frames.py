"""Tables with typed columns: Parquet files, data frames and arrays."""

from collections.abc import Iterable, Iterator, Mapping
from typing import IO, Any

import numpy as np
import pyarrow as pa

from ...arrays import Column, as_column
from ...errors import InputError
from ...stores import RemoteFile
from ..blocks import SAMPLE_ROWS, Block, RawTable
from ..opening.containers import Stream, damage_named
from .row_groups import NamedFilters, runs_of

ROWS_PER_BLOCK = 2**19
SAMPLE_BUFFER_BYTES = 2**16
PARQUET_BUFFER_BYTES = 2**20
TAKEN = (
    "Give a path, a folder, a glob or an open file; a pandas, Polars, Dask or Arrow frame; a NumPy array; "
    "a dictionary of columns; a list or generator of tuples or dictionaries; or a NetworkX graph."
)
_NUMPY_TYPES = {
    "b": pa.bool_(),
    "i": pa.int64(),
    "u": pa.uint64(),
    "f": pa.float64(),
    "M": pa.timestamp("ns"),
    "m": pa.duration("ns"),
}


def parquet_table(
    stream: Stream, how: list[str], groups: list[int] | None = None, where: NamedFilters = ()
) -> RawTable:
    """The table of a Parquet file, or of these row `groups` of it.

    Of a remote file, a row group in which no row can match `where` is not fetched. Empty rows stand in for it, which
    the filter passes over and counts as it would the real ones.
    """
    import pyarrow.parquet

    with damage_named(stream.name, (Exception,)):
        content: Any = stream.whole()
        is_remote = isinstance(content, RemoteFile)
        if is_remote:
            file = pyarrow.parquet.ParquetFile(content, pre_buffer=False)
            # With a buffer, only the first pages of each column are read.
            start = pyarrow.parquet.ParquetFile(
                content, metadata=file.metadata, pre_buffer=False, buffer_size=SAMPLE_BUFFER_BYTES
            )
        else:
            # Arrow keeps all that it has pre-buffered until the end, and without a buffer it holds whole column chunks.
            file = start = pyarrow.parquet.ParquetFile(content, pre_buffer=False, buffer_size=PARQUET_BUFFER_BYTES)
        first = next(start.iter_batches(SAMPLE_ROWS, use_threads=False), None)
        head = _flat(pa.Table.from_batches([first] if first else [], file.schema_arrow))
        head.validate(full=True)
        names = head.column_names
        sample = _sample(list(map(as_column, head.columns)))

    def batches(run: list[int] | None, roots: list[str]) -> Iterator[pa.RecordBatch]:
        if not is_remote:
            yield from file.iter_batches(ROWS_PER_BLOCK, run, roots, use_threads=False)
            return
        for some, ranges in runs_of(file, range(file.num_row_groups) if run is None else run, roots, where):
            if ranges is None:
                yield from _empty_rows(file.schema_arrow, roots, file.metadata.row_group(some[0]).num_rows)
            else:
                content.hold(ranges)
                yield from file.iter_batches(ROWS_PER_BLOCK, some, roots, use_threads=False)

    def blocks(wanted: list[int]) -> Iterator[Block]:
        sizes = [file.metadata.row_group(i).num_rows for i in range(file.num_row_groups)]
        roots = [root for root in file.schema_arrow.names if any(f"{names[i]}.".startswith(f"{root}.") for i in wanted)]
        with damage_named(stream.name, (Exception,)):
            for run in [None] if groups is None else [[group] for group in groups]:
                row = 1 + sum(sizes[: run[0]] if run else [])
                for batch in batches(run, roots):
                    batch.validate(full=True)
                    table = _flat(pa.Table.from_batches([batch]))
                    yield Block([as_column(table[names[i]]) for i in wanted], range(row, row + len(table)), {})
                    row += len(table)

    return RawTable(stream.name, names, sample, blocks, ["Parquet", *how], "row", rows=file.metadata.num_rows)


def _empty_rows(schema: pa.Schema, roots: list[str], count: int) -> Iterator[pa.RecordBatch]:
    for start in range(0, count, ROWS_PER_BLOCK):
        size = min(ROWS_PER_BLOCK, count - start)
        yield pa.RecordBatch.from_arrays([pa.nulls(size, schema.field(root).type) for root in roots], roots)


def is_arrow(head: bytes) -> bool:
    """Arrow's file format, which Feather is, or its stream format."""
    return head.startswith(b"ARROW1\0\0") or (head.startswith(b"\xff\xff\xff\xff") and head[7:8] == b"\0")


def arrow_table(stream: Stream, how: list[str]) -> RawTable:
    """The table of an Arrow file or stream, which is read a few record batches at a time."""
    content = stream.whole()
    is_file_format = stream.head.startswith(b"ARROW1")

    def tables(fewest_rows: int) -> Iterator[RawTable]:
        """The rows from the start on, in tables of at least so many but for the last."""
        with damage_named(stream.name, (Exception,)):
            content.seek(0)
            schema, batches = _record_batches(content, is_file_format)
            gathered = []
            rows = 0
            for batch in batches:
                batch.validate(full=True)
                gathered.append(batch)
                rows += len(batch)
                if rows >= fewest_rows:
                    yield frame_table(pa.Table.from_batches(gathered, schema))
                    gathered, rows = [], 0
            yield frame_table(pa.Table.from_batches(gathered, schema))

    def blocks(wanted: list[int]) -> Iterator[Block]:
        row = 1
        for table in tables(ROWS_PER_BLOCK):
            for block in table.blocks(wanted):
                yield Block(block.columns, range(row, row + len(block.lines)), {})
                row += len(block.lines)

    head = next(tables(SAMPLE_ROWS))
    return RawTable(stream.name, head.names, head.sample, blocks, ["Arrow", *how], "row")


def _record_batches(content: IO[bytes], is_file_format: bool) -> tuple[pa.Schema, Iterable[pa.RecordBatch]]:
    options = pa.ipc.IpcReadOptions(use_threads=False)
    if is_file_format:
        file = pa.ipc.open_file(content, options=options)
        return file.schema, map(file.get_batch, range(file.num_record_batches))
    reader = pa.ipc.open_stream(content, options=options)
    return reader.schema, reader


def frame_table(frame: Any) -> RawTable:
    """The table of a pandas, Polars or Arrow frame, a mapping of columns, or a NumPy array of rows or records."""
    return _table_of_columns(*_named_columns(frame))


def typed_frame_table(frame: Any) -> tuple[RawTable, list[pa.DataType | None]]:
    """A frame's table, and the type that each column declares. Lists and columns of objects declare none."""
    names, series = _named_columns(frame)
    return _table_of_columns(names, series), list(map(_declared_type, series))


def _table_of_columns(names: list[str] | None, series: list[Any]) -> RawTable:
    count = len(series[0]) if series else 0

    def blocks(wanted: list[int]) -> Iterator[Block]:
        for start in range(0, count, ROWS_PER_BLOCK):
            stop = min(start + ROWS_PER_BLOCK, count)
            yield Block([_rows(series[i], start, stop) for i in wanted], range(start + 1, stop + 1), {})

    sample = _sample([_rows(column, 0, SAMPLE_ROWS) for column in series])
    return RawTable("the table", names, sample, blocks, [], "row")


def _declared_type(column: Any) -> pa.DataType | None:
    if isinstance(column, pa.Array | pa.ChunkedArray):
        return column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if isinstance(column, np.ndarray):
        return _NUMPY_TYPES.get(column.dtype.kind)
    if str(getattr(column, "dtype", "object")).lower() == "object":
        return None
    return getattr(_rows(column, 0, 0), "type", None)


def _named_columns(frame: Any) -> tuple[list[str] | None, list[Any]]:
    """The names of a frame's columns, if it has any, and the columns."""
    names: list[str] | None
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        names = list(frame.dtype.names)
        series = [frame[name] for name in frame.dtype.names]
    elif isinstance(frame, np.ndarray) and frame.ndim == 2:
        names, series = None, list(np.asarray(frame).T)
    elif isinstance(frame, Mapping):
        names, series = list(map(str, frame)), list(frame.values())
        if any(isinstance(column, str | bytes | Mapping) or not hasattr(column, "__len__") for column in series):
            raise InputError(f"cannot read edges from a dictionary whose values are not all columns. {TAKEN}")
        series = [column if hasattr(column, "__getitem__") else list(column) for column in series]
        if len(set(map(len, series))) > 1:
            raise InputError("the columns differ in length. Give one value in each for every edge.")
        names = None if list(frame) == list(range(len(frame))) else names
    elif hasattr(frame, "iloc") and hasattr(frame, "columns"):
        names, series = _pandas_columns(frame)
    elif hasattr(frame, "iloc") and frame.index.nlevels > 1:
        names, series = _pandas_columns(frame.to_frame())
    elif is_one_column(frame):
        raise InputError(f"cannot read edges from a {type(frame).__name__}, which is one column. {TAKEN}")
    elif hasattr(frame, "get_columns") and not any(kind.is_nested() for kind in frame.dtypes):
        names, series = frame.columns, frame.get_columns()  # Polars has types that Arrow lacks
    elif hasattr(frame, "__arrow_c_stream__") or hasattr(frame, "__arrow_c_array__"):
        with damage_named("the table", (pa.ArrowException, TypeError)):
            table = _flat(pa.table(frame))
        names, series = table.column_names, table.columns
    else:
        raise InputError(f"cannot read edges from a {type(frame).__name__}. {TAKEN}")
    return names, series


def is_one_column(frame: Any) -> bool:
    """Whether it is a series or an Arrow array whose values have no fields."""
    if isinstance(frame, pa.Array | pa.ChunkedArray):
        return not pa.types.is_struct(frame.type)
    if not hasattr(frame, "to_frame"):
        return False
    column = _rows(frame, 0, 1)
    return isinstance(column, list) or not pa.types.is_struct(column.type)


def _rows(column: Any, start: int, stop: int) -> Column:
    return as_column(getattr(column, "iloc", column)[start:stop])


def _pandas_columns(frame: Any) -> tuple[list[str] | None, list[Any]]:
    """A pandas frame's names and columns. An index counts as columns if it has a name or holds dates."""
    names = list(map(str, frame.columns))
    series = [frame.iloc[:, i] for i in range(frame.shape[1])]
    numbered = names == list(map(str, range(len(names))))
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if (name is not None or values.dtype.kind == "M") and str(name or "time") not in names:
            names.append(str(name or "time"))
            series.append(values.to_series())
    return None if numbered and len(names) == frame.shape[1] else names, series


def _flat(table: pa.Table) -> pa.Table:
    while any(pa.types.is_struct(kind) for kind in table.schema.types):
        table = table.flatten()
    return table


def _sample(columns: list[Column]) -> list[list[str]]:
    def texts(column: Column) -> list[str]:
        try:
            values = column if isinstance(column, list) else column.cast(pa.string()).tolist()
        except pa.ArrowException:
            values = ["..."] * len(column)
        return ["" if value is None else str(value).strip() for value in values]

    return list(map(list, zip(*map(texts, columns), strict=True)))
