"""A trace against Reticula's: python -m benchmarks.tracing FOLDER_OF_PUBLIC_NETWORKS

It needs Reticula, which on Python 3.11 must be older than 0.11. Its network is built beforehand, while our time
includes sorting the edges. The origins are the three nodes with the most edges. The arrivals must agree.
"""

import sys
import time
from collections import Counter
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import thi_stream as thi

from .measure import print_table, require, seconds
from .networks import PUBLIC, public

NETWORKS = ("Hospital", "CollegeMsg", "Email")
ORIGINS = 3
MAX_WAIT = 3600

Arc = tuple[int, int, int]
Arrivals = dict[int, int]


def ours(edges: thi.Edges, max_wait: int | None, origin: int) -> Arrivals:
    table = thi.trace(edges, origin, max_wait=max_wait).to_arrow()
    return dict(zip(table["node"].to_pylist(), table["time"].to_pylist(), strict=True))


def by_reticula(network: Any, max_wait: int | None, origin: int) -> Arrivals:
    reticula = import_module("reticula")
    edge_type = network.edge_type()
    if max_wait is None:
        adjacency = reticula.temporal_adjacency.simple[edge_type]()
    else:
        adjacency = reticula.temporal_adjacency.limited_waiting_time[edge_type](max_wait)
    cluster = reticula.out_cluster(network, adjacency, origin, reticula.cause_time_window(network)[0] - 1)
    return {node: next(iter(spans))[0] for node, spans in cluster.interval_sets().items() if node != origin}


def reticula_network(arcs: list[Arc]) -> Any:
    reticula = import_module("reticula")
    return reticula.directed_temporal_network[reticula.int64, reticula.int64](arcs)


def loops_at(origin: int, arcs: list[Arc], max_wait: int | None) -> list[Arc]:
    """Edges from the origin to itself, which let it send at any time. Reticula limits the wait at the origin too."""
    if max_wait is None:
        return []
    times = [t for _, _, t in arcs]
    return [(origin, origin, t) for t in range(min(times) - 1, max(times), max_wait // 2)]


def compare(name: str, folder: Path) -> dict[str, list[float]]:
    arcs: list[Arc] = [(int(u), int(v), int(str(t))) for u, v, t, _ in public(name, folder) if u != v]
    if PUBLIC[name].undirected:
        arcs += [(v, u, t) for u, v, t in arcs]
    edges = thi.Edges(*zip(*arcs, strict=True))
    origins = [node for node, _ in Counter(source for source, _, _ in arcs).most_common(ORIGINS)]
    rows = {}
    for max_wait in (None, MAX_WAIT):
        our_seconds = their_seconds = 0.0
        for origin in origins:
            network = reticula_network(arcs + loops_at(origin, arcs, max_wait))
            we = partial(ours, edges, max_wait, origin)
            started = time.perf_counter()
            theirs = by_reticula(network, max_wait, origin)
            their_seconds += time.perf_counter() - started
            require(we() == theirs, f"the arrivals from {origin} on {name} equal Reticula's")
            our_seconds += seconds(we)
        rows[f"{name} | {max_wait or 'none'}"] = [1000 * our_seconds / ORIGINS, their_seconds / our_seconds]
    return rows


if __name__ == "__main__":
    table: dict[str, list[float]] = {}
    for network_name in NETWORKS:
        table |= compare(network_name, Path(sys.argv[1]))
    print_table(["Network | Longest wait, s", "Ours, ms", "Reticula's time over ours"], table)
