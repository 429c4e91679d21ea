"""`Engine.push`, one edge a call, order 8, inward, no window, against NetworkX, which only stores the edge."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any

import networkx

import thi_stream as thi

from .measure import best, folder_parser, print_table, require
from .networks import networks

COLD = """
import random, time
import thi_stream as thi
engines = [
    thi.Engine(window=30_000, every=20),
    thi.Engine(window=1_200_000, every=20_000),
    thi.Engine(direction="in", every=50_000, max_jump=100),
]
draw, published, slowest = random.Random(0).randrange, [0] * len(engines), 0.0
for moment in range(1_500_000):
    for i, engine in enumerate(engines):
        if i or moment < 400_000:
            edge = draw(500), draw(500 if i else 20_000), moment
            started = time.perf_counter()
            checkpoints = engine.push(*edge)
            slowest = max(slowest, (time.perf_counter() - started) * (published[i] >= 3))
            published[i] += len(checkpoints)
print(slowest)
"""
"""Three streams that come to need the kernels for updates, kept links, narrow values and batches in mid-run."""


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


def slowest_cold_push() -> float:
    """With an empty cache of kernels, the seconds of the slowest push after the third checkpoint."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache}
        return float(
            subprocess.run([sys.executable, "-c", COLD], env=variables, stdout=subprocess.PIPE, check=True).stdout
        )


def main() -> None:
    parser = folder_parser(__doc__)
    print_table(["its time is", "µs a push", "times that of an integer"], by_kind())
    print_table(["an empty cache", "seconds"], {"the slowest push after the third checkpoint": [slowest_cold_push()]})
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
