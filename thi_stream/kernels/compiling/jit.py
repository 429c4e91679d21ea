"""The decorators that compile kernels, and the casts that fix a value's machine type."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from .cache import KernelCache
from .interpreting import allow_interpreting

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts that fix a value's machine type. To a type checker the result is an int, as it is with the JIT off in all but
# name. An unsigned index spares the test for a negative one.
int64, uint64, uint32 = cast(tuple[Callable[[Any], int], ...], (np.int64, np.uint64, np.uint32))

# A fork waits until no other thread compiles or loads a kernel. The child would otherwise inherit numba's lock with no
# thread to release it, and hang at its first new kernel. The cache's file lock is only ever held within this one.
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=global_compiler_lock.acquire,
        after_in_parent=global_compiler_lock.release,
        after_in_child=global_compiler_lock.release,
    )


def kernel(function: Function) -> Function:
    """Compile on first use, release the GIL, and cache the machine code.

    Kernels never use `parallel=True`, which aborts after a fork or under concurrent callers. Ctrl-C waits for a
    compiled loop, so callers bound the work of one call.
    """
    return _compiled(function)


def inlined(function: Function) -> Function:
    """Compile a step of a hot loop into each kernel that calls it, so that passing arrays costs nothing."""
    return cast(Function, numba.njit(function, inline="always", error_model="numpy"))


def borrowing(function: Function) -> Function:
    """Compile a kernel that makes no array and returns none, and so needs no reference counts.

    Numba otherwise counts a reference, atomically, for each array that a call or a named tuple passes on.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    compiled = numba.njit(function, nogil=True, error_model="numpy", **options)
    if not numba.config.DISABLE_JIT:
        compiled._cache = KernelCache(function)
        allow_interpreting(compiled)
    return cast(Function, compiled)
