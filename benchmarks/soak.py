"""Kill a consumer at random moments, restart its broker now and then, and check that each checkpoint came out once."""

import argparse
import random
import signal
import tempfile
import time
from contextlib import closing
from pathlib import Path

from kafka import KafkaConsumer, TopicPartition

from tests.rig.kafka import Broker
from tests.rig.logs import lines_in, random_log, write_log
from tests.rig.processes import THI, Running

from .measure import require, run

OPTIONS = ("--order", 4, "--every", 10, "--window", 100, "--watch", "3:3")
EDGES_A_ROUND = 300


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    kills, rng, cut = parser.parse_args().kills, random.Random(0), 0
    with tempfile.TemporaryDirectory() as scratch:
        folder, log = Path(scratch), random_log(kills * EDGES_A_ROUND)
        run([THI, "replay", write_log(folder / "log", log), *OPTIONS], folder / "expected")
        expected, changes, broker = (
            lines_in(folder / "expected")[:-1],
            folder / "changes.jsonl",
            Broker(folder / "broker").start(),
        )
        try:
            url = broker.url(topic := broker.topic(3))
            arguments = (
                "consume",
                url,
                *OPTIONS,
                "--state",
                folder / "state",
                "--out-dir",
                folder,
                "--publish",
                url,
                "--quiet",
            )
            for kill in range(kills):
                broker.send(topic, log[kill * EDGES_A_ROUND : (kill + 1) * EDGES_A_ROUND], lambda i: i % 3)
                saved, restart = _saved_at(folder), kill % 10 == 9
                with Running(*arguments) as running:
                    # Most kills aim at the moments between saving and publishing; the others may come at any time.
                    if restart or rng.random() < 0.8:
                        while _saved_at(folder) == saved and running.process.poll() is None:
                            time.sleep(0.001)
                        time.sleep(rng.random() * 0.04)
                    else:
                        time.sleep(rng.random() * 1.5)
                    if restart:
                        cut += _restart(broker, running, topic)
                        running.until(lambda: len(broker.read(f"{topic}.changes")) >= len(lines_in(changes)))
                        time.sleep(rng.random())
                    require(running.process.poll() is None, f"the consumer runs until it is killed: {running.log}")
            with Running(*arguments) as running:
                running.until(lambda: len(lines_in(changes)) >= len(expected))
                running.stop()
            require(lines_in(changes) == expected, "the folder holds each checkpoint once")
            require(
                broker.values(f"{topic}.changes") == expected,
                "Kafka holds each checkpoint once",
            )
            require(not lines_in(folder / "rejects.jsonl"), "no edge was rejected")
        finally:
            broker.stop()
    print(f"{kills} kills and {kills // 10} broker restarts, {cut} of them inside a transaction")
    print(f"{len(expected):,} checkpoints, none lost or repeated")


def _restart(broker: Broker, running: Running, prefix: str) -> bool:
    """Returns whether that cut a transaction short.

    noida-db gives two false answers, which no client can tell from true ones. It forgets what it acknowledges while it
    shuts down, so the consumer is paused then. And it aborts an open transaction, but acknowledges its commit after the
    restart, so it stays away until the consumer has given that transaction up.
    """
    running.process.send_signal(signal.SIGSTOP)
    time.sleep(0.2)
    partitions, ends = [TopicPartition(f"{prefix}.{name}", 0) for name in ("changes", "index", "commits")], []
    for level in ("read_committed", "read_uncommitted"):
        with closing(KafkaConsumer(bootstrap_servers=broker.address, isolation_level=level)) as consumer:
            ends.append(consumer.end_offsets(partitions))
    broker.stop()
    running.process.send_signal(signal.SIGCONT)
    if cut := bool(ends[0] != ends[1]):
        running.says("cannot publish")
    broker.start()
    return cut


def _saved_at(folder: Path) -> int:
    state = folder / "state" / "state.thi"
    return state.stat().st_mtime_ns if state.exists() else 0


if __name__ == "__main__":
    main()
