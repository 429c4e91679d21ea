"""`thi consume` against a bare kafka-python loop, what `--state` and the service cost, and memory over time."""

import re
import shutil
import subprocess
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from http.client import HTTPConnection
from pathlib import Path

import numpy as np
import psutil
from kafka import KafkaConsumer, TopicPartition

from tests.rig.kafka import Broker
from tests.rig.processes import THI, Running

from .measure import print_table, require, run, run_parts
from .networks import heavy_tailed, write

STEP = 20_000
WINDOWS = ("--every", STEP, "--window", 4 * STEP)


def rate_between(count: Callable[[], float], first: float, last: float) -> float:
    """How fast a count rises from `first` to `last`, which leaves out starting up."""
    marks = []
    for goal in (first, last):
        while (reached := count()) < goal:
            time.sleep(0.01)
        marks.append((time.perf_counter(), reached))
    return (marks[1][1] - marks[0][1]) / (marks[1][0] - marks[0][0])


def bare_rate(broker: Broker, topic: str, records: int) -> float:
    with closing(KafkaConsumer(bootstrap_servers=broker.address)) as consumer:
        consumer.assign([TopicPartition(topic, 0)])
        consumer.seek_to_beginning()
        read = sum(map(len, consumer.poll(10_000, 10).values()))
        started = time.perf_counter()
        while read < records:
            read += sum(map(len, consumer.poll(100, 20_000).values()))
        return records / (time.perf_counter() - started)


def kafka(folder: Path) -> None:
    broker, rows = Broker(folder / "broker").start(), {}
    try:
        bare = 0.0
        for batch, count in ((1, 400_000), (1000, 3_000_000)):
            topic, path = broker.topic(), write(heavy_tailed(count, 5000), folder / "log")
            run([THI, "produce", path, broker.url(topic), "--batch", batch])
            bare = bare or max(bare_rate(broker, topic, count) for _ in range(2))
            with Running("consume", broker.url(topic), *WINDOWS, "--state", folder / topic) as running:
                rate = STEP * rate_between(lambda: running.output.count("\n"), 2, count // STEP - 1)
            rows[f"{batch:,} a record"] = [rate, bare, rate / bare]
    finally:
        broker.stop()
    print_table(["`consume --state`", "edges a second", "bare loop, records a second", "ratio"], rows)


def saving(folder: Path) -> None:
    rows = {}
    for edges, window in ((6_000_000, 4 * STEP), (3_000_000, 1_000_000)):
        command = [
            THI,
            "replay",
            write(heavy_tailed(edges, 50_000), folder / "log"),
            "--every",
            window // 4 if window < 10**6 else STEP,
            "--window",
            window,
        ]
        times = np.array(
            [
                [run([*command, *state]).seconds for state in ([], ["--state", folder / f"{window}-{i}"])]
                for i in range(3)
            ]
        )
        plain, saved = times.min(axis=0)
        rows[f"a window of {window:,} edges"] = [plain, saved, saved / plain]
    print_table(["replay", "seconds", "with `--state`", "times as long"], rows)


def crowd(port: int, done: threading.Event) -> int:
    """20 event streams, and 50 queries a second. Returns how many queries were answered."""

    def listen() -> None:
        with closing(HTTPConnection("127.0.0.1", port)) as connection, suppress(Exception):
            connection.request("GET", "/api/events")
            response = connection.getresponse()
            while not done.is_set() and response.read1(2**20):
                pass

    def ask(path: str) -> int:
        answered, started = 0, time.perf_counter()
        with closing(HTTPConnection("127.0.0.1", port)) as connection:
            while not done.wait(max(0, started + answered / 12.5 - time.perf_counter())):
                connection.request("GET", path)
                connection.getresponse().read()
                answered += 1
        return answered

    for _ in range(20):
        threading.Thread(target=listen, daemon=True).start()
    with ThreadPoolExecutor(4) as pool:
        return sum(pool.map(ask, ["/api/top", "/api/checkpoint", "/api/pseudocore?k=3", "/api/node?id=1"]))


def serving(folder: Path) -> None:
    path = write(heavy_tailed(12_000_000, 2000), folder / "log")

    def replay(*more: object) -> tuple[float, float]:
        with Running("replay", path, *WINDOWS, "--order", 32, *more) as running, ThreadPoolExecutor(1) as pool:
            done, started = threading.Event(), running.until(lambda: running.output and time.perf_counter())
            port = re.search(r"127.0.0.1:(\d+)", running.log)
            asked = pool.submit(crowd, int(port[1]), done) if port else None
            running.says("checkpoints")
            elapsed = time.perf_counter() - started
            done.set()
            return elapsed, asked.result() / elapsed if asked else 0

    rounds = [(replay(), replay("--threads", 1), replay("--http", 0)) for _ in range(3)]
    (plain, _), (single, _), (served, queries) = map(min, zip(*rounds, strict=True))
    columns = ["replay, against one on", "seconds", "with 20 streams and queries", "queries a second", "times as long"]
    print_table(
        columns, {name: [t, served, queries, served / t] for name, t in (("all cores", plain), ("one thread", single))}
    )


def dashboard(folder: Path) -> None:
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which("chromium")):
        print("\nThe dashboard is not measured, because `chromium` is not on the PATH.")
        return
    nodes = np.arange(1_000_000)
    path = write(
        np.stack([np.append(nodes, nodes // 7), np.append(nodes // 3, nodes), np.arange(2_000_000)]), folder / "log"
    )
    with (
        Running("replay", path, "--every", 500_000, "--watch", "1:1", "--http", 0, "--quiet") as running,
        sync_playwright() as p,
    ):
        running.says("still serving")
        browser = p.chromium.launch(executable_path=chromium, args=["--disable-background-networking"])
        page, times = browser.new_page(), []
        page.add_init_script(
            "longest = 0; new PerformanceObserver(list => {"
            "for (const task of list.getEntries()) longest = Math.max(longest, task.duration)"
            "}).observe({type: 'longtask'})"
        )
        steps: list[tuple[Callable[[], object], str]] = [
            (lambda: page.goto(re.findall(r"http://\S+", running.log)[0]), "#top .node"),
            (lambda: page.locator("#top .node").first.click(), "#by-order"),
        ]
        for step, shown in steps:
            started = time.perf_counter()
            step()
            page.wait_for_selector(shown)
            times.append(time.perf_counter() - started)
        row = [*times, page.evaluate("longest")]
    print_table(
        ["dashboard", "seconds to the top nodes", "to a node's explanation", "longest task over 50 ms"],
        {"a million nodes": row},
    )


def memory(_: Path) -> None:
    edges, chunk, samples = 20_000_000, 100_000, []
    with Running("consume", "-", "--every", 50_000, "--window", 200_000, "--quiet", stdin=subprocess.PIPE) as running:
        for start in range(0, edges, chunk):
            running.process.stdin.write(
                "".join(f"n{t // 2},n{t // 2 - 1 - t % 7},{t}\n" for t in range(start, start + chunk)).encode()
            )
            samples.append(psutil.Process(running.process.pid).memory_info().rss / 2**20)
        running.process.communicate()
        require(f"{edges:,} edges" in running.log, "every edge was taken")
    peaks = [max(quarter) for quarter in np.array_split(samples, 4)]
    columns = ["peak resident MiB", "first 5 million", "second", "third", "fourth", "highest / lowest"]
    print_table(columns, {"10 million labels": [*peaks, max(peaks) / min(peaks)]})


if __name__ == "__main__":
    run_parts(__doc__, kafka, saving, serving, dashboard, memory)
