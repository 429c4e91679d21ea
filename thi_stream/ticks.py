"""Columns of times and lengths, as exact integer ticks."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .errors import InputError, RowError, quoted
from .limits import MAX_TICKS
from .times import Exact, decimals, parse_length, parse_time, time_value


class Ticks(NamedTuple):
    """The numbers `values / 10**digits`. `in_seconds` marks dates, or lengths that have a unit."""

    values: NDArray[np.int64]
    digits: int = 0
    in_seconds: bool = False

    def take(self, rows: Any) -> "Ticks":
        return Ticks(self.values[rows], self.digits, self.in_seconds)

    def refined(self, digits: int) -> "Ticks":
        """The same numbers with `digits` digits after the point, which is no fewer than now."""
        factor = 10 ** (digits - self.digits)
        if factor == 1 or not self.values.any():
            return Ticks(self.values, digits, self.in_seconds)
        too_large = np.abs(self.values) > MAX_TICKS // factor
        if too_large.any():
            row = int(too_large.argmax())
            raise RowError(row, too_fine(time_value(int(self.values[row]), self.digits, self.in_seconds), digits))
        return Ticks(self.values * factor, digits, self.in_seconds)


def too_fine(time: object, digits: int) -> str:
    return (
        f"cannot hold {quoted(time)} exactly beside a time or length with {digits} digits after the point. "
        "Round the finer one."
    )


def time_column(values: Any) -> Ticks:
    """Times from a list or an array. Raises `RowError` at the first bad one."""
    return _integers(values, -MAX_TICKS) or _parsed(values, parse_time)


def length_column(values: Any) -> Ticks:
    """Durations from a list or an array; `None` is no duration. Raises `RowError` at the first bad one."""
    return _integers(values, 0) or _parsed(values, lambda value: parse_length(0 if value is None else value))


def _integers(values: Any, lowest: int) -> Ticks | None:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu":
        fits = not len(values) or (int(values.min()) >= lowest and int(values.max()) <= MAX_TICKS)
        return Ticks(values.astype(np.int64)) if fits else None
    return None


def _parsed(values: Iterable[object], parse: Callable[[object], Exact]) -> Ticks:
    exacts = []
    kind: bool | None = None
    for row, value in enumerate(values):
        try:
            exact = parse(value)
        except InputError as error:
            raise RowError(row, str(error)) from None
        if exact.value or parse is parse_time:
            if kind not in (None, exact.in_seconds):
                raise RowError(row, f"{quoted(value)} mixes bare numbers with dates or units. Use one kind throughout.")
            kind = exact.in_seconds
        exacts.append(exact.value)
    digits = max(map(decimals, exacts), default=0)
    ticks = [int(value * 10**digits) for value in exacts]
    for row, tick in enumerate(ticks):
        if abs(tick) > MAX_TICKS:
            raise RowError(row, too_fine(time_value(tick, digits, bool(kind)), digits))
    return Ticks(np.array(ticks, np.int64), digits, bool(kind))
