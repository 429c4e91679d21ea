"""Several writers each write in time order. However the consumer is stopped, its records are those of a replay."""

import gzip
import json
import os
import random
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule, run_state_machine_as_test

from tests.consumers.in_process import Consumer, replay
from tests.consumers.sources.folders import COLUMNS, FolderConsumer, eager_following, rows  # noqa: F401
from tests.rig.logs import append
from tests.rig.processes import wait_for
from thi_stream.consumers.cli.launch import kafka_topics
from thi_stream.consumers.cli.stream_flags import OutputFlags, RecordFlags
from thi_stream.consumers.kafka.source import KafkaSource
from thi_stream.consumers.run import pipeline
from thi_stream.consumers.sources import followed

pytestmark = pytest.mark.slow

WRITERS = range(3)
CONFIRMING_EDGES = 5


class Writers(RuleBasedStateMachine):
    """A subclass says where the edges go. No writer is ever idle, and any may fall far behind the others."""

    def __init__(self):
        super().__init__()
        self.folder = Path(tempfile.mkdtemp())
        self.consumer = None
        self.written = []
        self.times = [0 for _ in WRITERS]
        self.random = random.Random(0)

    def begin(self, consumer):
        for writer in WRITERS:
            self.write(writer, count=3, step=1)
        self.consumer = consumer.start()

    @rule(writer=st.sampled_from(WRITERS), count=st.sampled_from([1, 4, 30]), step=st.sampled_from([0, 1, 3, 12]))
    def write(self, writer, count, step):
        edges = []
        for _ in range(count):
            self.times[writer] += step
            source, target = self.random.sample(range(8), 2)
            edges.append({"source": f"n{source}", "target": f"n{target}", "time": self.times[writer]})
        self.written += edges
        self.send(writer, edges)

    @rule(step=st.sampled_from([1, 3]))
    def all_write(self, step):
        for writer in WRITERS:
            self.write(writer, 12, step)

    @precondition(lambda self: self.consumer.pipeline)
    @rule(turns=st.sampled_from([1, 4]), commit=st.booleans())
    def read(self, turns, commit):
        for _ in range(turns):
            self.consumer.turn()
        if commit:
            self.consumer.pipeline.commit()

    @rule(how=st.sampled_from([Consumer.stop, Consumer.kill]))
    def stop_or_start(self, how):
        if self.consumer.pipeline:
            how(self.consumer)
        else:
            self.consumer.start()

    def teardown(self):
        try:
            if self.consumer:
                self.check_records()
        finally:
            if self.consumer:
                self.consumer.kill()
            shutil.rmtree(self.folder)

    def check_records(self):
        """Bring all writers to one time, which closes each boundary but the last."""
        self.times = [max(self.times) + 10 for _ in WRITERS]
        for writer in WRITERS:
            self.write(writer, CONFIRMING_EDGES, step=0)
        if not self.consumer.pipeline:
            self.consumer.start()
        expected = replay(self.folder, self.written)[:-1]
        self.read_all(len(expected))
        assert self.consumer.rejects == []
        assert self.consumer.records == expected


class Files(Writers):
    """Each writer has its own order of columns, and either rotates its file or goes on to a numbered one."""

    @initialize(
        names=st.sampled_from([("east", "west", "north"), ("host1", "host2", "host3"), ("w1", "w2", "w3")]),
        numbered=st.booleans(),
        pattern=st.sampled_from(["", "*.csv"]),
    )
    def create(self, names, numbered, pattern):
        self.logs = self.folder / "logs"
        self.logs.mkdir()
        self.names = names
        self.numbered = numbered
        self.rotations = [0 for _ in WRITERS]
        self.begin(FolderConsumer(self.folder, self.logs / pattern))

    def path(self, writer):
        number = f"-{self.rotations[writer]:04}" if self.numbered else ""
        return self.logs / f"{self.names[writer]}{number}.csv"

    def send(self, writer, edges):
        path = self.path(writer)
        append(path, rows(edges, COLUMNS[writer:] + COLUMNS[:writer], header=not path.exists()))

    @rule(writer=st.sampled_from(WRITERS), compress=st.booleans())
    def rotate(self, writer, compress):
        path = self.path(writer)
        self.rotations[writer] += 1
        if not self.numbered:
            rotated = path.rename(f"{path}-{20240100 + self.rotations[writer]}")
            # A file of which nothing was saved as read cannot be known again once it is compressed.
            if compress and self.consumer.pipeline:
                self.consumer.catch_up()
                Path(f"{rotated}.gz").write_bytes(gzip.compress(rotated.read_bytes()))
                rotated.unlink()
        self.write(writer, count=2, step=1)

    def read_all(self, _):
        self.consumer.catch_up()


class Partitions(Writers):
    def __init__(self, broker):
        super().__init__()
        self.broker = broker
        self.topic = broker.topic(len(WRITERS))
        self.producer = broker.producer(enable_idempotence=True)

    @initialize()
    def create(self):
        def open_source(context):
            topics = kafka_topics(self.broker.url(self.topic), OutputFlags(), RecordFlags(), context, None)
            return KafkaSource(topics, finite=False)

        self.begin(Consumer(self.folder, open_source))

    def send(self, writer, edges):
        for edge in edges:
            self.producer.produce(self.topic, json.dumps(edge).encode(), partition=writer)
        assert self.producer.flush(60) == 0

    def read_all(self, count):
        def has_published_all():
            self.read(turns=1, commit=True)
            return len(self.consumer.records) >= count

        wait_for(has_published_all)


@pytest.fixture(autouse=True)
def small_buffers(monkeypatch):
    """A backlog takes many turns, and writers that are ahead are paused."""
    monkeypatch.setattr(followed, "READ_BYTES", 300)
    monkeypatch.setattr(followed, "SMALLEST_READ", 8)
    monkeypatch.setattr(pipeline, "MOST_WAITING_EDGES", 20)
    monkeypatch.setattr(os, "fsync", lambda _: None)


@pytest.mark.usefixtures("eager_following")
def test_files_that_grow_side_by_side_give_the_records_of_a_replay():
    examples = settings().max_examples // 4
    run_state_machine_as_test(Files, settings=settings(max_examples=examples, stateful_step_count=20))


def test_partitions_give_the_records_of_a_replay(broker):
    few = settings(max_examples=settings().max_examples // 25, stateful_step_count=12)
    run_state_machine_as_test(lambda: Partitions(broker), settings=few)
