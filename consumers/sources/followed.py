"""A file that is still being written, through rotation and truncation.

A file is recognised by its content, the first bytes and the last ones read, since inodes are reused and copies have
new ones.
"""

import hashlib
import os
import re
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
        try:
            if path.exists() and not path.is_file():
                raise OSError(0, "it is not a regular file. For a pipe, use - and redirect it")
            self._file: BinaryIO = _opened(path)
        except OSError as error:
            raise InputError(f"cannot open {self.name}: {error.strerror}. Check the path.") from None

    def seek(self, position: Any) -> None:
        if not position:
            return
        self._resume(position)
        if not position["offset"]:  # there is no content to know the file by
            same = [path for _, path in self._siblings() if path.stat().st_ino == position["inode"]]
            self._switch_to(_opened(same[0]) if same else self._file)
            return
        offset, digest = position["offset"], position["digest"]
        found = self._file if _digest(*_ends(self._file, offset)) == digest else self._copy_of(offset, digest)
        if found:
            self._switch_to(found)
            self._head, self._tail = _ends(found, offset)
            return
        in_place = os.fstat(self._file.fileno()).st_ino == position["inode"]
        gone = f"{self.name} is not the file that was read up to line {self._line - 1:,}, nor is that one beside it."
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
            if self._pending:
                return self._lines(b"", last=True)
            self._rotate()
        else:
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

    def _siblings(self) -> list[tuple[int, Path]]:
        """The files that rotation may have made of ours, oldest first."""
        found = []
        for path in self._path.parent.iterdir():
            rotated = path.name.startswith(self._path.name) or re.fullmatch(
                rf"{re.escape(self._path.stem)}[-._\d]+{re.escape(self._path.suffix)}", path.name
            )
            with suppress(OSError):
                if rotated and path.name != self._path.name and path.is_file():
                    found.append((path.stat().st_mtime_ns, path))
        return sorted(found)

    def _copy_of(self, offset: int, digest: str) -> BinaryIO | None:
        for _, path in reversed(self._siblings()):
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

    def _rotate(self) -> None:
        """Go on with the next file: one that was rotated after ours, if rotation has outrun us, or the live one."""
        ours = os.fstat(self._file.fileno())
        siblings = self._siblings()
        suffix = next((p.name for _, p in siblings if os.path.samestat(p.stat(), ours)), None)
        later = [
            path for changed, path in siblings if changed > ours.st_mtime_ns and suffix and _alike(path.name, suffix)
        ]
        self._switch_to(_opened(later[0] if later else self._path))
        log.info(f"{self.name} was rotated; going on with {visible(later[0].name) if later else 'the new file'}")
        self._start_over()

    def _switch_to(self, file: BinaryIO) -> None:
        if file is not self._file:
            self._file.close()
        self._file = file

    def _start_over(self) -> None:
        self._restart()
        self._head = self._tail = b""


def _alike(one: str, other: str) -> bool:
    """Whether two names differ only in their numbers, as `log.1` and `log.2` do."""
    return re.sub(r"\d+", "0", one) == re.sub(r"\d+", "0", other)


def _opened(path: Path) -> BinaryIO:
    return open(path, "rb", buffering=0)


def _ends(file: BinaryIO, offset: int) -> tuple[bytes, bytes]:
    size = min(offset, EDGE_BYTES)
    return os.pread(file.fileno(), size, 0), os.pread(file.fileno(), size, offset - size)


def _digest(head: bytes, tail: bytes) -> str:
    return hashlib.sha256(head + tail).hexdigest()
