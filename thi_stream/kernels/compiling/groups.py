"""Kernels that are compiled together, so that a stream never waits for the compiler in mid-run.

A stream compiles what it cannot do without before its first checkpoint. The kernels that only make it faster are
compiled into the cache by another process, and it starts to use them when they are there. A thread would not do,
because the compiler holds the GIL.
"""

import atexit
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

import numba

from .background import can_start_python, start_compiler
from .folders import cache_folder, is_marked, mark
from .interpreting import compiled_only, interpreter

LOOK_SECONDS = 0.2
"""How often a stream looks whether a group has arrived in the cache."""
_SCRIPT = """
import importlib, os, sys
if hasattr(os, "nice"):
    os.nice(10)
importlib.import_module(sys.argv[1])
from thi_stream.kernels.compiling.groups import GROUPS
GROUPS[sys.argv[2]].compile()
"""

GROUPS: dict[str, "KernelGroup"] = {}
"""The groups of the modules that have been imported, by name."""


class KernelGroup:
    """Kernels that are compiled, cached and put to use together.

    `exercise` calls each of them once, with the types of a real call. Importing `module` creates the group.
    """

    def __init__(self, name: str, exercise: Callable[[], object], module: str) -> None:
        self._name = name
        self._exercise = exercise
        self._module = module
        self._cached = bool(numba.config.DISABLE_JIT)
        self._started = False
        self._look_at = 0.0
        GROUPS[name] = self

    def compile(self) -> None:
        """Compile the group on this thread, or load it from the cache."""
        with compiled_only():
            self._exercise()
        self._cached = True
        mark(self._name)

    def require(self) -> None:
        """Compile the group now, unless the cache has it. A finite job does so only once it turns out to be large."""
        if self.cached():
            return
        if interpreter.is_on():
            interpreter.put_off(self.require)
        else:
            self.compile()

    def cached(self) -> bool:
        """Whether the cache has the group. It looks at the disk at most every LOOK_SECONDS."""
        if not self._cached and time.monotonic() >= self._look_at:
            self._cached = is_marked(self._name)
            self._look_at = time.monotonic() + LOOK_SECONDS
        return self._cached

    def available(self) -> bool:
        """Whether the group can be used without compiling. If not, another process starts to compile it."""
        if self.cached() or self._started or interpreter.expects_early_end():
            return self._cached
        if not _is_exiting() and cache_folder():
            self._started = True
            with suppress(OSError, RuntimeError):
                self._compile_elsewhere()
        return self._cached

    def _compile_elsewhere(self) -> None:
        """Start a process that compiles the group into the cache, and that ends with this one at the latest."""
        if not can_start_python():
            return
        compiler = start_compiler(_SCRIPT, self._module, self._name)
        parent = os.getpid()

        @atexit.register
        def stop_compiler() -> None:
            if os.getpid() == parent:
                compiler.kill()
                compiler.wait()


def _is_exiting() -> bool:
    """Whether the caller runs in an `atexit` handler, where it is too late to register one that stops a compiler."""
    main = threading.main_thread()
    return threading.current_thread() is main and not main.is_alive()
