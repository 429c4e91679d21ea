"""Columns of dates as people spell them. Each spelling is a pattern whose named groups are the date's fields."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import to_numpy
from ..errors import InputError, quoted
from ..limits import MAX_TICKS
from .numbers import POWERS, Exacts, captured, integers, lengths

_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_MONTH_NUMBERS = {name[:size]: n for n, name in enumerate(_MONTHS, 1) for size in (3, 9)} | {"sept": 9}
_DAY = r"(?P<day>\d\d?)"
_MONTH = r"(?P<month>\d\d?)"
_YEAR = r"(?P<year>\d{4})"
_NAME = r"(?P<name>[a-z]{3,9})"
_ANY_YEAR = r"(?P<year>\d{4}|\d\d)"
_HOUR = r"(?P<hour>\d\d?)"
_MINUTE = r"(?P<minute>\d\d)"
_SECOND = r"(?P<second>\d\d)"
_FRACTION = r"(?P<fraction>\d{1,9})"
_HALF = r"(?P<half>[ap])\.?m\.?"
_OFFSET = r"(?P<sign>[+-])(?P<zone_hours>\d\d?):?(?P<zone_minutes>\d\d)?(?: \([a-z]+\))?"
_ZONE = rf"(?P<zone>z|(?:utc|gmt)?(?:{_OFFSET})?)"
_SPACE = r"[ \x{A0}\x{202F}]*"
_CLOCK = rf"{_HOUR}:{_MINUTE}(?::{_SECOND}(?:[.,]{_FRACTION})?)?{_SPACE}(?:{_HALF})? *{_ZONE}"
_THEN_CLOCK = rf"(?:(?:,? +(?:at )?|[t:]){_CLOCK})?"
_WEEKDAY = r"(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*"
_LEAD, _ORDINAL = rf"(?:{_WEEKDAY}\.?,? +)?", r"(?:st|nd|rd|th)?"

ISO = rf"{_YEAR}-(?P<month>\d\d)-(?P<day>\d\d)(?:[t ]{_CLOCK})?"
UNAMBIGUOUS = (
    rf"{_YEAR}[-/.]{_MONTH}[-/.]{_DAY}{_THEN_CLOCK}",
    rf"{_LEAD}{_DAY}{_ORDINAL}\.?[ /-]?{_NAME}\.?,?[ /-]?{_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_LEAD}{_NAME}\.?[ /-]+{_DAY}{_ORDINAL},?[ /-]+{_ANY_YEAR}{_THEN_CLOCK}",
    rf"{_LEAD}{_NAME} +{_DAY} {_CLOCK} *{_YEAR}",
    rf"{_LEAD}{_NAME} +{_DAY} {_HOUR}:{_MINUTE}:{_SECOND} {_YEAR} {_ZONE}",
    rf"{_YEAR}[ /-]{_NAME}[ /-]{_DAY}{_THEN_CLOCK}",
)
_DIRECTIVES = {
    **{"Y": _YEAR, "y": r"(?P<year>\d\d)", "m": _MONTH, "b": _NAME, "B": _NAME, "d": _DAY, "e": _DAY},
    **{"H": _HOUR, "I": _HOUR, "M": r"(?P<minute>\d\d?)", "S": r"(?P<second>\d\d?)", "f": _FRACTION, "p": _HALF},
    **{"j": r"(?P<day_of_year>\d{1,3})", "a": _WEEKDAY, "A": _WEEKDAY, "%": "%"},
    **{"z": _ZONE, "Z": "(?P<zone_name>utc|gmt|z)"},
}


def numeric_spellings(day_first: bool) -> tuple[str, str]:
    """With dashes, a two-digit year could also stand first, so that is not among them."""
    first, second = (_DAY, _MONTH) if day_first else (_MONTH, _DAY)
    return rf"{first}[/.]{second}[/.]{_ANY_YEAR}{_THEN_CLOCK}", rf"{first}-{second}-{_YEAR}{_THEN_CLOCK}"


def format_pattern(time_format: str) -> str:
    """The pattern for a format in the manner of strptime."""

    def translated(piece: re.Match[str]) -> str:
        if not piece[0].startswith("%"):
            return r"\s+" if piece[0].isspace() else "".join(rf"\x{{{ord(c):X}}}" for c in piece[0])
        if piece[0][-1] not in _DIRECTIVES or len(piece[0]) == 1:
            raise InputError(f"`time_format` has {quoted(piece[0])}. Use only %{', %'.join(_DIRECTIVES)}.")
        # Where digits follow digits, only the first field can have lost its zero.
        packed = re.search(r"%[YymdHIMS]$", piece.string[: piece.start()])
        return _DIRECTIVES[piece[0][-1]].replace(r"\d\d?", r"\d\d" if packed else r"\d\d?")

    spelled_out = time_format.replace("%F", "%Y-%m-%d").replace("%T", "%H:%M:%S")
    pattern = re.sub(r"%-?.?|\s+|.", translated, spelled_out, flags=re.DOTALL)
    fields = re.findall(r"\?P<(\w+)>", pattern)
    if not fields or len(fields) > len(set(fields)):
        raise InputError(f"`time_format` is {quoted(time_format)}. Give each field once, as in '%d/%m/%Y %H:%M'.")
    return pattern


def counted_days(texts: pa.Array) -> Exacts:
    """Times such as "day 2 11:31:00", as numbers of seconds since day 0."""
    exacts = Exacts.unread(len(texts))
    rows, groups = captured(texts, r"^day (?P<day>\d{1,5}) (?P<clock>.*)$")
    clocks = spelled_dates(groups["clock"], _CLOCK)
    ticks = clocks.mantissa + integers(groups["day"]) * 86_400 * POWERS[np.minimum(clocks.places, 8)]
    exacts.fill(rows, Exacts.of(ticks, clocks.places, False, clocks.ok & (clocks.places <= 8)))
    return exacts


def spelled_dates(texts: pa.Array, pattern: str) -> Exacts:
    """Seconds since the epoch. A two-digit year lies in 1969 to 2068."""
    exacts = Exacts.unread(len(texts))
    rows, groups = captured(texts, f"(?i)^{pattern}$")

    def field(name: str, default: int = 0) -> NDArray[np.int64]:
        return integers(groups[name]) if name in groups else np.full(len(rows), default)

    def coded(name: str, codes: dict[str, int]) -> NDArray[np.int64]:
        if name not in groups:
            return field(name)
        encoded = groups[name].dictionary_encode()
        return np.array([codes.get(word.lower(), 0) for word in encoded.dictionary.tolist()], np.int64).take(
            to_numpy(encoded.indices)
        )

    year, day, hour = field("year", 1970), field("day", 1), field("hour")
    if "year" in groups:
        year = np.where(lengths(groups["year"]) == 2, year + np.where(year < 69, 2000, 1900), year)
    month = coded("name", _MONTH_NUMBERS) if "name" in groups else field("month", 1)
    months = (year - 1970) * 12 + month - 1
    span = 12 if "day_of_year" in groups else 1
    day = field("day_of_year") if "day_of_year" in groups else day
    first, following = ((months + later).astype("M8[M]").astype("M8[D]").astype(np.int64) for later in (0, span))
    half = coded("half", {"a": 1, "p": 2})
    minute = field("minute")
    second = field("second")
    zone_hours, zone_minutes = field("zone_hours"), field("zone_minutes")
    ok = (year >= 1) & (month >= 1) & (month <= 12) & (day >= 1) & (day <= following - first)
    ok &= (
        np.where(half > 0, hour <= 12, (hour < 24) | ((hour == 24) & (minute == 0) & (second == 0)))
        & (minute < 60)
        & (second < 60)
        & (zone_hours < 24)
        & (zone_minutes < 60)
    )
    hour = np.where(half > 0, hour % 12 + 12 * (half - 1), hour)
    seconds = ((first + day - 1) * 24 + hour) * 3600 + minute * 60 + second
    seconds -= coded("sign", {"+": 1, "-": -1}) * (zone_hours * 3600 + zone_minutes * 60)
    places = field("no places")
    if "fraction" in groups:
        fraction = pc.ascii_rtrim(groups["fraction"], "0")
        places = lengths(fraction)
        ok &= np.abs(seconds) < MAX_TICKS // POWERS[places]
        seconds = seconds * np.where(ok, POWERS[places], 0) + integers(fraction)
    zoneless = sum(lengths(groups[name]) for name in ("zone", "zone_name") if name in groups) == 0
    exacts.fill(rows, Exacts.of(seconds, places, True, ok, zoneless))
    return exacts
