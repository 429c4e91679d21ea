"""Where machine code is kept between runs.

numba checks a cached function against its own file alone, but a kernel holds the code of every kernel that it calls.
So the cache here is a folder that is named after all kernel sources, and after the machine that compiled them. There
may be one in each of several places. The first that can be written gets new code, and those that cannot are read too.
"""

import atexit
import hashlib
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.resources import files
from importlib.resources.abc import Traversable
from pathlib import Path

import numba
from llvmlite import binding
from numba.misc.appdirs import AppDirs

FOLDER_VARIABLE = "_THI_KERNEL_FOLDER"
"""Tells a process that compiles in the background where its parent writes."""
UNUSED_SECONDS = 14 * 86_400
"""The folder of another release or machine is deleted once no process has started with it for this long."""
_FOLDER_NAME = re.compile(r"kernels-[0-9a-f]{16}-[0-9a-f]{8}")
_PACKAGE = Path(__file__).parents[2]


@cache
def folder_name() -> str:
    if inherited := os.environ.get(FOLDER_VARIABLE):
        return Path(inherited).name
    return f"kernels-{sources_digest(files(__name__.partition('.')[0]))}-{_machine_digest()}"


@cache
def cache_folder() -> Path | None:
    """The folder for new code. Failing the usual places, it is a temporary one. None if nothing can be written."""
    if inherited := os.environ.get(FOLDER_VARIABLE):
        return Path(inherited)
    for place in _places():
        with suppress(OSError):
            folder = place / folder_name()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                _clear_unused_beside(folder)
                return folder
    with suppress(OSError):
        return _temporary_folder()
    return None


@cache
def readable_folders() -> list[Path]:
    """The folders that may hold code: the writable one, and those that are read-only, as in a container's image."""
    others = [place / folder_name() for place in _places()]
    read_only = [folder for folder in others if os.path.isdir(folder) and not os.access(folder, os.W_OK)]
    return [*filter(None, [cache_folder()]), *read_only]


def mark(name: str) -> None:
    """Note in the cache that it has the kernels of this name."""
    if folder := cache_folder():
        with suppress(OSError):
            (folder / f"{name}.done").touch()


def is_marked(name: str) -> bool:
    return any(os.path.exists(folder / f"{name}.done") for folder in readable_folders())


def is_lasting(folder: Path) -> bool:
    """Whether later processes will find this folder, which they do not if it is a temporary one."""
    return bool(os.environ.get(FOLDER_VARIABLE)) or folder.parent in _places()


def _places() -> list[Path]:
    """NUMBA_CACHE_DIR, beside the package, and the user's cache."""
    user_cache = AppDirs("thi-stream", appauthor=False).user_cache_dir
    return [Path(place) for place in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", user_cache) if place]


def _clear_unused_beside(folder: Path) -> None:
    """Mark a folder as used, and delete its neighbours that have long been unused."""
    with suppress(OSError):
        os.utime(folder)
        for other in folder.parent.iterdir():
            if _FOLDER_NAME.fullmatch(other.name) and time.time() - other.stat().st_mtime > UNUSED_SECONDS:
                shutil.rmtree(other, ignore_errors=True)


def _temporary_folder() -> Path:
    """A new folder that this process removes when it exits. A child of `fork` leaves it alone."""
    parent = tempfile.mkdtemp(prefix="thi-kernels-")
    owner = os.getpid()

    @atexit.register
    def remove() -> None:
        if os.getpid() == owner:
            shutil.rmtree(parent, ignore_errors=True)

    folder = Path(parent, folder_name())
    folder.mkdir()
    return folder


def sources_digest(package: Traversable) -> str:
    """A digest of the files in `kernels`, and of every other file that compiles something.

    A package that is shipped without its sources counts with all its bytecode. One that is frozen into a program has
    no files at all, and that program stands for it.
    """
    contents = {name: file.read_bytes() for name, file in _files_in(package, ".py")}
    counted = {name: text for name, text in contents.items() if _compiles_something(name, text)}
    counted = counted or {name: file.read_bytes() for name, file in _files_in(package, ".pyc")}
    if not counted:
        program = os.stat(sys.executable)
        counted = {sys.executable: f"{program.st_size} {program.st_mtime_ns}".encode()}
    digest = hashlib.sha256()
    for name in sorted(counted):
        digest.update(name.encode() + counted[name])
    return digest.hexdigest()[:16]


def _compiles_something(name: str, source: bytes) -> bool:
    return name.startswith("kernels/") or b"compiling.jit import" in source


def _files_in(folder: Traversable, suffix: str, prefix: str = "") -> Iterator[tuple[str, Traversable]]:
    for entry in folder.iterdir() if folder.is_dir() else ():
        if entry.name.endswith(suffix):
            yield prefix + entry.name, entry
        elif entry.name != "__pycache__":
            yield from _files_in(entry, suffix, f"{prefix}{entry.name}/")


def _machine_digest() -> str:
    """A digest of the processor and the compiler, which decide the machine code."""
    processor = [numba.config.CPU_NAME, numba.config.CPU_FEATURES, binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        processor.append(binding.get_host_cpu_features().flatten())
    compiler = [sys.version, numba.__version__, numba.config.BOUNDSCHECK]
    return hashlib.sha256(repr(processor + compiler).encode()).hexdigest()[:8]
