"""`thi consume` on Apache Kafka: its rate beside other libraries, idle partitions, outages, and a huge commit.

Quix Streams needs an older confluent-kafka than the tests do. To include it, set QUIX_PYTHON to the Python of an
environment that has it.
"""

import io
import json
import os
import struct
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import fastavro
import numpy as np
import psutil
from confluent_kafka import TopicPartition
from confluent_kafka.admin import OffsetSpec
from confluent_kafka.schema_registry import Schema, SchemaRegistryClient

from tests.rig.kafka import Broker
from tests.rig.logs import random_log
from tests.rig.processes import THI, Running
from tests.rig.registry import Registry

from .measure import print_table, require, run, run_parts
from .networks import heavy_tailed, write

STEP, RECORDS = 20_000, 500_000
WINDOWS = ("--every", STEP, "--window", 4 * STEP)
ROLES = ("source", "target", "time")
AVRO = {"type": "record", "name": "Edge", "fields": [{"name": role, "type": "long"} for role in ROLES]}
PROTO = 'syntax = "proto3"; message Edge { fixed32 source = 1; fixed32 target = 2; fixed64 time = 3; }'


def rate_between(count: Callable[[], float], first: float, last: float) -> float:
    """How fast a count rises from `first` to `last`, which leaves out starting up."""
    marks = []
    for goal in (first, last):
        while (reached := count()) < goal:
            time.sleep(0.01)
        marks.append((time.perf_counter(), reached))
    return (marks[1][1] - marks[0][1]) / (marks[1][0] - marks[0][0])


def frame(registry: Registry, schema: str, kind: str) -> bytes:
    """Register a schema, and give the bytes with which Confluent's framing starts its records."""
    number = SchemaRegistryClient({"url": registry.url}).register_schema(kind, Schema(schema, kind))
    return struct.pack(">bI", 0, number)


def rates(folder: Path) -> None:
    def ours(topic: str, edges: int, *flags: object) -> float:
        state = folder / f"state-{time.monotonic_ns()}"
        with Running("consume", broker.url(topic), *WINDOWS, "--state", state, *flags) as running:
            return STEP * rate_between(lambda: running.output.count("\n"), 2, edges // STEP - 1)

    def theirs(python: str, way: str) -> float:
        command = [python, "-P", str(Path(__file__).with_name("peers.py")), way, broker.address, "json", str(RECORDS)]
        return float(subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=300).stdout)

    def as_avro(row: list[int]) -> bytes:
        fastavro.schemaless_writer(content := io.BytesIO(), schema, dict(zip(ROLES, row, strict=True)))
        return content.getvalue()

    schema = fastavro.parse_schema(AVRO)
    rows = heavy_tailed(RECORDS, 5000).T.tolist()
    with closing(Registry(folder / "registry")) as registry, closing(Broker(folder / "broker")) as broker:
        broker.start().send(broker.topic(name="json"), (dict(zip(ROLES, row, strict=True)) for row in rows))
        avro = frame(registry.ready(), json.dumps(AVRO), "AVRO")
        proto = frame(registry, PROTO, "PROTOBUF") + b"\0"  # the file's first message
        broker.send(broker.topic(name="avro"), (avro + as_avro(row) for row in rows))
        broker.send(
            broker.topic(name="proto"), (proto + struct.pack("<BIBIBQ", 13, u, 21, v, 25, t) for u, v, t in rows)
        )
        run(
            [THI, "produce", write(heavy_tailed(3_000_000, 5000), folder / "log"), broker.url("arrays"), "--batch=1000"]
        )
        jobs: dict[str, Callable[[], float]] = {
            "`consume --state`, one JSON edge a record": lambda: ours("json", RECORDS),
            "the same in Avro": lambda: ours("avro", RECORDS, "--schema-registry", registry.url),
            "the same in Protobuf": lambda: ours("proto", RECORDS, "--schema-registry", registry.url),
            "1,000 JSON edges a record": lambda: ours("arrays", 3_000_000),
            "confluent-kafka's bare loop": lambda: theirs(sys.executable, "bare"),
        }
        if python := os.environ.get("QUIX_PYTHON"):
            jobs["Quix Streams, stateless"] = lambda: theirs(python, "stateless")
            jobs["Quix Streams, stateful"] = lambda: theirs(python, "stateful")
        # The readers take turns, so that a slow minute of the host does not fall on one of them alone.
        rounds = [{name: job() for name, job in jobs.items()} for _ in range(3)]
    found = {name: max(rates[name] for rates in rounds) for name in jobs}
    first = next(iter(found.values()))
    print_table(["reader", "edges a second", "ratio to the first"], {name: [x, x / first] for name, x in found.items()})


def idle(folder: Path) -> None:
    with closing(Broker(folder / "broker")) as broker:
        broker.start().send(topic := broker.topic(300), random_log(100))
        with Running("consume", broker.url(topic), "--every=10", "--window=10", "--idle-timeout=2s") as running:
            running.until(lambda: running.records)
            time.sleep(4)
            share = psutil.Process(running.process.pid).cpu_percent(20) / 100
            print_table(
                ["idle", "share of a core", "lines of log"], {"300 partitions": [share, running.log.count("\n")]}
            )


def outages(folder: Path) -> None:
    log, rows = random_log(30 * 22), {}
    with closing(Broker(folder / "broker")) as broker:
        url = broker.url(topic := broker.start().topic())
        broker.send(topic, log[:31])
        with Running("consume", url, "--every=10", "--window=10", "--state", folder / "s", "--publish", url) as running:
            process = psutil.Process(running.process.pid)
            for outage in range(1, 21):
                running.until(lambda: len(running.records) == outage)  # noqa: B023
                lost = running.log.count("lost the broker")
                broker.stop()
                running.until(lambda: running.log.count("lost the broker") > lost)  # noqa: B023
                broker.start().send(topic, log[30 * outage + 1 : 30 * outage + 31])
                if outage in (1, 10, 20):
                    running.until(lambda: len(running.records) == outage + 1)  # noqa: B023
                    time.sleep(12)
                    rows[str(outage)] = [process.num_threads(), process.num_fds()]
    print_table(["after outages", "threads", "open files"], rows)


def huge_commit(folder: Path) -> None:
    nodes = np.arange(2_000_000)
    path = write(np.stack([nodes, nodes + 1, np.zeros_like(nodes)]), folder / "log")
    command = [THI, "replay", path, "--time-column=3", "--order=0", "--every=1", "--quiet"]
    with closing(Broker(folder / "broker")) as broker:
        plain = run([*command, "--out-dir", folder / "a"])
        published = run([*command, "--out-dir", folder / "b", "--publish", broker.start().url("p")])
        with broker.admin() as admin:
            [end] = admin.list_offsets({TopicPartition("p.index", 0): OffsetSpec.latest()}).values()
            require(end.result().offset == len(nodes) + 1, "each node was sent once, in one transaction")
    row = [published.seconds, (published.peak_bytes - plain.peak_bytes) / 1e6]
    print_table(["one commit", "seconds", "MB more than `--out-dir` alone"], {"2 million changed nodes": row})


if __name__ == "__main__":
    run_parts(__doc__, rates, idle, outages, huge_commit)
