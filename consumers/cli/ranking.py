"""The table that `thi compute` gives: one graph's nodes, or those of many, highest first."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from thi_stream.arrays import as_column, from_numpy, to_numpy
from thi_stream.edges import Columns, Labels
from thi_stream.index import Summary, index_log
from thi_stream.large import StoredLog, StoredSolver, index_stored, sample_of
from thi_stream.options import IndexOptions
from thi_stream.snapshot import highest_first, ranked_table, table_of, value_columns


def ranking(
    log: Columns | StoredLog,
    options: IndexOptions,
    start: Any,
    end: Any,
    all_orders: bool,
    break_ties: bool = False,
    solve_stored: StoredSolver = index_stored,
    on_share: Callable[[float], None] | None = None,
) -> tuple[pa.Table, Summary]:
    """The nodes by their value, and the summary. Ties go by text or, with `break_ties`, first by the lower orders."""
    sample = sample_of(log)
    if sample.graphs is None:
        snapshot, summary = index_log(log, options, start, end, all_orders or break_ties, solve_stored, on_share)
        return ranked_table(snapshot, all_orders, break_ties=break_ties), summary
    # No edge joins two graphs, so one sweep over (graph, node) pairs computes them all. Pairs sort as their texts do.
    graph_order = sample.graphs.labels.text_order()
    node_order = sample.labels.text_order()
    graphs = sample.graphs.labels.take(graph_order)
    nodes = sample.labels.take(node_order)
    pair = partial(_between_pairs, np.argsort(graph_order), np.argsort(node_order))
    paired = log.mapped(pair, "telling the graphs apart") if isinstance(log, StoredLog) else pair(log)
    snapshot, summary = index_log(paired, options, start, end, all_orders or break_ties, solve_stored, on_share)
    labels, values = table_of(snapshot)
    from_the_top = values[::-1] if break_ties else values[-1:]
    rows = highest_first(labels, [-(labels.keys >> 32), *from_the_top, -labels.keys])
    names = {
        "graph": graphs.take(labels.keys[rows] >> 32).texts(),
        "node": nodes.take(labels.keys[rows] & 0xFFFFFFFF).texts(),
    }
    named = names | value_columns((values if all_orders else values[-1:])[:, rows], options.order)
    return pa.Table.from_arrays(list(named.values()), list(named)), summary


def _between_pairs(graph_ranks: NDArray[np.intp], node_ranks: NDArray[np.intp], columns: Columns) -> Columns:
    """The edges as one graph, whose labels hold a graph's rank in their high bits and a node's in their low ones."""
    assert columns.graphs is not None
    ends = graph_ranks[columns.graphs.codes] << 32 | node_ranks[np.stack([columns.sources, columns.targets])]
    pairs, codes = np.unique(ends, return_inverse=True)
    sources, targets = codes.reshape(2, -1).astype(np.int32)
    return Columns(Labels(pairs, True), sources, targets, columns.times, columns.durations)


def first_of_each_graph(table: pa.Table, count: int) -> pa.Table:
    if "graph" not in table.column_names:
        return table.slice(0, min(count, len(table)))
    graphs = to_numpy(as_column(table["graph"]).dictionary_encode().indices)
    return table.filter(from_numpy(np.arange(len(graphs)) - graphs.searchsorted(graphs) < count))
