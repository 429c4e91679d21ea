"""Real processes for the tests and the benchmarks: a Kafka broker, and `thi` itself."""

import json
import os
import random
import socket
import subprocess
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.admin import MemberToRemove

from .measure import THI


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def wait_for(condition: Callable[[], Any], seconds: float = 90) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


def lines_in(path: Path) -> list[Any]:
    """The whole lines of a JSON Lines file that may still be written."""
    return [json.loads(line) for line in Path(path).read_bytes().split(b"\n")[:-1]] if Path(path).exists() else []


def random_log(count: int, seed: int = 0, nodes: int = 12, step: int = 3) -> list[dict[str, Any]]:
    rng = random.Random(seed)
    return [
        dict(zip(("source", "target"), (f"n{n}" for n in rng.sample(range(nodes), 2)), strict=True), time=i // step)
        for i in range(count)
    ]


def write_log(path: Path, edges: Iterable[object]) -> Path:
    path.write_text("".join(json.dumps(edge) + "\n" for edge in edges))
    return path


class Running:
    """A `thi` process in the background, with its output in files."""

    def __init__(self, *arguments: object, command: Sequence[str | Path] = (THI,), **options: Any) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            self.process: Any = subprocess.Popen([*command, *map(str, arguments)], stdout=out, stderr=err, **options)

    @property
    def records(self) -> list[Any]:
        return lines_in(self._out)

    @property
    def output(self) -> str:
        return self._out.read_text()

    @property
    def log(self) -> str:
        return self._err.read_text()

    def until(self, condition: Callable[[], Any], seconds: float = 120) -> Any:
        def met() -> Any:
            alive, result = self.process.poll() is None, condition()
            assert result or alive, self.log
            return result

        try:
            return wait_for(met, seconds)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log[-3000:]}") from None

    def says(self, text: str) -> None:
        self.until(lambda: text in self.log)

    def stop(self, signal: int = 15) -> int:
        self.process.send_signal(signal)
        return int(self.process.wait(30))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()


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
