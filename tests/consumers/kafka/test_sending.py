"""Batches that are made here and sent by kafka-python, on Apache Kafka. They also test each use of its inner names."""

import time
from contextlib import closing

import numpy as np
import pytest
from kafka import KafkaProducer, errors

from tests.consumers.kafka.test_messages import line_of
from thi_stream.consumers.kafka import client_batches, sending, sink
from thi_stream.consumers.kafka.client_faults import abandon
from thi_stream.consumers.kafka.cluster import cluster_at
from thi_stream.consumers.kafka.sending import Messages, Sender
from thi_stream.consumers.run.outbox import Outbox
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.kernels.compiling.groups import KernelGroup

pytestmark = pytest.mark.slow

KEYS = [b"node %d" % n for n in range(600)]
VALUES = [b"%d" % (n % 7) if n % 7 else b"" for n in range(600)]
RECORDS = [(key, value or None) for key, value in zip(KEYS, VALUES, strict=True)]


@pytest.fixture
def batches(monkeypatch):
    """The topic of each batch that was handed to the client."""
    topics = []

    def noting(producer, topic, written):
        topics.append(topic)
        return client_batches.send_batch(producer, topic, written)

    monkeypatch.setattr(sending, "send_batch", noting)
    return topics


def send(producer, *all_messages):
    sender = Sender(producer, [("thi-format", b"1")], 30, compiled=True)
    for messages in all_messages:
        sender.send(messages)
    sender.finish()


def publish(broker, monkeypatch, outbox, compiled, config=None, limit=10**6):
    """Returns the prefix, whose index has three partitions."""
    prefix = broker.topic()
    broker.topic(3, f"{prefix}.index", {"cleanup.policy": "compact", "max.message.bytes": str(limit)})
    monkeypatch.setattr(sink, "kernels_ready_for", lambda _: compiled)
    cluster = cluster_at(broker.url(prefix), config).watched("sink", Status(""), Stop())
    with closing(sink.KafkaSink(cluster, "", lambda: True)) as kafka:
        kafka.open(None, 1)
        kafka.publish(outbox)
    return prefix


def content(broker, topic, partitions):
    messages = sorted(broker.messages(topic, range(partitions)), key=lambda message: message.partition())
    return [(message.partition(), message.key(), message.value(), message.headers()) for message in messages]


@pytest.mark.parametrize("graph", [None, 'a "graph"'])
def test_a_commit_in_batches_is_the_commit_that_send_gives(broker, monkeypatch, batches, graph):
    lines = [line_of({f'é"\n{n}': (1, (n + k) % 5) for n in range(20 * k, 20 * k + 50)}, graph) for k in range(20)]
    outbox = Outbox(1, lines, bytearray(b'{"reason":"late"}\n' * 20))
    plain = publish(broker, monkeypatch, outbox, False, limit=1000)
    assert batches == []
    compiled = publish(broker, monkeypatch, outbox, True, limit=1000)
    for role, partitions, count in (("index", 3, 430), ("changes", 1, 20), ("rejects", 1, 20)):
        found = content(broker, f"{compiled}.{role}", partitions)
        assert found == content(broker, f"{plain}.{role}", partitions)
        assert (len(found), f"{compiled}.{role}" in batches) == (count, True)


def test_the_java_console_consumer_reads_the_index(broker, monkeypatch, tmp_path):
    (config := tmp_path / "client").write_text("compression.type=zstd")
    outbox = Outbox(1, [line_of({f"é{n}": (9, n % 3) for n in range(300)})])
    topic = f"{publish(broker, monkeypatch, outbox, True, config)}.index"
    homes = {key.decode(): partition for partition, key, _, _ in content(broker, topic, 3)}
    expected = [f"Partition:{homes[f'é{n}']}\tthi-format:1\té{n}\t{n % 3 or 'null'}" for n in range(300)]
    assert sorted(broker.read_with_java(topic, 300)) == sorted(expected)


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_batches_are_compressed_as_the_settings_say(broker, batches, codec):
    topic = broker.topic(config={"max.message.bytes": "20000"})
    values = [b"7" * 30_000] * 20  # one alone is too large unless it is compressed
    with closing(KafkaProducer(bootstrap_servers=broker.address, compression_type=codec)) as producer:
        send(producer, Messages(topic, None, values))
    assert broker.read(topic) == [(None, value) for value in values]
    assert batches


def test_batches_and_single_messages_keep_their_order_and_get_the_time_of_sending(broker, batches):
    topic, started = broker.topic(), int(time.time() * 1000)
    spans = [slice(0, 2), slice(2, 300), slice(300, 303), slice(303, 600)]
    with closing(KafkaProducer(bootstrap_servers=broker.address, linger_ms=50)) as producer:
        send(producer, *(Messages(topic, KEYS[span], VALUES[span]) for span in spans))
    assert (broker.read(topic), len(batches)) == (RECORDS, 2)
    assert all(started <= message.timestamp()[1] <= time.time() * 1000 for message in broker.messages(topic))


def test_a_batch_that_the_broker_finds_too_large_is_split_and_waited_for(broker, batches):
    topic = broker.topic(config={"max.message.bytes": "2000"})
    producer = KafkaProducer(bootstrap_servers=broker.address, batch_size=2**18)
    send(producer, Messages(topic, KEYS, VALUES))
    abandon(producer)
    assert (broker.read(topic), len(batches)) == (RECORDS, 1)


@pytest.mark.parametrize("size", [3000, 2**20])
def test_one_message_that_is_too_large_among_many_is_an_error(broker, size):
    topic = broker.topic(config={"max.message.bytes": "2000"})
    producer = KafkaProducer(bootstrap_servers=broker.address, batch_size=2**18)
    with pytest.raises(errors.MessageSizeTooLargeError):
        send(producer, Messages(topic, None, [b"1"] * 20 + [b"x" * size]))
    abandon(producer)


def test_batches_belong_to_the_transaction_and_a_fenced_producer_sends_none(broker):
    topic = broker.topic()
    producer = KafkaProducer(bootstrap_servers=broker.address, transactional_id=topic)
    producer.init_transactions()
    for end in (producer.abort_transaction, producer.commit_transaction):
        producer.begin_transaction()
        send(producer, Messages(topic, KEYS, VALUES))
        end()
    producer.begin_transaction()
    broker.producer(transactional_id=topic).init_transactions(30)
    with pytest.raises(errors.KafkaError, match=r"Fenced|Epoch"):
        send(producer, Messages(topic, KEYS, VALUES))
    abandon(producer)
    assert broker.read(topic) == RECORDS


@pytest.mark.parametrize(("count", "ready"), [(3, False), (5000, False), (10**6, True)])
def test_only_a_huge_commit_waits_for_the_compiler(monkeypatch, count, ready):
    compiled = set()
    monkeypatch.setattr(KernelGroup, "require", lambda group: compiled.add(group))
    monkeypatch.setattr(KernelGroup, "available", lambda group: group in compiled)
    assert sending.kernels_ready_for(count) == ready


def test_only_so_many_bytes_wait_for_an_answer(broker, monkeypatch):
    topic, waiting = broker.topic(), []

    def noting(producer, *arguments):
        waiting.append(len(producer._accumulator._incomplete.all()))
        return client_batches.send_batch(producer, *arguments)

    monkeypatch.setattr(sending, "send_batch", noting)
    monkeypatch.setattr(sending, "MOST_UNANSWERED_BYTES", 2000)
    with closing(KafkaProducer(bootstrap_servers=broker.address, batch_size=600)) as producer:
        send(producer, Messages(topic, KEYS, VALUES, np.zeros(600, np.int64)))
    assert len(waiting) > 20
    assert max(waiting) <= 3


def test_a_client_that_lacks_an_inner_name_sends_one_by_one_and_says_so(broker, monkeypatch, batches):
    topic, warnings = broker.topic(), []
    monkeypatch.delattr("kafka.record.memory_records.MemoryRecordsBuilder.skip")
    monkeypatch.setattr(client_batches.log, "warning", warnings.append)
    client_batches._builds_the_same_batch.cache_clear()
    client_batches._warn_of_slow_sending.cache_clear()
    with closing(KafkaProducer(bootstrap_servers=broker.address)) as producer:
        for half in (slice(300), slice(300, None)):
            send(producer, Messages(topic, KEYS[half], VALUES[half]))
    assert (broker.read(topic), batches) == (RECORDS, [])
    assert ["sent one by one" in warning for warning in warnings] == [True]
