"""One piece of work on a thread of its own."""

from collections.abc import Callable
from concurrent.futures import Future
from threading import Thread
from typing import TypeVar

Returned = TypeVar("Returned")


def start_in_background(work: Callable[[], Returned], name: str) -> Future[Returned]:
    """Run `work` on a new thread, or on this one if Python starts no more, as while it shuts down.

    `ThreadPoolExecutor` cannot even be imported at that time.
    """
    outcome: Future[Returned] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    try:
        Thread(target=run, name=name).start()
    except RuntimeError:
        run()
    return outcome
