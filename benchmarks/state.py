"""What a checkpoint costs with `consume --state --out-dir`, at order 8 and in steps of 1,000 edges.

A sweep is `temporal_h_index` on the same window and one thread. The consumer's own pipeline runs in this process, so
that its window can be filled without the thousands of checkpoints on the way there.
"""

import time
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import psutil

import thi_stream as thi
from thi_stream.consumers.cli.jobs import as_live, job_of, with_records
from thi_stream.consumers.cli.options import IndexFlags, ReadingFlags
from thi_stream.consumers.cli.stream_flags import OutputFlags, RecordFlags, StreamFlags
from thi_stream.consumers.run.pipeline import Context, Pipeline
from thi_stream.consumers.run.session import Outlets, _sinks
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.consumers.run.store import Store
from thi_stream.consumers.sources import Source
from thi_stream.edges import columns_of
from thi_stream.reading import RecordOptions
from thi_stream.state import Records as Lines
from thi_stream.stream import Partition
from thi_stream.stream.timeline import UNTIDY_LABELS

from .measure import best, print_table, require, run_parts, seconds
from .networks import Network, heavy_tailed

STEP, PAUSE = 1000, 0.2


class Given(Source):  # type: ignore[misc]
    """It delivers the lines that it has been given since the last poll."""

    name = identity = "given"

    def __init__(self, options: RecordOptions) -> None:
        self.records = options
        self.lines: list[bytes] = []

    def seek(self, position: Any, start: Any) -> None:
        """There is nothing to go back to."""

    def poll(self) -> Sequence[Lines]:
        lines = self.lines
        self.lines = []
        return [Lines(self.name, lines, "line", range(10, 10 + len(lines)))] if lines else []

    def position(self) -> int:
        return 0

    def partitions(self) -> dict[str, Partition]:
        return {self.name: Partition(time.monotonic())}


class Consumer:
    def __init__(self, folder: Path, window: int, graph_column: str | None = None) -> None:
        outputs = OutputFlags(state=folder / "state", out_dir=folder / "out")
        reading = ReadingFlags(source_column="1", target_column="2", time_column="3")
        job = job_of(StreamFlags(str(STEP), str(window)), IndexFlags(), reading, outputs, graph_column)
        context = Context(
            as_live(with_records(job, RecordFlags()), "earliest", "never", False, "never"), Status(""), Stop()
        )
        (folder / "state").mkdir(exist_ok=True)
        store = Store(folder / "state")
        self._folder = folder
        self._known: set[Path] = set()
        self.status = context.status
        self._source = Given(RecordOptions("given", job.reading, lines=True))
        sinks = _sinks(context, Outlets(None, None, True, list), None, "", store)
        self.pipeline = Pipeline(context, self._source, sinks, store)

    def step(self, network: Network) -> tuple[float, float]:
        """The seconds from the closing edge, which is the last, to the published record, and to the upkeep's end."""
        self._source.lines = [" ".join(map(str, row)).encode() for row in network.T.tolist()]
        before, started = self.status.checkpoints, time.monotonic()
        while self.status.checkpoints == before:
            self.pipeline.turn()
        return float(self.status.published_at - started), time.monotonic() - started

    def written(self) -> tuple[int, int]:
        """The bytes of the state's files that are new since the last call, and of all."""
        sizes = {path: path.stat().st_size for path in (self._folder / "state").rglob("*") if path.is_file()}
        new = sum(size for path, size in sizes.items() if path not in self._known or path.name == "state.thi")
        self._known = set(sizes)
        return new, sum(sizes.values())

    def close(self) -> None:
        self.pipeline.end()
        self.pipeline.close()


def churning_network(window: int, steps: int) -> tuple[Network, int]:
    """A log in which every tenth edge reaches a node that is never seen again, and the time at which to join it.

    So many nodes have left by then that their labels are dropped about halfway through the steps.
    """
    network = heavy_tailed(3 * window, window // 20)
    network[1, ::10] = window + np.arange(len(network[1, ::10]))

    def is_untidy(time: int) -> bool:
        known, in_use = (np.count_nonzero(np.bincount(network[:2, start:time].ravel())) for start in (0, time - window))
        return bool(known > UNTIDY_LABELS * (in_use + 2))

    times = range(window, 3 * window, STEP)
    return network, times[bisect_left(times, True, key=is_untidy) - steps // 2]


def measured(folder: Path, window: int, steps: int, churn: bool) -> list[float]:
    edges = window + STEP * (steps + 1) + 1
    network, joined = churning_network(window, steps) if churn else (heavy_tailed(edges, window // 20), window)
    network = network[:, : joined - window + edges]
    network[2] -= network[2, 0]
    first = thi.Edges(*network[:, joined - window : joined])
    sweep = best(lambda: thi.temporal_h_index(first, threads=1), 3)
    with closing(Consumer(folder, window)) as consumer:
        feed = consumer.pipeline.feed
        consumer.pipeline.processor.take_edges(columns_of(thi.Edges(*network[:, : joined + 1])))
        feed.skip_to(joined)
        labels = len(feed.timelines[None].nodes.keys)
        rows = []
        for start in range(joined + 1, len(network[0]), STEP):
            time.sleep(PAUSE)
            rows.append((*consumer.step(network[:, start : start + STEP]), *consumer.written(), _resident()))
        last = thi.temporal_h_index(thi.Edges(*network[:, -window - 1 : -1]))
        require(feed.snapshot(None).pseudocore(1) == set(map(str, last.pseudocore(1))), "it equals the window's index")
        require(not churn or len(feed.timelines[None].nodes.keys) < labels, "labels were dropped during the run")
    latencies, turns, written, sizes, resident = zip(*rows[1:], strict=True)  # the first commit saves the whole window
    records = (folder / "out/changes.jsonl").stat().st_size / len(rows)
    live = 16 * window + sum(len(str(node)) + 4 for node in last)
    restored: list[Consumer] = []
    restoring = seconds(lambda: restored.append(Consumer(folder, window)))
    restored[0].close()
    figures = [
        (np.mean(written) + records) / 1e6,
        median(latencies) / sweep,
        max(latencies) / sweep,
        max(turns) / sweep,
    ]
    growth = max(resident[-steps // 4 :]) / max(resident[steps // 2 : -steps // 4])
    return [sweep, *figures, max(sizes) / live, restoring / sweep, growth]


def _resident() -> int:
    return int(psutil.Process().memory_info().rss)


def _table(folder: Path, window: int, steps: int, churn: bool = False) -> None:
    thi.warm_up()
    columns = ["a sweep, s", "MB a checkpoint", "median", "worst", "worst with upkeep", "disk / live", "restore"]
    name = f"{window:,} edges{', churning' * churn}"
    print_table(["window", *columns, "memory growth"], {name: measured(folder, window, steps, churn)})


def small(folder: Path) -> None:
    _table(folder, 2_000_000, 200)


def churning(folder: Path) -> None:
    """The run is also long enough for a segment to expire."""
    _table(folder, 2_000_000, 300, churn=True)


def large(folder: Path) -> None:
    _table(folder, 20_000_000, 30)


def graphs(folder: Path) -> None:
    def edges(count: int, graphs: int, start: int) -> Network:
        times = start + 1 + np.arange(count) * STEP // count
        times[-1] = start + STEP
        return np.stack([*heavy_tailed(count, 20, seed=start)[:2], times, np.arange(count) % graphs])

    with closing(Consumer(folder, 1000 * STEP, graph_column="4")) as consumer:
        rows = []
        for step in range(20):
            consumer.step(edges(1000, 10, step * STEP) if step else edges(200_000, 10_000, 0))
            consumer.pipeline.commit()
            rows.append(consumer.written())
    print_table(["10,000 graphs", "KB a commit", "KB in all"], {"10 change": list(np.mean(rows[5:], axis=0) / 1e3)})


if __name__ == "__main__":
    run_parts(__doc__, small, churning, large, graphs)
