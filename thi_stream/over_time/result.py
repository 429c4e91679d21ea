"""The index at every checkpoint of a run, as a table and as a mean."""

import warnings
from collections.abc import Iterable, Mapping
from copy import copy
from fractions import Fraction
from itertools import islice
from math import gcd
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import present, to_numpy
from ..drawing import draw_steps
from ..edges.labels import Labels, Node, clean_label, label_number
from ..errors import InputError, counted, quoted
from ..options import true_or_false
from ..snapshot import Table, highest_first
from ..tabular import SHOWN_ROWS, Tabular, as_pandas, caption_of, html_table
from ..time.values import decimals
from .changelog import ChangeLog, Entry, count_boundaries
from .rows import boundary_rows, checkpoint_rows, first_rows, history_table

DRAWN_LEADERS = 5
_WHAT_IS_LEFT_OUT = (
    "<p>These are the first rows. The table has no zeros, and <code>to_pandas(all_boundaries=True)</code> adds the "
    "boundaries at which nothing changed. <code>features</code> gives both.</p>"
)


class RankedMeans(NamedTuple):
    """Nodes in the order of their rank, each with its mean and its value at order 0 over the whole log."""

    labels: Labels
    means: NDArray[np.float64]
    degrees: NDArray[np.uint32]


class Means(dict[Node, float]):
    """Each node's mean value, which a label in any of its spellings finds.

    A node that never had a value is not listed, and has 0.
    """

    def __missing__(self, node: Node) -> float:
        return float(self.get(node, 0.0))

    def __contains__(self, node: object) -> bool:
        return self.get(node) is not None

    def get(self, node: object, default: Any = None) -> Any:
        try:
            label = clean_label(node)
        except InputError:
            return default
        for spelling in (str(label), label_number(label)):
            if super().__contains__(spelling):
                return super().__getitem__(spelling)  # type: ignore[index]
        return default


class History(Tabular):
    """The index at every checkpoint, as `history` and `read_history` give it. Its length is the number of those.

    A boundary that covers the same edges as the one before it has no checkpoint, so the table leaves it out unless it
    is asked for `all_boundaries`. A history holds only what changed. Polars takes it as it takes an Arrow table.

    Attributes:
        notes: As `Edges.notes`: how the log was read, and whether its times were floored.

    >>> import thi_stream as thi
    >>> past = thi.history([("ana", "bo", 1), ("bo", "cy", 12)], order=0, window=10, every=10)
    >>> past
    <History of 2 checkpoints, without the boundaries at which nothing changed>
    """

    _degrees: Table | None = None
    """The whole log's index at order 0, where the log is known."""

    def __init__(self, logs: Mapping[str | None, ChangeLog], notes: tuple[str, ...] = ()) -> None:
        self.notes = notes
        self._logs = dict(sorted(logs.items(), key=lambda named: named[0] or ""))

    def __len__(self) -> int:
        return sum(len(log.entries) for log in self._logs.values())

    def __repr__(self) -> str:
        graphs = f" of {counted(len(self.graphs), 'graph')}" if self.graphs else ""
        return (
            f"<History of {counted(len(self), 'checkpoint')}{graphs}, without the boundaries at which nothing changed>"
        )

    def _repr_html_(self) -> str:
        graph, log = next(iter(self._logs.items()), (None, ChangeLog()))
        table = history_table({graph: first_rows(log, SHOWN_ROWS)})
        return f"{html_table(table, caption_of(self))}\n{_WHAT_IS_LEFT_OUT}"

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.to_arrow().__arrow_c_stream__(requested_schema)

    @property
    def graphs(self) -> list[str]:
        """The graphs' names, sorted. It is empty for a run with one graph."""
        return [graph for graph in self._logs if graph is not None]

    def to_arrow(self, *, all_boundaries: bool = False) -> pa.Table:
        """A row for each value that is not 0, at each checkpoint: `sequence`, `start`, `end`, `node` and `value`.

        A boundary at which nothing changed has no checkpoint, and so no rows, although its values need not be 0.
        Rows come by checkpoint, then highest first, ties by text. With many graphs, `graph` is the first column.

        Args:
            all_boundaries: Give those boundaries too. Each has its own `start` and `end`, and the `sequence` and the
                values of the checkpoint before it. A row that is missing then means 0.

        >>> import thi_stream as thi
        >>> past = thi.history([("ana", "bo", 1), ("bo", "cy", 25)], order=0, window=20, every=10)
        >>> past.to_arrow().to_pylist()[0]
        {'sequence': 1, 'start': -10, 'end': 10, 'node': 'ana', 'value': 1}
        >>> past.to_arrow()["end"].to_pylist(), past.to_arrow(all_boundaries=True)["end"].to_pylist()
        ([10, 30], [10, 20, 30])
        """
        all_boundaries = true_or_false("all_boundaries", all_boundaries)
        rows = {}
        for graph, log in (self._logs or {None: ChangeLog()}).items():
            rows[graph] = boundary_rows(log, _assumed_every(log.entries)) if all_boundaries else checkpoint_rows(log)
        return history_table(rows)

    def to_pandas(self, *, all_boundaries: bool = False) -> Any:
        """The table of `to_arrow` as a `pandas.DataFrame`.

        Args:
            all_boundaries: Also give the boundaries at which nothing changed, which are otherwise left out.

        >>> import thi_stream as thi
        >>> thi.history([("ana", "bo", 1)], order=0, every=10).to_pandas().shape
        (1, 5)
        """
        return as_pandas(self.to_arrow(all_boundaries=all_boundaries))

    def mean(self, graph: Node | None = None, *, break_ties: bool = False) -> Mapping[Node, float]:
        """Each node's mean value, highest first, ties by text. O(changes), after a sort of them.

        It is over every boundary from the first record's to the last one's, also those that closed without a record.
        An absent node has 0 there. A node that never had a value is not listed.

        Args:
            graph: Which graph, where there are many.
            break_ties: Sort equal means by the count of contacts in the whole log, and list every node, as
                `thi compute --window --break-ties` does. A history from `read_history` does not know that count.

        >>> import thi_stream as thi
        >>> thi.history([("ana", "bo", 1), ("bo", "cy", 32)], order=0, window=20, every=10).mean()
        {'ana': 0.5, 'bo': 0.25}
        """
        log = log_of(self, graph)
        if not true_or_false("break_ties", break_ties):
            means = _means_by_code(log, _assumed_every(log.entries))
            ranked = highest_first(log.labels(), [means])
            return Means(zip(log.labels().take(ranked).nodes(), means[ranked].tolist(), strict=True))
        if self._degrees is None:
            raise InputError(
                "`break_ties` needs each node's count of contacts, which a run's records do not hold. "
                "Leave it out, or make the history from the log, with history(...)."
            )
        labels, means, _ = ranked_means(self, graph, self._degrees, break_ties=True)
        return Means(zip(labels.nodes(), means.tolist(), strict=True))

    def plot(self, nodes: Node | Iterable[Node] | None = None, *, graph: Node | None = None, ax: Any = None) -> Any:
        """Draw some nodes' values over time, and return the matplotlib `Axes`.

        Args:
            nodes: One node or several. With None, the five with the highest mean.
            graph: Which graph, where there are many.
            ax: The `Axes` to draw on. With None, pyplot makes a new figure.

        >>> import thi_stream as thi
        >>> from matplotlib.figure import Figure
        >>> past = thi.history([("ana", "bo", 1), ("bo", "cy", 12)], order=0, window=10, every=10)
        >>> [line.get_ydata().tolist() for line in past.plot(ax=Figure().subplots()).lines]
        [[1, 0], [0, 1]]
        """
        log = log_of(self, graph)
        if nodes is None:
            means = self.mean(graph, break_ties=self._degrees is not None)
            nodes = [node for node, mean in islice(means.items(), DRAWN_LEADERS) if mean]
        elif isinstance(nodes, str) or not isinstance(nodes, Iterable):
            nodes = [nodes]
        times, positions = _steps_in_time(log.entries, _assumed_every(log.entries))
        return draw_steps(ax, times, [(node, self._series(log, node)[positions]) for node in nodes])

    def _series(self, log: ChangeLog, node: Node) -> NDArray[np.uint32]:
        """A node's value at each checkpoint. A node that the whole log is known to lack is refused."""
        label = clean_label(node)
        if self._degrees is not None and self._degrees.labels.find(label) is None:
            raise InputError(f"no edge of this history has the node {quoted(label)}. Check its spelling.")
        number = label_number(label)
        spelling = number if number is not None and number in log else str(label)
        return log.series(label if label in log else spelling, 0, len(log.entries))


def with_degrees(history: History, degrees: Table) -> History:
    """A history of one graph that knows its whole log's index at order 0, by which it can break ties."""
    knowing = copy(history)
    knowing._degrees = degrees
    return knowing


def ranked_means(history: History, graph: Node | None, degrees: Table, break_ties: bool) -> RankedMeans:
    """The nodes of `degrees`, which is a graph's whole log at order 0, from the highest mean down.

    Ties go by text or, with `break_ties`, first by that value.
    """
    has_records = graph is None or graph in history._logs
    log = log_of(history, graph) if has_records else ChangeLog()
    return rank_by_means(log.labels(), _means_by_code(log, _assumed_every(log.entries)), degrees, break_ties)


def rank_by_means(known: Labels, known_means: NDArray[np.float64], degrees: Table, break_ties: bool) -> RankedMeans:
    """`ranked_means`, given the means of the nodes that have had a value."""
    labels, contacts = degrees.labels, degrees.values[-1]
    codes = pc.index_in(labels.texts(), value_set=known.texts())
    had_a_value = present(codes)
    means = np.zeros(len(labels))
    means[had_a_value] = known_means[to_numpy(codes)[had_a_value]]
    ranked = highest_first(labels, [means, contacts] if break_ties else [means])
    return RankedMeans(labels.take(ranked), means[ranked], contacts[ranked])


def log_of(history: History, graph: Node | None) -> ChangeLog:
    """The checkpoints of one graph of a history. `graph` is None for a history of one graph."""
    if graph is None and history.graphs:
        count = counted(len(history.graphs), "graph")
        raise InputError(f"this history has {count}. Name one as `graph`, such as {quoted(history.graphs[0])}.")
    name = None if graph is None else str(clean_label(graph))
    if name is not None and name not in history._logs:
        raise InputError(f"this history has no graph {quoted(name)}. Its attribute graphs lists those that it has.")
    return history._logs.get(name) or ChangeLog()


def _means_by_code(log: ChangeLog, assumed_every: Fraction) -> NDArray[np.float64]:
    """The mean of each node that has ever had a value."""
    if not log.entries:
        return np.zeros(0)
    elapsed = np.cumsum([0, *count_boundaries(log.entries, assumed_every)], dtype=np.float64)
    codes, values, first, stop = log.stretches()
    totals = np.bincount(codes, values * (elapsed[stop] - elapsed[first]), len(log.labels()))
    return np.asarray(totals / elapsed[-1], np.float64)


def _steps_in_time(entries: list[Entry], assumed_every: Fraction) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The rising times at which a plot steps, and the position of the checkpoint that holds from each on.

    Going back in time, a checkpoint also holds for the boundaries without a record that lie before it.
    """
    steps = []
    for position, (entry, count) in enumerate(zip(entries, count_boundaries(entries, assumed_every), strict=True)):
        steps.append((entry.boundary.value, position))
        if entry.newest_first and count > 1:
            steps.append((entry.boundary.value - (count - 1) * (entry.every or assumed_every), position))
    steps.sort()
    positions = np.array([position for _, position in steps], np.intp)
    if entries and all(entry.boundary.in_seconds for entry in entries):
        return np.array([int(time * 10**6) for time, _ in steps], "M8[us]"), positions
    return np.array([float(time) for time, _ in steps]), positions


def _assumed_every(entries: list[Entry]) -> Fraction:
    """The `every` of records whose folder does not say it: the longest step that fits all their boundaries."""
    unknown = [entry.boundary.value for entry in entries if entry.every is None]
    if len(unknown) < 2:
        return Fraction(1)
    scale = 10 ** max(map(decimals, unknown))
    every = Fraction(gcd(*(int(time * scale) for time in unknown)) or 1, scale)
    warnings.warn(
        f"the folder does not say what `every` was, so the mean takes it as {float(every):g}, which fits all "
        "boundaries. If it was shorter, give `every` to read_history.",
        stacklevel=3,
    )
    return every
