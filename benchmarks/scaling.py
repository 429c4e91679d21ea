"""How time and memory grow with ten times the edges, or ten times the order; and what an edge costs in each mode.

Each figure comes from a process of its own. Memory is the rise of its peak over what the edges themselves took.
"""

import json
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

import thi_stream as thi

from .measure import print_table
from .networks import Network, heavy_tailed


def star(edges: int) -> Network:
    steps = np.arange(edges)
    leaves, inward = 1 + steps // 2 % (edges // 20), steps % 2
    return np.stack([leaves * inward, leaves * (1 - inward), steps])


SHAPES: dict[str, Callable[[int], Network]] = {
    "heavy-tailed": lambda edges: heavy_tailed(edges, edges // 20),
    "a star": star,
    "one busy pair": lambda edges: np.stack([np.arange(edges) % 2, 1 - np.arange(edges) % 2, np.arange(edges)]),
    "all times equal": lambda edges: heavy_tailed(edges, edges // 20, per_time=edges),
}


def fed(engine: thi.Engine, edges: thi.Edges) -> None:
    for start in range(0, len(edges), 100_000):
        engine.push_many(edges[start : start + 100_000])
    engine.snapshot()


def stepped(edges: thi.Edges, order: int, steps: int) -> None:
    """Fill a window with all but the last edges, then take a snapshot after each of those."""
    engine = thi.Engine(order, window=len(edges) - steps)
    fed(engine, edges[: len(edges) - steps])
    for start in range(len(edges) - steps, len(edges)):
        engine.push_many(edges[start : start + 1])
        engine.snapshot()


MODES: dict[str, Callable[[thi.Edges, int], object]] = {
    "layers": thi.temporal_h_index,
    "pi lists": lambda edges, order: fed(thi.Engine(order, "in"), edges),
    "swept window": lambda edges, order: stepped(edges, order, 1),
    "updated window": lambda edges, order: stepped(edges, order, 20),
}


def resident(field: str) -> int:
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{field}:")[1].split()[0])


def measure_here(mode: str, shape: str, count: int, order: int) -> list[float]:
    MODES[mode](thi.Edges(*heavy_tailed(20_000, 2000)), order)
    edges, times = thi.Edges(*SHAPES[shape](count)), []
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = resident("VmRSS")
    for _ in range(3):
        started = time.perf_counter()
        MODES[mode](edges, order)
        times.append((time.perf_counter() - started, resident("VmHWM") - before))
    return [min(times)[0], max(times[0][1], 2**20)]


def measure(*case: object) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.scaling", json.dumps(case)]
    # With a fixed threshold, freed arrays go back to the system, and so count again when they are made again.
    environment = {"MALLOC_MMAP_THRESHOLD_": "1048576"}
    return list(json.loads(subprocess.run(command, capture_output=True, check=True, env=environment).stdout))


def main() -> None:
    rows = {}
    for mode in ("layers", "pi lists"):
        for shape in SHAPES:
            base, more, deeper = (
                np.array(measure(mode, shape, *size)) for size in ((300_000, 16), (3_000_000, 16), (300_000, 160))
            )
            rows[f"{mode}, {shape}"] = [*(more / base), *(deeper / base)]
    print_table(["from 300,000 edges at order 16", "10x edges: time", "memory", "10x order: time", "memory"], rows)
    count = 4_000_000
    costs = {
        mode: [x for order in (8, 32) for x in np.array(measure(mode, "heavy-tailed", count, order)) * (1e9, 1) / count]
        for mode in MODES
    }
    print_table(
        ["4 million edges, 200,000 nodes", "order 8: ns an edge", "bytes", "order 32: ns an edge", "bytes"], costs
    )


if __name__ == "__main__":
    print(json.dumps(measure_here(*json.loads(sys.argv[1])))) if sys.argv[1:] else main()
