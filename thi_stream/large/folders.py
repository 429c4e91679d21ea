"""The private folder of a job's temporary files, which does not outlive the job for long.

A job holds a lock on a file in its folder. The system frees that lock however the process ends, so a later job can
tell the folder of a killed job from that of a live one.
"""

import os
import platform
import shutil
import signal
import sys
import tempfile
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

PREFIX = "thi-edges-"
LOCK = "lock"
MOUNT_TABLE = Path("/proc/self/mountinfo")
IN_MEMORY = ("tmpfs", "ramfs")
LOCAL = ("ext2", "ext3", "ext4", "xfs", "btrfs", "zfs", "f2fs", "overlay", *IN_MEMORY)
"""File systems that no other machine uses. On any other, a lock may be invisible from here."""
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]

_open_folders: set["TemporaryFolder"] = set()


class TemporaryFolder:
    """A new folder that only this user can read. It has a name, so that the workers of a cluster can use it too."""

    def __init__(self, parent: Path) -> None:
        self.path = Path(tempfile.mkdtemp(prefix=PREFIX, dir=parent)).resolve()
        self._owner = os.getpid()
        self._lock: IO[bytes] | None = None
        _open_folders.add(self)
        try:
            self._take_lock()
        except OSError:
            self.remove()
            raise

    def size(self) -> int:
        """The bytes of its files."""
        with os.scandir(self.path) as entries:
            return sum(entry.stat().st_size for entry in entries)

    def remove(self) -> None:
        """Remove it, unless this process is only a fork of its owner."""
        if os.getpid() != self._owner:
            return
        path = self.path
        with suppress(OSError):  # under another name, it gets no new file from a thread that is still at work
            path = path.rename(path.with_name(f"{path.name}-ended"))
        if self._lock:
            self._lock.close()
        _remove(path)
        _open_folders.discard(self)

    def _take_lock(self) -> None:
        """The file gets its name only once it is locked. Where locks fail, no other job ever removes the folder."""
        unlocked = self.path / f"{LOCK}.new"
        self._lock = unlocked.open("wb", buffering=0)
        self._lock.write(_this_machine())
        if _try_lock(self._lock):
            unlocked.rename(self.path / LOCK)


def remove_abandoned(parent: Path) -> None:
    """Remove the folders that this user's killed jobs have left."""
    if sys.platform == "win32":
        return
    with suppress(OSError):
        for path in parent.glob(f"{PREFIX}*"):
            with suppress(OSError):
                _remove_if_abandoned(path)


def _remove_if_abandoned(path: Path) -> None:
    if path.is_symlink() or path.stat().st_uid != os.getuid():
        return
    if any(folder.path == path.resolve() for folder in list(_open_folders)):
        return  # on some file systems, a process is never kept out by its own lock
    with (path / LOCK).open("r+b") as lock:
        would_see_lock = lock.read() == _this_machine() or file_system_of(path) in LOCAL
        if would_see_lock and _try_lock(lock):
            _remove(path)


def _remove(path: Path) -> None:
    """The lock goes last, so that the next job finishes a removal that is cut short."""
    with suppress(OSError):
        for file in path.iterdir():
            if file.name != LOCK:
                file.unlink()
    shutil.rmtree(path, ignore_errors=True)


def _try_lock(file: IO[bytes]) -> bool:
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError):
        return False
    return True


def _this_machine() -> bytes:
    return os.fsencode(platform.node())


def file_system_of(path: Path) -> str | None:
    """The type of a path's file system. Only Linux has the table that shows it, with lines such as this:

    30 25 0:26 / /dev/shm rw,nosuid shared:4 - tmpfs tmpfs rw
    """
    try:
        lines = MOUNT_TABLE.read_text(encoding="utf-8", errors="replace").splitlines()
        device = path.stat().st_dev
    except OSError:
        return None
    for line in lines:
        mount, _, file_system = line.partition(" - ")
        if mount.split(" ")[2:3] == [f"{os.major(device)}:{os.minor(device)}"]:
            return file_system.partition(" ")[0]
    return None


def remove_open_folders() -> None:
    """Remove all folders of this process, which is about to end without unwinding."""
    for folder in list(_open_folders):
        folder.remove()


def catch_ending_signals() -> None:
    """Have the signals that would end the process at once remove its folders first. Other handlers stay."""
    if threading.current_thread() is threading.main_thread():
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) is signal.SIG_DFL:
                signal.signal(number, _remove_and_end)


def release_ending_signals() -> None:
    """Undo `catch_ending_signals` if no folder is left, since a handler in Python waits for the running kernel."""
    if threading.current_thread() is threading.main_thread() and not _open_folders:
        for number in ENDING_SIGNALS:
            if signal.getsignal(number) is _remove_and_end:
                signal.signal(number, signal.SIG_DFL)


def _remove_and_end(number: int, _frame: object) -> None:
    remove_open_folders()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
    os._exit(128 + number)  # the first process of a container outlives a signal that it does not handle
