"""Checkpoints as server-sent events."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from .published import Published

POLL_SECONDS, KEEP_ALIVE_SECONDS, SEND_SECONDS = 0.25, 10.0, 10.0
CHUNK_BYTES = 2**18


class EventStream(Response):
    """Each client reads from the shared history at its own pace, so nothing is queued for it.

    One that takes no bytes for SEND_SECONDS, or falls out of the history, is dropped. One that comes back from before
    the history is told of the gap in a `gap` event.
    """

    media_type = "text/event-stream"

    def __init__(
        self, published: Published, graph: str | None, after: int | None, brief: bool, closing: Callable[[], bool]
    ) -> None:
        self._published, self._graph, self._after, self._brief, self._closing = published, graph, after, brief, closing
        self.status_code, self.background = 200, None
        self.init_headers({"x-accel-buffering": "no"})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write(content: bytes, more: bool = True) -> None:
            await asyncio.wait_for(
                send({"type": "http.response.body", "body": content, "more_body": more}), SEND_SECONDS
            )

        async def disconnected() -> None:
            while (await receive())["type"] != "http.disconnect":
                pass

        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        gone, after, written, started = asyncio.ensure_future(disconnected()), self._after, time.monotonic(), False
        with suppress(TimeoutError):
            await write(b"retry: 1000\n\n")
            while not gone.done() and not self._closing():
                view = self._published.views.get(self._graph)
                # An id beyond the latest comes from another run.
                foreign = not started and view is not None and (after or 0) > view.event.sequence
                events, chunk = self._published.events(self._graph, 0 if foreign else after or 0), bytearray()
                if events and after is not None and events[0].sequence != after + 1:
                    if started:
                        break
                    chunk += b'event: gap\ndata: {"after":%d,"next":%d}\n\n' % (after, events[0].sequence)
                for event in events:
                    chunk += b"id: %d\ndata: %s\n\n" % (event.sequence, event.brief if self._brief else event.line)
                    after, started = event.sequence, True
                    if len(chunk) > CHUNK_BYTES:
                        break
                if chunk or time.monotonic() - written > KEEP_ALIVE_SECONDS:
                    await write(bytes(chunk) or b": still here\n\n")
                    written = time.monotonic()
                await asyncio.wait([gone], timeout=0 if len(chunk) > CHUNK_BYTES else POLL_SECONDS)
            await write(b"", more=False)
        gone.cancel()
