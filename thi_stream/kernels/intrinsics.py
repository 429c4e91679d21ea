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

LANES = 32
_VECTOR, _MASK = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(1), LANES)


def store_release(cell: NDArray[np.int64], value: int) -> None:
    cell[0] = value


def load_acquire(cell: NDArray[np.int64]) -> int:
    return int(cell[0])


def give_way() -> None:
    time.sleep(0)


def lowest_bit(mask: np.uint32) -> int:
    """The position of the lowest set bit of a mask that is not 0."""
    return (int(mask) & -int(mask)).bit_length() - 1


def highest_bit(number: int) -> int:
    """The position of the highest set bit of a positive number."""
    return int(number).bit_length() - 1


def exceeding(left: NDArray[np.int32], right: NDArray[np.int32], lanes: np.uint32) -> np.uint32:
    """The mask of those `lanes` i in which `left[i] > right[i]`."""
    return np.uint32(sum(1 << i for i in range(LANES) if int(lanes) >> i & 1 and left[i] > right[i]))


def increment(values: NDArray[np.int32], lanes: np.uint32) -> None:
    """Add 1 to `values[i]` for each of the `lanes` i."""
    values[[i for i in range(LANES) if int(lanes) >> i & 1]] += 1


def count_bits(word: np.uint64) -> int:
    return int(word).bit_count()


def _compiled_as(plain: Callable[..., Any], returns: Any, emit: Callable[..., Any]) -> None:
    """Compile calls of `plain` to what `emit(builder, *arguments)` builds. An array is passed as its address."""

    def typed(_: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, _signature: Any, packed: Any) -> Any:
            values = [
                context.make_array(kind)(context, builder, value).data if isinstance(kind, types.Array) else value
                for kind, value in zip(arguments, cgutils.unpack_tuple(builder, packed[0], len(arguments)), strict=True)
            ]
            result = emit(builder, *values)
            return context.get_dummy_value() if returns is types.none else result

        return returns(arguments), generate

    lowered = intrinsic(typed)
    overload(plain, jit_options={"_nrt": False})(lambda *arguments: lambda *arguments: lowered(arguments))


def _call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _load(builder: Any, address: Any, mask: Any) -> Any:
    address = builder.bitcast(address, _VECTOR.as_pointer())
    return _call(builder, "llvm.masked.load.v32i32.p0", _VECTOR, address, ir.IntType(32)(4), mask, _VECTOR(None))


def _exceeding(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    mask = builder.bitcast(lanes, _MASK)
    greater = builder.icmp_signed(">", _load(builder, left, mask), _load(builder, right, mask))
    return builder.bitcast(greater, ir.IntType(LANES))


def _increment(builder: Any, values: Any, lanes: Any) -> None:
    mask, address = builder.bitcast(lanes, _MASK), builder.bitcast(values, _VECTOR.as_pointer())
    raised = builder.add(_load(builder, values, mask), _VECTOR([1] * LANES))
    _call(builder, "llvm.masked.store.v32i32.p0", ir.VoidType(), raised, address, ir.IntType(32)(4), mask)


_TRUE = ir.IntType(1)(1)
_compiled_as(store_release, types.none, lambda builder, cell, value: builder.store_atomic(value, cell, "release", 8))
_compiled_as(load_acquire, types.int64, lambda builder, cell: builder.load_atomic(cell, "acquire", 8))
_compiled_as(give_way, types.none, lambda builder: os.name == "posix" and _call(builder, "sched_yield", ir.IntType(32)))
_compiled_as(lowest_bit, types.uint32, lambda builder, mask: builder.cttz(mask, _TRUE))
_compiled_as(highest_bit, types.int64, lambda builder, x: builder.sub(x.type(63), builder.ctlz(x, _TRUE)))
_compiled_as(count_bits, types.int64, lambda builder, word: builder.ctpop(word))
_compiled_as(exceeding, types.uint32, _exceeding)
_compiled_as(increment, types.none, _increment)
