"""How many edges a job may hold in memory, and where the others go."""

import errno
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from ..cores import usable_memory
from ..errors import InputError, WriteError, quoted, visible
from ..options import size_in_bytes
from .folders import (
    IN_MEMORY,
    TemporaryFolder,
    catch_ending_signals,
    file_system_of,
    release_ending_signals,
    remove_abandoned,
)

BYTES_A_HELD_EDGE = 48
"""What an edge costs at the peak of a job that holds its whole log."""
BYTES_A_RUN_EDGE = 100
"""The same while a run is joined or sorted, with the next blocks on their way."""
BYTES_A_SLICE_EDGE = 125
"""The same while one slice is linked and the next is read. An undirected edge costs twice as much."""
LONGEST_RUN = 2**23
QUICKEST_SLICE = 2**22
"""Longer slices than this gain little, since their values no longer fit the processor's cache."""
SLICE_EDGES_A_NODE = 8
"""Each slice visits every node, so it should have several edges for each."""
DEFAULT_SHARE_OF_MEMORY = 0.25
LEAST_USEFUL_MEMORY = 10**6
SURE_SHARE_OF_ESTIMATE = 0.8
"""Later rows may be longer than the first ones. A job is refused only if this share of its estimate is too much."""
_LARGER_DISK = "`temp_dir` can name a folder on a larger disk"


class Room:
    """The memory and the temporary folder of one job, which is removed when the `with` block ends.

    Other threads may watch `phase`: what is being done, and its share if that is known. `on_first_file` is called
    once the folder has been made, on any thread.
    """

    def __init__(self, memory: int, temp_dir: Path | None = None) -> None:
        self.memory = memory
        self.phase: tuple[str, float | None] = ("starting", None)
        self.on_first_file: Callable[[], None] = lambda: None
        self._temp_dir = temp_dir
        self._folder: TemporaryFolder | None = None
        self._numbers = count()
        self._share_read = 0.0
        self._bytes_of_earlier_readings = 0

    @classmethod
    def of(cls, memory: int | str | None, temp_dir: str | os.PathLike[str] | None) -> "Room":
        """The room that the options `memory` and `temp_dir` ask for."""
        if memory is None:
            size = int(usable_memory() * DEFAULT_SHARE_OF_MEMORY)
        elif not (size := size_in_bytes("memory", memory)):
            raise InputError(f"`memory` is {quoted(memory)}, which holds no edge. Give a size such as 500MB or 4GB.")
        return cls(size, None if temp_dir is None else _writable_folder(temp_dir))

    def __enter__(self) -> "Room":
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if self._folder:
            self._folder.remove()
        release_ending_signals()
        if self._folder and _has_run_out_of_disk(error, self._folder.path):
            cause = f"the disk has no room left for the log's temporary files; {_LARGER_DISK}"
            raise WriteError(errno.ENOSPC, cause, str(self._folder.path.parent)) from None

    @property
    def held_edges(self) -> int:
        """A log of up to this many edges stays in memory."""
        return self.memory // BYTES_A_HELD_EDGE

    @property
    def run_edges(self) -> int:
        return max(min(self.memory // BYTES_A_RUN_EDGE, LONGEST_RUN), 1)

    def slice_edges(self, nodes: int, undirected: bool = False) -> int:
        wanted = max(QUICKEST_SLICE, SLICE_EDGES_A_NODE * nodes)
        arcs = min(self.memory // BYTES_A_SLICE_EDGE, wanted)
        return max(arcs // 2 if undirected else arcs, 1)

    def new_path(self) -> Path:
        """A path for a temporary file. The folder is made only now, since most jobs need none."""
        if self._folder is None:
            self._prepare_for_files()
            try:
                self._folder = TemporaryFolder(self._parent())
            except OSError as error:
                cause = error.strerror if error.filename else "no folder takes temporary files"
                raise InputError(
                    f"the log does not fit in `memory`, and cannot go to disk: {cause}. Give a `temp_dir` with room."
                ) from None
            self.on_first_file()
        return self._folder.path / f"{next(self._numbers)}.run"

    def report(self, doing: str, share: float | None) -> None:
        self.phase = doing, share

    def report_reading(self, rows: int, share: float | None, is_filtered: bool) -> None:
        """Report how much of the input has been read, and raise `WriteError` if the disk cannot take the rest.

        The start of an input that `is_filtered` says nothing about how many edges the rest will give.
        """
        self.report(f"reading, {rows:,} rows", share)
        if not share or is_filtered:
            return
        starts_again = share < self._share_read
        self._share_read = share
        if self._folder is None:
            return
        if starts_again:
            self._bytes_of_earlier_readings = self._folder.size()
        written = self._folder.size() - self._bytes_of_earlier_readings
        needed = written / share - written
        free = shutil.disk_usage(self._folder.path).free
        if needed * SURE_SHARE_OF_ESTIMATE > free:
            cause = (
                f"the log's temporary files need about {_shown_size(needed)} more, "
                f"but only {_shown_size(free)} is free; {_LARGER_DISK}"
            )
            raise WriteError(errno.ENOSPC, cause, str(self._folder.path.parent))

    @contextmanager
    def reading(self) -> Iterator[None]:
        """A block in which a log is read. Another thread may then make the folder, and could not see to the signals."""
        self._prepare_for_files()
        try:
            yield
        finally:
            release_ending_signals()

    def note_on_folder(self) -> str:
        """That the log went to disk, and where."""
        return (
            f"the log does not fit in a `memory` of {_shown_size(self.memory)}, "
            f"so it goes through temporary files in {visible(str(self._parent()))}"
        )

    def warning_on_memory(self) -> str | None:
        if self.memory >= LEAST_USEFUL_MEMORY:
            return None
        return f"`memory` is only {_shown_size(self.memory)}, which makes a long log very slow. Try 100MB or more."

    def warning_on_folder(self) -> str | None:
        if (kind := file_system_of(self._parent())) not in IN_MEMORY:
            return None
        return (
            f"{visible(str(self._parent()))} is on {kind}, so the temporary files take memory too. "
            "Give a `temp_dir` on a disk."
        )

    def _prepare_for_files(self) -> None:
        with suppress(OSError):  # a job that needs no files can do without a place for them
            remove_abandoned(self._parent())
        catch_ending_signals()

    def _parent(self) -> Path:
        return self._temp_dir or Path(tempfile.gettempdir())


def _writable_folder(temp_dir: object) -> Path:
    if not isinstance(temp_dir, str | os.PathLike) or not os.path.isdir(temp_dir):
        raise InputError(f"`temp_dir` is {quoted(temp_dir)}, which is no folder. Create it, or give another.")
    if not os.access(temp_dir, os.W_OK | os.X_OK):
        raise InputError(f"`temp_dir` is {quoted(temp_dir)}, in which this user cannot write. Give another folder.")
    return Path(temp_dir)


def _has_run_out_of_disk(error: BaseException | None, folder: Path) -> bool:
    if not isinstance(error, OSError) or error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return False
    return Path(str(error.filename)).parent == folder


def _shown_size(size: float) -> str:
    for unit, name in ((10**9, "GB"), (10**6, "MB"), (10**3, "kB")):
        if size >= unit:
            return f"{size / unit:,.1f}".removesuffix(".0") + f" {name}"
    return f"{size:.0f} bytes"
