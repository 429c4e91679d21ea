"""Whole processes on generated logs: reading 10 million edges, `thi compute` on 40 million, and starting up."""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np

import thi_stream as thi
from tests.rig.processes import THI

from . import yardstick
from .measure import best, print_table, require, run
from .networks import heavy_tailed, write


def reading(folder: Path, program: Path, edges: int) -> dict[str, list[float]]:
    path = write(heavy_tailed(edges, edges // 20), folder / "read.txt")
    theirs = yardstick.measure(program, "layered", 0, path, runs=3)
    ours = best(lambda: thi.read_edges(path), 3)
    require(
        dict(thi.temporal_h_index(thi.read_edges(path), 0).top(1)).popitem()[1] == max(theirs.values.values()),
        "equal degrees",
    )
    peak = run([sys.executable, "-c", "import sys, thi_stream; thi_stream.read_edges(sys.argv[1])", path]).peak_bytes
    return {"`read_edges`, against the yardstick's `load`": [ours, theirs.load, theirs.load / ours, peak / edges]}


def computing(folder: Path, program: Path, edges: int) -> dict[str, list[float]]:
    path = write(heavy_tailed(edges, edges * 19 // 400), folder / "large.txt")
    theirs = run([program, "layered", 32, path], folder / "theirs")
    # The first run may have to compile the kernels for narrow values.
    ours = min(run([THI, "compute", path, "--order", 32], folder / "ours") for _ in range(2))
    results = np.loadtxt(folder / "theirs", np.int64), np.loadtxt(folder / "ours", np.int64, delimiter=",", skiprows=1)
    require(np.array_equal(np.unique(results[0], axis=0), np.unique(results[1], axis=0)), "the results are equal")
    row = [ours.seconds, theirs.seconds, theirs.seconds / ours.seconds, ours.peak_bytes / edges]
    return {f"`thi compute --order 32`, {len(results[0]):,} nodes, against `layered`": row}


def starting() -> dict[str, list[float]]:
    small = Path(__file__).parent.parent / "examples" / "messages.csv"
    commands: list[list[object]] = [[THI, "compute", small], [sys.executable, "-c", "import numba, pyarrow"]]
    ours, bare = (min(run(command).seconds for _ in range(7)) for command in commands)
    return {"a warm `thi compute` on a small file": [ours, bare, ours / bare]}


def first_runs() -> dict[str, list[float]]:
    """Small jobs with an empty cache, and with a full one."""
    examples = Path(__file__).parent.parent / "examples"
    small = examples / "messages.csv"
    jobs: list[list[object]] = [
        ["compute", small],
        ["replay", small, "--window", "2d", "--every", "1d"],
        ["explain", small, "early-dispatch"],
        ["trace", small, "early-dispatch"],
        ["contacts", examples / "ward_stays.csv", "--step", "1h"],
        ["demo"],
    ]
    run([THI, "warm-up"])
    rows = {}
    for job in jobs:
        pairs = [(seconds_with_empty_cache(job), run([THI, *job]).seconds) for _ in range(3)]
        cold, warm = (min(seconds) for seconds in zip(*pairs, strict=True))
        rows[f"`thi {job[0]}`"] = [cold, warm, cold / warm]
    return rows


def seconds_with_empty_cache(job: list[object]) -> float:
    """The compiler that the job would leave behind is turned off, since it would slow the next measurement."""
    with tempfile.TemporaryDirectory() as cache:
        return run(["/usr/bin/env", f"NUMBA_CACHE_DIR={cache}", "THI_NO_BACKGROUND_COMPILE=1", THI, *job]).seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--edges", type=int, default=40_000_000, help="of the large log; a quarter are used for reading"
    )
    edges = parser.parse_args().edges
    print_table(["start-up", "seconds", "`import numba, pyarrow`", "times as long"], starting())
    print_table(["first run", "seconds, empty cache", "seconds, full cache", "times as long"], first_runs())
    with tempfile.TemporaryDirectory() as scratch:
        folder, program = Path(scratch), yardstick.build(Path(scratch))
        rows = reading(folder, program, edges // 4) | computing(folder, program, edges)
    print_table(["job", "seconds", "theirs", "times as fast", "peak bytes an edge"], rows)


if __name__ == "__main__":
    main()
