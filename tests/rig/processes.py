"""`thi` as a process in the background."""

import random
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from .forks import THI, start_thi
from .logs import lines_in

__all__ = ["THI", "Running", "free_port", "listens", "wait_for"]

_ports = random.SystemRandom()


def free_port() -> int:
    """It lies below those that the system gives to clients, so that none takes it while its server restarts."""
    while True:
        with suppress(OSError), socket.create_server(("127.0.0.1", _ports.randrange(20_000, 32_000))) as listener:
            return int(listener.getsockname()[1])


def listens(port: int) -> bool:
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


def wait_for(condition: Callable[[], Any], seconds: float = 90) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return result


class Running:
    """A `thi` process in the background, with its output in files.

    It is a fork, unless `command` names a program. So `command=[THI]` gives a really new process.
    """

    def __init__(self, *arguments: object, command: Sequence[str | Path] = (), **options: Any) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name, name) for name in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            if command:
                self.process: Any = subprocess.Popen(
                    [*command, *map(str, arguments)], stdout=out, stderr=err, **options
                )
            else:
                self.process = start_thi(arguments, stdout=out, stderr=err, **options)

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
