"""How many times cheaper a sliding window's checkpoint is than `temporal_h_index` on that window, at order 32.

The window holds a quarter of the network. Times are replaced by ranks, which changes no value, so that every step is
the same share of it. A checkpoint's time includes taking in its edges and making its record. Both sides get
the best of five runs.
"""

from functools import partial
from math import inf

import numpy as np

import thi_stream as thi
from thi_stream.edges.edges import columns_of

from .measure import best, folder_parser, print_table, require, seconds
from .networks import Network, networks

ORDER, PLACES, RUNS = 32, (0.3, 0.55, 0.8), 5


def replay(engine: thi.Engine, edges: thi.Edges, closed: list[thi.Checkpoint]) -> None:
    closed += engine.push_many(edges)
    for checkpoint in closed:
        checkpoint.to_dict()


def filled(engine: thi.Engine, window: thi.Edges, boundary: int) -> thi.Engine:
    """With a first window in it, but without the checkpoints on the way there."""
    batch = engine._feed.prepare(columns_of(window))
    assert batch
    engine._feed.add(batch)
    engine._feed.skip_to(boundary)
    return engine


def ratio(network: Network, direction: str, share: float | None) -> float:
    """A step brings `share` of the window or, with None, one timestamp."""
    sources, targets, times = network
    quarter = len(times) // 4
    ranks = np.searchsorted(times, times) if share else np.unique(times, return_inverse=True)[1]
    every, steps = (
        (max(1, round(quarter * share)), min(150, int(0.75 / share))) if share else (1, min(500, int(ranks[-1]) // 8))
    )
    updating = sweeping = 0.0
    for place in PLACES:
        at = int(place * len(times))
        window, first = int(ranks[at] - ranks[at - quarter]), int(ranks[at]) // every * every
        marks = [first - window, first, first + steps // 8 * every, first + steps * every]
        start, middle, warm, stop = np.searchsorted(ranks, marks)
        edges, elapsed = thi.Edges(sources[start:stop], targets[start:stop], ranks[start:stop]), inf
        for _ in range(RUNS):
            engine = filled(thi.Engine(ORDER, direction, window=window, every=every), edges[: middle - start], first)
            engine.push_many(edges[middle - start : warm - start])
            closed: list[thi.Checkpoint] = []
            elapsed = min(elapsed, seconds(partial(replay, engine, edges[warm - start :], closed)))
        last = closed[-1]
        inside = slice(*np.searchsorted(ranks, np.array([last.start, last.end])))
        sweep = partial(
            thi.temporal_h_index, thi.Edges(sources[inside], targets[inside], ranks[inside]), ORDER, direction
        )
        require(sweep().to_arrow() == last.snapshot.to_arrow(), "the checkpoint equals the window's index")
        updating, sweeping = updating + elapsed / len(closed), sweeping + best(sweep, RUNS)
    return sweeping / updating


def main() -> None:
    parser = folder_parser(__doc__)
    steps = {"one timestamp": None, "0.1%": 0.001, "1%": 0.01, "10%": 0.1}
    cases = [(name, direction) for name in steps for direction in ("out", "in")]
    rows = {
        name: [ratio(network, direction, steps[step]) for step, direction in cases]
        for name, network in networks(parser.parse_args().folder)
    }
    print_table(["network", *(f"{step}, {direction}" for step, direction in cases)], rows, mean=True)


if __name__ == "__main__":
    main()
