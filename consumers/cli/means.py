"""The table that `thi compute --window` gives: the nodes by their mean over sliding windows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from thi_stream.arrays import from_numpy, from_texts, to_numpy
from thi_stream.edges import Columns
from thi_stream.errors import InputError
from thi_stream.index import Summary
from thi_stream.options import IndexOptions, StreamOptions, parse_option, stream_options
from thi_stream.over_time import STEPS_A_WINDOW, replayed
from thi_stream.stream import Feed, Processor
from thi_stream.time import Exact, parse_time


def sliding(order: int, window: str, every: str | None, bounds: dict[str, Any]) -> StreamOptions:
    """`every` is a quarter of the window unless it is given."""
    stream = stream_options(order, None if window == "all" else window, every)
    if stream.every is None:
        if stream.window is None:
            raise InputError("a `window` of all needs `every`. Give the time between checkpoints, such as 1d.")
        stream = replace(stream, every=Exact(stream.window.value / STEPS_A_WINDOW, stream.window.in_seconds))
    start, end = (parse_option(name, bounds[name], parse_time) for name in ("start", "end"))
    if start and end and start.value > end.value:
        raise InputError("`start` lies after `end`. Swap them.")
    return replace(stream, start=start, end=end)


def mean_ranking(columns: Columns, options: IndexOptions, stream: StreamOptions) -> tuple[pa.Table, Summary]:
    """Nodes that never had a value come last, as they do in the index of a whole log."""
    feed = Feed(options, stream, many=columns.graphs is not None)
    history = replayed(Processor(feed), columns)
    parts = []
    for graph, codes in _nodes_by_graph(columns, feed):
        labels = columns.labels.take(codes)
        texts = labels.take(labels.text_order()).texts()
        found = history.mean(graph) if graph is None or graph in history.graphs else {}
        places = to_numpy(pc.index_in(from_texts(list(map(str, found))), value_set=texts))
        means = np.zeros(len(texts))
        means[places] = list(found.values())
        ranked = np.argsort(-means, kind="stable")
        named = {} if graph is None else {"graph": from_texts([graph] * len(texts))}
        named |= {"node": texts.take(from_numpy(ranked)), f"mean_h{options.order}": from_numpy(means[ranked])}
        parts.append(pa.Table.from_arrays(list(named.values()), list(named)))
    return pa.concat_tables(parts), feed.summary()


def _nodes_by_graph(columns: Columns, feed: Feed) -> list[tuple[str | None, NDArray[np.intp]]]:
    """The codes of the nodes of the edges that count, by the graphs' names. With no such edge, one graph has none."""
    batch = feed.prepare(columns)
    if batch is None or not len(batch.origin):
        return [("" if feed.many else None, np.zeros(0, np.intp))]
    sources, targets, _, _ = batch.edges
    if batch.graphs is None:
        return [(None, columns.labels.used_by(sources, targets))]
    names, codes = batch.graphs
    by_graph = np.argsort(codes, kind="stable")
    rows = np.split(by_graph, np.bincount(codes, minlength=len(names)).cumsum()[:-1])
    texts = names.texts().tolist()
    used = [code for code in names.text_order().tolist() if len(rows[code])]
    return [(texts[code], columns.labels.used_by(sources[rows[code]], targets[rows[code]])) for code in used]
