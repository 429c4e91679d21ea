"""Run the service on a thread of its own."""

import ipaddress
import logging
import re
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from thi_stream.errors import InputError, quoted
from thi_stream.extras import optional

from ..log import log
from ..run.job import Job
from ..run.status import Status

if TYPE_CHECKING:
    from .published import Published

MOST_CONNECTIONS = 500


@contextmanager
def serving(address: str, token: str | None, job: Job, status: Status) -> Iterator["Published"]:
    uvicorn, _, _ = (optional(module, "service") for module in ("uvicorn", "fastapi", "prometheus_client"))
    from .app import make_app
    from .guard import Guard

    host, loopback, listener = _listen(address, token)
    closing = threading.Event()
    app, published = make_app(job, status, closing.is_set)
    guarded = Guard(app, {"localhost", "127.0.0.1", "[::1]", host.lower()} if loopback else None, token)
    # A dropped client is no error of ours, which is all that uvicorn would log.
    logging.getLogger("uvicorn").addHandler(logging.NullHandler())
    settings = {"log_config": None, "access_log": False, "lifespan": "off", "ws": "none", "server_header": False}
    config = uvicorn.Config(guarded, limit_concurrency=MOST_CONNECTIONS, timeout_graceful_shutdown=1, **settings)
    server = uvicorn.Server(config)
    thread = threading.Thread(target=server.run, args=([listener],), name="thi-http", daemon=True)
    thread.start()
    log.info(f"the dashboard is at http://{host}:{listener.getsockname()[1]}/")
    try:
        yield published
    finally:
        closing.set()
        server.should_exit = True
        thread.join(3)


def _listen(address: str, token: str | None) -> tuple[str, bool, socket.socket]:
    match = re.fullmatch(r"(?:([\w.-]+|\[[0-9a-fA-F:.]+\]):)?([0-9]{1,5})", address)
    if not match or int(match[2]) > 65_535:
        raise InputError(f"`http` is {quoted(address)}. Give a port, or HOST:PORT.")
    if token is not None and not re.fullmatch(r"[!-~]+", token):
        raise InputError("`http_token` must be printable ASCII with no blanks. Choose another.")
    host = match[1] or "127.0.0.1"
    try:
        family, _, _, _, place = socket.getaddrinfo(host.strip("[]"), match[2], type=socket.SOCK_STREAM)[0]
        loopback = ipaddress.ip_address(place[0]).is_loopback
        if not loopback and not token:
            raise InputError(f"{host} can be reached from other machines, so it needs `http_token`, or THI_HTTP_TOKEN.")
        return host, loopback, socket.create_server(place, family=family)
    except (OSError, UnicodeError) as error:
        cause = re.sub(r" \(while.*", "", getattr(error, "strerror", None) or str(error))
        raise InputError(f"cannot listen on {host}:{match[2]}: {cause}. Choose another address for `http`.") from None
