"""Which edges of a log count for its index."""

from typing import NamedTuple

from .edges.columns import Columns
from .edges.ticking import covers, to_ticks
from .errors import InputError, RowError
from .kernels.arcs import TickEdges, first_copies
from .options import IndexOptions, parse_option
from .time.scale import Clock
from .time.values import Time, TimeValue, check_kind, parse_time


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


def covered_edges(
    columns: Columns, options: IndexOptions, start: Time | None = None, end: Time | None = None
) -> tuple[TickEdges, Clock, Summary]:
    """The edges that count: no self-loops, none outside the interval, and with `dedupe` no repeats."""
    try:
        given, clock = to_ticks(columns, options)
    except RowError as error:
        raise InputError(f"edge {error.row + 1:,}: {error.cause}") from None
    kept, summary = covered_ticks(given, clock, options, start, end)
    return kept, clock, summary


def covered_ticks(
    given: TickEdges, clock: Clock, options: IndexOptions, start: Time | None, end: Time | None
) -> tuple[TickEdges, Summary]:
    """`covered_edges` for edges that are on a clock already."""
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
    return kept, summary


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
