"""What the commands do about the compiler, and thi warm-up."""

import atexit
import sys
import threading
from contextlib import ExitStack
from importlib import import_module
from time import monotonic
from typing import Any

from thi_stream.errors import counted

from ..log import log
from .display import progress

NOTICE = "compiling kernels for this machine, once: about 10 to 30 seconds. Later runs load them from a cache"
SHARE_A_LINE = 0.1
"""With no terminal for a bar, thi warm-up prints a line each time that it has come this much further."""
QUIET_SECONDS = 3.0
"""A shorter wait gets no such line, and its length is not told."""


def prepare_numba(finite: bool = True, with_bar: bool = True) -> None:
    """Spare a small `finite` job the compiler, and show any other job's wait for it.

    This touches the whole process, so only commands do it.
    """
    from thi_stream.warming import answering_at_once

    _skip_blas()
    _show_waits(with_bar)
    if finite:
        until_exit = ExitStack()
        until_exit.enter_context(answering_at_once())
        atexit.register(until_exit.close)


def _skip_blas() -> None:
    """Numba imports SciPy's BLAS just to see if it is there, which takes as long as a small job. No kernel uses it."""
    if (blas := "scipy.linalg.cython_blas") not in sys.modules:
        sys.modules[blas] = None  # type: ignore[assignment]
        try:
            import_module("numba.np.arraymath")
        finally:
            del sys.modules[blas]


def _show_waits(with_bar: bool) -> None:
    from numba.core import event

    class Wait(event.Listener):  # type: ignore[misc]
        """A listener that tells of the first compilation, and shows on the bar how long the compiler has worked.

        Compilations nest, since a kernel's includes those of its callees. numba's lock keeps other threads out.
        """

        def __init__(self) -> None:
            self._depth = 0
            self._finished = 0
            self._earlier_seconds = 0.0
            self._started_at = 0.0
            self._bar = ExitStack()

        def on_start(self, _: Any) -> None:
            self._depth += 1
            if self._depth > 1:
                return
            if not self._finished:
                log.info(NOTICE)
            self._started_at = monotonic()
            if with_bar and threading.current_thread() is threading.main_thread():
                self._bar.enter_context(progress(self._phase))

        def on_end(self, _: Any) -> None:
            self._depth -= 1
            if not self._depth:
                self._bar.close()
                self._finished += 1
                self._earlier_seconds = self._seconds()

        def tell_length(self) -> None:
            if self._earlier_seconds >= QUIET_SECONDS:
                log.info(f"compiling took {self._earlier_seconds:.0f} seconds of this run")

        def _seconds(self) -> float:
            return self._earlier_seconds + monotonic() - self._started_at

        def _phase(self) -> tuple[str, None]:
            return f"compiling kernel {self._finished + 1}, {self._seconds():.0f} s so far", None

    wait = Wait()
    event.register("numba:compile", wait)
    if with_bar and sys.stderr.isatty():
        atexit.register(wait.tell_length)


def warm_up() -> None:
    """Compile every kernel now, so that no later run waits for that."""
    from thi_stream.warming import warm_up_in_steps

    _skip_blas()
    started_at = monotonic()
    share = told_share = 0.0
    with progress(lambda: ("compiling kernels", share)):
        for share in warm_up_in_steps():
            seconds = monotonic() - started_at
            is_news = told_share + SHARE_A_LINE <= share < 1 and seconds >= QUIET_SECONDS
            if is_news and not sys.stderr.isatty():
                log.info(f"compiling kernels: {share:.0%} after {seconds:.0f} s")
                told_share = share
    log.info(f"all kernels are compiled, after {counted(round(monotonic() - started_at), 'second')}")
