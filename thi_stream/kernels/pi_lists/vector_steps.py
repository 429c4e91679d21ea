"""Steps of the online kernel on 32 orders at once, in vector instructions. Bit i of a mask selects element i.

A loop left to the compiler spends as long on its set-up as on 32 elements. Each Python body says what the
instructions do, and runs only with the JIT off.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numpy.typing import NDArray

from ..compiling.intrinsics import call, compiled_as
from ..compiling.jit import uint32
from .lists import SMALLEST_RING, ring_size

LANES = 32
Row = NDArray[np.int32]


def exceeding(left: Row, right: Row, lanes: int) -> int:
    """The mask of the lanes in which `left` is greater than `right`."""
    return uint32(sum(1 << i for i in _selected(lanes) if left[i] > right[i]))


def increment(values: Row, lanes: int) -> None:
    values[_selected(lanes)] += 1


def locate(entries: Row, values: Row, rings: Row, addresses: Row, lanes: int) -> int:
    """The mask of the lanes whose ring reaches their entry. Sets `addresses` to the cells that count them."""
    reached = [i for i in _selected(lanes) if rings[i] and entries[i] - values[i] < ring_size(int(values[i]))]
    for i in reached:
        addresses[i] = rings[i] + entries[i] % ring_size(int(values[i]))
    return uint32(sum(1 << i for i in reached))


def _selected(lanes: int) -> list[int]:
    return [i for i in range(LANES) if int(lanes) >> i & 1]


_VECTOR, _MASK, _BITS = ir.VectorType(ir.IntType(32), LANES), ir.VectorType(ir.IntType(1), LANES), ir.IntType(LANES)
_ALIGNMENT = ir.IntType(32)(4)


def _load(builder: Any, row: Any, lanes: Any) -> Any:
    address, mask = builder.bitcast(row, _VECTOR.as_pointer()), builder.bitcast(lanes, _MASK)
    return call(builder, "llvm.masked.load.v32i32.p0", _VECTOR, address, _ALIGNMENT, mask, _VECTOR(None))


def _store(builder: Any, vector: Any, row: Any, lanes: Any) -> None:
    address, mask = builder.bitcast(row, _VECTOR.as_pointer()), builder.bitcast(lanes, _MASK)
    call(builder, "llvm.masked.store.v32i32.p0", ir.VoidType(), vector, address, _ALIGNMENT, mask)


def _exceeding(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    return builder.bitcast(builder.icmp_signed(">", _load(builder, left, lanes), _load(builder, right, lanes)), _BITS)


def _increment(builder: Any, values: Any, lanes: Any) -> None:
    _store(builder, builder.add(_load(builder, values, lanes), _VECTOR([1] * LANES)), values, lanes)


def _locate(builder: Any, entries: Any, values: Any, rings: Any, addresses: Any, lanes: Any) -> Any:
    entry, h, ring = (_load(builder, row, lanes) for row in (entries, values, rings))
    floored = builder.or_(h, _VECTOR([SMALLEST_RING - 1] * LANES))
    last = builder.lshr(_VECTOR([-1] * LANES), call(builder, "llvm.ctlz.v32i32", _VECTOR, floored, ir.IntType(1)(1)))
    _store(builder, builder.add(ring, builder.and_(entry, last)), addresses, _BITS(-1))
    near = builder.icmp_signed("<=", builder.sub(entry, h), last)
    return builder.bitcast(builder.and_(near, builder.icmp_signed("!=", ring, _VECTOR(None))), _BITS)


compiled_as(exceeding, types.uint32, _exceeding)
compiled_as(increment, types.none, _increment)
compiled_as(locate, types.uint32, _locate)
