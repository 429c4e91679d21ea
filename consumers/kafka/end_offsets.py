"""Watch the brokers from another thread, since to `poll()` a dead one looks like a quiet one."""

import threading
import time
from typing import NamedTuple

from kafka import OffsetAndMetadata, TopicPartition

from thi_stream.errors import InputError, quoted

from ..log import log
from .cluster import ANSWER_SECONDS, Cluster, offsets_of, partitions_of
from .retry import CLIENT_ERRORS, discard, within

ASK_SECONDS = 0.5


class EndOffsets(NamedTuple):
    """Each partition's committed end and each topic's id, asked for at the Unix time `at` and not before."""

    at: float
    ends: dict[TopicPartition, int]
    ids: dict[str, str | None]


class EndWatcher:
    """It also commits offsets to `group`. They are only for lag monitors, so a failure is logged and no more."""

    def __init__(self, cluster: Cluster, group: str | None) -> None:
        self._cluster, self._group = cluster, group
        self._admin, self._consumer = cluster.reach(cluster.admin), cluster.reach(lambda: cluster.consumer(group))
        self._offsets: dict[TopicPartition, int] = {}
        self._committed: dict[TopicPartition, int] = {}
        self._closing, self._warned = threading.Event(), False
        self.outages = 0
        self.latest = cluster.reach(self._ask)
        if missing := [topic for topic in cluster.topics if topic not in self.latest.ids]:
            self.close()
            raise InputError(
                f"{cluster.name}: there is no topic {quoted(missing[0])}. Create it, or fill it with thi produce."
            )
        self._thread = threading.Thread(target=self._watch, name="thi-end-offsets", daemon=True)
        self._thread.start()

    def commit(self, offsets: dict[TopicPartition, int]) -> None:
        self._offsets = offsets

    def close(self) -> None:
        self._closing.set()
        if hasattr(self, "_thread"):
            self._thread.join(1.5)
        discard(lambda: (self._admin.close(), self._consumer.close(timeout_ms=500)))

    def _ask(self) -> EndOffsets:
        at, topics = time.time(), partitions_of(self._admin, self._cluster.topics)
        partitions = [TopicPartition(topic, number) for topic, (numbers, _) in topics.items() for number in numbers]
        ends = offsets_of(self._consumer, partitions, ends=True)
        return EndOffsets(at, ends, {topic: topic_id for topic, (_, topic_id) in topics.items()})

    def _watch(self) -> None:
        retries, pause, answered = self._cluster.retries, ASK_SECONDS, True
        assert retries
        while not self._closing.wait(pause):
            try:
                self.latest = within(2 * ANSWER_SECONDS, self._ask)
            except Exception as error:  # this thread must outlive whatever the client raises
                self.outages += 1
                pause, answered = retries.failed(self._cluster.cause(error)), False
            else:
                retries.answered()
                pause, answered = ASK_SECONDS, True
                self._send_offsets()
        if answered:
            self._send_offsets()

    def _send_offsets(self) -> None:
        offsets = self._offsets
        if self._group and offsets != self._committed:
            try:
                self._consumer.commit(as_commit(offsets), int(ANSWER_SECONDS * 1000))
                self._committed, self._warned = offsets, False
            except CLIENT_ERRORS as error:
                if not self._warned:
                    log.warning(
                        f"cannot commit offsets to the group {quoted(self._group)}: {self._cluster.cause(error)}"
                    )
                self._warned = True


def as_commit(offsets: dict[TopicPartition, int]) -> dict[TopicPartition, OffsetAndMetadata]:
    return {partition: OffsetAndMetadata(offset, "", -1) for partition, offset in offsets.items()}
