"""Features for a model: each node's values over several windows, at every boundary.

The edges of many windows are solved as one graph. An edge gets a copy for each boundary that covers it, and the ends
of that copy are the table's rows (boundary, node). No copy joins two boundaries, so their values cannot mix:

    edges  a->b at 3, b->c at 12          every 10, window 20
    rows   0 (10, a)  1 (10, b)  2 (20, a)  3 (20, b)  4 (20, c)
    copies 0->1 at 3, 2->3 at 3, 3->4 at 12

The longest window gives the rows, and a shorter one takes some of its copies.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction
from itertools import product
from math import inf
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import from_numpy, ranges_from
from ..edges.columns import Columns
from ..edges.edges import columns_of
from ..errors import InputError, quoted
from ..index import covered_edges
from ..kernels.arcs import TickEdges, time_order
from ..kernels.solve import solve
from ..limits import MAX_TABLE_ROWS
from ..options import IndexOptions, StreamOptions, index_options, positive_length, stream_options
from ..reading import as_edges
from ..stream.schedule import Schedule, schedule_for
from ..stream.tick_size import first_scale, unit_option
from ..time.grammar import DAY_SECONDS
from ..time.scale import check_seconds
from ..time.values import Length, decimals
from .times import boundary_digits, time_column

COPIES_AT_ONCE = 2**17
"""Boundaries are solved together until their windows hold this many edges."""
PAIRS_A_COPY = 8
"""With more possible rows than this for each copy, sorting the copies is quicker than marking the rows."""
_UNITS = {"d": DAY_SECONDS, "h": 3600, "m": 60}


class Feature(NamedTuple):
    """One column of values. `window` is the window's name."""

    direction: str
    order: int
    window: str

    @property
    def name(self) -> str:
        return f"{self.direction}_h{self.order}_{self.window}"


class Copies(NamedTuple):
    """The edges of some boundaries as one graph, whose nodes are rows of the table.

    Row i is the node `nodes[i]` at the boundary `row_places[i]`. Copy j belongs to the boundary `places[j]`.
    """

    edges: TickEdges
    places: NDArray[np.intp]
    row_places: NDArray[np.intp]
    nodes: NDArray[np.intp]


def features(
    edges: Any,
    *,
    every: Length,
    windows: Length | Iterable[Length] | None = None,
    orders: int | Iterable[int] = (0, 1),
    directions: str | Iterable[str] = ("out", "in"),
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    offset: Length = 0,
    timezone: str | tzinfo | None = None,
    calendar: bool = False,
    resolution: Length | None = None,
    threads: int | None = None,
) -> pa.Table:
    """A table with `end`, `node`, and a column such as `out_h1_7d` for each direction, order and window.

    It has a row for every boundary and every node that any of the windows touches there, zeros included. Rows come by
    `end`, and then by the node's text. A row depends only on edges that have arrived by its `end`. The last boundary
    is the first one by which all edges have arrived.

    Its time grows with the edges, times the number of boundaries at which a window covers each.

    Args:
        edges: `Edges`, or anything that `read_edges` takes.
        every: The length between two boundaries.
        windows: The lengths that the columns cover, none shorter than `every`. "all" covers all edges so far. With
            None, there is one window as long as `every`.
        orders: How many steps ahead the columns look. Order 0 counts a node's edges.
        directions: "out" for who can spread something, "in" for who can catch it, or both.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges, which may then have none of their own.
        time_unit: What numeric times count: "s", "ms", "us" or "ns". It matters only beside a length with a unit.
        offset: Boundaries are the multiples of `every` plus this length, which may be negative.
        timezone: The zone of dates that name none, such as "Europe/Paris". With None they are UTC.
        calendar: `every` and `windows` are whole days of the calendar in `timezone`. Boundaries fall on local
            midnight plus `offset`, so a day may have 23 or 25 hours.
        resolution: Floor each time to a multiple of this length.
        threads: How many threads to use. With None, all cores.

    >>> table = features([("ana", "bo", 3), ("bo", "cy", 12)], every=10, windows=[10, 20], orders=0, directions="out")
    >>> table.to_pydict()  # doctest: +NORMALIZE_WHITESPACE
    {'end': [10, 10, 20, 20, 20], 'node': ['ana', 'bo', 'ana', 'bo', 'cy'],
     'out_h0_10': [1, 0, 0, 1, 0], 'out_h0_20': [1, 0, 1, 1, 0]}
    """
    if positive_length("every", every) is None:
        raise InputError("`every` is missing. Give the time between boundaries, such as 1h or 1d.")
    variants = [
        index_options(order, direction, undirected, dedupe, duration, time_unit, threads=threads)
        for direction, order in product(_one_or_more("directions", directions), _one_or_more("orders", orders))
    ]
    streams: dict[str, StreamOptions] = {}
    wanted_windows = []
    for window in _one_or_more("windows", every if windows is None else windows):
        length = None if isinstance(window, str) and window == "all" else window
        stream = stream_options(
            0, length, every, offset=offset, resolution=resolution, timezone=timezone, calendar=calendar
        )
        wanted_windows.append(_window_name(window, stream))
        streams[wanted_windows[-1]] = stream
    wanted = [Feature(index.direction, index.order, window) for index, window in product(variants, wanted_windows)]
    _refuse_repeats(wanted)
    return _table(columns_of(as_edges(edges)), variants[0], streams, wanted)


def _one_or_more(name: str, given: Any) -> list[Any]:
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        return [given]
    values = list(given)
    if not values:
        raise InputError(f"`{name}` is empty. Give one or more.")
    return values


def _window_name(given: object, stream: StreamOptions) -> str:
    """A window as its columns name it: text as it was given, and a timedelta in the longest unit that fits."""
    if stream.window is None:
        return "all"
    if isinstance(given, str):
        return "".join(given.split())
    length = stream.window.value
    if stream.window.in_seconds:
        for unit, seconds in _UNITS.items():
            if length % seconds == 0:
                return f"{length // seconds}{unit}"
    digits = decimals(length)
    number = f"{Decimal(int(length * 10**digits)).scaleb(-digits):f}"
    return f"{number}s" if stream.window.in_seconds else number


def _refuse_repeats(wanted: list[Feature]) -> None:
    for feature, count in Counter(wanted).items():
        if count > 1:
            raise InputError(
                f"the column {quoted(feature.name)} would come twice. "
                "Give each of `directions`, `orders` and `windows` only once."
            )


def _table(columns: Columns, index: IndexOptions, streams: dict[str, StreamOptions], wanted: list[Feature]) -> pa.Table:
    """The table of checked options. The `streams` differ only in their windows."""
    any_stream = next(iter(streams.values()))
    adjustment = any_stream.adjustment(index.time_unit)
    columns, _ = columns.folded_by_order(adjustment.zone)
    columns = columns.adjusted(adjustment)
    if not len(columns.sources):
        return _empty_table(columns, wanted)
    edges, schedules = _scheduled(columns, index, streams)
    if not len(edges.times):
        return _empty_table(columns, wanted)
    by_text = columns.labels.text_order()
    labels = columns.labels.take(by_text)
    text_rank = np.argsort(by_text)
    edges = edges._replace(sources=text_rank[edges.sources], targets=text_rank[edges.targets])
    longest = max(schedules.values(), key=lambda schedule: schedule.window or inf)
    boundaries = _boundaries_with_edges(edges, longest)
    starts = {window: _window_starts(boundaries, schedule) for window, schedule in schedules.items()}
    clock = longest.clock
    times = [Fraction(boundary, 10**clock.digits) for boundary in boundaries.tolist()]
    ends = time_column(times, clock.dates, boundary_digits(index, replace(any_stream, window=None), clock.dates))
    parts = []
    rows = 0
    for copies in _copies_in_parts(edges, len(labels), boundaries, _window_starts(boundaries, longest)):
        rows += len(copies.nodes)
        _check_rows(rows)
        part = {"end": ends.take(from_numpy(copies.row_places)), "node": labels.take(copies.nodes).to_arrow()}
        part |= _value_columns(copies, index, starts, wanted)
        parts.append(pa.Table.from_arrays(list(part.values()), list(part)))
    return pa.concat_tables(parts)


def _empty_table(columns: Columns, wanted: list[Feature]) -> pa.Table:
    nothing = np.zeros(0, np.int64)
    table = {"end": time_column([], columns.times.in_seconds, 0), "node": columns.labels.take(nothing).to_arrow()}
    table |= {feature.name: from_numpy(nothing) for feature in wanted}
    return pa.Table.from_arrays(list(table.values()), list(table))


def _scheduled(
    columns: Columns, index: IndexOptions, streams: dict[str, StreamOptions]
) -> tuple[TickEdges, dict[str, Schedule]]:
    """The edges that count, in time order, and each window's schedule, all on one clock."""
    times = columns.times
    digits = times.digits
    for stream in streams.values():
        if option := unit_option(index, stream):
            check_seconds(option, times, index.time_unit)
        digits = max(digits, first_scale(index, stream, times.in_seconds).digits)
    edges, clock, _ = covered_edges(columns._replace(times=times.refined(digits)), index)
    schedules = {window: schedule_for(stream, index.time_unit, clock) for window, stream in streams.items()}
    return edges.take(time_order(edges.times)), schedules


def _arrivals(edges: TickEdges) -> NDArray[np.int64]:
    """The time from which a boundary covers each edge. One with no duration arrives just after it leaves."""
    return edges.times + np.maximum(edges.durations, 1)


def _boundaries_with_edges(edges: TickEdges, schedule: Schedule) -> NDArray[np.int64]:
    """Each boundary at which an edge enters, and those that follow it within a window, up to the log's last one.

    No other boundary covers an edge, so a gap of years costs nothing.
    """
    every = schedule.every
    assert every
    entered = np.unique(schedule.boundary_from(_arrivals(edges)))
    # Half a step is added here and below, since the steps of a calendar are not all equally long.
    lengths = np.append((np.diff(entered) + every // 2) // every, 1)
    if schedule.window is not None:
        lengths = np.minimum(lengths, schedule.window // every + 1)
    _check_rows(int(lengths.sum()))
    steps = ranges_from(np.zeros_like(lengths), lengths)
    return np.unique(schedule.boundary_at(np.repeat(entered, lengths) + steps * every + every // 2))


def _window_starts(boundaries: NDArray[np.int64], schedule: Schedule) -> NDArray[np.int64]:
    if schedule.window is None:
        return np.full(len(boundaries), np.iinfo(np.int64).min)
    return schedule.far_end(boundaries)


def _check_rows(count: int) -> None:
    if count > MAX_TABLE_ROWS:
        raise InputError(
            f"the table would have over {MAX_TABLE_ROWS:,} rows. Raise `every`, or shorten the longest of `windows`."
        )


def _copies_in_parts(
    edges: TickEdges, nodes: int, boundaries: NDArray[np.int64], starts: NDArray[np.int64]
) -> Iterator[Copies]:
    """The copies of all boundaries, a few boundaries at a time, so that only the result takes much memory."""
    first_edge = edges.times.searchsorted(starts)
    stop_edge = edges.times.searchsorted(boundaries)
    copies_before = np.append(0, (stop_edge - first_edge).cumsum())
    low = 0
    while low < len(boundaries):
        fitting = int(copies_before.searchsorted(copies_before[low] + COPIES_AT_ONCE, "right")) - 1
        high = max(fitting, low + 1)
        nearby = edges.take(slice(first_edge[low], stop_edge[high - 1]))
        copies = _copies(nearby, nodes, boundaries[low:high], starts[low:high])
        yield copies._replace(places=copies.places + low, row_places=copies.row_places + low)
        low = high


def _copies(edges: TickEdges, nodes: int, boundaries: NDArray[np.int64], starts: NDArray[np.int64]) -> Copies:
    """A copy of each edge for each of these boundaries that covers it. The copies stay in time order."""
    first = boundaries.searchsorted(_arrivals(edges))
    stop = starts.searchsorted(edges.times, "right")
    counts = np.maximum(stop - first, 0)
    places = ranges_from(first, counts)
    copied = edges.take(np.repeat(np.arange(len(counts)), counts))
    pairs = places * nodes + np.stack([copied.sources, copied.targets])
    distinct, (sources, targets) = _numbered(pairs, len(boundaries) * nodes)
    row_places, row_nodes = np.divmod(distinct, nodes)
    return Copies(copied._replace(sources=sources, targets=targets), places, row_places, row_nodes)


def _numbered(pairs: NDArray[np.intp], possible: int) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """The distinct ones of some numbers below `possible`, rising, and each number's place among them."""
    if possible > PAIRS_A_COPY * pairs.size:
        distinct, places = np.unique(pairs, return_inverse=True)
        return distinct, places.reshape(pairs.shape).astype(np.int32)
    is_used = np.zeros(possible, np.bool_)
    is_used[pairs] = True
    distinct = np.flatnonzero(is_used)
    place_of = np.empty(possible, np.int32)
    place_of[distinct] = np.arange(len(distinct))
    return distinct, place_of[pairs]


def _value_columns(
    copies: Copies, index: IndexOptions, starts: dict[str, NDArray[np.int64]], wanted: list[Feature]
) -> dict[str, pa.Array]:
    """The wanted columns for the rows of these copies. One pass for each window and direction gives all orders."""
    highest_order = max(feature.order for feature in wanted)
    columns = {}
    for window, window_starts in starts.items():
        covered = copies.edges.where(copies.edges.times >= window_starts[copies.places])
        for direction in {feature.direction for feature in wanted}:
            values = solve(covered, len(copies.nodes), replace(index, order=highest_order, direction=direction)).values
            for feature in wanted:
                if (feature.window, feature.direction) == (window, direction):
                    columns[feature] = from_numpy(values[feature.order].astype(np.int64))
    return {feature.name: columns[feature] for feature in wanted}
