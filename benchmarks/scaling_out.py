"""Two single-threaded workers against one, in a consumer group; and many small graphs against one large one."""

import json
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from tests.rig.kafka import Broker
from tests.rig.processes import THI, Running

from .measure import print_table, run, run_parts
from .networks import heavy_tailed, write

BOUND_BY_KERNELS = ("--order", 512, "--threads", 1)


def group(folder: Path) -> None:
    """Two graphs have the same edges and a partition each, so the work can be split evenly."""
    network = heavy_tailed(400_000, 30)
    broker = Broker(folder / "broker").start()
    times = []
    options = ("--every", 10_000, "--window", 300_000, *BOUND_BY_KERNELS, "--graph-column", "graph")
    try:
        for members in (1, 2):
            with ExitStack() as stack:
                topic = broker.topic(2)
                start = [*options, "--group", topic, "--state", folder / topic]
                running = [stack.enter_context(Running("consume", broker.url(topic), *start)) for _ in range(members)]
                for member in running:
                    member.says("took over")
                times.append(_group_seconds(broker, topic, network, running))
    finally:
        broker.stop()
    print_table(
        ["seconds", "one member", "two", "two are faster by"], {"a consumer group": [*times, times[0] / times[1]]}
    )


def _group_seconds(broker: Broker, topic: str, network: Any, running: list[Running]) -> float:
    edges = [
        [{"source": u, "target": v, "time": t} for u, v, t in block.tolist()]
        for block in np.array_split(network.T, 400)
    ]
    values = [json.dumps([edge | {"graph": graph} for edge in block]).encode() for block in edges for graph in "ab"]
    started = time.perf_counter()
    broker.send(topic, values, lambda i: i % 2)
    running[0].until(
        lambda: sum(member.output.count("\n") for member in running) >= 2 * (len(network[0]) // 10_000 - 1), 600
    )
    return time.perf_counter() - started


def graphs(folder: Path) -> None:
    count, rows = 10_000, {}
    for edges, per_step in ((6_000_000, 200), (1_500_000, 20)):
        rng, step = np.random.default_rng(0), count * per_step
        graph = rng.integers(0, count, edges)
        (sources, targets, times) = heavy_tailed(edges, 20)
        # The same edges, once as 10,000 graphs and once as the components of one.
        path = write(np.stack([graph * 20 + sources, graph * 20 + targets, times - times[0], graph]), folder / "log")
        command = [THI, "replay", path, "--time-column", 3, "--every", step, "--window", 2 * step]
        one, many = run(command), run([*command, "--graph-column", 4])
        rows[f"{per_step} edges a graph and checkpoint"] = [
            edges / one.seconds,
            edges / many.seconds,
            one.seconds / many.seconds,
        ]
    print_table(["10,000 graphs", "one graph, edges a second", "many", "ratio"], rows)
    peaks = []
    for count in (100, 10_100):
        graph = np.tile(np.arange(count), 20)
        path = write(np.stack([graph, graph + 1, np.arange(len(graph)) // count, graph]), folder / "log")
        peaks.append(
            run([THI, "replay", path, "--time-column", 3, "--graph-column", 4, "--every", 5, "--window", 10]).peak_bytes
        )
    print_table(["graphs of 10 edges", "KB each"], {"peak memory": [(peaks[1] - peaks[0]) / 10_000 / 1000]})


if __name__ == "__main__":
    run_parts(__doc__, group, graphs)
