"""Files, records and frames -> Edges."""

import os
from typing import Any

from ..edges.edges import Edges, edges_from
from ..errors import InputError
from .blocks import ReadOptions
from .reader import LogReader


def read_edges(
    source: Any,
    *,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    time_column: str | int | None = None,
    duration_column: str | int | None = None,
    arrival_column: str | int | None = None,
    time_format: str | None = None,
    skip_bad: bool = False,
) -> Edges:
    """The edges in a path, a list of paths, an open file, a data frame or an array.

    A column is a name, a position from 1 or a dotted path. The result's `notes` say how the input was read.

    >>> import io
    >>> read_edges(io.StringIO("from,to,date\\nana,bo,2024-05-01")).notes[0].split("; ")[1]
    'source = column "from", target = column "to", time = column "date"'
    """
    options = ReadOptions(
        source_column, target_column, time_column, duration_column, arrival_column, None, time_format, skip_bad
    )
    several = isinstance(source, list | tuple)
    if several and not all(isinstance(item, str | os.PathLike) or hasattr(item, "columns") for item in source):
        raise InputError("a list given to read_edges must hold paths or frames. For rows, use Edges(*zip(*rows)).")
    reader = LogReader(options)
    return edges_from(reader.read(source if several else [source]), reader.notes)
