"""What `push_many` takes, as columns."""

import io
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...arrays import as_column
from ...edges.builder import Builder
from ...edges.cells import Cells
from ...edges.edges import Edge, Edges, columns_of, edges_from
from ...edges.labels import Labels, Names, clean_label
from ...errors import InputError, quoted
from ...time.parsing import AmbiguousError, Spelling
from ...time.values import duration_or_none
from ..nodes import NodeTable
from ..processor import Processor

_NO_GRAPH = "names no graph. Give tuples that start with one, as in ((graph, *edge) for edge in edges)."


def given_edges(given: Any, processor: Processor, whole_log: bool = False, name_the_edge: bool = True) -> Edges:
    """The edges in `Edges`, in a data frame, in rows in the order of `push`'s arguments, or in any other log.

    Times are adjusted as they are read, since they may fit only then. Only a `whole_log` can show that flooring
    times with too many digits keeps them apart, or which decimal mark they have. Once some date has shown whether
    the day stands first, the processor remembers that for all later calls.
    """
    feed, settled = processor.feed, processor.settled
    if not feed.many:
        given = _read_if_a_log(given)
    is_frame = _is_frame(given)
    dates = feed.scale.schedule.clock.dates if feed.scale else None
    spelling = Spelling(
        guess=whole_log and is_frame, hints=False, adjustment=feed.adjustment, floors=whole_log, dates=dates
    )
    spelling.guess_days(settled.day_first)
    if isinstance(given, Edges):
        if feed.many:
            raise InputError(f"`Edges` {_NO_GRAPH}")
        edges = given
    elif is_frame:
        from ...reading import read_frame

        edges = read_frame(given, spelling, settled, with_graphs=feed.many)
    else:
        edges = _from_rows(_rows(given, feed.many), spelling, feed.many, name_the_edge)
    settled.note_day_first(spelling.day_first)
    if (zone := feed.adjustment.zone) and not whole_log:
        blocks = [columns_of(given).local_seconds()] if isinstance(given, Edges) else spelling.undecided
        for local in blocks:
            processor.step_backs.see(zone, local)
    if not feed.stream.text_labels:
        return edges
    columns = columns_of(edges)
    return edges_from(columns._replace(labels=Labels(columns.labels.keys, integers=False)), edges.notes)


def _is_frame(given: Any) -> bool:
    has_named_fields = isinstance(given, np.ndarray) and given.dtype.names is not None
    return has_named_fields or isinstance(given, Mapping) or hasattr(given, "columns")


def _read_if_a_log(given: Any) -> Any:
    """The `Edges` of what only `read_edges` takes, such as paths, graphs or dictionaries. A lazy frame is computed."""
    if isinstance(given, Edges | np.ndarray):
        return given
    if isinstance(given, list | tuple) and (not given or isinstance(given[0], tuple | list)):
        return given  # the usual rows need no reader

    from ...reading import as_edges, collected, holds_a_log

    given = collected(given)
    if _is_frame(given):
        return given
    if isinstance(given, Iterator) and not isinstance(given, io.IOBase):
        given = list(given)
    return as_edges(given) if holds_a_log(given) else given


def _from_rows(rows: list[Any], spelling: Spelling, with_graphs: bool, name_the_edge: bool) -> Edges:
    first = 1 if with_graphs else 0
    fields = [[row[i] for row in rows] for i in range(first, first + 3)]
    durations = [duration_or_none(row[first + 3]) if len(row) > first + 3 else None for row in rows]
    if any(duration is not None for duration in durations):
        fields.append(durations)
    builder = Builder(spelling)
    try:
        part, faults = builder.convert(Cells(*map(as_column, fields)))
    except AmbiguousError as error:
        raise InputError(f"edge {error.row + 1:,}, time: {error}" if name_the_edge else str(error)) from None
    if faults:
        row = min(faults)
        role, cause = faults[row]
        raise InputError(f"edge {row + 1:,}, {role}: {cause}" if name_the_edge else cause)
    columns = builder.joined([part])
    if with_graphs:
        names = NodeTable()
        codes = [names.id_of(str(clean_label(row[0]))) for row in rows]
        columns = columns._replace(graphs=Names(names.labels(), np.array(codes, np.int32)))
    return edges_from(columns, builder.notes)


def _rows(given: Any, with_graphs: bool) -> list[Any]:
    """The given rows as a list, once each is known to have a fitting length."""
    lengths = {4, 5} if with_graphs else {3, 4}
    shape = f"({'graph, ' if with_graphs else ''}source, target, time), with a duration or without"
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"push_many got {quoted(given)}. Give Edges, a data frame, or tuples of {shape}.")
    rows = list(given.tolist() if isinstance(given, np.ndarray) else given)
    usual_types = {tuple, list} if with_graphs else {tuple, list, Edge}
    if set(map(type, rows)) <= usual_types and set(map(len, rows)) <= lengths:
        return rows
    for number, row in enumerate(rows, 1):
        if with_graphs and isinstance(row, Edge):
            raise InputError(f"edge {number:,} is an `Edge`, which {_NO_GRAPH}")
        is_row = isinstance(row, tuple | list | np.void) or (isinstance(row, np.ndarray) and row.ndim == 1)
        if not is_row or len(row) not in lengths:
            raise InputError(f"edge {number:,} is {quoted(row)}. Give a tuple of {shape}.")
    return rows
