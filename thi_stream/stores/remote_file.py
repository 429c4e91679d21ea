"""A remote object as a file, which is read with few, large requests."""

import io
from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol

from .retrying import PassingError, RefusedRequestError, TransferError, with_retries

SMALLEST_REQUEST = 2**18
LARGEST_REQUEST = 2**24
LARGEST_GAP = 2**17
"""Two ranges that are this close are fetched as one, since a request costs more than the bytes between them."""


class RemoteObject(Protocol):
    """One version of an object. Its `size` is None if it can only be read from start to end."""

    size: int | None

    def fetch(self, start: int, count: int) -> bytes:
        """Up to `count` bytes from `start` on, and none only at the end. It refuses an object that has changed."""

    def close(self) -> None:
        """Free its connection."""


class _Held(NamedTuple):
    start: int
    content: bytes

    @property
    def end(self) -> int:
        return self.start + len(self.content)


class RemoteFile(io.RawIOBase):
    """A file that holds its first bytes, its last request, and the ranges that `hold` was last given.

    While it is read in order, each request is twice as large as the one before.
    """

    def __init__(self, name: str, remote: RemoteObject) -> None:
        self.name = name
        self._remote = remote
        self._position = 0
        self._first = self._latest = _Held(0, b"")
        self._planned: list[_Held] = []

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._remote.size is not None

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        if self._remote.size is None:
            raise io.UnsupportedOperation("its server gives no ranges")
        position = offset + (0, self._position, self._remote.size)[whence]
        if position < 0:
            raise OSError("it points to a place before its start")
        self._position = position
        return position

    def read(self, size: int | None = -1, /) -> bytes:
        """As many bytes as asked for, unless they end."""
        if size is None or size < 0:
            return b"".join(iter(lambda: self.read(LARGEST_REQUEST), b""))
        pieces = []
        while size and (piece := self._next_piece(size)):
            pieces.append(piece)
            self._position += len(piece)
            size -= len(piece)
        return b"".join(pieces)

    def readinto(self, buffer: Any, /) -> int:
        content = self.read(len(buffer))
        buffer[: len(content)] = content
        return len(content)

    def hold(self, ranges: Iterable[range]) -> None:
        """Fetch ranges that are about to be read, in place of those of the last call."""
        self._planned = []
        for wanted in _joined(ranges):
            start = wanted.start
            while start < wanted.stop:
                held = self._held_at(start) or self._fetched(start, wanted.stop - start)
                if not held.content:
                    break
                self._planned.append(held)
                start = held.end

    def close(self) -> None:
        self._first = self._latest = _Held(0, b"")
        self._planned = []
        self._remote.close()
        super().close()

    def _next_piece(self, size: int) -> bytes:
        held = self._held_at(self._position)
        if held is None:
            ahead = 2 * len(self._latest.content) if self._position == self._latest.end else 0
            held = self._latest = self._fetched(self._position, max(size, ahead, SMALLEST_REQUEST))
            if held.start == 0:
                self._first = held
        offset = self._position - held.start
        return held.content[offset : offset + size]

    def _held_at(self, position: int) -> _Held | None:
        every = (self._latest, self._first, *self._planned)
        return next((held for held in every if held.start <= position < held.end), None)

    def _fetched(self, start: int, count: int) -> _Held:
        count = min(count, LARGEST_REQUEST)
        if self._remote.size is not None:
            count = min(count, self._remote.size - start)
        if count <= 0:
            return _Held(start, b"")
        try:
            return _Held(start, with_retries(lambda: self._remote.fetch(start, count)))
        except (PassingError, RefusedRequestError) as failure:
            raise TransferError(f"cannot read {self.name}: {failure}") from None


def _joined(ranges: Iterable[range]) -> list[range]:
    joined: list[range] = []
    for one in sorted(ranges, key=lambda one: one.start):
        if joined and one.start - joined[-1].stop <= LARGEST_GAP:
            joined[-1] = range(joined[-1].start, max(joined[-1].stop, one.stop))
        else:
            joined.append(one)
    return joined
