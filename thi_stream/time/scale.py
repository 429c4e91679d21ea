"""Bring the data's times and the options' lengths onto one scale of ticks."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..edges.columns import Columns
from ..errors import InputError, RowError, quoted
from ..kernels.arcs import TickEdges
from ..limits import MAX_TICKS
from ..options import IndexOptions
from .ticks import Ticks, too_fine
from .values import UNIT_DIGITS, Exact, TimeValue, decimals, time_value

PLAUSIBLE_SECONDS = 10**11
"""In seconds this is the year 5138, and in milliseconds 1973."""


class Clock(NamedTuple):
    """A tick is `10**-digits` of the data's own unit, which for dates is the second."""

    dates: bool
    digits: int

    def value(self, ticks: int) -> TimeValue:
        return time_value(ticks, self.digits, self.dates)

    def ticks(self, value: Fraction) -> int:
        return int(value * 10**self.digits)


def in_data_unit(name: str, length: Exact, dates: bool, time_unit: str | None) -> Fraction:
    """An option's length in the unit of the data's times."""
    if dates and length.value and not length.in_seconds:
        raise InputError(
            f"`{name}` is a bare number, but the times are dates. Give it a unit, as in 90s, 15m, 1h or 7d."
        )
    if dates or not length.in_seconds:
        return length.value
    return Fraction(length.value * 10 ** UNIT_DIGITS[time_unit or "s"])


def check_seconds(name: str, times: Ticks, time_unit: str | None) -> None:
    """Refuse to take numeric times as seconds, for the sake of `name`, where they look like a finer unit."""
    if times.in_seconds or time_unit or not len(times.values):
        return
    if max(-int(times.values.min()), int(times.values.max())) >= PLAUSIBLE_SECONDS * 10**times.digits:
        row = int(np.abs(times.values).argmax())
        time = quoted(time_value(int(times.values[row]), times.digits, False))
        raise RowError(
            row, f"{name} has a unit, but the time {time} is too large for seconds. Set `time_unit` to s, ms, us or ns."
        )


def check_kind(dates: bool, expected: bool, what: str) -> None:
    if dates != expected:
        found, wanted = ("a date", "numbers") if dates else ("a number", "dates")
        raise InputError(f"{what} is {found}, but the edges' times are {wanted}. Use one kind throughout.")


def timed(columns: Columns, options: IndexOptions, digits: int = 0) -> tuple[TickEdges, Clock]:
    """Edges on the coarsest clock that holds them and has at least `digits` digits."""
    times = columns.times
    lengths = _durations(columns, options)
    digits = max(digits, times.digits, lengths.digits)
    times, lengths = times.refined(digits), lengths.refined(digits)
    longest = int(lengths.values.max(initial=0))
    if longest >= MAX_TICKS - 1:  # an arrival must stay clear of the end of 64 bits
        raise RowError(int(lengths.values.argmax()), "the duration is too long to hold. Use a coarser unit.")
    equal = longest == lengths.values.min(initial=longest)
    edges = TickEdges(columns.sources, columns.targets, times.values, longest if equal else lengths.values)
    return edges, Clock(times.in_seconds, digits)


def _durations(columns: Columns, options: IndexOptions) -> Ticks:
    """The edges' durations in the unit of their times, or a single one that stands for all."""
    times, own, unit = columns.times, columns.durations, options.time_unit
    if own is not None and own.values.any():
        row = int((own.values > 0).argmax())
        if options.duration is not None:
            raise RowError(
                row, "the edge has a duration, and `duration` gives one to all edges. Leave one of them out."
            )
        if own.in_seconds == times.in_seconds:
            return own
        if own.in_seconds:
            check_seconds("the duration", times, unit)
            shift = UNIT_DIGITS[unit or "s"]
            return Ticks(own.refined(max(own.digits, shift)).values, max(own.digits - shift, 0))
        if unit is None:
            raise RowError(row, "the duration is a bare number, but the times are dates. Set `time_unit` to its unit.")
        return Ticks(own.values, own.digits + UNIT_DIGITS[unit])
    if options.duration is None or not len(times.values):
        return Ticks(np.zeros(1, np.int64))
    if options.duration.in_seconds and options.duration.value:
        check_seconds("`duration`", times, unit)
    length = in_data_unit("duration", options.duration, times.in_seconds, unit)
    digits = decimals(length)
    if length * 10**digits > MAX_TICKS:
        raise InputError(f"`duration`: {too_fine(length, digits)}")
    return Ticks(np.array([int(length * 10**digits)], np.int64), digits)
