"""From a log and a node to a trace."""

from collections.abc import Iterable
from math import floor
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..edges.columns import Columns
from ..edges.edges import columns_of
from ..edges.labels import Labels, Node
from ..errors import InputError, RowError, quoted
from ..index import covered_edges
from ..kernels.compiling.interpreting import finite_job
from ..kernels.walks import NO_LIMIT, timetable_of, walks_from
from ..options import index_options, parse_option, whole_number
from ..reading import as_edges
from ..time.scale import Clock, check_seconds
from ..time.values import Exact, Length, Time, in_data_unit, parse_length
from .result import Search, Trace


def trace(
    edges: Any,
    node: Node | Iterable[Node],
    direction: str = "out",
    *,
    start: Time | None = None,
    end: Time | None = None,
    max_wait: Length | None = None,
    max_hops: int | None = None,
    undirected: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
) -> Trace:
    """The nodes that a walk from `node` reaches, each at its earliest. Inward, those that reach it, at their latest.

    A walk may leave `node` at any time, and may visit a node twice. It takes one pass over the edges in time order.

    Args:
        edges: `Edges`, or anything that `read_edges` takes.
        node: The label to start from, or a list of labels.
        direction: "out" for whom the node can reach, or "in" for who can reach it.
        start: Leave out the edges that leave before this time.
        end: Leave out the edges that arrive after this time.
        max_wait: The longest time from one edge's arrival to the next one's departure. None sets no limit.
        max_hops: The most edges in a walk. None sets no limit.
        undirected: Let each edge be taken in both directions.
        duration: One duration for all edges.
        time_unit: What numeric times count: "s", "ms", "us" or "ns". It matters only beside a length with a unit.

    >>> found = trace([("ana", "bo", 1), ("bo", "cy", 2), ("bo", "di", 9)], "ana", max_wait=5)
    >>> found.to_arrow().to_pylist()
    [{'node': 'bo', 'time': 1, 'hops': 1, 'via': 'ana'}, {'node': 'cy', 'time': 2, 'hops': 2, 'via': 'bo'}]
    """
    options = index_options(0, direction, undirected, duration=duration, time_unit=time_unit)
    wait = parse_option("max_wait", max_wait, parse_length)
    most_hops = NO_LIMIT if max_hops is None else min(whole_number("`max_hops`", max_hops, 1), NO_LIMIT)
    columns = columns_of(as_edges(edges))
    is_origin = _origins(columns.labels, node)
    covered, clock, _ = covered_edges(columns, options, start, end)
    longest_wait = NO_LIMIT if wait is None else _wait_in_ticks(wait, columns, clock, options.time_unit)
    timetable = timetable_of(covered, options.direction, options.undirected)
    with finite_job():
        walks = walks_from(timetable, is_origin, longest_wait, most_hops)
    return Trace(Search(columns.labels, clock, options.direction, np.flatnonzero(is_origin), timetable, walks))


def _origins(labels: Labels, given: Any) -> NDArray[np.bool_]:
    """A mask of the nodes that the walks start from."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    nodes = list(given) if is_several else [given]
    if not nodes:
        raise InputError("there is no node to trace from. Give a label, or a list of them.")
    is_origin = np.zeros(len(labels), np.bool_)
    for node in nodes:
        code = labels.find(node)
        if code is None:
            raise InputError(f"no edge touches the node {quoted(node)}.{labels.advice_on(node)}")
        is_origin[code] = True
    return is_origin


def _wait_in_ticks(wait: Exact, columns: Columns, clock: Clock, time_unit: str | None) -> int:
    """The limit in whole ticks. Rounding it down changes nothing, since every wait is a whole number of them."""
    if wait.in_seconds and wait.value:
        try:
            check_seconds("`max_wait`", columns.times, time_unit)
        except RowError as error:
            raise InputError(error.cause) from None
    length = in_data_unit("max_wait", wait, clock.dates, time_unit)
    return min(floor(length * 10**clock.digits), NO_LIMIT)
