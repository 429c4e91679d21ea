"""PREFIX.changes, PREFIX.index and PREFIX.rejects, one transaction a commit.

Each transaction also writes the commit's number to PREFIX.commits. After a crash or an outage, a new producer fences
the old one, which settles its last transaction, and that number says whether it went through. The run's random name
stands beside it, so that another writer's commits are never taken for ours.
"""

import os
import time
from collections.abc import Callable, Iterator
from contextlib import closing
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar

import msgspec
from kafka import KafkaProducer, TopicPartition
from kafka.errors import AuthorizationError, KafkaTimeoutError, MessageSizeTooLargeError, TopicAuthorizationFailedError

from thi_stream.errors import Error, InputError, StateError

from ..run.outbox import FORMAT, Outbox, encode
from ..run.store import FencedError
from ..sinks import Sink
from .cluster import Cluster, create_topics, offsets_of
from .retry import CLIENT_ERRORS, discard, within

Result = TypeVar("Result")
PART_BYTES = 500_000
ANSWER_SECONDS = 10.0
_LASTING = (AuthorizationError, TopicAuthorizationFailedError, MessageSizeTooLargeError, ValueError, TypeError)
"""The last two are how the client refuses a setting."""
_HEADERS = [("thi-format", str(FORMAT).encode())]
_COMPACTED = {"num_partitions": 1, "configs": {"cleanup.policy": "compact"}}


class Message(NamedTuple):
    topic: str
    key: bytes | None
    value: bytes | None


class KafkaSink(Sink):
    """`share` tells apart the writers of one prefix, and `owned` says whether this one may still write."""

    name, keeps_rejects = "kafka", True

    def __init__(self, cluster: Cluster, share: str, owned: Callable[[], bool]) -> None:
        if len(cluster.topics) > 1:
            raise InputError("`publish` takes one prefix, as in kafka://HOST:PORT/PREFIX.")
        self._cluster, self._prefix, self._owned = cluster, cluster.topics[0], owned
        self._commits = ".".join(filter(None, [self._prefix, "commits", share]))
        self._producer: KafkaProducer | None = None
        self._published, self._run = 0, os.urandom(8).hex()

    def open(self, position: Any) -> None:
        prefix, plain = self._prefix, {"num_partitions": 1}
        topics: dict[str, Any] = {f"{prefix}.changes": plain, f"{prefix}.rejects": plain, f"{prefix}.index": _COMPACTED}
        self._cluster.reach(partial(create_topics, self._cluster, topics | {self._commits: _COMPACTED}))
        # Looked at before any producer starts, since that would fence a process that is using the prefix.
        if position is None and self._retried(self._has_output):
            raise InputError(
                f"{self._cluster.name} holds the output of an earlier run. "
                "Give that run's `state` to go on with it, or `publish` to a new prefix."
            )
        if position:
            self._published, self._run = position["commit"], position["run"]
        self._retried(self._connect)

    def publish(self, outbox: Outbox) -> None:
        if outbox:
            self._retried(partial(self._send, outbox), len(outbox.records) + sum(map(len, outbox.records)) / 10)

    def position(self) -> Any:
        return {"commit": self._published, "run": self._run}

    def close(self) -> None:
        if producer := self._producer:
            self._producer = None
            discard(lambda: producer.close(0))

    def _retried(self, call: Callable[[], Result], messages: float = 0) -> Result:
        cluster, retries = self._cluster, self._cluster.retries
        assert retries
        while True:
            try:
                result = within(2 * ANSWER_SECONDS + messages / 1000, call, retries.stop)
            except Error:
                raise
            except _LASTING as error:
                raise Error(f"cannot publish to {cluster.name}: {cluster.cause(error)}.") from None
            except CLIENT_ERRORS as error:
                self.close()
                self._check_owned()
                retries.back_off(cluster.cause(error))
            else:
                retries.answered()
                return result

    def _check_owned(self) -> None:
        if not self._owned():
            raise FencedError("the partition has another owner")

    def _connect(self) -> KafkaProducer:
        self._check_owned()
        producer = self._producer = self._cluster.producer(f"thi-stream.{self._commits}")
        producer.init_transactions()
        expected = self._published
        published, run = self._last_commit(self._commits)
        if published and run != self._run:
            raise StateError(f"another run has published to {self._cluster.name}. Give each run a prefix of its own.")
        if not expected <= published <= expected + 1:
            lost = "the brokers lost what they had acknowledged, or the topics were replaced"
            raise StateError(
                f"{self._cluster.name} is at commit {published}, but this run is at {expected}: "
                f"{lost if published < expected else 'the state is an older copy'}. "
                "Start afresh, with a new `state` and a new prefix."
            )
        self._published = published
        return producer

    def _has_output(self) -> bool:
        """Of this share, or of a run that shared the prefix out otherwise: with a group, or without."""
        whole = f"{self._prefix}.commits"
        with closing(self._cluster.admin()) as admin:
            topics = admin.list_topics()
        rivals = [t for t in topics if (t.startswith(f"{whole}.") if self._commits == whole else t == whole)]
        return any(self._last_commit(topic)[0] for topic in (self._commits, *rivals))

    def _last_commit(self, topic: str) -> tuple[int, str]:
        """Its number and its run."""
        consumer, partition = self._cluster.consumer(), TopicPartition(topic, 0)
        try:
            consumer.assign([partition])
            first, end = (offsets_of(consumer, [partition], ends)[partition] for ends in (False, True))
            deadline, span, found = time.monotonic() + ANSWER_SECONDS, 64, list[Any]()
            while end > first and not found:  # the last ones may all be aborted
                start = max(first, end - span)
                consumer.seek(partition, start)
                while consumer.position(partition) < end:
                    found += consumer.poll(200).get(partition, [])
                    if time.monotonic() > deadline:
                        raise KafkaTimeoutError(f"cannot read {topic}")
                end, span = start, 8 * span
            return msgspec.json.decode(found[-1].value, type=tuple[int, str]) if found else (0, "")
        finally:
            consumer.close(timeout_ms=500)

    def _send(self, outbox: Outbox) -> None:
        producer = self._producer or self._connect()
        if self._published >= outbox.number:
            return
        producer.begin_transaction()
        marker = Message(self._commits, b"commit", encode([outbox.number, self._run]))
        futures = [
            # With no key, one partition keeps the order, even where somebody has made the topic with more.
            producer.send(topic, value, key, _HEADERS, partition=0 if key is None or topic == self._commits else None)
            for topic, key, value in (*messages(outbox, self._prefix), marker)
        ]
        for future in futures:  # flush() returns although sends have failed
            future.get(ANSWER_SECONDS)
        self._check_owned()
        producer.commit_transaction()
        self._published = outbox.number


def messages(outbox: Outbox, prefix: str) -> Iterator[Message]:
    index: dict[bytes, int] = {}
    decode = msgspec.json.Decoder(float_hook=Decimal).decode
    for line in outbox.records:
        record = decode(line)
        graph = record.get("graph")
        for part in [line.rstrip()] if len(line) <= PART_BYTES else map(encode, parts_of(record)):
            yield Message(f"{prefix}.changes", graph and graph.encode(), part)
        for node, (_, value) in record["changes"].items():
            index[node.encode() if graph is None else encode([graph, node])] = value
    for key, value in index.items():
        yield Message(f"{prefix}.index", key, str(value).encode() if value else None)
    for line in outbox.rejects:
        yield Message(f"{prefix}.rejects", None, line.rstrip())


def parts_of(record: dict[str, Any]) -> list[dict[str, Any]]:
    """Records of the same shape, numbered by `part` of `parts`, that share out `changes`, `entered` and `left`."""
    parts: list[dict[str, Any]] = []
    room = 0

    def last_with_room(label: str) -> dict[str, Any]:
        nonlocal room
        size = len(encode(label)) + 26
        if size > room:
            cores = [core | {"entered": [], "left": []} for core in record["pseudocores"]]
            parts.append(record | {"changes": {}, "pseudocores": cores})
            room = PART_BYTES - len(encode(parts[-1])) - 50
        room -= size
        return parts[-1]

    for node, move in record["changes"].items():
        last_with_room(node)["changes"][node] = move
    for i, core in enumerate(record["pseudocores"]):
        for side in ("entered", "left"):
            for node in core[side]:
                last_with_room(node)["pseudocores"][i][side].append(node)
    return [part | {"part": number, "parts": len(parts)} for number, part in enumerate(parts or [record], 1)]
