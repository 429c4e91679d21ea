"""The mean over windows against the whole log's index, and queries of the past against those of the latest."""

import argparse
import http.client
import json
import re
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

import thi_stream as thi
from tests.rig.processes import THI, Running

from .measure import best, print_table, require, run, seconds
from .networks import PUBLIC, heavy_tailed, public

WINDOWS_A_LOG = 20
CHECKPOINTS = 10_000
NODES = 100_000
CHANGES = 100
QUERIES = ("checkpoint?", "top?n=10&", "node?id=n7&", "pseudocore?k=40&", "pseudocores?", "search?text=n77&")


def windows(data: Path) -> None:
    """Whole commands, with the window that the spreaders study takes; and the library's calls on edges in memory."""
    rows = {}
    for name, network in PUBLIC.items():
        edges = public(name, data)
        times = [float(time.as_py()) for time in pc.min_max(edges.to_arrow()["time"]).values()]
        every = int(times[1] - times[0]) // WINDOWS_A_LOG // 4
        command: list[object] = [THI, "compute", data / network.file]
        command += ["--undirected"] if network.undirected else []
        command += ["--arrival-column", network.arrival_column] if network.arrival_column else []
        whole, mean = (min(run(command + more).seconds for _ in range(2)) for more in ([], ["--window", 4 * every]))
        alone = best(partial(thi.temporal_h_index, edges, undirected=network.undirected), 3)
        sliding = partial(thi.history, edges, window=4 * every, every=every, undirected=network.undirected)
        rows[name] = [mean / whole, seconds(partial(_mean_of, sliding)) / alone]
    print_table(["times the whole log's index", "compute --window", "history().mean(), in memory"], rows, mean=True)


def _mean_of(history: "partial[thi.History]") -> None:
    history().mean()


def growth() -> None:
    """The same window and step, on logs whose nodes and checkpoints both grow."""
    rows = {}
    for checkpoints in (500, 2000, 8000):
        edges = thi.Edges(*heavy_tailed(20 * checkpoints, 25 * checkpoints))
        taken = best(partial(_mean_of, partial(thi.history, edges, order=2, window=80, every=20)), 2)
        rows[f"{checkpoints:,} checkpoints, {25 * checkpoints:,} nodes"] = [1e6 * taken / checkpoints]
    print_table(["history().mean()", "microseconds a checkpoint"], rows)


def serve() -> None:
    """Medians over random checkpoints, and over the last ten, whose snapshot files are read anew each time."""
    with tempfile.TemporaryDirectory() as scratch:
        highest = _write_run(Path(scratch))
        with Running("serve", scratch, "--http", 0) as running:
            port = int(running.until(lambda: re.search(r"127\.0\.0\.1:(\d+)", running.log))[1])

            def get(query: str) -> bytes:
                connection = http.client.HTTPConnection("127.0.0.1", port)
                connection.request("GET", f"/api/{query}")
                response = connection.getresponse()
                require(response.status == 200, f"{query} is answered")
                return response.read()

            def median(queries: list[str]) -> float:
                return statistics.median(seconds(partial(get, query)) for query in queries)

            chosen = np.random.default_rng(1).integers(1, CHECKPOINTS - 10, 40).tolist()
            for sequence in chosen:
                top = json.loads(get(f"top?n=1&at={10 * sequence + 5}"))["nodes"][0]["value"]
                require(top == highest[sequence - 1], "the highest value of the past is right")
            rows = {}
            for query in QUERIES:
                latest = median([query] * 40)
                past = median([f"{query}at={10 * sequence + 5}" for sequence in chosen])
                stored = median([f"{query}sequence={CHECKPOINTS - back % 10}" for back in range(40)])
                rows[query.rstrip("?&")] = [1000 * latest, past / latest, stored / latest]
    print_table(["query", "the latest, ms", "any time, times that", "with a snapshot file, times that"], rows)


def _write_run(folder: Path) -> list[int]:
    """Made-up records in which every node has a value throughout. Returns each one's highest value."""
    rng = np.random.default_rng(0)
    names = [f"n{number}" for number in range(NODES)]
    values = np.zeros(NODES, np.int64)
    highest = []
    (folder / "snapshots").mkdir()
    with (folder / "changes.jsonl").open("w") as file:
        for sequence in range(1, CHECKPOINTS + 1):
            moved = rng.choice(NODES, CHANGES, replace=False) if sequence > 1 else np.arange(NODES)
            new = rng.geometric(0.1, len(moved))
            moves = zip(moved.tolist(), values[moved].tolist(), new.tolist(), strict=True)
            changes = {names[node]: [was, now] for node, was, now in moves if was != now}
            values[moved] = new
            highest.append(int(values.max()))
            record = {"sequence": sequence, "start": None, "end": 10 * sequence, "edges": NODES, "nodes": NODES}
            print(
                json.dumps({**record, "pseudo_degeneracy": highest[-1], "changes": changes, "pseudocores": []}),
                file=file,
            )
            if sequence > CHECKPOINTS - 10:
                table = pa.table({"node": names, **{f"h{order}": values for order in range(9)}})
                pq.write_table(table, folder / "snapshots" / f"{sequence:012d}.parquet")
    return highest


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["windows", "growth", "serve"])
    parser.add_argument("data", nargs="?", type=Path, help="for windows: the folder of the public networks")
    arguments = parser.parse_args()
    if arguments.part == "windows":
        windows(arguments.data or sys.exit("windows needs the folder of the public networks"))
    else:
        {"growth": growth, "serve": serve}[arguments.part]()


if __name__ == "__main__":
    main()
