"""The index of one set of edges, at all orders."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .arrays import from_numpy
from .drawing import draw_bars
from .edges.labels import Labels, Node
from .errors import counted, visible
from .lazy import cached_property
from .options import top_of, true_or_false, whole_number
from .tabular import SHOWN_ROWS, Tabular, html_table

FEW_NODES = 10_000
SHOWN_ORDERS = 12
"""An HTML repr has only the highest orders, up to this many."""


class Table(NamedTuple):
    """`values[n, code]` is a node's value at order n. A table may leave out its lowest orders."""

    labels: Labels
    values: NDArray[np.uint32]


class Snapshot(Mapping[Node, int], Tabular):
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
        self._load = table
        self._order = order

    @cached_property
    def _table(self) -> Table:
        return self._load()

    @cached_property
    def _ranked(self) -> NDArray[np.intp]:
        return ranked_codes(self._table)

    @property
    def order(self) -> int:
        """The order of the values that the mapping gives."""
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
        shown = [f"{visible(str(node))}={value}" for node, value in self.top(5, break_ties=True)]
        if len(self) > 5:
            shown.append("...")
        return f"<{self._title}: {', '.join(shown)}>" if shown else f"<{self._title}>"

    def _repr_html_(self) -> str:
        codes = ranked_codes(self._table, break_ties=True, count=SHOWN_ROWS)
        table = _rows_of(self, codes, all_orders=True, as_text=False)
        lowest_shown = max(table.num_columns - SHOWN_ORDERS, 1)
        return html_table(table.select([0, *range(lowest_shown, table.num_columns)]), self._title, len(self))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        """The pairs of `items` as two columns. Without this, `pandas.DataFrame(snapshot)` would keep only the nodes."""
        if copy is False:
            raise ValueError("a snapshot becomes an array only as a copy.")
        labels = self._table.labels.take(self._ranked)
        pairs = np.empty((len(self), 2), np.int64 if labels.numeric and labels.integers else object)
        pairs[:, 0] = labels.nodes()
        pairs[:, 1] = self._table.values[-1, self._ranked]
        return np.asarray(pairs, dtype)

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    @property
    def _title(self) -> str:
        return f"Snapshot of {counted(len(self), 'node')} at order {self._order}"

    def at(self, order: int) -> "Snapshot":
        """The same snapshot, seen at a lower order.

        Args:
            order: From 0 to the snapshot's own.

        >>> from thi_stream import Edges, temporal_h_index
        >>> temporal_h_index(Edges(["a", "b"], ["b", "c"], [1, 2]), order=1).at(0)["b"]
        1
        """
        order = whole_number("the order", order, 0, self._order)
        labels, values = self._table
        return snapshot_of(Table(labels, values[: len(values) - (self._order - order)]), order)

    def top(self, count: int = 10, *, break_ties: bool = False) -> list[tuple[Node, int]]:
        """The `count` highest nodes with their values, ties by text.

        Args:
            count: The most nodes to give.
            break_ties: Sort equal values by the next lower order, and so on down to order 0, and only then by text.

        >>> from thi_stream import Edges, temporal_h_index
        >>> temporal_h_index(Edges(["a", "b"], ["b", "c"], [1, 2]), order=1).top(2)
        [('a', 1), ('b', 0)]
        """
        count = whole_number("the number of nodes", count, 0)
        codes = ranked_codes(self._table, true_or_false("break_ties", break_ties), count)
        labels = self._table.labels
        values = self._table.values[-1]
        return list(zip(labels.take(codes).nodes(), values[codes].tolist(), strict=True))

    def pseudocore(self, k: int) -> frozenset[Node]:
        """The nodes whose value is at least `k`.

        Args:
            k: The least value of a member.

        >>> from thi_stream import Edges, temporal_h_index
        >>> temporal_h_index(Edges(["a", "b"], ["b", "c"], [1, 2]), order=1).pseudocore(1)
        frozenset({'a'})
        """
        labels, values = self._table
        return frozenset(labels.take(np.flatnonzero(values[-1] >= whole_number("k", k, 0))).nodes())

    def to_arrow(self) -> pa.Table:
        """The columns `node`, `h0`, `h1` and so on, highest value first.

        >>> from thi_stream import Edges, temporal_h_index
        >>> temporal_h_index(Edges(["a", "b"], ["b", "c"], [1, 2]), order=1).to_arrow().to_pylist()[0]
        {'node': 'a', 'h0': 1, 'h1': 1}
        """
        return ranked_table(self, all_orders=True, as_text=False)

    def plot(self, count: int = 20, *, ax: Any = None) -> Any:
        """Draw a bar for each of the highest nodes, and return the matplotlib `Axes`. Lower orders break ties.

        Args:
            count: The most nodes to draw.
            ax: The `Axes` to draw on. With None, pyplot makes a new figure.

        >>> from matplotlib.figure import Figure
        >>> from thi_stream import temporal_h_index
        >>> axes = temporal_h_index([("a", "b", 1), ("b", "c", 2)], order=1).plot(2, ax=Figure().subplots())
        >>> [label.get_text() for label in axes.get_yticklabels()]
        ['a', 'b']
        """
        return draw_bars(ax, self.top(count, break_ties=True), self._order)


def snapshot_of(table: Table, order: int) -> Snapshot:
    return Snapshot(lambda: table, order)


def empty_snapshot(order: int) -> Snapshot:
    return snapshot_of(Table(Labels.of([], True), np.zeros((order + 1, 0), np.uint32)), order)


def table_of(snapshot: Snapshot) -> Table:
    return snapshot._table


def k_of_top(values: NDArray[np.uint32], count: int) -> int:
    """The k of the innermost pseudocore that has `count` members or more. It is at least 1."""
    positive = values[values > 0]  # a selection is slow among many equal values, and most are 0
    return int(np.partition(positive, -count)[-count]) if len(positive) >= count else 1


def resolved_k(snapshot: Snapshot, k: int | str) -> int:
    """What a k, or a size such as "top10", comes to in this snapshot."""
    count = top_of(k)
    return int(k) if count is None else k_of_top(snapshot._table.values[-1], count)


def highest_nodes(snapshot: Snapshot, start: int, stop: int) -> list[Node]:
    """A slice of the ranking. Only one that lies deep in it pays for sorting all nodes, which is then kept."""
    if stop <= FEW_NODES:
        return [node for node, _ in snapshot.top(stop)[start:]]
    return snapshot._table.labels.take(snapshot._ranked[start:stop]).nodes()


def ranked_table(snapshot: Snapshot, all_orders: bool, as_text: bool = True, break_ties: bool = False) -> pa.Table:
    """A snapshot as files hold it: `node`, then the top order or all of them, highest value first."""
    codes = ranked_codes(snapshot._table, break_ties=True) if break_ties else snapshot._ranked
    return _rows_of(snapshot, codes, all_orders, as_text)


def _rows_of(snapshot: Snapshot, codes: NDArray[np.intp], all_orders: bool, as_text: bool) -> pa.Table:
    table = snapshot._table
    labels = table.labels.take(codes)
    nodes = {"node": labels.texts() if as_text else labels.to_arrow()}
    named = nodes | value_columns((table.values if all_orders else table.values[-1:])[:, codes], snapshot.order)
    return pa.Table.from_arrays(list(named.values()), list(named))


def value_columns(values: NDArray[np.uint32], order: int) -> dict[str, pa.Array]:
    """The rows of the orders up to `order`, by their names."""
    return {f"h{n}": from_numpy(row.astype(np.int64)) for n, row in enumerate(values, order + 1 - len(values))}


def ranked_codes(table: Table, break_ties: bool = False, count: int | None = None) -> NDArray[np.intp]:
    """The codes of a table's nodes, highest value first, ties by text. `count` keeps only the first ones.

    With `break_ties`, equal values are sorted by the next lower order, and so on down to the table's lowest.
    """
    from_the_top = list(table.values[::-1]) if break_ties else [table.values[-1]]
    return highest_first(table.labels, from_the_top, count)


def highest_first(labels: Labels, scores: Sequence[NDArray[Any]], count: int | None = None) -> NDArray[np.intp]:
    """The codes of the nodes by their first score, falling. Each later score breaks ties, and text breaks the rest.

    With a `count`, it gives only the first ones, and sorts only the nodes that can be among them.

    >>> highest_first(Labels.of(["a", "b", "c"], False), [np.array([1, 1, 2]), np.array([3, 4, 0])]).tolist()
    [2, 1, 0]
    """
    codes = np.arange(len(labels)) if count is None or count >= len(labels) else _contenders(scores, count)
    by_text = codes[labels.take(codes).text_order()]
    falling = [_reversed(score[by_text]) for score in scores]
    return by_text[np.lexsort(falling[::-1])][:count]  # the sort is stable, and its last key counts most


def _reversed(score: NDArray[Any]) -> NDArray[Any]:
    """Numbers that sort the other way round. Unsigned ones cannot be negated."""
    return ~score if score.dtype.kind == "u" else -score


def _contenders(scores: Sequence[NDArray[Any]], count: int) -> NDArray[np.intp]:
    """The codes of the `count` highest nodes, and of all that tie with the last of them in every score."""
    if not count:
        return np.zeros(0, np.intp)
    chosen = []
    tied = np.arange(len(scores[0]))
    places_left = count
    for score in scores:
        values = score[tied]
        lowest = np.partition(values, -places_left)[-places_left]
        chosen.append(tied[values > lowest])
        places_left -= len(chosen[-1])
        tied = tied[values == lowest]
    return np.concatenate([*chosen, tied])
