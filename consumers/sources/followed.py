"""A file that is still being written, through rotation and truncation.

A file is recognised by its content, the first bytes and the last ones read, since inodes are reused and copies have
new ones.
"""

import hashlib
import io
import os
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO

from thi_stream.errors import InputError, visible
from thi_stream.reading.blocks import ReadOptions

from ..log import log
from . import POLL_SECONDS, Delivery, GapError
from .lines import READ_BYTES, LineSource
from .rotation import packed, rotated_after, siblings

EDGE_BYTES = 1024
ROTATION_GRACE = 0.5
"""How long a writer may still add to a file that has been moved away."""


class FollowedFile(LineSource):
    def __init__(self, path: Path, options: ReadOptions, accept_gap: bool) -> None:
        super().__init__(visible(str(path)), options)
        self.identity = {"file": path.name}
        self._path, self._accept_gap = path, accept_gap
        self._head = self._tail = b""
        self._quiet_since = time.monotonic()
        self._file: BinaryIO = io.BytesIO()

    def seek(self, position: Any) -> None:
        self._file = self._open_live(resumed=bool(position))
        if not position:
            return
        self._resume(position)
        offset, digest, inode = position["offset"], position["digest"], position["inode"]
        # The content may be only a header, or nothing, so a file that has our inode as well goes first.
        same = [path for stat, path in siblings(self._path) if stat.st_ino == inode]
        found = self._copy_of(offset, digest, same)
        if not found and _digest(*_ends(self._file, offset)) == digest:
            found = self._file
        if found := found or self._copy_of(offset, digest):
            self._switch_to(found)
            self._head, self._tail = _ends(found, offset)
            return
        in_place = self._path.exists() and os.fstat(self._file.fileno()).st_ino == inode
        gone = f"the file that was read up to line {self._line - 1:,} is no longer at {self.name}, nor beside it."
        if not in_place and not self._accept_gap:
            raise GapError(f"{gone} Lines added to it since are lost.")
        log.warning(f"{gone} Reading the new one from its start.")
        self._start_over()

    def position(self) -> Any:
        return self._reading() | {
            "digest": _digest(self._head, self._tail),
            "inode": os.fstat(self._file.fileno()).st_ino,
        }

    def poll(self) -> Sequence[Delivery]:
        started = time.time()
        content = os.pread(self._file.fileno(), READ_BYTES, self._offset + len(self._pending))
        # Checked after the read, so that no byte of a file that was truncated and refilled is taken for the old one's.
        if _ends(self._file, self._offset) != (self._head, self._tail) or not self._still_pending():
            return self._truncated()
        if len(content) < READ_BYTES and not self._moved():
            self._caught_up(started)
        if content:
            self._quiet_since = time.monotonic()
            return self._lines(content)
        if self._moved() and time.monotonic() - self._quiet_since > ROTATION_GRACE:
            return self._rotate()
        time.sleep(POLL_SECONDS / 2)
        return []

    def close(self) -> None:
        self._file.close()

    def _consumed(self, content: bytes) -> None:
        self._head += content[: EDGE_BYTES - len(self._head)]
        self._tail = (self._tail + content[-EDGE_BYTES:])[-EDGE_BYTES:]
        super()._consumed(content)

    def _still_pending(self) -> bool:
        return os.pread(self._file.fileno(), len(self._pending), self._offset) == self._pending

    def _moved(self) -> bool:
        """Whether another file has taken the path, and has been written to."""
        with suppress(OSError):
            now = self._path.stat()
            return now.st_size > 0 and not os.path.samestat(now, os.fstat(self._file.fileno()))
        return False

    def _open_live(self, resumed: bool) -> BinaryIO:
        """A restart may fall between a rotation and the new file's making. An empty file then stands in."""
        try:
            if resumed and not self._path.exists():
                return tempfile.TemporaryFile()
            if self._path.exists() and not self._path.is_file():
                raise OSError(0, "it is not a regular file. For a pipe, use - and redirect it")
            return _opened(self._path)
        except OSError as error:
            raise InputError(f"cannot open {self.name}: {error.strerror}. Check the path.") from None

    def _copy_of(self, offset: int, digest: str, among: list[Path] | None = None) -> BinaryIO | None:
        for path in [path for _, path in reversed(siblings(self._path))] if among is None else among:
            with suppress(OSError):
                file = _opened(path)
                if _digest(*_ends(file, offset)) == digest:
                    log.info(f"{self.name} was rotated; reading the rest of {visible(path.name)} first")
                    return file
                file.close()
        return None

    def _truncated(self) -> Sequence[Delivery]:
        self._pending = b""
        if _ends(self._file, self._offset) == (self._head, self._tail) and self._offset:
            return []  # only the half-written line was taken back
        if self._offset and (copy := self._copy_of(self._offset, _digest(self._head, self._tail))):
            self._switch_to(copy)
        else:
            log.warning(f"{self.name} was truncated; reading it from its start")
            self._start_over()
        return []

    def _rotate(self) -> Sequence[Delivery]:
        """Go on with the next file: one that was rotated after ours, if rotation has outrun us, or the live one."""
        path = self._next_path()
        following = _opened(path)
        if self._offset and _ends(following, self._offset) == (self._head, self._tail):
            # The same lines in another file, as after an editor has saved it.
            self._switch_to(following)
            self._pending = b""
        elif self._pending and (last := self._lines(b"", last=True)):
            following.close()
            return last
        else:
            self._switch_to(following)
            log.info(
                f"{self.name} was rotated; going on with {visible(path.name) if path != self._path else 'the new file'}"
            )
            self._start_over()
        return []

    def _next_path(self) -> Path:
        for path in rotated_after(self._file, self._path):
            if not packed(path):
                return path
            gap = f"{visible(str(path))} was compressed before it was read."
            if not self._accept_gap:
                raise GapError(f"{gap} Unpack it, keeping its time of change.")
            log.warning(f"{gap} Going on without it.")
        return self._path

    def _switch_to(self, file: BinaryIO) -> None:
        if file is not self._file:
            self._file.close()
        self._file = file

    def _start_over(self) -> None:
        self._restart()
        self._head = self._tail = b""


def _opened(path: Path) -> BinaryIO:
    return open(path, "rb", buffering=0)


def _ends(file: BinaryIO, offset: int) -> tuple[bytes, bytes]:
    size = min(offset, EDGE_BYTES)
    return os.pread(file.fileno(), size, 0), os.pread(file.fileno(), size, offset - size)


def _digest(head: bytes, tail: bytes) -> str:
    return hashlib.sha256(head + tail).hexdigest()
