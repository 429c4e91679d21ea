"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the machine code where a folder can be written.

    Kernels never use `parallel=True`, which aborts after a fork or under concurrent callers. Ctrl-C waits for a
    compiled loop, so callers bound the work of one call.
    """
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True, error_model="numpy"))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))


def inlined(function: Function) -> Function:
    """A step of a hot loop, compiled into each kernel that calls it, so that passing arrays costs nothing."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


def borrowing(function: Function) -> Function:
    """A kernel that makes no array and returns none, and so needs no reference counts.

    Numba otherwise counts a reference, atomically, for each array that a call or a named tuple passes on.
    """
    options = {"nogil": True, "error_model": "numpy", "_nrt": False}
    try:
        return cast(Function, numba.njit(function, cache=True, **options))
    except RuntimeError:
        return cast(Function, numba.njit(function, **options))
