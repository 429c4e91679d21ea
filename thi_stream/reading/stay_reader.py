"""Read tables of stays. A stay passes through the reader of logs as an edge from who to the place."""

import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import Column, from_numpy, is_text, present
from ..edges.builder import Builder, Part
from ..edges.cells import Cells, Fault
from ..edges.columns import Columns
from ..edges.ids import IdKind
from ..errors import DoubtError, InputError, quoted
from ..time.parsing import AmbiguousError
from ..time.parts import joined_time
from .blocks import Block, RawTable, StayOptions
from .guessing.stay_roles import StayLayout, described_as_stays
from .guessing.stay_signs import NO_END
from .layout import Layout, Picked, cells_of, matches
from .reader import LogReader

_OPEN = 1
"""In the place of its graph, each stay carries this if it has no end, and else 0."""


class StayTable(NamedTuple):
    """Stays as edges from who to the place, or with `of_pairs` to the other person, which last as long as the stay.

    One that `is_open` has no end, and no length yet. `integers` says that every person came as an integer.
    """

    columns: Columns
    is_open: NDArray[np.bool_]
    of_pairs: bool
    integers: bool


class _StayBuilder(Builder):
    """A builder that takes empty ends, and speaks of a stay's start where that of edges speaks of a departure."""

    people_are_integers = True

    def convert(self, cells: Cells, ids: IdKind = "names") -> tuple[Part, dict[int, Fault]]:
        count = len(cells.time)
        is_open = _are_empty(cells.arrival, count)
        ends = None if is_open.all() else _with_starts_in_gaps(cells.arrival, cells.time, is_open)
        try:
            part, faults = super().convert(cells._replace(arrival=ends, graph=from_numpy(is_open * _OPEN)), ids)
        except AmbiguousError:
            if ends is not None:  # they may settle what the starts leave open, and the reader then tries again
                with suppress(AmbiguousError):
                    self.spelling.written_times(ends)
            raise
        if count:
            self.people_are_integers &= part.sources.integers
        return part, {row: _in_words_of_stays(fault) for row, fault in faults.items()}


class StayReader(LogReader):
    """A reader that turns tables of stays, of events or of pairs into one `StayTable`, with notes on how."""

    def __init__(self, options: StayOptions) -> None:
        super().__init__(options)
        self._builder: _StayBuilder = _StayBuilder(self._builder.spelling)
        self._of_pairs: bool | None = None

    def read_stays(self, sources: Iterable[Any]) -> StayTable:
        try:
            columns = self.read(sources)
        except DoubtError as doubt:  # the doubts about a time are those of any log
            doubt.args = (str(doubt).replace("`time_column`", "`start_column`"),)
            raise
        marks = columns.graphs
        assert marks is not None
        is_open = np.array([mark == _OPEN for mark in marks.labels.nodes()], np.bool_)[marks.codes]
        integers = columns.labels.integers if self._of_pairs else self._builder.people_are_integers
        return StayTable(columns._replace(graphs=None), is_open, bool(self._of_pairs), integers)

    def _advice(self, columns: Columns) -> list[str]:
        """The note on two spellings of one place, which would keep apart those who were there together."""
        if self._of_pairs or columns.labels.numeric:
            return []
        seen: dict[str, str] = {}
        for place in columns.labels.take(columns.labels.used_by(columns.targets)).texts().tolist():
            plain = "".join(unicodedata.normalize("NFKC", place).casefold().split()).rstrip(".")
            if (other := seen.setdefault(plain, place)) != place:
                return [f"{quoted(other)} and {quoted(place)} are taken as two places. If they are one, spell it alike"]
        return []

    def _described(self, table: RawTable, layout: Layout) -> str:
        assert isinstance(layout, StayLayout)
        return described_as_stays(table, layout)

    def _take_all(self, table: RawTable, layout: Layout) -> None:
        assert isinstance(layout, StayLayout)
        if self._of_pairs not in (None, layout.of_pairs):
            kind, earlier = ("pairs", "stays") if layout.of_pairs else ("stays", "pairs")
            raise InputError(f"{table.name} holds {kind}, but an earlier table holds {earlier}. Give each kind alone.")
        self._of_pairs = layout.of_pairs
        super()._take_all(table, layout)

    def _picked(self, block: Block, layout: Layout) -> Picked:
        """The cells of each stay, with an end that is written in several columns joined into one."""
        assert isinstance(layout, StayLayout)
        count = len(block.lines)
        columns = list(block.columns[: len(block.columns) - len(layout.end_rest)])
        if layout.end_rest or layout.end_parts:
            at = dict(zip(layout.positions, block.columns, strict=True))
            parts = [[None] * count if at[i] is None else at[i] for i in layout.end_columns]
            own = [i for i in layout.end_columns if i not in layout.start_columns] or layout.end_columns
            is_open = np.logical_and.reduce([_are_empty(at[i], count) for i in own])
            joined = joined_time(parts, layout.end_parts)
            ends = pc.if_else(from_numpy(is_open), pa.nulls(count, joined.type), joined)
            columns[list(layout.roles).index("arrival")] = ends
        return cells_of(columns, count, layout)


def _are_empty(column: Column | None, count: int) -> NDArray[np.bool_]:
    if column is None:
        return np.ones(count, np.bool_)
    if isinstance(column, list):
        return matches([column], count, [(None, NO_END)])
    if pa.types.is_null(column.type):
        return np.ones(count, np.bool_)
    if is_text(column) or pa.types.is_floating(column.type):
        return ~present(column) | matches([column], count, [(None, NO_END)])
    return ~present(column)


def _with_starts_in_gaps(ends: Column, starts: Column, is_open: NDArray[np.bool_]) -> Column:
    """The ends, with its own start for each stay that has none."""
    if not is_open.any():
        return ends
    if is_text(ends) and is_text(starts):
        starts = starts.cast(ends.type)
    if not isinstance(ends, list) and not isinstance(starts, list) and ends.type == starts.type:
        return pc.if_else(from_numpy(is_open), starts, ends)
    ends, starts = (column if isinstance(column, list) else column.tolist() for column in (ends, starts))
    return [start if is_gap else end for start, end, is_gap in zip(starts, ends, is_open.tolist(), strict=True)]


def _in_words_of_stays(fault: Fault) -> Fault:
    value, quote, cause = fault.cause.rpartition('"')
    return fault._replace(cause=value + quote + cause.replace("the departure", "the start"))
