"""Single times and lengths of time, as exact numbers."""

import re
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from ..errors import InputError, quoted
from ..limits import MAX_DECIMALS, MAX_TICKS

Time: TypeAlias = int | float | Decimal | str | date | np.number | np.datetime64
Length: TypeAlias = int | float | Decimal | str | timedelta | np.number | np.timedelta64
TimeValue: TypeAlias = int | float | Decimal | datetime | np.datetime64

EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
UNIT_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
SECONDS = {"w": 604_800, "d": 86_400, "h": 3600, "m": 60} | {u: Fraction(1, 10**d) for u, d in UNIT_DIGITS.items()}

_NUMBER = r"[+-]?(?:\d{1,60}(?:\.\d{0,60})?|\.\d{1,60})"
_DECIMAL = re.compile(_NUMBER + r"(?:[eE][+-]?\d{1,3})?", re.ASCII)
_PART = re.compile(rf"({_NUMBER})\s*(ms|us|ns|[wdhms])\s*", re.ASCII)
_FRACTION_OF_SECOND = re.compile(r"(?:(?<=[T ]\d\d:\d\d:\d\d)|(?<=T\d{6}))[.,](\d{1,60})", re.ASCII)


class Exact(NamedTuple):
    """A time or a length. `in_seconds` marks a date, counted from the Unix epoch, or a length that has a unit."""

    value: Fraction
    in_seconds: bool


def parse_time(value: object) -> Exact:
    """A number, a date, a datetime, or the text of one. A datetime with no zone is UTC.

    >>> parse_time(0.1), parse_time("1970-01-02")
    (Exact(value=Fraction(1, 10), in_seconds=False), Exact(value=Fraction(86400, 1), in_seconds=True))
    """
    if (number := _number(value)) is not None:
        return _held(value, Exact(number, False))
    if (seconds := _seconds_since_epoch(value)) is not None:
        return _held(value, Exact(seconds, True))
    raise InputError(
        f"cannot read {quoted(value)} as a time. Give a finite number, or a date such as 2024-05-01T12:00."
    )


def parse_length(value: object) -> Exact:
    """A bare number, a timedelta, or text such as `90s` or `1h30m`. It is never negative.

    >>> parse_length("1h30m")
    Exact(value=Fraction(5400, 1), in_seconds=True)
    """
    if (number := _number(value)) is not None:
        length = Exact(number, False)
    elif (seconds := _seconds_long(value)) is not None:
        length = Exact(seconds, True)
    else:
        raise InputError(
            f"cannot read {quoted(value)} as a length of time. Give a number, or one like 90s, 15m, 1h, 7d."
        )
    if length.value < 0:
        raise InputError(f"the length of time {quoted(value)} is negative. Give 0 or more.")
    return _held(value, length)


def decimals(value: Fraction) -> int:
    """How many digits after the point write `value` exactly; one past the limit if no allowed number does."""
    return next((n for n in range(MAX_DECIMALS + 1) if 10**n % value.denominator == 0), MAX_DECIMALS + 1)


def time_value(ticks: int, digits: int, dates: bool) -> TimeValue:
    """The plainest Python value that is exactly `ticks / 10**digits`."""
    whole, rest = divmod(ticks, 10**digits)
    if dates:
        microseconds, finer = divmod(rest * 10**6, 10**digits)
        if not finer and -62_135_596_800 <= whole < 253_402_300_800:
            return EPOCH + timedelta(seconds=whole, microseconds=microseconds)
        return np.datetime64(_iso_text(ticks, digits))
    if not rest:
        return int(whole)
    exact = Decimal(f"{ticks}e-{digits}")
    return float(exact) if Decimal(repr(float(exact))) == exact else Decimal(f"{exact:f}".rstrip("0"))


def record_value(time: TimeValue | None) -> int | float | Decimal | str | None:
    """A time as records hold it: a number as it is, a date in ISO 8601."""
    if isinstance(time, datetime):
        return time.isoformat().replace("+00:00", "Z")
    return f"{time}Z" if isinstance(time, np.datetime64) else time


def _iso_text(ticks: int, digits: int) -> str:
    whole, rest = divmod(ticks, 10**digits)
    return f"{np.datetime64(whole, 's')}" + f".{rest:0{digits}d}".rstrip("0").rstrip(".")


def _held(value: object, exact: Exact) -> Exact:
    digits = decimals(exact.value)
    if digits > MAX_DECIMALS or abs(exact.value) * 10**digits > MAX_TICKS:
        raise InputError(f"{quoted(value)} has too many digits to hold exactly. Round it, or use a coarser unit.")
    return exact


def _number(value: object) -> Fraction | None:
    if isinstance(value, bool | np.timedelta64):
        return None
    if isinstance(value, int | np.integer):
        return Fraction(int(value))
    if isinstance(value, Fraction):
        return value
    # str() of a float is its shortest decimal text.
    if isinstance(value, float | np.floating | Decimal | str) and _DECIMAL.fullmatch(text := str(value).strip()):
        return Fraction(text)
    return None


def _seconds_since_epoch(value: object) -> Fraction | None:
    if isinstance(value, str):
        return _iso_seconds(value.strip())
    if isinstance(value, np.datetime64):
        in_days = np.datetime_data(value.dtype)[0] in ("Y", "M")
        return _seconds_long((value.astype("M8[D]") if in_days else value) - np.datetime64(0, "D"))
    if not isinstance(value, date) or value != value:  # pandas' NaT is a datetime
        return None
    if not isinstance(value, datetime):
        value = datetime(value.year, value.month, value.day)
    wall = timedelta(value.toordinal() - EPOCH.toordinal(), value.hour * 3600 + value.minute * 60 + value.second)
    nanoseconds = value.microsecond * 1000 + getattr(value, "nanosecond", 0)
    return _timedelta_seconds(wall - (value.utcoffset() or timedelta())) + Fraction(nanoseconds, 10**9)


def _iso_seconds(text: str) -> Fraction | None:
    # fromisoformat cuts a fraction after six digits and reads a fraction of a minute as one of a second.
    fraction = _FRACTION_OF_SECOND.search(text)
    whole = _FRACTION_OF_SECOND.sub("", text, count=1)
    if "." in whole or "," in whole or whole[10:11] in ("+", "-"):
        return None
    try:
        seconds = _seconds_since_epoch(datetime.fromisoformat(whole))
    except ValueError:
        return None
    return seconds + Fraction(f"0.{fraction[1]}") if fraction and seconds is not None else seconds


def _timedelta_seconds(length: timedelta) -> Fraction:
    nanoseconds = length.microseconds * 1000 + getattr(length, "nanoseconds", 0)
    return length.days * 86_400 + length.seconds + Fraction(nanoseconds, 10**9)


def _seconds_long(value: object) -> Fraction | None:
    if isinstance(value, timedelta):
        return _timedelta_seconds(value)
    if isinstance(value, np.timedelta64):
        unit, count = np.datetime_data(value.dtype)
        size = SECONDS.get({"W": "w", "D": "d"}.get(unit, unit))
        return None if size is None or np.isnat(value) else Fraction(int(value.astype(np.int64)) * count) * size
    if isinstance(value, str) and (text := value.strip()) and not _PART.sub("", text):
        parts = [Fraction(number) * SECONDS[unit] for number, unit in _PART.findall(text)]
        return sum(parts, Fraction()) if len(parts) == 1 or "-" not in text else None
    return None
