"""A list of edges, held as columns."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..arrays import as_column
from ..errors import InputError, quoted
from ..extras import optional
from ..tabular import SHOWN_ROWS, Tabular, caption_of, html_table
from ..time.ticks import Ticks
from ..time.values import Length, TimeValue, time_value
from .builder import Builder
from .cells import Cells
from .columns import Columns
from .labels import Node

_ROWS_AT_ONCE = 4096
"""Iterating makes Python objects for this many edges at a time."""


class Edge(NamedTuple):
    """One edge, in the order of `Engine.push`'s arguments."""

    source: Node
    target: Node
    time: TimeValue
    duration: Length | None = None


class Edges(Tabular):
    """Edges that leave `sources` at `times` and reach `targets` after `durations`. It never changes once made.

    Each argument is a list, a one-dimensional array or a frame's column, with one entry for each edge.

    Args:
        sources: The nodes that the edges leave, as text or integers.
        targets: The nodes that they reach.
        times: When they leave: all numbers, or all dates, datetimes or ISO 8601 text.
        durations: How long each takes: a number in the times' unit, a timedelta, or text such as "90s".
            With None, an edge arrives just after it leaves.

    >>> edges = Edges(["ana", "bo"], ["bo", "cy"], [1, 2.5])
    >>> list(edges.among({"bo", "cy"}))
    [Edge(source='bo', target='cy', time=2.5, duration=None)]
    """

    _columns: Columns
    _notes: tuple[str, ...]

    def __init__(self, sources: Any, targets: Any, times: Any, durations: Any = None) -> None:
        given = {"sources": sources, "targets": targets, "times": times}
        if durations is not None:
            given["durations"] = durations
        for name, column in given.items():
            if isinstance(column, str | bytes) or not hasattr(column, "__len__") or getattr(column, "ndim", 1) != 1:
                raise InputError(f"Edges: {name} must be a list or a one-dimensional array, with one entry an edge.")
        if len({len(column) for column in given.values()}) > 1:
            lengths = ", ".join(f"{len(column)} {name}" for name, column in given.items())
            raise InputError(f"Edges: got {lengths}. Give one of each for every edge.")
        builder = Builder()
        part, faults = builder.convert(Cells(*map(as_column, given.values())))
        if faults:
            row = min(faults)
            raise InputError(f"Edges, {faults[row].role}s[{row}]: {faults[row].cause}")
        self._columns = builder.joined([part])
        self._notes = tuple(builder.notes)

    @property
    def notes(self) -> tuple[str, ...]:
        """How `read_edges` read its input, and what it left out or rounded.

        >>> Edges(["ana"], ["bo"], [1]).notes
        ()
        """
        return self._notes

    def __len__(self) -> int:
        return len(self._columns.sources)

    def __getitem__(self, rows: slice) -> "Edges":
        """The edges in the slice `rows`, in their input order.

        >>> len(Edges(["ana", "bo"], ["bo", "cy"], [1, 2])[1:])
        1
        """
        if not isinstance(rows, slice):
            raise TypeError("Edges takes a slice, such as edges[:10]. Iterate over it for single edges.")
        return edges_from(self._columns.take(rows))

    def __iter__(self) -> Iterator[Edge]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            labels, sources, targets, times, durations, *_ = self._columns.take(slice(start, start + _ROWS_AT_ONCE))
            moments = [time_value(tick, times.digits, times.in_seconds) for tick in times.values.tolist()]
            lengths = [None] * len(moments) if durations is None else _lengths(durations)
            yield from map(Edge, labels.take(sources).nodes(), labels.take(targets).nodes(), moments, lengths)

    def __repr__(self) -> str:
        return f"<Edges: {len(self):,} edges{'' if self._columns.durations is None else ' with durations'}>"

    def _repr_html_(self) -> str:
        return html_table(self[:SHOWN_ROWS].to_arrow(), caption_of(self), len(self))

    def among(self, nodes: Iterable[Node]) -> "Edges":
        """The edges that have both ends in `nodes`.

        Args:
            nodes: Any collection of labels. Those that no edge has are ignored.

        >>> len(Edges(["ana", "bo"], ["bo", "cy"], [1, 2]).among(["ana", "bo"]))
        1
        """
        if isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
            raise InputError(f"among: got {quoted(nodes)}. Give a list or a set of nodes.")
        columns = self._columns
        chosen = np.zeros(len(columns.labels), np.bool_)
        chosen[[code for code in map(columns.labels.find, nodes) if code is not None]] = True
        return edges_from(columns.take(chosen[columns.sources] & chosen[columns.targets]))

    def to_arrow(self) -> pa.Table:
        """The columns `source`, `target`, `time` and, if there are any, `duration`.

        >>> Edges(["ana"], ["bo"], [1]).to_arrow().to_pylist()
        [{'source': 'ana', 'target': 'bo', 'time': 1}]
        """
        labels, sources, targets, times, durations, *_ = self._columns
        table = {"source": labels.take(sources).to_arrow(), "target": labels.take(targets).to_arrow()}
        table["time"] = times.to_arrow(lambda unit: pa.timestamp(unit, "UTC"))
        return pa.table(table if durations is None else table | {"duration": durations.to_arrow(pa.duration)})

    def to_networkx(self, undirected: bool = False) -> Any:
        """A `networkx.MultiDiGraph` or `MultiGraph`, whose edges have `time` and, if there are any, `duration`.

        Args:
            undirected: Give a `MultiGraph`.

        >>> list(Edges(["ana"], ["bo"], [1]).to_networkx().edges(data=True))
        [('ana', 'bo', {'time': 1})]
        """
        networkx = optional("networkx", "analysis")
        graph = networkx.MultiGraph() if undirected else networkx.MultiDiGraph()
        graph.add_edges_from(
            (u, v, {"time": time} | ({} if duration is None else {"duration": duration}))
            for u, v, time, duration in self
        )
        return graph


def columns_of(edges: Edges) -> Columns:
    """The columns behind an `Edges`. Anything else is refused."""
    if not isinstance(edges, Edges):
        raise InputError(f"expected Edges, got {type(edges).__name__}. Make them with read_edges(...) or Edges(...).")
    return edges._columns


def edges_from(columns: Columns, notes: Iterable[str] = ()) -> Edges:
    """The `Edges` of columns that are already checked."""
    edges = Edges.__new__(Edges)
    edges._columns = columns
    edges._notes = tuple(notes)
    return edges


def _lengths(durations: Ticks) -> list[Any]:
    """Durations as `push` takes them: numbers, timedeltas, or text where they are finer than a timedelta."""
    ticks, digits = durations.values.tolist(), durations.digits
    if not durations.in_seconds:
        return [time_value(tick, digits, False) for tick in ticks]
    if digits > 6:
        return [f"{Decimal(tick).scaleb(-digits):f}s" for tick in ticks]
    return [timedelta(microseconds=tick * 10 ** (6 - digits)) for tick in ticks]
