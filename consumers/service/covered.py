"""The edges that a checkpoint covers, and the links among some of their nodes."""

from math import floor

import numpy as np

from thi_stream.edges import Columns, Edges, columns_of, edges_from
from thi_stream.errors import InputError
from thi_stream.index import covered_edges
from thi_stream.options import IndexOptions
from thi_stream.time import Ticks, parse_time

from ..run.outbox import Heading


def covered_in(log: Columns, options: IndexOptions, heading: Heading) -> Edges | None:
    """Cut from a log in time order. None if it has not as many as the record says, and so is not the run's log."""
    part = log.take(slice(_place(log.times, heading.start, 0), _place(log.times, heading.end, 1)))
    if part.graphs is not None:
        part = part.take(part.graphs.codes == part.graphs.labels.find(heading.graph))
    try:
        edges, (dates, digits), _ = covered_edges(part, options, heading.start, heading.end)
    except InputError:
        return None
    if len(edges.times) != heading.edges:
        return None
    lengths = np.broadcast_to(edges.durations, len(edges.times)).astype(np.int64)
    ends = edges.sources.astype(np.int32), edges.targets.astype(np.int32)
    durations = Ticks(lengths, digits, dates) if lengths.any() else None
    return edges_from(Columns(log.labels, *ends, Ticks(edges.times, digits, dates), durations))


def _place(times: Ticks, bound: object, spare_ticks: int) -> int | None:
    if bound is None:
        return None
    return int(times.values.searchsorted(floor(parse_time(bound).value * 10**times.digits) + spare_ticks))


def links_among(edges: Edges, nodes: list[str], undirected: bool) -> list[dict[str, object]]:
    """Each pair that has edges, with their number."""
    columns = columns_of(edges.among(nodes))
    ends = np.stack([columns.sources, columns.targets])
    pairs, counts = np.unique(np.sort(ends, axis=0) if undirected else ends, axis=1, return_counts=True)
    sources, targets = (columns.labels.take(codes).texts().tolist() for codes in pairs)
    links = zip(sources, targets, counts.tolist(), strict=True)
    return [{"source": source, "target": target, "edges": count} for source, target, count in links]
