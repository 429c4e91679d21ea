"""The table that `thi compute --window` gives: the nodes by their mean over sliding windows."""

from collections import deque
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from thi_stream.arrays import as_column, from_numpy, from_texts, to_numpy
from thi_stream.edges import Columns, Labels
from thi_stream.errors import InputError
from thi_stream.index import Summary
from thi_stream.large import StoredLog, sample_of
from thi_stream.options import IndexOptions, StreamOptions, parse_option, stream_options
from thi_stream.over_time import STEPS_A_WINDOW, MeanTally, default_every, tallied
from thi_stream.snapshot import Table
from thi_stream.stream import Feed, Processor
from thi_stream.time import as_time, parse_time

from ..log import log
from ..run.job import plain
from .display import progress
from .ranking import ranking


def sliding(order: int, window: str, every: str | None, bounds: dict[str, Any]) -> StreamOptions:
    """The options of the sliding windows. An `every` that is not given stays open until the times are known."""
    stream = stream_options(order, None if window == "all" else window, every)
    if stream.every is None and stream.window is None:
        raise InputError("a `window` of all needs `every`. Give the time between checkpoints, such as 1d.")
    start, end = (parse_option(name, bounds[name], parse_time) for name in ("start", "end"))
    if start and end and start.value > end.value:
        raise InputError("`start` lies after `end`. Swap them.")
    return replace(stream, start=start, end=end)


def mean_ranking(
    edges: Columns | StoredLog, options: IndexOptions, stream: StreamOptions, break_ties: bool
) -> tuple[pa.Table, Summary]:
    """The nodes by their mean over the windows, and the summary.

    Ties go by text or, with `break_ties`, first by the count of contacts, which is then a column too.
    """
    sample = sample_of(edges)
    if stream.every is None and stream.window:
        every = default_every(stream.window, sample.times, options.time_unit)
        if every.value * STEPS_A_WINDOW != stream.window.value:
            log.info(f"`every` is {plain(every)}, since a quarter of the window has too many digits for these times")
        stream = replace(stream, every=every)
    feed = Feed(options, stream, many=sample.graphs is not None)
    tallies = _tallies(feed, edges)
    parts = []
    for graph, degrees in degrees_by_graph(edges, options, stream).items():
        ranked = tallies[graph].ranked(degrees, break_ties)
        part = {"node": ranked.labels.texts(), f"mean_h{options.order}": from_numpy(ranked.means)}
        if feed.many:
            part = {"graph": from_texts([graph or ""]).take(from_numpy(np.zeros(len(ranked.means), np.intp))), **part}
        if break_ties:
            part["h0"] = from_numpy(ranked.degrees.astype(np.int64))
        parts.append(pa.Table.from_arrays(list(part.values()), list(part)))
    return pa.concat_tables(parts), feed.summary()


def _tallies(feed: Feed, edges: Columns | StoredLog) -> dict[str | None, MeanTally]:
    """Replay the log, with its progress."""
    shares: deque[float] = deque(maxlen=1)

    def phase() -> tuple[str, float | None]:
        if shares:
            return "going through the windows", shares[0]
        return edges.room.phase if isinstance(edges, StoredLog) else ("sorting", None)

    with progress(phase):
        return tallied(Processor(feed), edges, shares.append)


def degrees_by_graph(
    edges: Columns | StoredLog, options: IndexOptions, stream: StreamOptions
) -> dict[str | None, Table]:
    """Each graph's whole log at order 0, which has every node, also those that never have a value in a window."""
    start, end = (bound and as_time(bound) for bound in (stream.start, stream.end))
    table, _ = ranking(edges, replace(options, order=0), start, end, all_orders=False)
    nodes = as_column(table["node"])
    values = to_numpy(as_column(table["h0"])).astype(np.uint32)
    if sample_of(edges).graphs is None or not len(table):
        return {None: Table(Labels(nodes, integers=False), values[None])}
    graphs = as_column(table["graph"]).dictionary_encode()
    cuts = np.append(0, np.bincount(to_numpy(graphs.indices)).cumsum()).tolist()
    return {
        name: Table(Labels(nodes[low:high], integers=False), values[None, low:high])
        for name, (low, high) in zip(graphs.dictionary.tolist(), pairwise(cuts), strict=True)
    }
