"""Which column has which role, and the cells that a block then holds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import Column, as_text, from_texts, to_numpy
from ..edges.cells import Cells
from ..time.numbers import joined_texts
from .blocks import shown

NEEDED = ("source", "target", "time")


class Layout(NamedTuple):
    """The column of each role. `rest` are the columns that finish a date: its time of day, PM, its zone.

    `filters` pairs a column with the values that a row may have there.
    """

    roles: dict[str, int]
    rest: list[int]
    filters: Sequence[tuple[int, frozenset[str]]] = ()

    @property
    def positions(self) -> list[int]:
        return [*self.roles.values(), *self.rest, *(position for position, _ in self.filters)]


def matches(
    columns: Sequence[Column | None], count: int, filters: Sequence[tuple[object, frozenset[str]]]
) -> NDArray[np.bool_]:
    """Which rows have one of its filter's values in each column. Values are compared as text, as JSON writes them."""
    matching = np.ones(count, np.bool_)
    for column, (_, values) in zip(columns, filters, strict=True):
        if column is None:
            return np.zeros(count, np.bool_)
        if isinstance(column, list):
            column = as_text(list(map(shown, column)))
        texts = pc.utf8_trim_whitespace(column.cast(pa.large_string()))
        matching &= to_numpy(pc.is_in(texts, from_texts(sorted(values))))
    return matching


def cells_of(columns: Sequence[Column | None], count: int, layout: Layout) -> tuple[Cells, NDArray[np.bool_] | None]:
    """From the columns at `layout.positions`. With filters, only the matching rows, and a mask of them."""
    first_filter = len(layout.roles) + len(layout.rest)
    by_role = dict.fromkeys(NEEDED) | dict(zip(layout.roles, columns, strict=False))
    for role in by_role.keys() - {"duration"}:
        by_role[role] = [None] * count if by_role[role] is None else by_role[role]
    for more in columns[len(layout.roles) : first_filter]:
        texts = (pc.utf8_trim_whitespace(as_text([None] * count if c is None else c)) for c in (by_role["time"], more))
        by_role["time"] = joined_texts(next(texts), next(texts), " ")
    if not layout.filters:
        return Cells(**by_role), None
    matching = matches(columns[first_filter:], count, layout.filters)
    return Cells(**by_role).take(np.flatnonzero(matching)), matching
