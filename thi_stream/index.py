"""The index of a whole log."""

import os
from typing import Any

import numpy as np

from .covering import Summary, covered_edges
from .edges.columns import Columns
from .edges.edges import columns_of
from .kernels.compiling.interpreting import finite_job
from .kernels.layers.sweep import OnShare
from .kernels.solve import solve
from .large import Room, StoredLog, StoredSolver, index_stored, read_if_paths
from .options import IndexOptions, index_options
from .reading import as_edges
from .snapshot import Snapshot, Table, snapshot_of
from .time.values import Length, Time

__all__ = ["Summary", "covered_edges", "index_log", "temporal_h_index"]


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
    memory: int | str | None = None,
    temp_dir: str | os.PathLike[str] | None = None,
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
        memory: The most memory for the edges of a path, in bytes or as in "2GB". A longer log goes through the disk.
            With None, a quarter of what the machine or the container allows.
        temp_dir: The folder for such a log's temporary files. With None, the system's.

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
    with Room.of(memory, temp_dir) as room, finite_job():
        log, _ = read_if_paths(edges, room)
        if not isinstance(log, StoredLog):
            log = columns_of(as_edges(log))
        snapshot, _ = index_log(log, options, start, end)
    return snapshot


def index_log(
    log: Columns | StoredLog,
    options: IndexOptions,
    start: Time | None = None,
    end: Time | None = None,
    all_orders: bool = True,
    solve_stored: StoredSolver = index_stored,
    on_share: OnShare | None = None,
) -> tuple[Snapshot, Summary]:
    """The index of a log, and what became of its edges. Without `all_orders`, the snapshot has the top order alone."""
    if isinstance(log, StoredLog):
        labels = log.sample.labels
        values, present, summary = solve_stored(log, options, start, end)
        values = values if all_orders else values[-1:]
    else:
        labels = log.labels
        edges, _, summary = covered_edges(log, options, start, end)
        values, present, _ = solve(edges, len(labels), options, all_orders, on_share=on_share)
    table = Table(labels, values)
    if not present.all():
        codes = np.flatnonzero(present)
        table = Table(labels.take(codes), values.take(codes, axis=1))
    return snapshot_of(table, options.order), summary
