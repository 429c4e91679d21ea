"""Kafka clusters: their addresses, their clients, and their topics."""

import re
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaTimeoutError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from thi_stream.errors import Error, InputError, quoted

from ..run.signals import Stop
from ..run.status import Status
from .retry import CLIENT_ERRORS, SHORTEST_BACKOFF, Retries, may_pass, within
from .settings import read_settings

Result = TypeVar("Result")
CONNECT_SECONDS, ANSWER_SECONDS = 5.0, 3.0
_BROKER, _TOPIC = r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::\d{1,5})?", r"[A-Za-z0-9._-]{1,220}"
_DEFAULTS = {
    "bootstrap_timeout_ms": int(CONNECT_SECONDS * 1000),
    "reconnect_backoff_max_ms": 5000,
    "client_id": "thi-stream",
}
# The client retries for ever, in silence, a fetch whose answer is over its limit, and not every broker keeps to it.
_READING = {"fetch_max_wait_ms": 100, "receive_message_max_bytes": 2**31 - 1}


@dataclass(frozen=True)
class Cluster:
    """Brokers, the topics named with them, and the user's client settings, which may be secret."""

    brokers: tuple[str, ...]
    topics: tuple[str, ...]
    settings: dict[str, Any] = field(repr=False)
    retries: Retries | None = None

    @property
    def name(self) -> str:
        return f"kafka://{','.join(self.brokers)}/{','.join(self.topics)}"

    def consumer(self, group: str | None = None, **defaults: Any) -> KafkaConsumer:
        ours = {"enable_auto_commit": False, "auto_offset_reset": "none", "isolation_level": "read_committed"}
        return self._client(KafkaConsumer, _READING | defaults, group_id=group, **ours)

    def producer(self, transactional_id: str | None = None) -> KafkaProducer:
        defaults = {"linger_ms": 5, "batch_size": 2**18, "max_block_ms": 10_000}
        return self._client(KafkaProducer, defaults, transactional_id=transactional_id, acks="all")

    def admin(self) -> KafkaAdminClient:
        return self._client(KafkaAdminClient, {})

    def cause(self, error: BaseException) -> str:
        """What went wrong, with no secret in it."""
        text = str(error) or type(error).__name__
        for name, value in self.settings.items():
            if re.search("password|secret|token|proxy|username", name) and str(value):
                text = text.replace(str(value), "***")
        return text[:300].rstrip(".")

    def watched(self, failing: str, status: Status, stop: Stop) -> "Cluster":
        """The same cluster for a run that outlasts outages."""
        return replace(self, retries=Retries(self.name, failing, status, stop))

    def reach(self, call: Callable[[], Result]) -> Result:
        """A step of setting up. It waits out an outage, but brokers that never answered are more likely a mistake."""
        patience = self.settings.get("bootstrap_timeout_ms", CONNECT_SECONDS * 1000) / 1000
        retries, deadline = self.retries, time.monotonic() + patience - SHORTEST_BACKOFF
        while True:
            try:
                result = within(patience + 10, call, retries.stop if retries else None)
            except Error:
                raise
            except (*CLIENT_ERRORS, ValueError, TypeError, AssertionError) as error:
                if may_pass(error) and retries and self.brokers in retries.status.reached:
                    retries.back_off(self.cause(error))
                elif may_pass(error) and time.monotonic() < deadline:
                    time.sleep(SHORTEST_BACKOFF)
                else:
                    raise Error(
                        f"cannot use Kafka at {', '.join(self.brokers)}: {self.cause(error)}. "
                        "Check the address, that the broker runs, and `kafka_config`."
                    ) from None
            else:
                if retries:
                    retries.status.reached.add(self.brokers)
                    retries.answered()
                return result

    def _client(self, kind: Any, defaults: dict[str, Any], **ours: Any) -> Any:
        settings = _DEFAULTS | defaults | self.settings | {"allow_auto_create_topics": False} | ours
        return kind(
            bootstrap_servers=list(self.brokers), **{k: v for k, v in settings.items() if k in kind.DEFAULT_CONFIG}
        )


def cluster_at(address: str, config: Path | None) -> Cluster:
    if "@" in address:
        raise InputError("a Kafka address must hold no user or password. Put them in the `kafka_config` file.")
    match = re.fullmatch(rf"kafka://({_BROKER}(?:,{_BROKER})*)/({_TOPIC}(?:,{_TOPIC})*)", address)
    if not match or any(int(port) > 65_535 for port in re.findall(r":(\d+)(?:,|$)", match[1])):
        raise InputError(f"{quoted(address)} is not a Kafka address. Write it as kafka://HOST:PORT/TOPIC.")
    return Cluster(
        tuple(match[1].split(",")), tuple(sorted(set(match[2].split(",")))), read_settings(config) if config else {}
    )


def partitions_of(admin: KafkaAdminClient, topics: tuple[str, ...]) -> dict[str, tuple[list[int], str | None]]:
    """The partitions and the id of each of these topics that exists."""
    found = {}
    for topic in admin.describe_topics(list(topics)):
        if error_type := topic["error_code"] and for_code(topic["error_code"]):
            if error_type is not UnknownTopicOrPartitionError:
                raise error_type(topic["name"])
        else:
            numbers = sorted(partition["partition_index"] for partition in topic["partitions"])
            found[topic["name"]] = numbers, topic.get("topic_id") and str(topic["topic_id"])
    return found


def offsets_of(consumer: KafkaConsumer, partitions: list[TopicPartition], ends: bool) -> dict[TopicPartition, int]:
    """The partitions' first offsets, or their committed ends."""
    ask = consumer.end_offsets if ends else consumer.beginning_offsets
    for _ in range(2):
        try:
            return dict(ask(partitions, int(ANSWER_SECONDS * 1000))) if partitions else {}
        except KeyError:  # how the client says that its metadata lacks a partition
            within(ANSWER_SECONDS, consumer.topics)
    raise KafkaTimeoutError("a partition has no leader")


def create_topics(cluster: Cluster, topics: dict[str, dict[str, Any]]) -> dict[str, list[int]]:
    """Create those that are missing, with the broker's default replication. Returns each one's partitions."""
    admin = cluster.admin()
    try:
        for name in set(topics) - set(partitions_of(admin, tuple(topics))):
            with suppress(TopicAlreadyExistsError):
                admin.create_topics({name: topics[name]})
        admin.wait_for_topics(list(topics))
        return {name: numbers for name, (numbers, _) in partitions_of(admin, tuple(topics)).items()}
    finally:
        admin.close()
