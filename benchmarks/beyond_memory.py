"""`compute` and `replay` on logs that go through the disk: python -m benchmarks.beyond_memory [memory speed long]

The logs are generated Parquet files with heavy-tailed degrees. `long` needs about 12 GB of free disk.
"""

import filecmp
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from tests.rig.processes import THI

from .measure import Finished, print_table, require, run, run_parts

ROWS_A_GROUP = 1_000_000
EDGES_A_SECOND = 10
MEGABYTE = 10**6


def write_log(path: Path, edges: int, nodes: int, shuffled: bool = False) -> Path:
    """Write a log one row group at a time. Its times rise evenly or, if it is `shuffled`, are drawn at random."""
    rng = np.random.default_rng(0)
    ids = rng.permutation(nodes).astype(np.int32)
    schema = pa.schema({"source": pa.int32(), "target": pa.int32(), "time": pa.int64()})
    with pyarrow.parquet.ParquetWriter(path, schema, use_dictionary=False) as writer:
        for start in range(0, edges, ROWS_A_GROUP):
            rows = np.arange(start, min(start + ROWS_A_GROUP, edges))
            shares = rng.random((2, len(rows)))
            sources, targets = ids[(nodes * shares * shares * shares).astype(np.intp)]
            places = rng.integers(0, edges, len(rows)) if shuffled else rows
            writer.write_table(pa.table([sources, targets, 1_700_000_000 + places // EDGES_A_SECOND], schema=schema))
    return path


def job(command: str, log: Path, memory: str, window: str = "1d") -> Finished:
    """Run a command at order 8. Its results go to a file that is named after the memory."""
    flags = ["--window", window, "--every", window] if command == "replay" else []
    return run([THI, command, log, *flags, "--memory", memory, "--temp-dir", log.parent], log.with_name(memory))


def memory(folder: Path) -> None:
    """Ten times the log, on the same 100,000 nodes."""
    logs = [write_log(folder / f"{edges}.parquet", edges, 100_000) for edges in (5_000_000, 50_000_000)]
    rows = {}
    for command in ("compute", "replay"):
        short, long = (job(command, log, "100MB").peak_bytes for log in logs)
        rows[command] = [short / MEGABYTE, long / MEGABYTE, long / short]
    print_table(["`--memory 100MB`", "Peak for 5 million edges, MB", "For 50 million", "Ratio"], rows)


def speed(folder: Path) -> None:
    """20 million edges on 500,000 nodes, as the best of two runs."""
    rows = {}
    for order in ("sorted", "shuffled"):
        log = write_log(folder / "log.parquet", 20_000_000, 500_000, shuffled=order == "shuffled")
        for command in ("compute", "replay"):
            held, stored = (min(job(command, log, size) for _ in range(2)).seconds for size in ("100GB", "300MB"))
            require(filecmp.cmp(folder / "100GB", folder / "300MB", shallow=False), "the results are equal")
            rows[f"{command}, {order}"] = [held, stored, stored / held]
    print_table(["20 million edges", "In memory, s", "With `--memory 300MB`, s", "Ratio"], rows)


def long(folder: Path) -> None:
    """300 million edges on 3 million nodes, which is about a year."""
    log = write_log(folder / "log.parquet", 300_000_000, 3_000_000)
    rows = {}
    for command in ("compute", "replay"):
        finished = job(command, log, "1GB")
        rows[command] = [finished.seconds, finished.peak_bytes / MEGABYTE]
    print_table(["300 million edges, `--memory 1GB`", "Seconds", "Peak, MB"], rows)


if __name__ == "__main__":
    run_parts(__doc__, memory, speed, long)
