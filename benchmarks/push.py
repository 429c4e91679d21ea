"""`Engine.push`, one edge a call, order 8, inward, no window, against NetworkX, which only stores the edge."""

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


def main() -> None:
    parser = folder_parser(__doc__)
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
