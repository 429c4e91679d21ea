"""One POST to the webhook, and what its answer says about the record."""

import re
import ssl
import urllib.error
import urllib.request
from enum import Enum, auto
from http.client import HTTPException
from typing import NamedTuple

from thi_stream.web import address_of, opener, retry_after, why_unreachable

from .formats import format_named

ANSWER_SECONDS = 10.0
LONGEST_RETRY_AFTER = 3600.0
"""A longer wait is cut to this, so that one wrong header cannot silence the webhook for days."""

BODY_STATUSES = frozenset({400, 409, 413, 415, 422})
"""Bad request, conflict, too large, unsupported and unprocessable: each finds fault with what was sent."""
UNCLEAR_STATUSES = frozenset({403, 406, 500})
"""A firewall that dislikes a label answers with the first two, and a handler that trips over one with the last."""

TEAMS_FAILURE = re.compile(rb"Microsoft Teams endpoint returned HTTP error ([45][0-9][0-9])")
"""A Teams connector answers with 200 although it has failed, and gives the true status in its text."""
ANSWER_BYTES = 1024
"""How much of that text is read."""


class Blame(Enum):
    """What an answer gives as the cause of a failure."""

    BODY = auto()
    UNCLEAR = auto()
    RECEIVER = auto()


class FailedPost(NamedTuple):
    """Why a body was not taken. `wait` is the number of seconds for which the receiver asked to be left alone."""

    cause: str
    blame: Blame
    wait: float = 0.0


class Receiver:
    """The webhook's address and format. Any part of the URL but its host may be a secret, so only that is named."""

    def __init__(self, url: str, format_name: str = "record") -> None:
        self._url, host, headers = address_of(url, "`webhook`")
        self.name = f"the webhook at {host}"
        self.format = format_named(format_name)
        self._is_teams = format_name == "teams"
        self._headers = headers | {"Content-Type": "application/json"}
        self._opener = opener()

    def post(self, body: bytes) -> FailedPost | None:
        """Post a body, and return why that failed, or None if the receiver took it."""
        request = urllib.request.Request(self._url, body, self._headers)
        try:
            with self._opener.open(request, timeout=ANSWER_SECONDS) as answer:
                if self._is_teams and (failure := TEAMS_FAILURE.search(answer.read(ANSWER_BYTES))):
                    return _answered(int(failure[1]), retry_after(answer.headers))
        except urllib.error.HTTPError as error:
            error.close()
            return _answered(error.code, retry_after(error.headers))
        except (OSError, HTTPException, ValueError) as error:
            return FailedPost(why_unreachable(error), Blame.UNCLEAR if _hung_up(error) else Blame.RECEIVER)
        return None


def _answered(status: int, wait: float) -> FailedPost:
    if status in BODY_STATUSES:
        blame = Blame.BODY
    elif status in UNCLEAR_STATUSES:
        blame = Blame.UNCLEAR
    else:
        blame = Blame.RECEIVER
    return FailedPost(f"it answered with status {status}", blame, min(wait, LONGEST_RETRY_AFTER))


def _hung_up(error: Exception) -> bool:
    """Whether the receiver closed the connection. Many do so while a body that is too large is still being sent."""
    cause = error.reason if isinstance(error, urllib.error.URLError) else error
    return isinstance(cause, BrokenPipeError | ConnectionResetError | ssl.SSLEOFError)
