"""A trace as slow, literal Python. An edge is (source, target, departure, arrival), and has a duration of its own."""

from collections.abc import Sequence
from math import inf

Edge = tuple[str, str, int, int]


def trace(
    edges: Sequence[Edge], node: str, direction: str = "out", max_wait: float = inf, max_hops: float = inf
) -> dict[str, int]:
    """The earliest arrival at each node that a walk from `node` reaches; inward, the latest departure towards it.

    Here every edge has a duration of its own. A walk may visit a node twice, and waits at most `max_wait` at each stop.
    """
    if direction == "in":
        turned = trace([(v, u, -a, -t) for u, v, t, a in edges], node, "out", max_wait, max_hops)
        return {other: -time for other, time in turned.items()}
    hops: dict[Edge, float] = {}
    for edge in sorted(edges, key=lambda e: e[2]):
        before = [n for (_, v, _, a), n in hops.items() if v == edge[0] and 0 <= edge[2] - a <= max_wait]
        hops[edge] = 1 if edge[0] == node else 1 + min(before, default=inf)
    used = [edge for edge, n in hops.items() if n < inf and n <= max_hops and edge[1] != node]
    return {v: min(a for _, w, _, a in used if w == v) for _, v, _, _ in used}
