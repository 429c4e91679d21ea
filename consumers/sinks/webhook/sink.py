"""The webhook as a sink: it queues a commit's records, and a thread of its own empties the queue."""

import threading
from pathlib import Path
from time import monotonic
from typing import Any

from msgspec import Raw, Struct, json
from msgspec.structs import replace

from thi_stream.errors import Error, StateError, counted
from thi_stream.state import converted

from ...log import log
from ...run.outbox import Outbox
from ...run.signals import Stop
from ...run.status import Status
from .. import Sink
from .queue import WebhookQueue, read_queued
from .receiver import Receiver
from .sender import LONGEST_BACKOFF, SINK_NAME, WebhookSender

GRACE_SECONDS = 1.0
QUEUE_CHECK_SECONDS = 0.05
LAST_TRIES_SECONDS = 30.0
"""At the end of a finite input, for how long the receiver may fail before the run gives up."""


class WebhookPosition(Struct):
    """How far the webhook has come.

    The outbox `queued` was the last to be queued. Of the one numbered `commit`, `sent` records were dealt with.
    """

    queued: int = 0
    commit: int = 0
    sent: int = 0


class _CoreMoves(Struct):
    """Who entered and who left one pseudocore, as undecoded JSON."""

    entered: Raw
    left: Raw


class _RecordMoves(Struct):
    """The part of a record that says whether it is sent. No label is decoded, and `changes` is skipped."""

    pseudocores: list[_CoreMoves]
    alerts: list[Raw] = []


_moves_in = json.Decoder(_RecordMoves).decode
_NOBODY = Raw(b"[]")


def has_news(line: bytes) -> bool:
    """Whether a record has alerts, or a pseudocore that changed."""
    record = _moves_in(line)
    return bool(record.alerts) or any(core.entered != _NOBODY or core.left != _NOBODY for core in record.pseudocores)


class WebhookSink(Sink):
    """The sink that queues each record that has news, and posts it from a thread of its own."""

    name = SINK_NAME
    title = "`webhook`"

    def __init__(self, receiver: Receiver, state_folder: Path | None, status: Status, stop: Stop) -> None:
        self._receiver = receiver
        self._status = status
        self._stop = stop
        self._queue = WebhookQueue(state_folder)
        self._at = WebhookPosition()
        self._told = WebhookPosition()
        self._wake = threading.Event()
        self._closing = threading.Event()
        self._sender = WebhookSender(receiver, self._queue, status, self._closing)
        self._thread = threading.Thread(target=self._send_all, name="thi-webhook", daemon=True)

    def open(self, position: Any, commit: int) -> None:
        if position:
            self._at = converted(position, WebhookPosition)
        self._queue.open()
        self._thread.start()

    def publish(self, outbox: Outbox) -> None:
        if outbox.number <= self._at.queued or not outbox:
            return
        if news := list(filter(has_news, outbox.records)):
            self._queue.add(outbox.number, news)
            self._wake.set()
        self._at.queued = outbox.number

    def position(self) -> WebhookPosition:
        self._told = replace(self._at)
        return self._told

    def moved(self) -> bool:
        return self._told != self._at

    def finish(self) -> None:
        """Wait until the queue is empty. A signal leaves the queue to the next start, after a moment's grace."""
        grace = GRACE_SECONDS
        while self._queue.files() and grace > 0:
            if monotonic() - (self._sender.failing_since or monotonic()) > LAST_TRIES_SECONDS:
                raise Error(f"{self._undelivered()}. Check the receiver, and start again.")
            if self._stop:
                grace -= QUEUE_CHECK_SECONDS
            self._closing.wait(QUEUE_CHECK_SECONDS)
        if self._queue.files():
            log.warning(self._undelivered())

    def close(self) -> None:
        self._closing.set()
        self._wake.set()
        self._status.blocked.pop(self.name, None)
        self._queue.close()

    def _undelivered(self) -> str:
        fate = "with no `state`, they are lost" if self._queue.is_temporary else "the next start sends them"
        commits = counted(len(self._queue.files()), "commit")
        return f"the records of {commits} have not reached {self._receiver.name}; {fate}"

    def _send_all(self) -> None:
        while not self._closing.is_set():
            self._wake.clear()
            try:
                for path in self._queue.files():
                    self._send_file(path)
            except StateError as error:
                self._sender.report_failure(str(error).rstrip("."), LONGEST_BACKOFF)
            except OSError as error:
                if self._queue.folder.exists():  # else the state has a new owner
                    self._sender.report_failure(f"its queue cannot be used: {error.strerror}", LONGEST_BACKOFF)
            self._wake.wait(LONGEST_BACKOFF)

    def _send_file(self, path: Path) -> None:
        records = read_queued(path)
        commit = records[0].commit
        if self._at.commit != commit:
            self._at.sent = 0
            self._at.commit = commit
        for record in records[self._at.sent :]:
            self._sender.deliver(record)
            self._at.sent += 1
        path.unlink()
