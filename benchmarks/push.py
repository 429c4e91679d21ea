"""`Engine.push`, one edge a call, order 8, inward, no window, against NetworkX, which only stores the edge."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import networkx

import thi_stream as thi

from .measure import best, folder_parser, print_table, require
from .networks import networks


def pushed(edges: list[tuple[Any, Any, int]]) -> thi.Snapshot:
    engine = thi.Engine(order=8, direction="in")
    for source, target, time in edges:
        engine.push(source, target, time)
    return engine.snapshot()


def stored(edges: list[tuple[Any, Any, int]]) -> None:
    graph = networkx.MultiDiGraph()
    for source, target, time in edges:
        graph.add_edge(source, target, time=time)


def by_kind(count: int = 100_000) -> dict[str, list[float]]:
    """The calls alone, with no kernel behind them: no boundary closes."""
    start, hour = datetime(2024, 5, 1), timedelta(hours=1)
    kinds: dict[str, tuple[Any, Callable[[int], tuple[Any, ...]]]] = {
        "an integer": (10**9, lambda n: (10**9 + n,)),
        "a float": (10**9, lambda n: (10**9 + n / 1000,)),
        "a datetime": (1000 * hour, lambda n: (start + timedelta(milliseconds=n),)),
        "an integer and a timedelta": (10**9, lambda n: (10**9 + n, timedelta(seconds=n % 7))),
        "late": (10**9, lambda n: (10**9 if n < 2 else n,)),
    }

    def pushing(every: Any, edges: list[tuple[Any, ...]]) -> None:
        engine = thi.Engine(every=every, on_late=lambda _: None)
        for edge in edges:
            engine.push(*edge)

    costs = {
        kind: best(partial(pushing, every, [(n % 97, 100 + n % 89, *timing(n)) for n in range(count)])) / count * 1e6
        for kind, (every, timing) in kinds.items()
    }
    return {kind: [cost, cost / costs["an integer"]] for kind, cost in costs.items()}


def main() -> None:
    parser = folder_parser(__doc__)
    print_table(["its time is", "µs a push", "times that of an integer"], by_kind())
    rows = {}
    for name, network in networks(parser.parse_args().folder):
        edges = list(map(tuple, network.T.tolist()))
        require(
            pushed(edges).to_arrow() == thi.temporal_h_index(thi.Edges(*network), 8, "in").to_arrow(), "equal results"
        )
        ours, theirs = (best(partial(job, edges), 3) for job in (pushed, stored))
        rows[name] = [ours / len(edges) * 1e9, theirs / ours]
    print_table(["network", "ns an edge", "times as fast as `add_edge`"], rows, mean=True)


if __name__ == "__main__":
    main()
