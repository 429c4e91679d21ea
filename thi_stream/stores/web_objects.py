"""A file on a web server, read by ranges where the server gives them, and else as one stream."""

import hashlib
import http.client
import re
import ssl
import urllib.error
import urllib.request
from http import HTTPStatus
from typing import Any
from urllib.parse import quote, urlsplit

from ..web import address_of, retry_after, why_unreachable
from .addresses import shown_path
from .remote_file import SMALLEST_REQUEST
from .retrying import CHANGED, PassingError, RefusedRequestError

TIMEOUT = 60.0
"""The seconds for which a server may be silent."""
_PASSING = (408, 425, 429, 500, 502, 503, 504)
_WAYS_OUT = {
    401: "Give a login, as in https://USER:PASSWORD@HOST/PATH, or check the one that you gave.",
    403: "Ask for the right to read it. If the address is signed, it may have expired.",
}
_BROKEN = (OSError, http.client.HTTPException)
_CONTENT_RANGE = re.compile(r"bytes ([0-9]{1,18})-[0-9]+/([0-9]{1,18})")


class _Redirects(urllib.request.HTTPRedirectHandler):
    """A handler that takes the login to no other server, and never leaves TLS."""

    def redirect_request(self, request: Any, *others: Any) -> Any:
        onward = super().redirect_request(request, *others)
        if onward is None:
            return None
        old, new = urlsplit(request.full_url), urlsplit(onward.full_url)
        if new.scheme not in ("https", old.scheme):
            raise RefusedRequestError(
                f"it redirects to {shown_path(onward.full_url)}, which is less safe. If you trust that, give it."
            )
        if (new.scheme, new.netloc) != (old.scheme, old.netloc):
            onward.remove_header("Authorization")
        return onward


class WebObject:
    """A `RemoteObject` on a web server.

    Ranges are used only if the server names the file's version. Otherwise a broken stream is read again from its
    start, and a digest shows that the bytes so far are the same.
    """

    def __init__(self, url: str) -> None:
        self._address = address_of(quote(url, "%/:?#[]@!$&'()*+,;=|", errors="surrogateescape"), shown_path(url))
        self._opener = urllib.request.build_opener(_Redirects)
        self._position = 0
        self._digest = hashlib.sha256()
        self.size: int | None = None
        self._answer: Any = None
        answer = self._get(range(SMALLEST_REQUEST))
        self._version = _version_in(answer)
        part = _CONTENT_RANGE.fullmatch(answer.headers.get("Content-Range", ""))
        if answer.status == HTTPStatus.OK:
            self._answer = answer
        elif part and int(part[1]) == 0 and any(self._version):
            self._answer = answer
            self.size = int(part[2])
        else:
            answer.close()

    def fetch(self, start: int, count: int) -> bytes:
        try:
            if self._answer is None or start != self._position:
                self.close()
                if self.size is None:
                    self._start_again()
                else:
                    self._ask_for(range(start, start + count))
            return self._read(count)
        except _BROKEN as error:
            self.close()
            raise PassingError(f"the connection broke ({why_unreachable(error)})") from None

    def close(self) -> None:
        if self._answer is not None:
            self._answer.close()
            self._answer = None

    def _read(self, count: int) -> bytes:
        content: bytes = self._answer.read(count)
        if not content and (self._answer.length or self.size is not None):
            raise http.client.IncompleteRead(b"")
        self._position += len(content)
        if self.size is None:
            self._digest.update(content)
        elif self._answer.length == 0 or len(content) < count:
            self.close()
        return content

    def _ask_for(self, wanted: range) -> None:
        self._answer = self._get(wanted)
        self._position = wanted.start
        part = _CONTENT_RANGE.fullmatch(self._answer.headers.get("Content-Range", ""))
        if _version_in(self._answer) != self._version or (part and int(part[2]) != self.size):
            raise RefusedRequestError(CHANGED)
        if not part or int(part[1]) != wanted.start:
            raise RefusedRequestError("the server sent another part than was asked for. Download the file first.")

    def _start_again(self) -> None:
        """Ask for the whole file, and read up to where the last answer broke off."""
        self._answer = self._get(None)
        if self._position and _version_in(self._answer) != self._version:
            raise RefusedRequestError(CHANGED)
        self._version = _version_in(self._answer)
        digest = hashlib.sha256()
        left = self._position
        while left and (piece := self._answer.read(min(left, SMALLEST_REQUEST))):
            digest.update(piece)
            left -= len(piece)
        if left and self._answer.length:
            raise http.client.IncompleteRead(b"")
        if digest.digest() != self._digest.digest():
            raise RefusedRequestError(CHANGED)

    def _get(self, wanted: range | None) -> Any:
        headers = dict(self._address.headers)
        if wanted:
            headers["Range"] = f"bytes={wanted.start}-{wanted.stop - 1}"
        try:
            return self._opener.open(urllib.request.Request(self._address.url, headers=headers), timeout=TIMEOUT)
        except urllib.error.HTTPError as error:
            if error.code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE and wanted:  # it is empty, or has shrunk
                return error
            error.close()
            cause = f"the server answered {error.code} {http.client.responses.get(error.code, '')}".strip()
            if error.code in _PASSING:
                raise PassingError(cause, retry_after(error.headers)) from None
            raise RefusedRequestError(f"{cause}. {_WAYS_OUT.get(error.code, 'Check the address.')}") from None
        except (ValueError, http.client.InvalidURL):
            raise RefusedRequestError("it is no valid address, or redirects to none. Check the address.") from None
        except _BROKEN as error:
            if isinstance(getattr(error, "reason", None), ssl.SSLCertVerificationError):
                raise RefusedRequestError(
                    f"the server's certificate is not trusted ({why_unreachable(error)}). "
                    "If it comes from your own authority, name that one's certificate in SSL_CERT_FILE."
                ) from None
            raise PassingError(f"the server did not answer ({why_unreachable(error)})") from None


def _version_in(answer: Any) -> tuple[str | None, str | None]:
    return answer.headers.get("ETag"), answer.headers.get("Last-Modified")
