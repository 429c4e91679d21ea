"""Standard input. It cannot seek, but input that starts as it did before is skipped up to the saved position."""

import base64
import os
import select
import time
import zlib
from collections.abc import Sequence
from typing import Any

from thi_stream.errors import InputError
from thi_stream.reading.blocks import ReadOptions

from ..log import log
from . import POLL_SECONDS, Delivery, Records
from .lines import READ_BYTES, LineSource

HEAD_BYTES = 2**16


class StdinSource(LineSource):
    identity = "standard input"

    def __init__(self, options: ReadOptions) -> None:
        super().__init__("standard input", options)
        self._head, self._to_skip = b"", 0
        self._checksum = self._skipped_checksum = 0
        self._saved: dict[str, Any] | None = None

    def seek(self, position: Any) -> None:
        if position and position["offset"]:
            self._saved, self._head = position, base64.b64decode(position["head"])
            self._checksum = position["checksum"]
            self._resume(position)

    def position(self) -> Any:
        return self._reading() | {"head": base64.b64encode(self._head).decode(), "checksum": self._checksum}

    def poll(self) -> Sequence[Delivery]:
        content, wait, started = bytearray(), POLL_SECONDS, time.time()
        while len(content) < READ_BYTES and not self._ended:
            if not select.select([0], [], [], wait)[0]:
                self._caught_up(started)
                break
            piece, wait = os.read(0, READ_BYTES), 0.002
            content += piece
            self._ended = not piece
            if time.time() - started > 2 * POLL_SECONDS:
                break
        fresh = self._unseen(bytes(content))
        return [] if fresh is None else self._lines(fresh, last=self._ended)

    def leftover(self) -> Sequence[Delivery]:
        """Half a line could pass for an edge with another time, so it is rejected, and read whole if it comes again."""
        if not self._pending or self._saved or not self._format:
            return []
        half, nothing = self._pending, self._format.decode([])
        broken = nothing._replace(
            broken=[(0, 0, "the process was stopped in the middle of this line.")], content=lambda *_: half
        )
        return [Records(self.name, broken, lambda _: f"{self.name}, line {self._line}")]

    def _consumed(self, content: bytes) -> None:
        self._head += content[: HEAD_BYTES - len(self._head)]
        self._checksum = zlib.crc32(content, self._checksum)
        super()._consumed(content)

    def _unseen(self, content: bytes) -> bytes | None:
        """What an earlier run has not read of it, or None while that cannot be told."""
        if self._saved:
            content, self._pending = self._pending + content, b""
            if content.startswith(self._head):
                log.info(f"standard input starts as it did before, so its first {self._line - 1:,} lines are skipped")
                self._to_skip = self._offset
            elif self._head.startswith(content):
                self._pending = content
                return None
            else:
                self._restart()
                self._head, self._checksum = b"", 0
            self._saved = None
        return self._past_skipped(content) if self._to_skip else content

    def _past_skipped(self, content: bytes) -> bytes:
        skipped = content[: self._to_skip]
        self._to_skip -= len(skipped)
        self._skipped_checksum = zlib.crc32(skipped, self._skipped_checksum)
        if self._ended if self._to_skip else self._skipped_checksum != self._checksum:
            raise InputError(
                f"standard input starts as it did before, but its first {self._line - 1:,} lines are not those that "
                "were read. Nothing of it was taken. Send the same lines first, or only the new ones."
            )
        return content[len(skipped) :]
