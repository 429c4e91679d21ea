"""Two single-threaded Dask workers against one: `thi compute` on one graph, and a backfill.

The times are those of the whole command, with its start-up and its reading. The cluster's start-up is not included: it
is running already, and its workers have loaded the kernels in a small job.
"""

import argparse
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from distributed import LocalCluster

from tests.rig.processes import THI

from .measure import print_table, require, run
from .networks import heavy_tailed

ROWS_A_GROUP = 2**20
WARM_UP_EDGES = 100_000
EDGES_A_NODE = 200
TIMES_SMALLER_FOR_BACKFILL = 40
COLUMNS = ["seconds", "no Dask, one thread", "one worker", "two", "two are faster by", "two unrelated processes"]


def written(edges: int, nodes: int, path: Path) -> Path:
    table = pa.table(list(heavy_tailed(edges, nodes)), names=["source", "target", "time"])
    pq.write_table(table, path, row_group_size=ROWS_A_GROUP)
    return path


def compared(command: list[object], log: Path, small_log: Path, folder: Path) -> list[float]:
    """A row of the table. Its last figure is what the machine gains by running the job twice at once, without Dask."""
    command = [*command, "--threads", 1, "--temp-dir", folder]
    run([*command, small_log])
    alone = run([*command, log], folder / "alone").seconds
    with ThreadPoolExecutor(2) as pool:
        ceiling = 2 * alone / max(pool.map(lambda _: run([*command, log]).seconds, range(2)))
    times = []
    for workers in (1, 2):
        settings = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
        with LocalCluster(n_workers=workers, **settings) as cluster:  # type: ignore[no-untyped-call]
            on_dask = [*command, "--dask", cluster.scheduler_address]
            run([*on_dask, small_log, "--memory", "10MB"])
            times.append(run([*on_dask, log], folder / "shared").seconds)
        require(
            (folder / "shared").read_bytes() == (folder / "alone").read_bytes(), "the output is that of one process"
        )
    return [alone, *times, times[0] / times[1], ceiling]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--edges", type=int, default=30_000_000, help="for compute; the backfill takes a fortieth")
    parser.add_argument("--order", type=int, default=32, help="for compute")
    arguments = parser.parse_args()
    edges, order = arguments.edges, arguments.order
    rows = {}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        small_log = written(WARM_UP_EDGES, 30, folder / "small.parquet")
        log = written(edges, edges // EDGES_A_NODE, folder / "log.parquet")
        compute: list[object] = [THI, "compute", "--order", order]
        rows[f"`compute`, {edges:,} edges, order {order}"] = compared(compute, log, small_log, folder)
        edges //= TIMES_SMALLER_FOR_BACKFILL
        log = written(edges, 30, folder / "log.parquet")
        replay: list[object] = [THI, "replay", "--order", 512, "--every", 2500, "--window", 100_000]
        rows[f"`replay`, {edges:,} edges, order 512"] = compared(replay, log, small_log, folder)
    print_table(COLUMNS, rows)
    print("\nThe command's start-up is included, and the cluster's is not.")


if __name__ == "__main__":
    main()
