"""Object stores and a web server on loopback, behind a gateway that counts bytes and fails on cue."""

import hashlib
import http.client
import re
import ssl
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from .processes import Running, free_port, listens

S3_VARIABLES = {
    "AWS_ACCESS_KEY_ID": "MADEUPKEYID",
    "AWS_SECRET_ACCESS_KEY": "made-up-secret",
    "AWS_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
}


class Call(NamedTuple):
    method: str
    path: str
    headers: dict[str, str]
    body: bytes


class Reply(NamedTuple):
    """With `breaks`, the connection is closed after half of the body."""

    status: int
    body: bytes
    headers: dict[str, str]
    breaks: bool = False


class Gateway:
    """It passes each call to `behind`, unless `meddle` gives a reply. `sent` counts the bytes of the bodies."""

    def __init__(self, behind: Callable[[Call], Reply]) -> None:
        self.behind = behind
        self.meddle: Callable[[Call], Reply | None] = lambda _: None
        self.calls: list[Call] = []
        self.sent = 0
        self.url = ""

    def ranges(self) -> list[str]:
        return [call.headers["range"] for call in self.calls if "range" in call.headers]


@contextmanager
def gateway_to(behind: Callable[[Call], Reply], tls: ssl.SSLContext | None = None) -> Iterator[Gateway]:
    gateway = Gateway(behind)

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def body(self) -> bytes:
            if self.headers.get("transfer-encoding") != "chunked":
                return self.rfile.read(int(self.headers.get("content-length", 0)))
            chunks = []
            while size := int(self.rfile.readline(), 16):
                chunks.append(self.rfile.read(size))
                self.rfile.readline()
            self.rfile.readline()
            return b"".join(chunks)

        def respond(self) -> None:
            headers = {name.lower(): value for name, value in self.headers.items()}
            call = Call(self.command, self.path, headers, self.body())
            gateway.calls.append(call)
            reply = gateway.meddle(call) or gateway.behind(call)
            self.send_response_only(reply.status)
            for name, value in ({"Content-Length": str(len(reply.body))} | reply.headers).items():
                self.send_header(name, value)
            self.end_headers()
            body = reply.body[: len(reply.body) // 2] if reply.breaks else reply.body
            self.close_connection |= reply.breaks
            if call.method != "HEAD":
                gateway.sent += len(body)
                self.wfile.write(body)

        do_GET = do_HEAD = do_PUT = do_POST = do_DELETE = respond

        def handle(self) -> None:
            with suppress(ConnectionError):  # a client may hang up when it has enough
                super().handle()

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        gateway.url = f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        try:
            yield gateway
        finally:
            server.shutdown()


def forwarded_to(port: int) -> Callable[[Call], Reply]:
    def forward(call: Call) -> Reply:
        connection = http.client.HTTPConnection("127.0.0.1", port)
        passed = {name: value for name, value in call.headers.items() if name not in ("expect", "transfer-encoding")}
        connection.request(call.method, call.path, call.body, passed)
        with connection.getresponse() as answer:
            own = ("connection", "transfer-encoding")
            headers = {name.title(): value for name, value in answer.headers.items() if name.lower() not in own}
            reply = Reply(answer.status, answer.read(), headers)
        connection.close()
        return reply

    return forward


def serving(files: dict[str, bytes], ranges: bool = True, versions: bool = True) -> Callable[[Call], Reply]:
    """A web server for these files, by their paths."""

    def serve(call: Call) -> Reply:
        content = files.get(call.path.partition("?")[0])
        if content is None:
            return Reply(404, b"", {})
        headers = {"ETag": f'"{hashlib.sha1(content).hexdigest()}"'} if versions else {}
        asked = re.fullmatch(r"bytes=(\d+)-(\d+)", call.headers.get("range", ""))
        if not asked or not ranges:
            return Reply(200, content, headers)
        start, stop = int(asked[1]), min(int(asked[2]) + 1, len(content))
        if start >= len(content):
            return Reply(416, b"out of range", headers | {"Content-Range": f"bytes */{len(content)}"})
        return Reply(206, content[start:stop], headers | {"Content-Range": f"bytes {start}-{stop - 1}/{len(content)}"})

    return serve


@contextmanager
def moto_server() -> Iterator[int]:
    """An S3 service. It gives its port."""
    port = free_port()
    with Running("-H", "127.0.0.1", "-p", port, command=(sys.executable, "-m", "moto.server")) as server:
        server.until(lambda: listens(port))
        yield port
