"""Who may ask: the Host header, the token, and the headers that keep a browser from running users' text."""

import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

OPEN_PATHS = re.compile(r"/(healthz|readyz|static/[\w.]+)?")
"""They hold no data of the user's."""
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


class Guard:
    """With `hosts`, a request must name one of them, so that a web page cannot reach us through its own DNS name."""

    def __init__(self, app: ASGIApp, hosts: set[str] | None, token: str | None) -> None:
        self._app, self._hosts, self._token = app, hosts, token

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await (self._refusal(scope) or self._app)(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> Response | None:
        headers = Headers(scope=scope)
        if self._hosts and re.sub(r":\d+$", "", headers.get("host", "")).lower() not in self._hosts:
            return JSONResponse({"detail": f"The Host header must be one of: {', '.join(sorted(self._hosts))}."}, 400)
        if self._token and not OPEN_PATHS.fullmatch(scope["path"]):
            scheme, _, given = headers.get("authorization", "").partition(" ")
            if scheme.lower() != "bearer" or not hmac.compare_digest(given.encode("latin-1"), self._token.encode()):
                detail = "Send the token in the header Authorization: Bearer TOKEN."
                return JSONResponse({"detail": detail}, 401, {"www-authenticate": "Bearer"})
        return None
