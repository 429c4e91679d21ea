"""What the calls to web servers share: for logs, webhooks, schema registries and token endpoints."""

import base64
import re
import ssl
import urllib.request
from datetime import UTC, datetime
from email.message import Message
from email.utils import parsedate_to_datetime
from typing import Any, NamedTuple
from urllib.parse import unquote, urlsplit

from .errors import InputError


class Address(NamedTuple):
    """An HTTP address, with its login taken out of the URL.

    `url` has no user or password: those are in `headers`. Any part but the `host` may be a secret.
    """

    url: str
    host: str
    headers: dict[str, str]


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """A handler that follows no redirect.

    A redirect would carry the password to another host, or turn a POST into a GET.
    """

    def redirect_request(self, *_: Any, **__: Any) -> None:
        return None


def address_of(url: str, option: str) -> Address:
    try:
        parts = urlsplit(url)
        host = f"{parts.hostname}:{parts.port}" if parts.port else parts.hostname
    except ValueError:
        host = None
    if not host or parts.scheme not in ("http", "https") or not all("!" <= character <= "~" for character in url):
        raise InputError(f"{option} is not an address. Write it as https://HOST/PATH, with no blanks.")
    headers = {"User-Agent": "thi-stream"}
    if parts.username is not None:
        headers |= basic_login(f"{unquote(parts.username)}:{unquote(parts.password or '')}")
    return Address(parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl(), host, headers)


def basic_login(user_and_password: str) -> dict[str, str]:
    return {"Authorization": f"Basic {base64.b64encode(user_and_password.encode()).decode()}"}


def opener(tls: ssl.SSLContext | None = None) -> urllib.request.OpenerDirector:
    return urllib.request.build_opener(_NoRedirects, urllib.request.HTTPSHandler(context=tls))


def why_unreachable(error: BaseException) -> str:
    """The cause alone, since the error's own text may hold the URL."""
    cause = getattr(error, "reason", error)
    cause = cause if isinstance(cause, BaseException) else error
    return getattr(cause, "verify_message", None) or getattr(cause, "strerror", None) or type(cause).__name__


def retry_after(headers: Message) -> float:
    """The seconds for which an answer asks us to wait, or 0. `Retry-After` holds a number of seconds or a date.

    A date is compared with the answer's own `Date`, where it has one, since the two clocks may differ.
    """
    asked = str(headers.get("Retry-After", "")).strip()
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    until = _http_date(asked)
    if until is None:
        return 0.0
    now = _http_date(str(headers.get("Date", ""))) or datetime.now(UTC)
    return max((until - now).total_seconds(), 0.0)


def _http_date(text: str) -> datetime | None:
    try:
        moment = parsedate_to_datetime(text)
    except (ValueError, OverflowError):
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
