"""The index of one set of edges, at all orders."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .arrays import from_numpy
from .edges.labels import Labels, Node
from .errors import visible
from .options import whole_number


class Table(NamedTuple):
    """`values[n, code]` is a node's value at order n. A table may leave out its lowest orders."""

    labels: Labels
    values: NDArray[np.uint32]


class Snapshot(Mapping[Node, int]):
    """A mapping from each node that a covered edge touches to its value at `order`.

    It never changes, so any thread may read it. It iterates from the highest value down, ties by text.

    >>> from thi_stream import Edges, temporal_h_index
    >>> index = temporal_h_index(Edges(["a", "b"], ["b", "c"], [1, 2]), order=1)
    >>> index
    <Snapshot of 3 nodes at order 1: a=1, b=0, c=0>
    >>> index.at(0)["b"], index.top(1), index.pseudocore(1)
    (1, [('a', 1)], frozenset({'a'}))
    """

    def __init__(self, table: Callable[[], Table], order: int) -> None:
        self._load, self._order = table, order

    @cached_property
    def _table(self) -> Table:
        return self._load()

    @cached_property
    def _ranked(self) -> NDArray[np.intp]:
        return _rank(self._table, np.arange(len(self)))

    @property
    def order(self) -> int:
        return self._order

    @property
    def pseudo_degeneracy(self) -> int:
        """The highest value: the largest k whose pseudocore is not empty."""
        return int(self._table.values[-1].max(initial=0))

    def __getitem__(self, node: Node) -> int:
        code = self._table.labels.find(node)
        if code is None:
            raise KeyError(node)
        return int(self._table.values[-1, code])

    def __iter__(self) -> Iterator[Node]:
        return iter(self._table.labels.take(self._ranked).nodes())

    def __len__(self) -> int:
        return len(self._table.labels)

    def __reduce__(self) -> tuple[object, ...]:
        return snapshot_of, (self._table, self._order)

    def __repr__(self) -> str:
        shown = [f"{visible(str(node))}={value}" for node, value in self.top(5)] + ["..."] * (len(self) > 5)
        head = f"Snapshot of {len(self):,} node{'s' * (len(self) != 1)} at order {self._order}"
        return f"<{head}: {', '.join(shown)}>" if shown else f"<{head}>"

    def at(self, order: int) -> "Snapshot":
        """The same snapshot, seen at a lower order."""
        order = whole_number("the order", order, 0, self._order)
        labels, values = self._table
        return snapshot_of(Table(labels, values[: len(values) - (self._order - order)]), order)

    def top(self, count: int = 10) -> list[tuple[Node, int]]:
        """The `count` highest nodes with their values, ties by text."""
        count = min(whole_number("the number of nodes", count, 0), len(self))
        if not count:
            return []
        labels, values = self._table.labels, self._table.values[-1]
        lowest = np.partition(values, -count)[-count]
        codes = _rank(self._table, np.flatnonzero(values >= lowest))[:count]
        return list(zip(labels.take(codes).nodes(), values[codes].tolist(), strict=True))

    def pseudocore(self, k: int) -> frozenset[Node]:
        """The nodes whose value is at least `k`."""
        labels, values = self._table
        return frozenset(labels.take(np.flatnonzero(values[-1] >= whole_number("k", k, 0))).nodes())

    def to_arrow(self) -> pa.Table:
        """The columns `node`, `h0`, `h1` and so on, highest value first."""
        return ranked_table(self, all_orders=True, as_text=False)


def snapshot_of(table: Table, order: int) -> Snapshot:
    return Snapshot(lambda: table, order)


def empty_snapshot(order: int) -> Snapshot:
    return snapshot_of(Table(Labels.of([], True), np.zeros((order + 1, 0), np.uint32)), order)


def table_of(snapshot: Snapshot) -> Table:
    return snapshot._table


def ranked(snapshot: Snapshot) -> NDArray[np.intp]:
    """The codes of its table, highest value first, ties by text."""
    return snapshot._ranked


def ranked_table(snapshot: Snapshot, all_orders: bool, as_text: bool = True) -> pa.Table:
    """A snapshot as files hold it: `node`, then the top order or all of them, highest value first."""
    table, codes = snapshot._table, snapshot._ranked
    labels = table.labels.take(codes)
    nodes = {"node": labels.texts() if as_text else labels.to_arrow()}
    named = nodes | value_columns((table.values if all_orders else table.values[-1:])[:, codes], snapshot.order)
    return pa.Table.from_arrays(list(named.values()), list(named))


def value_columns(values: NDArray[np.uint32], order: int) -> dict[str, pa.Array]:
    """The rows of the orders up to `order`, by their names."""
    return {f"h{n}": from_numpy(row.astype(np.int64)) for n, row in enumerate(values, order + 1 - len(values))}


def _rank(table: Table, codes: NDArray[np.intp]) -> NDArray[np.intp]:
    by_text = codes[table.labels.take(codes).text_order()]
    return by_text[np.argsort(~table.values[-1, by_text], kind="stable")]
