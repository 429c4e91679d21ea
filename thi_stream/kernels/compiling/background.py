"""Other processes that compile kernels into the cache."""

import os
import subprocess
import sys
from contextlib import suppress
from typing import Any

from .folders import FOLDER_VARIABLE, cache_folder, is_lasting

OFF_VARIABLE = "THI_NO_BACKGROUND_COMPILE"
"""If this is set and not empty, no compiler outlives the process that starts it."""
LOCK_FILE = "background.lock"
LONGEST_SECONDS = 1800
"""A compiler that has not finished by then ends, and the next one goes on from what it has cached."""
_COMPILE_ALL = f"""
import contextlib, os, pathlib, signal
signal.alarm({LONGEST_SECONDS})
os.nice(19)
with contextlib.suppress(OSError):  # Linux may share the cores among sessions first, and this is one of its own
    pathlib.Path("/proc/self/autogroup").write_text("19")
import thi_stream
thi_stream.warm_up()
"""


def can_start_python() -> bool:
    """Whether `sys.executable` is Python. In a frozen or embedding program, it is that program."""
    return not getattr(sys, "frozen", False) and os.path.basename(sys.executable or "").lower().startswith("py")


def start_compiler(script: str, *arguments: str, **options: Any) -> "subprocess.Popen[bytes]":
    """Run a script with this process's modules and cache, and with none of its streams."""
    variables = {
        "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
        FOLDER_VARIABLE: os.path.abspath(str(cache_folder())),
    }
    return subprocess.Popen(
        [sys.executable, "-P", "-c", script, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | variables,
        **options,
    )


def complete_cache_in_background() -> None:
    """Start a process of low priority that compiles every kernel, unless one is at work or its work would be lost.

    It outlives this one, in a session of its own. It inherits the lock, which is therefore free exactly when it ends.
    """
    folder = cache_folder()
    if sys.platform == "win32" or os.environ.get(OFF_VARIABLE) or not can_start_python():
        return
    if folder is None or not is_lasting(folder):
        return
    import fcntl

    with suppress(OSError, RuntimeError), (folder / LOCK_FILE).open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        start_compiler(_COMPILE_ALL, pass_fds=[lock.fileno()], start_new_session=True, cwd="/")
