"""A Kafka broker on loopback."""

import json
import os
import socket
import subprocess
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import MemberToRemove

from .processes import free_port, wait_for


class Broker:
    """noida-db on loopback, or the broker that THI_TEST_KAFKA names as HOST:PORT."""

    def __init__(self, folder: Path) -> None:
        self.external = os.environ.get("THI_TEST_KAFKA")
        self.address, self._folder = self.external or f"127.0.0.1:{free_port()}", folder
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> Self:
        if not self.external:
            # The `noida-db` command is a wrapper that passes no signal on, so this runs the program itself.
            program, port = str(files("noida_db") / "noida-db"), self.address.split(":")[1]
            command = [
                program,
                "start",
                "--only",
                "kafka",
                "--host",
                "127.0.0.1",
                "--kafka-port",
                port,
                "--data-dir",
                str(self._folder),
            ]
            self._process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
            wait_for(lambda: _listens(int(port)), 20)
        return self

    def stop(self) -> None:
        if self._process:
            self._process.terminate()
            self._process.wait()

    def url(self, topic: str) -> str:
        return f"kafka://{self.address}/{topic}"

    def admin(self) -> closing[KafkaAdminClient]:
        return closing(KafkaAdminClient(bootstrap_servers=self.address))

    def producer(self, **settings: Any) -> closing[KafkaProducer]:
        return closing(KafkaProducer(bootstrap_servers=self.address, linger_ms=5, **settings))

    def topic(self, partitions: int = 1, name: str | None = None) -> str:
        name = name or f"t{uuid.uuid4().hex[:10]}"
        with self.admin() as admin:
            admin.create_topics({name: {"num_partitions": partitions}}, wait_for_metadata=True)
        return name

    def send(
        self, topic: str, values: Iterable[object], partition: int | Callable[[int], int] = 0, **settings: Any
    ) -> None:
        """`partition` may be a function of the value's position. A value that is not bytes or None is sent as JSON."""
        with self.producer(**settings) as producer:
            encoded = (v if isinstance(v, bytes | None) else json.dumps(v).encode() for v in values)
            place = partition if callable(partition) else lambda _: partition
            for future in [producer.send(topic, value, b"k", partition=place(i)) for i, value in enumerate(encoded)]:
                future.get(30)

    def read(self, topic: str) -> list[Any]:
        """The committed records of a topic's first partition."""
        with closing(
            KafkaConsumer(bootstrap_servers=self.address, isolation_level="read_committed", fetch_max_wait_ms=50)
        ) as consumer:
            consumer.assign([partition := TopicPartition(topic, 0)])
            consumer.seek_to_beginning()
            end, records = consumer.end_offsets([partition])[partition], []
            while consumer.position(partition) < end:
                records += consumer.poll(100, 10_000).get(partition, [])
            return records

    def time_out(self, group: str, client: str, seconds: float) -> None:
        """Wait until a silent member's session has run out. Kafka then removes it; noida-db must be told to."""
        time.sleep(seconds)
        if not self.external:
            with self.admin() as admin:
                silent = [
                    m["member_id"] for m in admin.describe_groups([group])[group]["members"] if m["client_id"] == client
                ]
                admin.remove_group_members(group, [MemberToRemove(member_id=member) for member in silent])

    def values(self, topic: str) -> list[Any]:
        return [json.loads(record.value) for record in self.read(topic)]


def _listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0
