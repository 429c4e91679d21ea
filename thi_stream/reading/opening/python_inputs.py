"""What a program may give `read_edges`, as paths, open files and tables."""

import io
import os
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...errors import DoubtError, InputError, quoted, visible
from ..blocks import UNDIRECTED, RawTable, ReadOptions
from ..formats.frames import TAKEN, frame_table, is_one_column
from ..formats.json import records_table
from ..guessing.column_values import values_of
from ..guessing.headers import names_columns, time_like

_ROWS: Any = (tuple, list, np.ndarray, np.record)


def sources_in(given: Any) -> list[Any]:
    """Several paths, files or frames, or else the one source that was given, with its rows in a list."""
    if paths := _paths_in_column(given):
        return paths
    if _is_source(given) or isinstance(given, bytes | bytearray) or not isinstance(given, Iterable):
        return [given]
    items = list(given)
    logs = all(is_file(item) or (_is_source(item) and not isinstance(item, Mapping)) for item in items)
    return items if logs else [items]


def holds_a_log(given: Any) -> bool:
    """Whether this is a file, a frame or a graph, or a collection of nothing but those or dictionaries."""
    if _is_source(given):
        return True
    return isinstance(given, Collection) and len(given) > 0 and all(map(_is_source, given))


def _paths_in_column(given: Any) -> list[Any]:
    """The values of a series or an Arrow array, if they are paths. A series with several indexes holds edges."""
    if hasattr(type(given), "columns") or not hasattr(given, "__len__") or not is_one_column(given):
        return []
    if hasattr(given, "iloc") and given.index.nlevels > 1:
        return []
    values = given.tolist() if isinstance(given, pa.Array | pa.ChunkedArray) else list(given)
    return values if all(map(is_file, values)) else []


def is_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike | io.IOBase)


def table_of(source: Any, options: ReadOptions) -> tuple[RawTable, ReadOptions]:
    """The table, and the options with a frame's integer column names turned into positions."""
    if _is_graph(source):
        return _graph_table(source), options
    if isinstance(source, list):
        return _rows_table(source, options), options
    source = collected(source)
    if isinstance(source, Mapping):
        return _mapping_table(source, options)
    table = frame_table(source)
    names = list(getattr(source, "columns", ())) if hasattr(source, "iloc") else []
    return table, _with_positions(names, table, options)


def collected(source: Any) -> Any:
    """The frame that a lazy one of Polars or Dask gives. Anything else stays as it is."""
    if hasattr(source, "collect_schema") and hasattr(source, "collect"):
        return _computed(source.collect)
    if hasattr(source, "__dask_graph__"):
        return _computed(source.compute)
    return source


def _computed(compute: Callable[[], Any]) -> Any:
    """The frame that a lazy one gives. Its query runs only now, and each library has errors of its own."""
    try:
        return compute()
    except MemoryError:
        raise
    except Exception as error:
        cause = visible(str(error).strip().partition("\n")[0].rstrip(".")[:200]) or type(error).__name__
        raise InputError(f"the lazy frame cannot be computed: {cause}. Check its files and its query.") from error


def _is_source(item: Any) -> bool:
    marks = ("collect_schema", "__dask_graph__", "columns", "iloc", "__arrow_c_stream__", "__arrow_c_array__")
    if isinstance(item, np.ndarray):
        return item.ndim > 1 or item.dtype.names is not None
    framed = any(hasattr(type(item), mark) for mark in marks)
    return framed or is_file(item) or isinstance(item, Mapping) or _is_graph(item)


def _is_graph(source: Any) -> bool:
    return hasattr(type(source), "is_directed") and hasattr(type(source), "edges")


def _graph_table(graph: Any) -> RawTable:
    if (node := next((node for node in graph.nodes() if isinstance(node, tuple | frozenset)), None)) is not None:
        raise InputError(f"the graph: cannot use {quoted(node)} as a label. Relabel its nodes with text or integers.")
    edges = graph.temporal_edges(data=True) if hasattr(graph, "temporal_edges") else graph.edges(data=True)
    how = ["NetworkX", *([] if np.all(graph.is_directed()) else [UNDIRECTED])]
    return records_table("the graph", list(map(_with_attributes, edges)), how, "edge")


def _with_attributes(edge: Any) -> dict[str, Any]:
    ends = {"source": edge[0], "target": edge[1]}
    return ends | {str(key): value for key, value in edge[-1].items() if key not in ends}


def _rows_table(rows: list[Any], options: ReadOptions) -> RawTable:
    """Dictionaries, named tuples, tuples or lists, and NetworkX's `(u, v, attributes)`. The first may be a header."""
    rows = [row for row in rows if not isinstance(row, list) or row]  # `csv.reader` gives [] for an empty line
    if all(isinstance(row, Mapping) for row in rows):
        records = [{str(key): value for key, value in row.items()} for row in rows]
        return records_table("the rows", records, [], "row")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, _ROWS) or getattr(row, "ndim", 1) > 1:
            raise InputError(f"the rows: row {number:,} is {quoted(row)}, of type {type(row).__name__}. {TAKEN}")
        if len(row) != len(rows[0]):
            cause = f"has {len(row)} values, but the first has {len(rows[0])}"
            raise InputError(f"the rows: row {number:,} {cause}. Give each the same number.")
    if len(rows[0]) > 2 and all(isinstance(row[-1], Mapping) for row in rows):
        return _rows_table(list(map(_with_attributes, rows)), options)
    names = getattr(rows[0], "_fields", None) or getattr(getattr(rows[0], "dtype", None), "names", None)
    width = len(rows[0])
    if not names and _is_header(rows[0], options):
        names, rows = [name.strip().lstrip("\ufeff") for name in rows[0]], rows[1:]
    table = frame_table({i: [row[i] for row in rows] for i in range(width)})
    return replace(table, name="the rows", names=list(names) if names else None)


def _is_header(row: Any, options: ReadOptions) -> bool:
    return all(isinstance(cell, str) and not time_like(cell) for cell in row) and names_columns(list(row), options)


def _columns_of_split(names: Any, rows: Any) -> dict[Any, list[Any]]:
    """The columns of what `to_dict("split")` gives."""
    if not isinstance(names, Collection) or not isinstance(rows, Collection):
        raise InputError(f'cannot read edges from a dictionary whose "columns" and "data" are not lists. {TAKEN}')
    for number, row in enumerate(rows, 1):
        if not isinstance(row, _ROWS) or len(row) != len(names):
            raise InputError(
                f"the table: row {number:,} is {quoted(row)}. Give it a value for each of the {len(names)} columns."
            )
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def _mapping_table(mapping: Mapping[Any, Any], options: ReadOptions) -> tuple[RawTable, ReadOptions]:
    """Columns, or any of the shapes that pandas' `to_dict` gives."""
    values = list(mapping.values())
    if {"columns", "data"} <= set(mapping):
        mapping = _columns_of_split(mapping["columns"], mapping["data"])
    elif values and all(isinstance(value, Mapping) for value in values):
        if all(isinstance(key, str) for key in values[0]) and _holds_rows(values):
            return _rows_table(values, options), options
        rows = list(dict.fromkeys(key for column in values for key in column))
        mapping = {name: [column.get(row) for row in rows] for name, column in mapping.items()}
    table = frame_table(mapping)
    return table, _with_positions(list(mapping), table, options)


def _holds_rows(values: list[Mapping[Any, Any]]) -> bool:
    """Whether the inner keys name the columns, as in `to_dict("index")`, and not the rows."""
    return names_columns(list(values[0]), ReadOptions()) or any(len(set(map(type, v.values()))) > 1 for v in values[:1])


def _with_positions(names: list[Any], table: RawTable, options: ReadOptions) -> ReadOptions:
    """The options with integer columns as positions from 1, where they fit only as the frame's own names."""
    given = {role: name for role, name in options.columns.items() if isinstance(name, int | np.integer)}
    if not given or not all(name in names for name in given.values()):
        return options
    by_name: dict[str, Any] = {f"{role}_column": names.index(name) + 1 for role, name in given.items()}
    if not all(1 <= int(name) <= table.width for name in given.values()):
        return replace(options, **by_name)
    if "time" in given:
        placed, named = (
            values_of([row[position - 1] for row in table.sample])
            for position in (int(given["time"]), by_name["time_column"])
        )
        if (named.epoch, named.timed) > (placed.epoch, placed.timed):
            error = DoubtError(
                f"`time_column` {given['time']} is a position from 1, but the times seem to be in the column that is "
                f"named {given['time']}, at position {by_name['time_column']}. Give positions, or rename the columns."
            )
            error.readings = [{option: str(position) for option, position in by_name.items()}]
            raise error
    return options
