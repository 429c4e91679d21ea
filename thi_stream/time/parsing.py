"""Read a column of times or durations, of any type, as exact numbers."""

import re
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Column, as_text, from_numpy, is_text, numbers_as_text, present, to_numpy, value_at, values_in
from ..errors import MISSING, InputError, quoted
from .adjustment import AS_GIVEN, Adjustment
from .dates import ISO, UNAMBIGUOUS, counted_days, format_pattern, numeric_spellings, spelled_dates
from .numbers import Exacts, local_numbers, plain_numbers
from .values import UNIT_DIGITS, Exact, decimals, duration_or_none, finest_digits, held, names_no_zone, parse_duration

NUMBER_FORMATS = {"decimal-comma": True, "decimal-point": False}
SERIAL_DAYS = "spreadsheet-days"
Parser = Callable[[pa.Array], Exacts]
_CLOCK_LENGTH = r"^(?:(\d+) days?,? )?(\d+):([0-5]\d):([0-5]\d(?:\.\d+)?)$"


class AmbiguousError(InputError):
    """Every value so far fits two conventions, which disagree on this row."""

    def __init__(self, row: int, text: object, dates: bool) -> None:
        if dates:
            cause = "could be day first or month first, and no other row settles it."
            choice = f"'{_format_like(str(text), '%d', '%m')}' or '{_format_like(str(text), '%m', '%d')}'"
        else:
            cause = "could have a decimal mark or a thousands mark."
            choice = " or ".join(NUMBER_FORMATS)
        super().__init__(f"{quoted(text)} {cause} Set `time_format` to {choice}.")
        self.row = row


class Spelling:
    """What is known of how one log writes its times. Without `guess`, no row has a say in how another is read.

    There are two conventions: day first with a decimal comma, and month first with a decimal point. Dates and numbers
    settle theirs separately, at the first rows that fit one better than the other.
    """

    def __init__(
        self,
        time_format: str | None = None,
        guess: bool = False,
        hints: bool = True,
        adjustment: Adjustment = AS_GIVEN,
        floors: bool = False,
    ) -> None:
        """`hints` says that the user has a `time_format` to set. With `floors`, a time may have too many digits."""
        self.day_first: bool | None = None
        self.decimal_comma = NUMBER_FORMATS.get(time_format or "")
        self._serial_days = time_format == SERIAL_DAYS
        self._format = None if time_format in NUMBER_FORMATS or self._serial_days else time_format
        self._pattern = None if self._format is None else format_pattern(self._format)
        self._guess = guess
        self._hints = hints
        self.floors = floors
        self.floored: dict[Fraction, Fraction] = {}
        """From what each time with too many digits became, to what it was."""
        self.adjustment = adjustment

    def times(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """The values, and why each bad row is bad. Raises `AmbiguousError`, having changed nothing."""
        if self._pattern and (isinstance(column, list) or not pa.types.is_temporal(column.type)):
            texts = pc.utf8_trim_whitespace(as_text(column))
            exacts = spelled_dates(texts, self._pattern)
            cause = f"as a date in the format {quoted(self._format)}. Check `time_format`."
            bad = {row: f"cannot read {quoted(value_at(column, row))} {cause}" for row in _bad_rows(exacts)}
        else:
            exacts, bad = self._read(column, False)
        if self._serial_days:
            exacts = _from_serial_days(exacts)
        return self.adjustment.applied(exacts), bad

    def durations(self, column: Column) -> tuple[Exacts, dict[int, str]]:
        """An empty value is no duration, and neither is a float's NaN."""
        return self._read(column, True)

    def _read(self, column: Column, lengths: bool) -> tuple[Exacts, dict[int, str]]:
        column = numbers_as_text(column) if isinstance(column, list) else column
        if isinstance(column, list):
            if str in set(map(type, column)) and all(isinstance(value, str | None) for value in column):
                return self._read(as_text(column), lengths)
            exacts = Exacts.unread(len(column))
        elif is_text(column):
            exacts = _cast(column, lengths) if not column.null_count else None  # type: ignore[assignment]
            if exacts is None:
                column = pc.utf8_trim_whitespace(column)
                if lengths:
                    column = pc.replace_substring_regex(column, _CLOCK_LENGTH, r"0\1d\2h\3m\4s")
                exacts = self._texts(column, lengths)
        else:
            exacts = _typed(column, lengths)
        if lengths:
            exacts.ok[exacts.mantissa < 0] = False
        return exacts, self._one_by_one(column, exacts, lengths)

    def _texts(self, texts: pa.Array, lengths: bool) -> Exacts:
        plain: list[Parser] = [plain_numbers, *[partial(spelled_dates, pattern=ISO)] * (not lengths)]
        if self.decimal_comma is not None:
            plain[0] = partial(local_numbers, decimal_comma=self.decimal_comma)
        exacts = _first_fit(texts, plain, Exacts.unread(len(texts)))
        if self._hints and not lengths and _may_have_dates(texts, exacts):
            spelled: list[Parser] = [partial(spelled_dates, pattern=pattern) for pattern in UNAMBIGUOUS]
            _first_fit(texts, [*spelled, counted_days], exacts)
        if not lengths and not exacts.ok.all() and (self._guess or self.day_first is not None):

            def dates(day_first: bool) -> Exacts:
                parsers: list[Parser] = [partial(spelled_dates, pattern=p) for p in numeric_spellings(day_first)]
                return _first_fit(texts, parsers, Exacts._make(field.copy() for field in exacts))

            self.day_first, exacts = _settled(texts, dates, self.day_first)
        if self._guess and self.decimal_comma is None and not exacts.in_seconds[exacts.ok].any():
            if not exacts.ok.all() and to_numpy(pc.match_substring_regex(texts, r"\d[^\d.]\d|\d\.\d+\.\d")).any():
                self.decimal_comma, exacts = _settled(texts, partial(local_numbers, texts), None)
            elif exacts.places.any():
                self.decimal_comma = False
        return exacts

    def _one_by_one(self, column: Column, exacts: Exacts, lengths: bool) -> dict[int, str]:
        """Read the rare forms that are left, and say what is wrong with the rest."""
        bad, causes = {}, dict[object, str]()
        rows = _bad_rows(exacts)
        for row, value in zip(rows, values_in(column, rows), strict=True):
            if lengths and duration_or_none(value) is None:
                exacts.mantissa[row] = 0
                exacts.ok[row] = True
                continue
            repeatable = isinstance(value, str | None)
            if repeatable and value in causes:
                bad[row] = causes[value]
                continue
            try:
                exact = self._single(value, lengths)
            except InputError as error:
                bad[row] = str(error)
                if repeatable:
                    causes[value] = bad[row]
                continue
            exacts.zoneless[row] = not (lengths or self.adjustment.zone) and exact.in_seconds and names_no_zone(value)
            places = decimals(exact.value)
            exacts.mantissa[row] = int(exact.value * 10**places)
            exacts.places[row] = places
            exacts.in_seconds[row] = exact.in_seconds
            exacts.ok[row] = True
        return bad

    def _single(self, value: object, lengths: bool) -> Exact:
        if value is None or (isinstance(value, str) and not value.strip()):
            if lengths:
                return parse_duration(0)
            raise InputError(MISSING)
        if lengths:
            return parse_duration(value)
        try:
            exact = (
                self._floored(value) if self.floors and not self.adjustment.resolution else self.adjustment.parse(value)
            )
        except InputError as error:
            if self.day_first is not None and "digits" not in str(error):
                order = "day" if self.day_first else "month"
                raise InputError(f"cannot read {quoted(value)} as a date; other rows have the {order} first.") from None
            if re.search(r"\d [A-Z]{1,3}[SDE]T\b", str(value)):
                raise InputError(
                    f"{quoted(value)} names its zone, and such names are ambiguous. "
                    "Use an offset, as in -05:00, or write the name into `time_format` to take the times as UTC."
                ) from None
            hint = " For another spelling, set `time_format`." if self._hints and "digits" not in str(error) else ""
            raise InputError(f"{error}{hint}") from None
        if self.decimal_comma and isinstance(value, str) and "." in value and not exact.in_seconds:
            raise InputError(f"{quoted(value)} has a decimal point, but other rows have a decimal comma.")
        return exact

    def _floored(self, value: object) -> Exact:
        """A time with as many of its digits as fit, unless another would become the same."""
        time, dates = self.adjustment.in_zone(value)
        digits = finest_digits(time)
        if 0 < digits < decimals(time):
            floored = Fraction(time * 10**digits // 1, 10**digits)
            if self.floored.setdefault(floored, time) == time:
                return Exact(floored, dates)
        return held(value, Exact(time, dates))


def _from_serial_days(exacts: Exacts) -> Exacts:
    """Spreadsheets count days from 1899-12-30 in floats, which stand for times to the millisecond."""
    milliseconds = np.clip((exacts.mantissa / 10.0**exacts.places - 25_569) * 86_400_000, -(2.0**62), 2.0**62).round()
    dates = Exacts.of(milliseconds.astype(np.int64), 3, True, exacts.ok, zoneless=True)
    dated = np.flatnonzero(exacts.in_seconds)
    dates.fill(dated, exacts.take(dated))
    return dates


def _may_have_dates(texts: pa.Array, exacts: Exacts) -> bool:
    """Among the rows that are not read yet. Compiling every spelling for a batch with one "NaN" would be slow."""
    if exacts.ok.all():
        return False
    return bool(pc.any(pc.match_substring_regex(texts.filter(from_numpy(~exacts.ok)), r"\d\D+\d")).as_py())


def _bad_rows(exacts: Exacts) -> list[int]:
    return np.flatnonzero(~exacts.ok).tolist()


def _cast(texts: pa.Array, lengths: bool) -> Exacts | None:
    """The quick way, for a column that is all digits or all ISO 8601."""
    try:
        if pc.all(pc.ascii_is_decimal(texts)).as_py():
            return _typed(texts.cast(pa.int64()), lengths)
        if not lengths and len(texts) and len(first := texts[0].as_py()) >= 10 and first[4] == "-":
            zoned = first[-1] == "Z" or "+" in first or first.count("-") > 2
            return _typed(texts.cast(pa.timestamp("us", "UTC" if zoned else None)), False)
    except pa.ArrowInvalid:
        pass
    return None


def _typed(column: pa.Array, lengths: bool) -> Exacts:
    kind = column.type
    if pa.types.is_integer(kind) and kind != pa.uint64():
        return Exacts.of(to_numpy(column), 0, False, present(column))
    if pa.types.is_integer(kind) or pa.types.is_decimal(kind) or pa.types.is_floating(kind):
        return plain_numbers(column.cast(pa.string()))  # Arrow writes a float's shortest text
    if pa.types.is_date(kind) and not lengths:
        return _typed(column.cast(pa.timestamp("ms")), False)
    if pa.types.is_duration(kind) or (pa.types.is_timestamp(kind) and not lengths):
        # As a time, a length is a number of seconds since some start.
        dated = lengths or pa.types.is_timestamp(kind)
        zoneless = pa.types.is_timestamp(kind) and kind.tz is None
        return Exacts.of(to_numpy(column), UNIT_DIGITS[kind.unit], dated, present(column), zoneless)
    return Exacts.unread(len(column))


def _first_fit(texts: pa.Array, parsers: list[Parser], exacts: Exacts) -> Exacts:
    """Fill each row that is not yet read from the first parser that reads it."""
    for parse in parsers:
        rows = np.flatnonzero(~exacts.ok)
        if len(rows):
            exacts.fill(rows, parse(texts if len(rows) == len(texts) else texts.take(from_numpy(rows))))
    return exacts


def _settled(texts: pa.Array, read: Callable[[bool], Exacts], known: bool | None) -> tuple[bool | None, Exacts]:
    """The convention that reads more rows, and its reading. It stays open where both give the same."""
    if known is not None:
        return known, read(known)
    one, other = read(True), read(False)
    if (one.ok != other.ok).any():
        return (True, one) if one.ok.sum() > other.ok.sum() else (False, other)
    differ = one.ok & ((one.mantissa != other.mantissa) | (one.places != other.places))
    if differ.any():
        row = int(differ.argmax())
        raise AmbiguousError(row, texts[row].as_py(), bool(one.in_seconds[row]))
    return None, one


def _format_like(date: str, first: str, second: str) -> str:
    """The `time_format` of a date that has its day and month in this order."""
    fields = iter([first, second, "%Y" if re.match(r"\d+\D\d+\D\d{4}", date) else "%y", "%H", "%M", "%S", "%f"])
    shape = re.sub(r"(?i)(?<=\d:\d\d)(.*?)(z|[+-]\d\d:?\d*)$", r"\1%z", date)
    shape = re.sub(r"\d+", lambda _: next(fields, ""), shape)
    with_half = re.sub(r"(?i)(?<!%)[ap]\.?m\.?", "%p", shape)
    return with_half.replace("%H", "%I") if with_half != shape else shape
