"""Reaching Kafka: addresses, client settings, and calls that cannot hang."""

import json
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError, KafkaTimeoutError, TopicAlreadyExistsError, UnknownTopicOrPartitionError, for_code

from thi_stream.errors import Error, InputError, quoted

from .stopping import Stop, StoppedError

Result = TypeVar("Result")
CONNECT_SECONDS, ANSWER_SECONDS = 5.0, 3.0
CLIENT_ERRORS = (KafkaError, OSError)
_BROKER, _TOPIC = r"(?:[\w.-]+|\[[0-9a-fA-F:.]+\])(?::\d{1,5})?", r"[A-Za-z0-9._-]{1,220}"
_OURS = {
    *("bootstrap_servers", "group_id", "enable_auto_commit", "auto_offset_reset", "isolation_level", "acks"),
    *("transactional_id", "enable_idempotence", "allow_auto_create_topics", "partitioner", "kafka_client", "selector"),
    *("key_serializer", "value_serializer", "key_deserializer", "value_deserializer"),
}
"""Settings on which the guarantees rest, or which must be code."""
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

    def reach(self, call: Callable[[], Result]) -> Result:
        """First contact. A cluster that was never reached is more likely a mistake than an outage, so no retry."""
        try:
            return within(self.settings.get("bootstrap_timeout_ms", CONNECT_SECONDS * 1000) / 1000 + 10, call)
        except Error:
            raise
        except (*CLIENT_ERRORS, ValueError, TypeError, AssertionError) as error:
            raise Error(
                f"cannot use Kafka at {', '.join(self.brokers)}: {self.cause(error)}. "
                "Check the address, that the broker runs, and `kafka_config`."
            ) from None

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
        tuple(match[1].split(",")), tuple(sorted(set(match[2].split(",")))), _settings(config) if config else {}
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


def within(seconds: float, call: Callable[[], Result], stop: Stop | None = None) -> Result:
    """Some of the client's calls wait for ever for a dead broker. This one is left behind on its thread instead."""
    future: Future[Result] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="thi-kafka", daemon=True).start()
    deadline, grace = time.monotonic() + seconds, 60
    while not wait([future], 0.05).done:
        grace -= bool(stop)
        if not grace:
            raise StoppedError
        if time.monotonic() > deadline:
            raise KafkaTimeoutError(f"no answer in {seconds:.0f} s")
    return future.result()


def discard(close: Callable[[], object]) -> None:
    """Close a client whose broker may be gone."""
    with suppress(Exception):
        within(1.5, close)


def _settings(path: Path) -> dict[str, Any]:
    """`name = value` lines or a JSON object, with kafka-python's names. No message shows a value."""
    place = f"`kafka_config` {quoted(path, 400)}"
    try:
        text = path.read_text(encoding="utf-8-sig")
        given = json.loads(text) if text.lstrip().startswith("{") else _assignments(text, place)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not valid JSON or UTF-8"
        raise InputError(f"cannot read {place}: {cause}. Give a file of name = value lines.") from None
    known = KafkaAdminClient.DEFAULT_CONFIG | KafkaProducer.DEFAULT_CONFIG | KafkaConsumer.DEFAULT_CONFIG
    settings = {}
    for written, value in given.items():
        name = re.sub(r"[.-]", "_", written)
        if name in _OURS or name not in known:
            why = "is set by thi-stream itself. Remove it" if name in _OURS else "is unknown. Use kafka-python's names"
            raise InputError(f"{place}: the setting {quoted(written)} {why}.")
        if isinstance(value, str) and isinstance(known[name], int | float):
            if not re.fullmatch("true|false" if isinstance(known[name], bool) else r"\d+", value.lower()):
                raise InputError(
                    f"{place}: give {name} {'true or false' if isinstance(known[name], bool) else 'a number'}."
                )
            value = json.loads(value.lower().lstrip("0") or "0")
        settings[name] = value
    return settings


def _assignments(text: str, place: str) -> dict[str, Any]:
    given = {}
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line and not line.startswith(("#", ";", "!")):
            if not (match := re.fullmatch(r"""([a-z][a-z0-9_.-]*)\s*[=:]\s*(?:"(.*)"|'(.*)'|(.*))""", line)):
                raise InputError(f"{place}, line {number}: expected name = value.")
            given[match[1]] = match[2] or match[3] or match[4] or ""
    return given
