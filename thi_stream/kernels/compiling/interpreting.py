"""Kernels as plain Python, with which a small job is done long before the compiler would be.

This happens only within `finite_job`, and only until the cache is complete. A job is judged by what reaches the
kernels, so it makes no difference whether its input was compressed or came through a pipe. Three limits keep it from
being stuck here: the size of one call's arrays, the work that a caller announces, and the time that all calls have
taken. Once one is passed, the process compiles for good. Both forms work on the same arrays, so a job can change over
between any two calls.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import cache, partial
from types import CodeType, FunctionType
from typing import Any

import numpy as np
from numba.core.dispatcher import Dispatcher

from .folders import is_marked

COMPLETE = "all"
"""The mark of a cache that has every kernel."""
MOST_ELEMENTS = 200_000
"""In all arrays of one call."""
MOST_WORK = 200_000
"""Arcs times orders. Python takes about a second for this."""
MOST_SECONDS = 2.0
"""Of processor time, for all calls of a process."""
YOUNG_SECONDS = 3.0
"""A job that has run for longer than this is worth the kernels that only make it faster."""
_PLAIN_MODULES = (
    "thi_stream.explaining.certificate",
    "thi_stream.kernels.layers.links",
    "thi_stream.kernels.layers.sweep",
    "thi_stream.kernels.pi_lists.counting",
    "thi_stream.kernels.pi_lists.in_transit",
    "thi_stream.kernels.pi_lists.lists",
    "thi_stream.kernels.walks",
    "thi_stream.stream.alerts.lookout",
    "thi_stream.stream.changes",
    "thi_stream.stream.jumps",
    "thi_stream.stream.staging",
)
"""The kernels that may run as Python. Each one's time follows the size of its arrays, or the work that is announced."""

_job_started_at: ContextVar[float | None] = ContextVar("job_started_at", default=None)
_must_compile = ContextVar("must_compile", default=False)


class Interpreter:
    """Decides whether a kernel runs as Python, and counts the `seconds` that those calls take."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._has_given_up = False
        self._put_off: set[Callable[[], None]] = set()

    def is_on(self) -> bool:
        """Whether small calls of this thread run as Python now."""
        if self._has_given_up or _must_compile.get() or _job_started_at.get() is None:
            return False
        if is_marked(COMPLETE):
            self._has_given_up = True
        return not self._has_given_up

    def expects_early_end(self) -> bool:
        """Whether the job may well end before another process could compile anything for it."""
        started_at = _job_started_at.get()
        return started_at is not None and self.is_on() and time.monotonic() - started_at < YOUNG_SECONDS

    def announce(self, work: int) -> None:
        """Tell of a call whose arrays do not show its work, in arcs times orders."""
        if work > MOST_WORK and self.is_on():
            self._give_up()

    def put_off(self, compile_group: Callable[[], None]) -> None:
        """Have this called if the job turns out to be large."""
        self._put_off.add(compile_group)

    def takes(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> bool:
        """Whether this call of a kernel is to run as Python."""
        if function.__module__ not in _PLAIN_MODULES or not self.is_on():
            return False
        if self.seconds > MOST_SECONDS or _elements_in(arguments) > MOST_ELEMENTS:
            self._give_up()
            return False
        return True

    def run(self, function: FunctionType, *arguments: Any) -> Any:
        started = time.thread_time()
        with np.errstate(all="ignore"):  # machine integers wrap around without a word
            result = _plain(function)(*arguments)
        self.seconds += time.thread_time() - started
        return _with_python_numbers(result)

    def _give_up(self) -> None:
        self._has_given_up = True
        while self._put_off:
            self._put_off.pop()()


interpreter = Interpreter()
"""One for the process, so that many small jobs in a row get compiled kernels too."""


def finite_job() -> AbstractContextManager[None]:
    """A block in which kernels may run as Python. A live stream has none, since it must not compile in mid-run."""
    return _setting(_job_started_at, time.monotonic())


def compiled_only() -> AbstractContextManager[None]:
    """A block in which every kernel is compiled, whether a `finite_job` lies around it or within it."""
    return _setting(_must_compile, True)


@contextmanager
def _setting(variable: ContextVar[Any], value: object) -> Iterator[None]:
    token = variable.set(value)
    try:
        yield
    finally:
        variable.reset(token)


def allow_interpreting(kernel: Dispatcher) -> None:
    """Put the interpreter in front of a kernel's compiler.

    numba calls `_compile_for_args` only when it has no machine code for a call, and then calls whatever that returns.
    So a compiled kernel pays nothing for this.
    """
    compile_for = kernel._compile_for_args

    def code_for(*arguments: Any) -> Any:
        if interpreter.takes(kernel.py_func, arguments):
            return partial(interpreter.run, kernel.py_func)
        return compile_for(*arguments)

    kernel._compile_for_args = code_for


@cache
def _plain(function: FunctionType) -> FunctionType:
    """A copy of a kernel's Python function, which calls such copies in place of other kernels.

    The Python bodies of machine instructions are copied too, since they may call kernels themselves.
    """
    names = dict(function.__globals__)
    for name in _names_in(function.__code__):
        called = names.get(name)
        if isinstance(called, Dispatcher):
            names[name] = _plain(called.py_func)
        elif isinstance(called, FunctionType) and called.__module__.startswith("thi_stream."):
            names[name] = _plain(called)
    return FunctionType(function.__code__, names, function.__name__, function.__defaults__, function.__closure__)


def _names_in(code: CodeType) -> Iterator[str]:
    """The names that a function uses, also within its comprehensions."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _elements_in(value: object) -> int:
    if isinstance(value, tuple):
        return sum(map(_elements_in, value))
    return value.size if isinstance(value, np.ndarray) else 0


def _with_python_numbers(result: Any) -> Any:
    """A result as machine code gives it, which has no NumPy scalars."""
    if type(result) is tuple:
        return tuple(map(_with_python_numbers, result))
    return result.item() if isinstance(result, np.generic) else result
