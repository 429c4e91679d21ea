"""Read a column of times or durations, of any type, as exact numbers."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from fractions import Fraction
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import Column, as_text, is_text, numbers_as_text, present, rows_of, to_numpy, value_at, values_in
from ..errors import MISSING, DoubtError, InputError, quoted
from ..limits import MAX_TICKS
from .adjustment import AS_GIVEN, Adjustment
from .date_order import ShortDates, YearPlace, may_be_swapped
from .dates import spelled_dates
from .grammar import DAY_SECONDS, EVERYDAY, SWAPPED_ISO, YEAR_FIRST, WrittenTime, format_pattern, numeric_spellings
from .numbers import Exacts, local_numbers, plain_numbers
from .values import UNIT_DIGITS, Exact, decimals, duration_or_none, finest_digits, held, parse_any_time, parse_duration

NUMBER_FORMATS = {"decimal-comma": True, "decimal-point": False}
"""The values of `time_format` that name a decimal mark, and whether that is a comma."""
ORDER_FORMATS = {"day-first": ("%d", "%m", "%y"), "month-first": ("%m", "%d", "%y"), "year-first": ("%y", "%m", "%d")}
"""The values of `time_format` that name only the order of a date's fields, and that order."""
HALF_CONVERTED = "half-converted"
"""The `time_format` for a column in which a spreadsheet has converted some dates, with day and month swapped."""
SERIAL_DAYS = "spreadsheet-days"
_EPOCH_SERIAL_DAY = 25_569
"""Spreadsheets count days from 1899-12-30."""
_MARK_IN_NUMBER = r"\d[^\d.]\d|\d\.\d+\.\d"
"""What no plain number has, as in 1,5 and 1.234.567."""
_LIKE_A_NUMBER = r"^[+-]?\d[\d.,' \x{A0}\x{202F}]*(?:[eE][+-]?\d+)?$"
_TIME_OBJECTS = (date, timedelta, np.datetime64, np.timedelta64)
_INTERVAL = r"<?[\[(][^,]+,.+[\])]>?"
_ZONE_NAME = r"\d [A-Z]{1,3}[SDE]T\b"


class AmbiguousError(DoubtError):
    """A row on which several conventions disagree, while every value so far fits them all."""

    row = 0


@dataclass
class Spelling:
    """What is known of how one log writes its times. Without `guess`, no row has a say in how another is read.

    There are two conventions: day first with a decimal comma, and month first with a decimal point. Dates and numbers
    settle theirs separately, at the first rows that fit one better than the other.
    """

    time_format: str | None = None
    guess: bool = False
    hints: bool = True
    """Whether errors point to `time_format`, which not every caller has."""
    adjustment: Adjustment = AS_GIVEN
    floors: bool = False
    """Whether a time with too many digits is floored, and not refused."""
    dates: bool | None = None
    """Whether the times are dates, if that is known beforehand."""

    def __post_init__(self) -> None:
        self.day_first = {"day-first": True, "month-first": False}.get(self.time_format or "")
        self.year_first: bool | None = True if self.time_format == "year-first" else None
        """Whether dates such as 18/04/05 start with their year. It is None until that is known."""
        self._short_dates = ShortDates()
        self._guesses_days = self.guess or self.time_format == HALF_CONVERTED
        self.decimal_comma = NUMBER_FORMATS.get(self.time_format or "")
        self.floored: dict[Fraction, Fraction] = {}
        """From what each time with too many digits became, to what it was."""
        self.undecided: list[NDArray[np.int64]] = []
        """The local seconds of blocks that reach into a repeated hour, where the rows are not a whole log."""
        is_pattern = self.time_format not in (None, SERIAL_DAYS, HALF_CONVERTED, *NUMBER_FORMATS, *ORDER_FORMATS)
        self._pattern = format_pattern(str(self.time_format)) if is_pattern else None

    @property
    def conventions(self) -> tuple[bool | None, ...]:
        """All that is settled so far. Rows that were ambiguous are worth another try when this has changed."""
        return self.day_first, self.year_first, self.decimal_comma

    def adopt(self, conventions: tuple[bool | None, ...]) -> None:
        """Take as settled what an earlier reading of the same log has found."""
        self.day_first, self.year_first, self.decimal_comma = conventions

    @property
    def settled_format(self) -> str | None:
        """The `time_format` that names the convention that is known, if one is."""
        if self.year_first:
            return "year-first"
        if self.day_first is not None:
            return "day-first" if self.day_first else "month-first"
        return "decimal-comma" if self.decimal_comma else None

    def guess_days(self, day_first: bool | None) -> None:
        """Let the dates settle whether the day stands first, even without `guess`, unless earlier ones have."""
        self._guesses_days = True
        self.day_first = day_first

    def times(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """The times, and why each bad row is bad. It raises `AmbiguousError` if the rows must wait for others."""
        exacts, bad = self.written_times(column)
        return self.adjustment.applied(exacts), bad

    def written_times(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """`times`, before the adjustment is applied to them."""
        if self._pattern and (isinstance(column, list) or not pa.types.is_temporal(column.type)):
            exacts, bad = self._by_format(column)
        else:
            exacts, bad = self._read(column, is_duration=False)
        if self.time_format == SERIAL_DAYS:
            exacts = _from_serial_days(exacts)
        return exacts, bad

    def durations(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """The durations, and why each bad row is bad. An empty value is no duration, and neither is a float's NaN."""
        return self._read(column, is_duration=True)

    def _by_format(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """The times that `time_format` spells. A date that is no text or number needs no format."""
        # Beside a gap, pandas makes a float of an integer.
        exacts = spelled_dates(pc.utf8_trim_whitespace(as_text(column)), rf"{self._pattern}(?:\.0)?")
        if isinstance(column, list):
            rows = np.flatnonzero([isinstance(value, _TIME_OBJECTS) for value in column])
            exacts.fill(rows, self._read(rows_of(column, rows), is_duration=False)[0])
        cause = f"as a date in the format {quoted(self.time_format)}. Check `time_format`."
        return exacts, {row: f"cannot read {quoted(value_at(column, row))} {cause}" for row in _bad_rows(exacts)}

    def _read(self, column: Column, is_duration: bool) -> tuple[Exacts, dict[int, str]]:
        """The values of a column: as many as possible at once, and then the others one by one."""
        if isinstance(column, list):
            exacts = self._mixed(column, is_duration)
        elif is_text(column):
            exacts = _cast_by_arrow(column, is_duration) or self._repeated_texts(column, is_duration)
        else:
            exacts = _typed(column, is_duration)
        if is_duration:
            exacts.ok[exacts.mantissa < 0] = False
        return exacts, self._one_by_one(column, exacts, is_duration)

    def _mixed(self, values: list[object], is_duration: bool) -> Exacts:
        """The texts and numbers of a list. Each means what it would in a column of its own type."""
        exacts = plain_numbers(numbers_as_text(values))
        has_decimals = exacts.places[exacts.ok].any()
        if any(issubclass(kind, str) for kind in set(map(type, values))):
            texts = self._texts(as_text([_text_or_none(value, is_duration) for value in values]), is_duration)
            rows = np.flatnonzero(texts.ok)
            exacts.fill(rows, texts.take(rows))
        if self.guess and self.decimal_comma is None and has_decimals:
            self.decimal_comma = False
        return exacts

    def _repeated_texts(self, texts: pa.Array, is_duration: bool) -> Exacts:
        """`_texts`, which reads equal texts only once, unless each row has a vote on the conventions."""
        if self._guesses_days or self.guess:
            return self._texts(texts, is_duration)
        encoded = texts.dictionary_encode(null_encoding="encode")
        return self._texts(encoded.dictionary, is_duration).take(to_numpy(encoded.indices))

    def _texts(self, texts: pa.Array, is_duration: bool) -> Exacts:
        """The numbers and dates among texts. With `guess`, they may settle the decimal mark."""
        texts = pc.utf8_trim_whitespace(texts)
        exacts = plain_numbers(texts) if self.decimal_comma is None else local_numbers(texts, self.decimal_comma)
        if not is_duration:
            exacts = self._with_dates(texts, exacts)
        if not self.guess or self.decimal_comma is not None:
            return exacts
        dated = exacts.ok & exacts.in_seconds
        if not exacts.ok.all() and _has_marked_numbers(rows_of(texts, np.flatnonzero(~dated)), int(dated.sum())):
            self.decimal_comma, numbers = self._better_convention(texts, partial(local_numbers, texts))
            rows = np.flatnonzero(~dated)
            exacts.fill(rows, numbers.take(rows))
        elif not dated.any() and exacts.places.any():
            self.decimal_comma = False
        return exacts

    def _with_dates(self, texts: pa.Array, exacts: Exacts) -> Exacts:
        """`exacts` with the dates among its unread rows. With `guess`, they may settle whether the day is first."""
        commonest, *others = EVERYDAY
        first = [SWAPPED_ISO, commonest] if self.time_format == HALF_CONVERTED else [commonest]
        exacts = _first_fit(texts, first, exacts)
        if not _may_have_dates(texts, exacts):
            return exacts
        exacts = _first_fit(texts, others, exacts)

        def read(day_first: bool) -> Exacts:
            return _first_fit(texts, numeric_spellings(day_first), exacts)

        if self._guesses_days and self.day_first is None and self.year_first is None:
            self._settle_year(texts, read)
        if self.year_first:
            return _first_fit(texts, [YEAR_FIRST], exacts)
        if self.day_first is not None:
            dates = read(self.day_first)
        elif self._guesses_days:
            self.day_first, dates = self._better_convention(texts, read)
        else:
            return exacts
        if self.guess and not self.time_format and self.day_first is not None and exacts.ok.any():
            self._refuse_half_converted(texts, exacts, dates)
        return dates

    def _settle_year(self, texts: pa.Array, read: Callable[[bool], Exacts]) -> None:
        """Decide whether a year of two digits stands first or last, or raise `AmbiguousError`.

        Rows that are only a part of a log cannot wait for the rest, so their year is last unless they show otherwise.
        """
        row = self._short_dates.add(texts)
        if row is None:
            return
        place = self._short_dates.year_place()
        if self.guess and place != YearPlace.UNCLEAR:
            self.year_first = place == YearPlace.FIRST
        elif self.guess or place == YearPlace.FIRST:
            year_first = spelled_dates(texts, YEAR_FIRST)
            readings = {"day-first": read(True), "month-first": read(False)}
            most = max(dates.ok.sum() for dates in readings.values())
            fitting = {order: dates for order, dates in readings.items() if dates.ok.sum() == most and dates.ok[row]}
            if year_first.ok.any():
                raise self._unclear_order(texts, row, fitting | {"year-first": year_first})

    def _better_convention(self, texts: pa.Array, read: Callable[[bool], Exacts]) -> tuple[bool | None, Exacts]:
        """The convention that reads more rows, and its reading. It is None where both give the same."""
        one, other = read(True), read(False)
        if (one.ok != other.ok).any():
            return (True, one) if one.ok.sum() > other.ok.sum() else (False, other)
        differ = one.ok & ((one.mantissa != other.mantissa) | (one.places != other.places))
        if not differ.any():
            return None, one
        row = int(differ.argmax())
        if one.in_seconds[row]:
            raise self._unclear_order(texts, row, {"day-first": one, "month-first": other})
        raise self._ambiguity(texts, row, "could have a decimal mark or a thousands mark.", list(NUMBER_FORMATS))

    def _refuse_half_converted(self, texts: pa.Array, plain: Exacts, dates: Exacts) -> None:
        """Raise `AmbiguousError` where just the dates that fit both orders are in ISO 8601, and the others are not.

        A spreadsheet that expects the other order leaves a column so. `plain` has the dates that need no order.
        """
        converted = plain.ok & plain.in_seconds
        left_as_text = dates.ok & ~plain.ok
        if not converted.any() or not left_as_text.any():
            return
        if _first_fit(texts, numeric_spellings(not self.day_first), plain).ok[left_as_text].any():
            return
        swapped = spelled_dates(texts, SWAPPED_ISO)
        if not swapped.ok[converted].all():
            return
        seconds = dates.floored(0)
        swapped_back = np.where(converted, swapped.floored(0), seconds)
        if may_be_swapped(seconds[dates.ok], swapped_back[dates.ok]):
            cause = (
                f"may have its day and month swapped: a spreadsheet seems to have converted only the dates that fit "
                f"both orders, and left {quoted(texts[int(left_as_text.argmax())].as_py())} as text. "
                f"With {HALF_CONVERTED}, they are swapped back."
            )
            formats = [HALF_CONVERTED, "day-first" if self.day_first else "month-first"]
            raise self._ambiguity(texts, int((seconds != swapped_back).argmax()), cause, formats)

    def _unclear_order(self, texts: pa.Array, row: int, readings: dict[str, Exacts]) -> AmbiguousError:
        """The error for dates that fit these orders. It offers a pattern only where that reads all their rows."""
        formats = []
        for order, dates in readings.items():
            pattern = _format_like(texts[row].as_py(), ORDER_FORMATS[order])
            formats.append(pattern if _reads_all(pattern, rows_of(texts, np.flatnonzero(dates.ok))) else order)
        orders = " or ".join(order.replace("-", " ") for order in readings)
        return self._ambiguity(texts, row, f"could be {orders}, and no other row settles it.", formats)

    def _ambiguity(self, texts: pa.Array, row: int, cause: str, formats: list[str]) -> AmbiguousError:
        choice = " or ".join(f"'{name}'" if "%" in name else name for name in formats)
        way_out = (
            f"Set `time_format` to {choice}." if self.hints else f"Use read_edges, with a time_format of {choice}."
        )
        error = AmbiguousError(f"{quoted(texts[row].as_py())} {cause} {way_out}")
        error.row = row
        error.readings = [{"time_format": name} for name in formats]
        return error

    def _one_by_one(self, column: Column, exacts: Exacts, is_duration: bool) -> dict[int, str]:
        """Read the rare forms that are left into `exacts`, and return what is wrong with the other rows."""
        rows = np.flatnonzero(~exacts.ok)
        if not len(rows):
            return {}
        values, codes = _distinct_values(column, rows)
        read = Exacts.unread(len(values))
        causes = self._read_each(values, read, is_duration)
        is_read = read.ok[codes]
        exacts.fill(rows[is_read], read.take(codes[is_read]))
        return dict(zip(rows[~is_read].tolist(), map(causes.__getitem__, codes[~is_read].tolist()), strict=True))

    def _read_each(self, values: list[object], exacts: Exacts, is_duration: bool) -> dict[int, str]:
        """Read these values into `exacts`, and return what is wrong with those that cannot be read."""
        bad: dict[int, str] = {}
        bad_texts: dict[str, str] = {}
        for row, value in enumerate(values):
            value = value.strip() if isinstance(value, str) else value
            if isinstance(value, str) and value in bad_texts:
                bad[row] = bad_texts[value]
                continue
            try:
                time = _duration(value) if is_duration else self._time(value)
            except InputError as error:
                bad[row] = str(error)
                if isinstance(value, str):
                    bad_texts[value] = bad[row]
                continue
            exacts.places[row] = places = decimals(time.value)
            exacts.mantissa[row] = int(time.value * 10**places)
            exacts.in_seconds[row], exacts.zoneless[row], exacts.ok[row] = time.in_seconds, time.zoneless, True
        return bad

    def _time(self, value: object) -> WrittenTime:
        """One row's time. It is floored already, since it may fit only then, but a local time is not moved yet."""
        try:
            written = parse_any_time(value)
        except InputError as error:
            raise InputError(self._why_unreadable(value, error)) from None
        exact = Exact(written.value, written.in_seconds)
        if not self.adjustment.resolution:
            exact = self._floored(value, exact) if self.floors else held(value, exact)
        elif written.zoneless and self.adjustment.zone and self.adjustment.step(dates=True):
            scale = 10 ** max(finest_digits(exact.value), 0)  # the resolution itself applies once it is moved
            exact = held(value, Exact(Fraction(exact.value * scale // 1, scale), in_seconds=True))
        else:
            exact = self.adjustment._replace(zone=None).parse(value)
        if self.decimal_comma and isinstance(value, str) and "." in value and not exact.in_seconds:
            raise InputError(f"{quoted(value)} has a decimal point, but other rows have a decimal comma.")
        return WrittenTime(*exact, zoneless=written.zoneless)

    def _why_unreadable(self, value: object, error: InputError) -> str:
        if _is_empty(value):
            return MISSING
        if re.fullmatch(_INTERVAL, str(value)):
            return f"{quoted(value)} is not one time. Give one row for each time, or put a start and an end in columns."
        if re.match(r"\d+[/.-]\d+[/.-]\d", str(value)) and not re.search(_ZONE_NAME, str(value)):
            if self.year_first:
                return f"cannot read {quoted(value)} as a date; other rows have the year first."
            if self.day_first is not None:
                order = "day" if self.day_first else "month"
                return f"cannot read {quoted(value)} as a date; other rows have the {order} first."
        if re.search(_ZONE_NAME, str(value)):
            way_out = "Use an offset, as in -05:00, or write the name into `time_format` to take the times as UTC."
            return f"{quoted(value)} names its zone, and such names are ambiguous. {way_out}"
        return f"{error} For another spelling, set `time_format`." if self.hints else str(error)

    def _floored(self, value: object, exact: Exact) -> Exact:
        """A time with as many of its digits as fit, unless another would become the same."""
        time, dates = exact
        digits = finest_digits(time)
        if 0 < digits < decimals(time):
            floored = Fraction(time * 10**digits // 1, 10**digits)
            if self.floored.setdefault(floored, time) == time:
                return Exact(floored, dates)
        return held(value, Exact(time, dates))


def require_year_last(column: Column) -> None:
    """Raise `AmbiguousError` unless a stream's first dates show that a year of two digits does not stand first."""
    texts = pc.utf8_trim_whitespace(as_text(column))
    days = ShortDates()
    if (row := days.add(texts)) is not None and days.year_place() != YearPlace.LAST:
        readings = {
            "day-first": spelled_dates(texts, numeric_spellings(True)[0]),
            "month-first": spelled_dates(texts, numeric_spellings(False)[0]),
            "year-first": spelled_dates(texts, YEAR_FIRST),
        }
        most = max(dates.ok.sum() for dates in readings.values())
        fitting = {order: dates for order, dates in readings.items() if dates.ok.sum() == most}
        raise Spelling()._unclear_order(texts, row, fitting)


def _text_or_none(value: object, is_duration: bool) -> str | None:
    """A text, or that of a datetime with no zone, which must be weighed with the dates that are text.

    No text can say `fold=1`, so such a datetime has none.
    """
    if isinstance(value, datetime) and value.tzinfo is None and not value.fold and not is_duration:
        return value.isoformat()
    return value if isinstance(value, str) else None


def _is_empty(value: object) -> bool:
    return value is None or (isinstance(value, str) and not value.strip())


def _duration(value: object) -> WrittenTime:
    """One row's duration, which is 0 if it has none."""
    return WrittenTime(*parse_duration(0 if _is_empty(duration_or_none(value)) else value))


def _from_serial_days(exacts: Exacts) -> Exacts:
    """The dates that a spreadsheet's counts of days stand for, to the millisecond. Other dates stay as they are."""
    days = exacts.mantissa / 10.0**exacts.places - _EPOCH_SERIAL_DAY
    milliseconds = np.clip(days * (1000 * DAY_SECONDS), -float(MAX_TICKS), float(MAX_TICKS)).round()
    dates = Exacts.of(milliseconds.astype(np.int64), 3, True, exacts.ok, zoneless=True)
    dated = np.flatnonzero(exacts.in_seconds)
    dates.fill(dated, exacts.take(dated))
    return dates


def _has_marked_numbers(texts: pa.Array, dates: int) -> bool:
    """Whether some of these texts have a mark that no plain number has, and their numbers outnumber the `dates`."""
    if not to_numpy(pc.match_substring_regex(texts, _MARK_IN_NUMBER)).any():
        return False
    return int(to_numpy(pc.match_substring_regex(texts, _LIKE_A_NUMBER)).sum()) > dates


def _may_have_dates(texts: pa.Array, exacts: Exacts) -> bool:
    """Whether an unread row could be a date. Compiling every spelling for a batch with one "NaN" would be slow."""
    if exacts.ok.all():
        return False
    return bool(pc.any(pc.match_substring_regex(rows_of(texts, np.flatnonzero(~exacts.ok)), r"\d\D+\d")).as_py())


def _distinct_values(column: Column, rows: NDArray[np.intp]) -> tuple[list[object], NDArray[np.integer]]:
    """The values of these rows, and each row's place among them. Equal texts, and gaps, are listed only once."""
    if is_text(column):
        encoded = rows_of(column, rows).dictionary_encode(null_encoding="encode")
        return encoded.dictionary.tolist(), to_numpy(encoded.indices)
    if not isinstance(column, list) and not present(column)[rows].any():
        return [None], np.zeros(len(rows), np.intp)
    return values_in(column, rows.tolist()), np.arange(len(rows))


def _bad_rows(exacts: Exacts) -> list[int]:
    return np.flatnonzero(~exacts.ok).tolist()


def _cast_by_arrow(texts: pa.Array, is_duration: bool) -> Exacts | None:
    """The values of a column that is all digits or all ISO 8601, read the quick way. For any other it is None."""
    if texts.null_count:
        return None
    with suppress(pa.ArrowInvalid):
        if pc.all(pc.ascii_is_decimal(texts)).as_py():
            return _typed(texts.cast(pa.int64()), is_duration)
        if not is_duration and len(texts) and re.match(r"\d{4}-", first := texts[0].as_py()):
            zoned = first[-1] == "Z" or "+" in first or first.count("-") > 2
            return _typed(texts.cast(pa.timestamp("us", "UTC" if zoned else None)), is_duration)
    return None


def _typed(column: pa.Array, is_duration: bool) -> Exacts:
    """The values of an Arrow column that is not text. If its type holds no such values, all are unread."""
    kind = column.type
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return Exacts.of(to_numpy(column), 0, False, present(column))
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_floating(kind):
        return plain_numbers(column.cast(pa.string()))  # Arrow writes a float's shortest text
    if pa.types.is_duration(kind):  # as a time, a length is a number: the seconds since some start
        return Exacts.of(to_numpy(column), UNIT_DIGITS[kind.unit], is_duration, present(column))
    if pa.types.is_date(kind) and not is_duration:
        return _typed(column.cast(pa.timestamp("ms")), is_duration)
    if pa.types.is_timestamp(kind) and not is_duration:
        return Exacts.of(to_numpy(column), UNIT_DIGITS[kind.unit], True, present(column), zoneless=kind.tz is None)
    return Exacts.unread(len(column))


def _first_fit(texts: pa.Array, spellings: Iterable[str], known: Exacts) -> Exacts:
    """A copy of `known`, with each unread row filled by the first spelling that reads it."""
    exacts = Exacts._make(np.array(field) for field in known)
    for spelling in spellings:
        rows = np.flatnonzero(~exacts.ok)
        if len(rows):
            exacts.fill(rows, spelled_dates(texts if len(rows) == len(texts) else rows_of(texts, rows), spelling))
    return exacts


def _reads_all(time_format: str, texts: pa.Array) -> bool:
    with suppress(InputError):
        return bool(spelled_dates(texts, format_pattern(time_format)).ok.all())
    return False


def _format_like(text: str, order: Sequence[str]) -> str:
    """The `time_format` of a date that has its fields in this order."""
    if re.match(r"\d+\D\d+\D\d{4}", text):
        order = [field.replace("%y", "%Y") for field in order]
    fields = iter([*order, "%H", "%M", "%S", "%f"])
    shape = re.sub(r"(?i)(?<=\d:\d\d)(.*?)(z|[+-]\d\d:?\d*)$", r"\1%z", text)
    shape = re.sub(r"\d+", lambda _: next(fields, ""), shape)
    with_half = re.sub(r"(?i)(?<!%)[ap]\.?m\.?", "%p", shape)
    return with_half.replace("%H", "%I") if with_half != shape else shape
