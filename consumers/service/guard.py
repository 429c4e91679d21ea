"""Who may ask: the Host header, the token, and the headers that keep a browser from running users' text."""

import hmac
import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from thi_stream.errors import InputError

OPEN_PATHS = re.compile(r"/(healthz|readyz|static/(uplot/)?[\w.]+)?")
"""They hold no data of the user's."""
_ALLOWED = "thi.host_allowed"
_HEADERS = {
    "content-security-policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "x-content-type-options": "nosniff",
    "referrer-policy": "no-referrer",
    "cache-control": "no-store",
}


class Guard:
    """The middleware that checks the Host header and the token.

    With `hosts`, a request must name one of them, so that a web page cannot reach us through its own DNS name.
    """

    def __init__(self, app: ASGIApp, hosts: set[str] | None, token: str | None) -> None:
        if token is not None and not re.fullmatch(r"[!-~]+", token):
            raise InputError("`http_token` must be printable ASCII with no blanks. Choose another.")
        self._app = app
        self._token = token
        self._hosts = sorted(hosts or "*")
        self._check_host = TrustedHostMiddleware(self._from_allowed_host, self._hosts, www_redirect=False)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def with_headers(message: Message) -> None:
            # Starlette's own refusal does not name the way out, so it is held back.
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            if _ALLOWED in scope:
                await send(message)

        await self._check_host(scope, receive, with_headers)
        if _ALLOWED not in scope:
            detail = f"The Host header must be one of: {', '.join(self._hosts)}. Add a proxy's name with --http-host."
            await JSONResponse({"detail": detail}, 400, _HEADERS)(scope, receive, send)

    async def _from_allowed_host(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope[_ALLOWED] = True
        await (self._refusal(scope) or self._app)(scope, receive, send)

    def _refusal(self, scope: Scope) -> Response | None:
        if not self._token or OPEN_PATHS.fullmatch(scope["path"].removeprefix(scope.get("root_path", ""))):
            return None
        scheme, _, given = Headers(scope=scope).get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and hmac.compare_digest(given.encode("latin-1"), self._token.encode()):
            return None
        detail = "Send the token in the header Authorization: Bearer TOKEN."
        return JSONResponse({"detail": detail}, 401, {"www-authenticate": "Bearer"})
