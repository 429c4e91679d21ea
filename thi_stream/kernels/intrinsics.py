"""Machine instructions that numba has no public name for. Each Python body runs only with the JIT off."""

import os
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, overload
from numpy.typing import NDArray


def store_release(cell: NDArray[np.int64], value: int) -> None:
    cell[0] = value


def load_acquire(cell: NDArray[np.int64]) -> int:
    return int(cell[0])


def give_way() -> None:
    time.sleep(0)


def lowest_bit(mask: np.uint32) -> int:
    """The position of the lowest set bit of a mask that is not 0."""
    return (int(mask) & -int(mask)).bit_length() - 1


def count_bits(word: np.uint64) -> int:
    return int(word).bit_count()


def _compiled_as(plain: Callable[..., Any], returns: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic for `plain`, whose Python body runs only with the JIT off."""

    def typed(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
            values = cgutils.unpack_tuple(builder, packed[0], len(arguments))
            if values and isinstance(arguments[0], types.Array):
                values[0] = context.make_array(arguments[0])(context, builder, values[0]).data
            result = emit(builder, *values)
            return context.get_dummy_value() if returns is types.none else result

        return returns(arguments), generate

    lowered = intrinsic(typed)
    overload(plain, jit_options={"_nrt": False})(lambda *arguments: lambda *arguments: lowered(arguments))


def _emit_yield(builder: Any) -> None:
    if os.name == "posix":
        builder.call(cgutils.get_or_insert_function(builder.module, ir.FunctionType(ir.IntType(32), []), "sched_yield"), [])


_compiled_as(store_release, types.none, lambda builder, cell, value: builder.store_atomic(value, cell, "release", 8))
_compiled_as(load_acquire, types.int64, lambda builder, cell: builder.load_atomic(cell, "acquire", 8))
_compiled_as(give_way, types.none, _emit_yield)
_compiled_as(lowest_bit, types.uint32, lambda builder, mask: builder.cttz(mask, ir.IntType(1)(1)))
_compiled_as(count_bits, types.int64, lambda builder, word: builder.ctpop(word))
