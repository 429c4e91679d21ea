"""Standard output: JSON Lines when piped, a short line for each checkpoint on a terminal."""

import os
import stat
import sys
import threading
from collections import deque
from time import monotonic

import msgspec

from thi_stream.errors import Error, counted, visible

from ..log import log
from ..node_attributes import NodeAttributes
from ..run.job import Job
from ..run.outbox import Outbox
from ..run.rejects import RejectRecord
from ..run.signals import Stop, StoppedError
from ..run.status import Status
from ..screen import USUAL_WIDTH, width_of
from . import Sink
from .readable import ShortLines

PIECE_BYTES = 4096
FILE_PIECE_BYTES = 2**30
STALL_CHECK_SECONDS = 0.1
STALL_SECONDS = 2.0
MOST_BACKLOG_BYTES = 2**24


class StandardOutput:
    """The one pipe that all pipelines of a process share. A thread writes to it, so nobody else can be stuck in it.

    Where it is `dispensable`, because other sinks hold the records, a reader that leaves or stalls stops nothing.
    """

    def __init__(self, job: Job, dispensable: bool, status: Status, stop: Stop) -> None:
        self._live = job.live
        self._dispensable = dispensable
        self._status = status
        self._stop = stop
        self._backlog: deque[bytes] = deque()
        self._backlog_bytes = 0
        self._changed = threading.Condition()
        self._writer: threading.Thread | None = None
        self._written_at = 0.0
        self._failure: OSError | None = None
        self._given_up = False
        self._dropped = 0

    def write(self, lines: list[bytes]) -> None:
        if self._given_up or not lines:
            return
        if self._backlog_bytes > MOST_BACKLOG_BYTES:
            self._dropped += len(lines)
            return
        content = b"".join(lines)
        with self._changed:
            if not self._backlog:
                self._written_at = monotonic()
            self._backlog.append(content)
            self._backlog_bytes += len(content)
            self._changed.notify_all()
        if self._writer is None:
            self._writer = threading.Thread(target=self._write_backlog, name="thi-output", daemon=True)
            self._writer.start()
        self.wait(patient=not (self._dispensable and self._live))

    def wait(self, patient: bool) -> None:
        """Wait until all is written. A caller that is not `patient` gives way when the reader stalls."""
        with self._changed:
            while self._backlog and not self._failure:
                if monotonic() - self._written_at > STALL_SECONDS:
                    self._note_stall(patient)
                    if self._stop and not (self._dispensable and self._live):
                        raise StoppedError
                    if self._stop or not patient:
                        return
                self._changed.wait(STALL_CHECK_SECONDS)
        if self._failure and not self._given_up:
            self._give_up(self._failure)

    def _note_stall(self, patient: bool) -> None:
        if self._live and "terminal" not in self._status.blocked:
            self._status.blocked["terminal"] = "nobody is reading standard output."
            way = "the run waits" if patient else "the other sinks go on, and it may miss records"
            log.warning(f"nobody is reading standard output; {way}. Pass `quiet` if it is not needed.")

    def _give_up(self, failure: OSError) -> None:
        self._given_up = True
        if self._dispensable:
            log.warning(f"cannot write to standard output ({failure.strerror}); the other sinks go on")
        elif self._live and isinstance(failure, BrokenPipeError):
            raise Error("the reader of standard output has gone, and there is no other sink. Start it again.")
        else:
            raise failure

    def _write_backlog(self) -> None:
        piece = FILE_PIECE_BYTES if stat.S_ISREG(os.fstat(1).st_mode) else PIECE_BYTES
        while not self._failure:
            with self._changed:
                self._changed.wait_for(lambda: self._backlog)
            content = memoryview(self._backlog[0])
            try:
                while content:
                    content = content[os.write(1, content[:piece]) :]
                    self._written_at = monotonic()
            except OSError as error:
                self._failure = error
            with self._changed:
                self._backlog_bytes -= len(self._backlog.popleft())
                self._changed.notify_all()
            if not self._backlog and self._status.blocked.pop("terminal", "") and not self._failure:
                log.info(f"standard output is being read again; it has missed {counted(self._dropped, 'record')}")
                self._dropped = 0


class TerminalSink(Sink):
    """The sink that prints records on standard output and, if `with_rejects`, logs the rejects."""

    name = "terminal"
    title = "standard output"

    def __init__(self, output: StandardOutput | None, job: Job, attributes: NodeAttributes, with_rejects: bool) -> None:
        self._output = output
        self._with_rejects = with_rejects
        self._readable = sys.stdout.isatty()
        self._short_lines = ShortLines(job, attributes)

    def recall(self, outbox: Outbox) -> None:
        if self._output and self._readable:
            self._short_lines.recall(outbox)

    def publish(self, outbox: Outbox) -> None:
        if self._with_rejects:
            for line in outbox.rejects.splitlines():
                reject = msgspec.json.decode(line, type=RejectRecord)
                content = visible(reject.record or reject.record_base64 or "")
                fields = {"fields": msgspec.to_builtins(reject)}
                log.warning(f'rejected {reject.origin}: {reject.reason} "{content}"', extra=fields)
        if self._output is None:
            return
        if not self._readable:
            self._output.write(outbox.records)
            return
        try:
            _print_short(self._short_lines, outbox)
        except OSError:  # the terminal has hung up, and the pipe's rules say what that means
            self._readable = False
            self._output.write(outbox.records)

    def finish(self) -> None:
        if self._output:
            self._output.wait(patient=True)


class ShortLinesSink(Sink):
    """The sink that prints a terminal's short lines on standard output, even if that is a pipe."""

    name = "short lines"

    def __init__(self, job: Job, attributes: NodeAttributes) -> None:
        self._short_lines = ShortLines(job, attributes)

    def recall(self, outbox: Outbox) -> None:
        self._short_lines.recall(outbox)

    def publish(self, outbox: Outbox) -> None:
        _print_short(self._short_lines, outbox)


def _print_short(short_lines: ShortLines, outbox: Outbox) -> None:
    print(short_lines.text(outbox, width_of(sys.stdout) or USUAL_WIDTH), end="", flush=True)
