"""The index of a whole log."""

from typing import Any, NamedTuple

import numpy as np

from .edges.columns import Columns
from .edges.edges import columns_of
from .edges.ticking import covers, to_ticks
from .errors import InputError, RowError
from .kernels.arcs import TickEdges, first_copies
from .kernels.solve import solve
from .options import IndexOptions, index_options, parse_option
from .reading import as_edges
from .snapshot import Snapshot, Table, snapshot_of
from .time.scale import Clock
from .time.values import Length, Time, TimeValue, check_kind, parse_time


class Summary(NamedTuple):
    """What became of the edges that were read.

    Attributes:
        edges: How many count for the index.
        self_loops: How many were left out because they lead from a node to itself.
        repeats: How many `dedupe` left out.
        uncovered: How many lie outside `start` and `end`.
        first: The earliest time of an edge that counts.
        last: The latest such time.
    """

    edges: int = 0
    self_loops: int = 0
    repeats: int = 0
    uncovered: int = 0
    first: TimeValue | None = None
    last: TimeValue | None = None


def temporal_h_index(
    edges: Any,
    order: int = 8,
    direction: str = "out",
    *,
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> Snapshot:
    """The index at orders 0 to `order` of the edges that leave at `start` or later and arrive by `end`.

    Takes O(edges * order) time, after a sort if the edges are not in time order.

    Args:
        edges: `Edges`, or anything that `read_edges` takes, such as a path or a data frame.
        order: How many steps ahead the index looks. Order 0 counts a node's edges.
        direction: "out" for who can spread, or "in" for who can catch.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges, as a number in the times' unit, a timedelta or text such as "90s".
        time_unit: What numeric times count: "s", "ms", "us" or "ns". It matters only beside a length with a unit.
        algorithm: "auto", "stream" or "recursive". All give the same values.
        threads: How many threads to use. With None, all cores.
        start: Leave out the edges that leave before this time.
        end: Leave out the edges that arrive after this time.

    >>> temporal_h_index([("a", "b", 1), ("b", "c", 2)], order=1, direction="in").top(1)
    [('c', 1)]
    """
    options = index_options(
        order=order,
        direction=direction,
        undirected=undirected,
        dedupe=dedupe,
        duration=duration,
        time_unit=time_unit,
        algorithm=algorithm,
        threads=threads,
    )
    snapshot, _ = index_log(columns_of(as_edges(edges)), options, start, end)
    return snapshot


def index_log(
    columns: Columns, options: IndexOptions, start: Time | None = None, end: Time | None = None, all_orders: bool = True
) -> tuple[Snapshot, Summary]:
    """The index of a log, and what became of its edges. Without `all_orders`, the snapshot has the top order alone."""
    edges, _, summary = covered_edges(columns, options, start, end)
    nodes = len(columns.labels)
    values, present, _ = solve(edges, nodes, options, all_orders)
    table = Table(columns.labels, values)
    if not present.all():
        codes = np.flatnonzero(present)
        table = Table(columns.labels.take(codes), values.take(codes, axis=1))
    return snapshot_of(table, options.order), summary


def covered_edges(
    columns: Columns, options: IndexOptions, start: Time | None = None, end: Time | None = None
) -> tuple[TickEdges, Clock, Summary]:
    """The edges that count: no self-loops, none outside the interval, and with `dedupe` no repeats."""
    try:
        given, clock = to_ticks(columns, options)
    except RowError as error:
        raise InputError(f"edge {error.row + 1:,}: {error.cause}") from None
    proper = given.where(given.sources != given.targets)
    inside = _keep_interval(proper, clock, start, end)
    kept = inside.where(first_copies(inside, options.undirected)) if options.dedupe else inside
    summary = Summary(
        edges=len(kept.times),
        self_loops=len(given.times) - len(proper.times),
        uncovered=len(proper.times) - len(inside.times),
        repeats=len(inside.times) - len(kept.times),
    )
    if summary.edges:
        summary = summary._replace(first=clock.value(int(kept.times.min())), last=clock.value(int(kept.times.max())))
    return kept, clock, summary


def _keep_interval(edges: TickEdges, clock: Clock, start: Time | None, end: Time | None) -> TickEdges:
    """The edges that leave at `start` or later and arrive by `end`. A bound that is None is open."""
    lower = parse_option("start", start, parse_time)
    upper = parse_option("end", end, parse_time)
    for name, bound in (("`start`", lower), ("`end`", upper)):
        if bound and len(edges.times):
            check_kind(bound.in_seconds, clock.dates, name)
    if lower and upper and lower.value > upper.value:
        raise InputError("`start` lies after `end`. Swap them.")
    if not (lower or upper):
        return edges
    return edges.where(covers(edges, clock, lower.value if lower else None, upper.value if upper else None))
