"""What a request to a store can end in, and which failures are tried again."""

import random
import time
from collections.abc import Callable
from typing import TypeVar

from ..errors import Error

ATTEMPTS = 7
FIRST_PAUSE = 0.25
"""In seconds. Each further pause is twice as long."""
LONGEST_PAUSE = 60.0
"""No server can ask for more."""
CHANGED = "it changed while it was being read. Start again when nothing writes to it."

Result = TypeVar("Result")


class PassingError(Exception):
    """A failure that may pass, such as throttling or a broken connection. Its text holds no secret."""

    def __init__(self, cause: str, asked_pause: float = 0.0) -> None:
        super().__init__(cause)
        self.asked_pause = asked_pause


class RefusedRequestError(Exception):
    """A failure that will not pass. Its text gives the cause and the way out, and holds no secret."""


class TransferError(Error):
    """A store that stays out of reach, or a file that is lost or changed in mid-read.

    It is no `InputError`, so that a reader cannot take it for a fault of the content and pass over the file.
    """


def with_retries(request: Callable[[], Result]) -> Result:
    """The request's result. A `PassingError` is raised only if every attempt ends in one."""
    for attempt in range(ATTEMPTS - 1):
        try:
            return request()
        except PassingError as failure:
            pause = FIRST_PAUSE * 2**attempt * random.uniform(0.75, 1.25)  # workers must not come back in step
            time.sleep(min(max(pause, failure.asked_pause), LONGEST_PAUSE))
    try:
        return request()
    except PassingError as failure:
        raise PassingError(
            f"{failure}, in each of {ATTEMPTS} attempts. Check the address and the network, or try again later."
        ) from None
