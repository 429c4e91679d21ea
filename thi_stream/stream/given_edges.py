"""What `push_many` takes, as columns."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..edges.columns import Columns
from ..edges.edges import Edge, Edges, columns_of
from ..edges.labels import Names, clean_label
from ..errors import InputError, quoted
from .nodes import NodeTable


def columns_from(given: Any, with_graphs: bool) -> Columns:
    """`Edges`, a data frame, or rows in the order of `push`'s arguments."""
    if isinstance(given, Edges) and not with_graphs:
        return columns_of(given)
    if isinstance(given, Mapping) or hasattr(given, "columns") or getattr(getattr(given, "dtype", 0), "names", None):
        from ..reading import ReadOptions, read_frame

        return read_frame(given, ReadOptions(graph_column="graph" if with_graphs else None))
    first = int(with_graphs)
    shape = f"({'graph, ' if with_graphs else ''}source, target, time), with a duration or without"
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"push_many got {quoted(given)}. Give Edges, a data frame, or tuples of {shape}.")
    rows = list(given.tolist() if isinstance(given, np.ndarray) else given)
    if not (set(map(type, rows)) <= {tuple, list, Edge} and set(map(len, rows)) <= {first + 3, first + 4}):
        for number, row in enumerate(rows, 1):
            if not isinstance(row, tuple | list) or len(row) - first not in (3, 4):
                raise InputError(f"edge {number:,} is {quoted(row)}. Give a tuple of {shape}.")
    fields = [[row[i] for row in rows] for i in range(first + 3)]
    durations = [row[first + 3] if len(row) > first + 3 else None for row in rows]
    timed = any(duration is not None for duration in durations)
    edges = Edges(fields[first], fields[first + 1], fields[first + 2], durations if timed else None)
    if edges.notes:  # only a whole log can show that flooring keeps its times apart
        raise InputError("the times have too many digits to hold exactly. Round them, or push each with `resolution`.")
    columns = columns_of(edges)
    return columns._replace(graphs=graph_names(fields[0])) if with_graphs else columns


def graph_names(graphs: list[Any]) -> Names:
    names = NodeTable()
    codes = [names.id_of(str(clean_label(graph))) for graph in graphs]
    return Names(names.labels(), np.array(codes, np.int32))
