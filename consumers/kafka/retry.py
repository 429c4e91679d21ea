"""Living with brokers that go away: calls that cannot hang, and backing off until they are back."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import TypeVar

from kafka.errors import KafkaError, KafkaTimeoutError

from ..log import log
from ..run.signals import Stop, StoppedError
from ..run.status import Status

Result = TypeVar("Result")
CLIENT_ERRORS = (KafkaError, OSError)
SHORTEST_BACKOFF, LONGEST_BACKOFF = 0.5, 10.0


class Retries:
    """Whether a run's source, or its sink, gets answers. `failing` starts the warning when it does not."""

    def __init__(self, name: str, failing: str, status: Status, stop: Stop) -> None:
        self.status, self.stop = status, stop
        self._name, self._failing, self._pause = name, f"{failing} {name}", SHORTEST_BACKOFF

    def failed(self, cause: str) -> float:
        """Returns how many seconds to wait before the next try."""
        pause, self._pause = self._pause, min(2 * self._pause, LONGEST_BACKOFF)
        self.status.unreachable.add(self._failing)
        log.warning(f"{self._failing} ({cause}); retrying in {pause:g} s")
        return pause

    def back_off(self, cause: str) -> None:
        self.stop.sleep(self.failed(cause))
        if self.stop:
            raise StoppedError

    def answered(self) -> None:
        self._pause = SHORTEST_BACKOFF
        if self._failing in self.status.unreachable:
            self.status.unreachable.discard(self._failing)
            log.info(f"the broker of {self._name} is back")


def may_pass(error: BaseException) -> bool:
    """Whether the same call may succeed later."""
    return isinstance(error, OSError) or (isinstance(error, KafkaError) and bool(error.retriable))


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
