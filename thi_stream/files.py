"""Our own files: writing one so that a crash leaves it whole, and refusing one that is damaged."""

import os
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from .errors import Error, InputError, WriteError, visible
from .stores import is_address, uploading

PARTIAL = ".partial"
"""The suffix of a file that is still being written."""
LONGEST_CAUSE = 200
"""A decoder's message may quote the whole of a damaged file, so it is cut to this many characters."""


@contextmanager
def refusing_damage(path: str | os.PathLike[str], way_out: str, kind: type[InputError] = InputError) -> Iterator[None]:
    """A block that reads and decodes one of our files, and does nothing else.

    Whatever fails in it is raised as a `kind` that names the file, the cause and the `way_out`. Only our own errors,
    a lack of memory and `FileNotFoundError` pass unchanged: what a missing file means is for the caller to say.
    """
    name = visible(os.fspath(path))
    try:
        yield
    except (Error, FileNotFoundError, MemoryError):
        raise
    except Exception as error:
        if isinstance(error, OSError) and error.errno:
            cause = os.strerror(error.errno)
            raise kind(f"{name} cannot be read: {cause}. Check the path and its permissions. {way_out}") from None
        raise kind(f"{name} is damaged: {cause_of(error)}. {way_out}") from None


def cause_of(error: Exception) -> str:
    """What a decoder found wrong, as a short part of one line."""
    if isinstance(error, RecursionError):
        return "it is nested too deeply"
    if isinstance(error, KeyError):
        return visible(f"it lacks {error}"[:LONGEST_CAUSE])
    return visible(str(error).strip()[:LONGEST_CAUSE]).rstrip(".") or type(error).__name__


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[BinaryIO]:
    """A file that takes `path`'s place, durably and with its permissions, when the block ends without an error."""
    if is_address(path):
        with uploading(os.fspath(path)) as upload:
            yield upload
        return
    if _is_pipe_or_device(path):  # it cannot be replaced
        with open(path, "wb") as stream:
            yield stream
        return
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}{PARTIAL}")
    try:
        with open(temporary, "xb") as file:
            with suppress(FileNotFoundError):
                os.chmod(temporary, stat.S_IMODE(target.stat().st_mode))
            yield file
            sync_file(file)
        os.replace(temporary, target)
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), os.fspath(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
    sync_folder(target.parent)


def _is_pipe_or_device(path: str | os.PathLike[str]) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def sync_file(file: BinaryIO) -> None:
    """Make a file's content durable. On macOS a plain fsync leaves it in the drive's cache."""
    file.flush()
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system can
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    """Make the names in a folder durable."""
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


def remove_partials(folder: Path) -> None:
    """Clear away what killed writers left behind, in a folder that nobody else is writing to."""
    for path in folder.glob(f".*{PARTIAL}"):
        path.unlink(missing_ok=True)
