"""What standard input and a followed file share: bytes -> whole lines -> records."""

import re
import time
from codecs import BOM_UTF8
from collections.abc import Sequence
from typing import Any

from thi_stream.errors import InputError
from thi_stream.limits import MAX_LINE_BYTES
from thi_stream.reading.blocks import SAMPLE_ROWS, ReadOptions
from thi_stream.reading.containers import is_packed
from thi_stream.reading.encoding import wide_encoding
from thi_stream.reading.streaming import LineFormat, line_format

from ..log import log
from . import Delivery, Partition, Records, Source

READ_BYTES = 2**21
LINES_TO_TRUST, LINES_TO_DECIDE = 3, 50


class LineSource(Source):
    """`offset` counts the bytes of the lines delivered, and `pending` holds those read since."""

    def __init__(self, name: str, options: ReadOptions) -> None:
        self.name, self._options = name, options
        self._read_until, self._ended = 0.0, False
        self._format: LineFormat | None = None
        self._earlier_format: LineFormat | None = None
        self._told_waiting = False
        self._restart()

    def partitions(self) -> dict[str, Partition]:
        return {self.name: Partition(self._read_until, self._ended)}

    def _restart(self) -> None:
        """A new file, which may have a header of its own."""
        self._offset, self._line, self._pending, self._overlong = 0, 1, b"", False
        self._earlier_format, self._format = self._format or self._earlier_format, None
        self._first_lines: list[bytes] = []

    def _reading(self) -> dict[str, Any]:
        return {
            "offset": self._offset,
            "line": self._line,
            "overlong": self._overlong,
            "format": self._format,
            "earlier_format": self._earlier_format,
        }

    def _resume(self, saved: dict[str, Any]) -> None:
        self._offset, self._line, self._overlong = saved["offset"], saved["line"], saved["overlong"]
        self._format, self._earlier_format = (
            saved[name] and LineFormat.restored(saved[name]) for name in ("format", "earlier_format")
        )

    def _consumed(self, content: bytes) -> None:
        self._offset += len(content)

    def _lines(self, content: bytes, last: bool = False) -> Sequence[Delivery]:
        """The whole lines that have come. With `last`, a line needs no end."""
        data = self._pending + content
        if not self._offset and len(data) >= 8 and (is_packed(data) or wide_encoding(data[:4096])):
            raise InputError(
                f"{self.name} is not lines of UTF-8 text, so it cannot be followed. Use thi replay, or convert it."
            )
        if self._overlong:  # its start has been rejected already
            end = data.find(b"\n") + 1
            self._consumed(data[: end or None])
            data, self._overlong = data[end:] if end else b"", not end
        end = len(data) if last else data.rfind(b"\n") + 1 or data.rfind(b"\r", 0, -1) + 1
        overlong = len(data) - end > MAX_LINE_BYTES
        whole = data if overlong else data[:end]
        lines = whole.removeprefix(BOM_UTF8).replace(b"\n" + BOM_UTF8, b"\n").splitlines()
        self._pending = data
        if not lines or not self._know_format(lines, last):
            return []
        assert self._format
        self._consumed(whole)
        first, self._pending, self._overlong = self._line, data[len(whole) :], overlong or self._overlong
        self._line += len(lines)
        return [Records(self.name, self._format.decode(lines), lambda line: f"{self.name}, line {first + line}")]

    def _know_format(self, lines: list[bytes], last: bool) -> bool:
        """A guess from a source's very first lines is made again when more come, since they may have been a banner."""
        guessed = self._format and self._format.dialect and not self._format.dialect.names and self._first_lines
        if self._format and not guessed:
            return True
        sample = self._first_lines + [line for line in lines[:SAMPLE_ROWS] if line.strip()]
        rows, known = [line for line in sample if not re.match(rb"\s*[#%]", line)], self._format or self._earlier_format
        try:
            if not rows and not last:
                return False
            found, note = line_format(self.name, sample or [b"source,target,time"], self._options)
        except InputError as error:
            if known is None and (last or len(rows) >= LINES_TO_DECIDE):
                raise
            if known is None and not self._told_waiting:
                log.warning(f"waiting for more lines, since these cannot be read: {error}")
            self._format, self._told_waiting = known, True
            return known is not None
        # With no header of its own, a rotated file goes on as the last one did.
        headless = found.dialect and not found.dialect.names
        self._format = self._earlier_format if self._earlier_format and headless else found
        if self._format != known:
            log.info(note)
        self._first_lines = sample if len(rows) < LINES_TO_TRUST and not self._earlier_format else []
        return True

    def _caught_up(self, since: float | None = None) -> None:
        self._read_until = since or time.time()
