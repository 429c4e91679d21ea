"""The boundaries of a run, as columns of a table."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..arrays import from_numpy
from ..options import IndexOptions, StreamOptions
from ..stream.tick_size import units_per_second
from ..time.ticks import Ticks
from ..time.values import FLOAT_TICKS, decimals, in_data_unit


class Interval(NamedTuple):
    """A run's `start` and `end`, in the unit of its times. None is open."""

    start: Fraction | None = None
    end: Fraction | None = None


def interval_of(index: IndexOptions, stream: StreamOptions, dates: bool) -> Interval:
    per_second = units_per_second(index, stream, dates) or 1
    bounds = stream.start, stream.end
    return Interval(*(bound and bound.value * (per_second if bound.in_seconds else 1) for bound in bounds))


def boundary_digits(index: IndexOptions, stream: StreamOptions, dates: bool) -> int:
    """How many digits after the point write every `start` and `end` of a run."""
    lengths = {"every": stream.every, "window": stream.window, "offset": stream.offset}
    given = [in_data_unit(name, length, dates, index.time_unit) for name, length in lengths.items() if length]
    return max(map(decimals, given), default=0)


def time_column(times: Sequence[Fraction | None], dates: bool, digits: int) -> pa.Array:
    """Timestamps in UTC, integers, floats or, where floats would round, decimals. None is an open end."""
    if dates:
        digits = 6 if digits <= 6 else max(digits, 9)
    ticks = np.array([int((time or 0) * 10**digits) for time in times], np.int64)
    if dates and digits <= 9:
        column = from_numpy(ticks).view(pa.timestamp("us" if digits == 6 else "ns", "UTC"))
    elif not digits:
        column = from_numpy(ticks)
    elif np.abs(ticks).max(initial=0) < FLOAT_TICKS:
        column = from_numpy(ticks / 10**digits)
    else:
        column = Ticks(ticks, digits).to_arrow(pa.timestamp)
    known = from_numpy(np.array([time is not None for time in times], np.bool_))
    return pa.Array.from_buffers(column.type, len(column), [known.buffers()[1], column.buffers()[1]])
