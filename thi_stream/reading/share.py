"""How much of its input a reader has read."""

import os
import stat
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from ..errors import InputError
from .blocks import Block, RawTable
from .opening.folders import files_of


class ReadShare:
    """The share of some files' bytes that has been read. Its `value` is None unless all are plain local files."""

    def __init__(self, sources: Sequence[Any] = ()) -> None:
        self.value: float | None = None
        self._total = _size_of(sources)
        self._earlier = 0
        self._size = 0
        self._file: IO[bytes] | None = None

    def opened(self, file: IO[bytes]) -> None:
        """Go on to the next file."""
        if self._total:
            self._earlier += self._size
            self._size = os.fstat(file.fileno()).st_size
            self._file = file

    def advance(self, table: RawTable, block: Block) -> None:
        """Note that a block of the present file has been read."""
        if self._file is None or self._file.closed:
            return
        read: float = self._file.tell()
        if table.rows and len(table.how) == 1 and len(block.lines):  # a format that seeks, in no archive
            read = self._size * block.lines[-1] / table.rows
        self.value = min(max((self._earlier + read) / self._total, self.value or 0), 1)


def _size_of(sources: Sequence[Any]) -> int:
    """The bytes of all files, or 0 if that is not known."""
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        return 0
    paths = list(map(os.fsdecode, sources))
    if any(path == "-" or "://" in path for path in paths):
        return 0
    with suppress(InputError, OSError, ValueError):  # the reader says what is wrong, when it gets there
        found = [os.stat(file) for path in paths for file in files_of(path, []) or [path]]
        if all(stat.S_ISREG(file.st_mode) for file in found):
            return sum(file.st_size for file in found)
    return 0
