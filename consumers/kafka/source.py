"""Kafka topics, oldest first: all their partitions, or those that a consumer group hands out."""

import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from kafka import KafkaConsumer, TopicPartition
from kafka.errors import NoOffsetForPartitionError, OffsetOutOfRangeError

from thi_stream.errors import Error
from thi_stream.reading.messages import RecordFormat

from ..log import log
from ..sources import POLL_SECONDS, Delivery, Partition, Source
from .cluster import ANSWER_SECONDS, Cluster, offsets_of
from .cursor import Cursor, name_of
from .end_offsets import EndWatcher
from .retry import CLIENT_ERRORS, discard, may_pass

MOST_RECORDS, BATCH_BYTES = 20_000, 2**21
TIMEOUT_MS = int(ANSWER_SECONDS * 1000)


def next_count(count: int, records: list[Any]) -> int:
    """How many records to take next for about BATCH_BYTES, going by these: one may hold an edge, or thousands."""
    sizes = [max(record.serialized_value_size, 1) for record in records[:: 1 + len(records) // 200]]
    return max(1, min(4 * count, MOST_RECORDS, len(sizes) * BATCH_BYTES // sum(sizes))) if sizes else count


@dataclass
class Topics:
    """What all readers of some topics share."""

    cluster: Cluster
    watcher: EndWatcher
    consumer: KafkaConsumer
    record_format: RecordFormat
    accept_gap: bool
    records_per_poll: int = 16

    def close(self) -> None:
        self.watcher.close()
        discard(lambda: self.consumer.close(timeout_ms=1000))

    def cursor(self, partition: TopicPartition, saved: dict[str, Any] | None, finite: bool) -> Cursor:
        offsets = self.watcher.latest
        if saved is None:
            first = offsets_of(self.consumer, [partition], ends=False)[partition]
            saved = {"offset": first, "topic_id": offsets.ids.get(partition.topic), "end": None, "last": None}
        end = (offsets.ends.get(partition, 0) if saved["end"] is None else saved["end"]) if finite else None
        return Cursor(partition, self.accept_gap, saved["offset"], saved["topic_id"], end, saved["last"])

    def fetch(self, cursors: dict[TopicPartition, Cursor]) -> dict[TopicPartition, list[Any]]:
        """One poll, with the seeks before it and the checks for gaps. In an outage it gives nothing."""
        consumer, offsets = self.consumer, self.watcher.latest
        try:
            for cursor in cursors.values():
                cursor.check(offsets)
                if cursor.needs_seek and cursor.partition in offsets.ends:
                    self._seek(cursor)
            try:
                polled = dict(consumer.poll(int(POLL_SECONDS * 1000), self.records_per_poll))
                self.records_per_poll = next_count(self.records_per_poll, [r for some in polled.values() for r in some])
                return polled
            except OffsetOutOfRangeError as error:
                for partition in error.args[0].keys() & cursors.keys():
                    cursors[partition].needs_seek = True
        except CLIENT_ERRORS as error:
            if not may_pass(error) and not isinstance(error, NoOffsetForPartitionError):
                raise Error(f"cannot read {self.cluster.name}: {self.cluster.cause(error)}.") from None
            time.sleep(POLL_SECONDS)
        return {}

    def _seek(self, cursor: Cursor) -> None:
        """Go to the last record that was read, if it is still there, to see that it is the same."""
        partition = cursor.partition
        end = offsets_of(self.consumer, [partition], ends=True)[partition]
        first = offsets_of(self.consumer, [partition], ends=False)[partition]
        cursor.out_of_range(first, end)
        self.consumer.seek(partition, cursor.last[0] if cursor.last and cursor.last[0] >= first else cursor.offset)
        cursor.needs_seek = False


class Partitions(Source):
    """Some partitions of the topics. Whoever polls the consumer hands their records to `receive`."""

    shared = True

    def __init__(self, topics: Topics, partitions: Collection[TopicPartition], finite: bool = False) -> None:
        self.name, self.identity = topics.cluster.name, {"topics": list(topics.cluster.topics)}
        self.cursors: dict[TopicPartition, Cursor] = {}
        self._topics, self._first, self._finite = topics, partitions, finite
        self._received: list[Delivery] = []
        self._outages, self._total = topics.watcher.outages, 0
        self.committed_offsets: dict[TopicPartition, int] = {}

    def seek(self, position: Any) -> None:
        saved = {TopicPartition(topic, number): state for topic, number, state in position or []}
        known = (
            saved
            if self._finite and saved and all(s["end"] is not None for s in saved.values())
            else [*saved, *self._first]
        )
        self.cursors = self._topics.cluster.reach(
            lambda: {p: self._topics.cursor(p, saved.get(p), self._finite) for p in known}
        )

    def receive(self, polled: dict[TopicPartition, list[Any]]) -> None:
        topics = self._topics
        for partition, cursor in self.cursors.items():
            if not cursor.needs_seek:
                # The position also moves past aborted records and the markers of transactions.
                records = cursor.unread(polled.get(partition, []), topics.consumer.position(partition, 0) or 0)
                if records:
                    self._received.append(cursor.delivery(records, topics.record_format))
        if self._outages != topics.watcher.outages:  # the topic may have been replaced meanwhile
            self._outages = topics.watcher.outages
            self.rewind()

    def rewind(self) -> None:
        for cursor in self.cursors.values():
            cursor.needs_seek = True

    def poll(self) -> Sequence[Delivery]:
        received, self._received = self._received, []
        return received

    def position(self) -> Any:
        return [[*partition, cursor.export()] for partition, cursor in self.cursors.items()]

    def partitions(self) -> dict[str, Partition]:
        return {cursor.name: cursor.state(self._topics.watcher.latest) for cursor in self.cursors.values()}

    def committed(self) -> None:
        self.committed_offsets = {partition: cursor.offset for partition, cursor in self.cursors.items()}


class KafkaSource(Partitions):
    """All partitions, also those added later. A `finite` one stops at the ends that it saw at its first start."""

    def __init__(self, topics: Topics, finite: bool) -> None:
        super().__init__(topics, list(topics.watcher.latest.ends), finite)

    def seek(self, position: Any) -> None:
        super().seek(position)
        self._topics.consumer.assign(list(self.cursors))

    def poll(self) -> Sequence[Delivery]:
        self._add_partitions()
        self.receive(self._topics.fetch(self.cursors))
        return super().poll()

    def partitions(self) -> dict[str, Partition]:
        partitions = super().partitions()
        if not self._finite:  # one that has just been seen holds boundaries back at once
            return {name_of(p): Partition() for p in self._topics.watcher.latest.ends} | partitions
        left = sum(partition.lag or 0 for partition in partitions.values())
        self._total = max(self._total, left, 1)
        self.share_done = 1 - left / self._total
        return partitions

    def hold(self, partitions: Collection[str]) -> None:
        for partition, cursor in self.cursors.items():
            done = cursor.end is not None and cursor.offset >= cursor.end
            (self._topics.consumer.pause if done or cursor.name in partitions else self._topics.consumer.resume)(
                partition
            )

    def committed(self) -> None:
        super().committed()
        self._topics.watcher.commit(self.committed_offsets)

    def close(self) -> None:
        self._topics.close()

    def _add_partitions(self) -> None:
        new = [] if self._finite else [p for p in self._topics.watcher.latest.ends if p not in self.cursors]
        try:
            self.cursors |= {partition: self._topics.cursor(partition, None, False) for partition in new}
        except CLIENT_ERRORS:
            return
        if new:
            log.info(f"now also reading {', '.join(map(name_of, new))}")
            self._topics.consumer.assign(list(self.cursors))
            self.rewind()
