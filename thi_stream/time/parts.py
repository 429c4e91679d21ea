"""A time that is spread over columns, or packed into digits, as one text that the usual spellings read."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date, timedelta
from functools import partial, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Column, as_text, from_numpy, from_texts
from .numbers import joined_texts


def _unpacked(width: int, pattern: str, spelled: str, text: str) -> str:
    """Spreadsheets and numeric columns drop the zeros in front."""
    found = re.fullmatch(pattern, text.zfill(width))
    return spelled.format(*found.groups()) if found else f" {text}"


def _clock_of_seconds(text: str) -> str:
    whole, point, fraction = text.partition(".")
    if not re.fullmatch(r"[0-9]{1,5}", whole):
        return f" {text}"
    minutes, seconds = divmod(int(whole), 60)
    return f" {minutes // 60}:{minutes % 60:02}:{seconds:02}{point}{fraction}"


def _clock_of_minutes(text: str) -> str:
    return f" {int(text) // 60}:{int(text) % 60:02}" if re.fullmatch(r"[0-9]{1,4}", text) else f" {text}"


TEXT = "text"
"""A part that follows the one before it after a blank, as it is."""
MIDNIGHT = "midnight"
"""A date whose 00:00 gives way to the parts after it. A row that has another time of day keeps that."""
BARE_HOUR = "bare hour"
"""A clock that may lack its minutes, as 11am does."""
TIMETABLE = "timetable"
"""A clock that runs on past midnight, so that 24:56:00 lies on the next day."""
AT_MIDNIGHT = r"(?i)[ T](?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?AM) ?(?:Z|UTC|\+00:?00|([+-]\d\d:?\d\d))?$"
_PAST_MIDNIGHT = r"^(\d{4}-\d\d-\d\d) (2[4-9]|3\d|4[0-7])(:\d\d(?::\d\d)?)$"

PARTS: dict[str, Callable[[str], str]] = {
    "year": str,
    "month": "-{}".format,
    "month alone": "-{}-01".format,
    "day": "-{}".format,
    "day number": "day {}".format,
    "hour alone": " {}:00".format,
    "hour": " {}".format,
    "minute": partial(_unpacked, 2, r"(\d\d)", ":{}"),
    "second": lambda text: ":" + "0" * (len(text.partition(".")[0]) == 1) + text,
    "seconds": _clock_of_seconds,
    "minutes": _clock_of_minutes,
    BARE_HOUR: lambda text: " " + re.sub(r"(?i)^(\d\d?) ?([ap]m)$", r"\1:00\2", text),
    "%H%M": partial(_unpacked, 4, r"(\d\d)(\d\d)", " {}:{}"),
    "%H%M%S": partial(_unpacked, 6, r"(\d\d)(\d\d)(\d\d)", " {}:{}:{}"),
    "%d%m%Y": partial(_unpacked, 8, r"(\d\d)(\d\d)(\d{4})", "{2}-{1}-{0}"),
    "%m%d%Y": partial(_unpacked, 8, r"(\d\d)(\d\d)(\d{4})", "{2}-{0}-{1}"),
}
"""How each kind of part is written after the one before it."""
PACKED = {
    "%Y%m%d": (r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3"),
    "%Y%m%d%H": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3 \4:00"),
    "%Y%m%d%H%M": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5"),
    "%d%m%Y%H%M": (r"^(\d\d?)(\d\d)(\d{4})(\d\d)(\d\d)$", r"\3-\2-\1 \4:\5"),
    "%m%d%Y%H%M": (r"^(\d\d?)(\d\d)(\d{4})(\d\d)(\d\d)$", r"\3-\1-\2 \4:\5"),
    "%Y%m%d%H%M%S": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
    "%d%m%Y%H%M%S": (r"^(\d\d?)(\d\d)(\d{4})(\d\d)(\d\d)(\d\d)$", r"\3-\2-\1 \4:\5:\6"),
    "%m%d%Y%H%M%S": (r"^(\d\d?)(\d\d)(\d{4})(\d\d)(\d\d)(\d\d)$", r"\3-\1-\2 \4:\5:\6"),
    "%Y%m%d%H%M%S%f": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)(\d{3,6})$", r"\1-\2-\3 \4:\5:\6.\7"),
}
"""Digits with too many distinct values to rewrite one by one: a pattern, and what takes its place."""


def joined_time(columns: Sequence[Column], kinds: Sequence[str]) -> pa.Array:
    """One text for each row. Columns beyond `kinds` are text.

    >>> joined_time([[20240313], [931]], ["%Y%m%d", "%H%M"]).tolist()
    ['2024-03-13 09:31']
    """
    all_kinds = [*kinds, *[TEXT] * (len(columns) - len(kinds))]
    parts = list(map(_written, columns, all_kinds))
    joined = pc.utf8_trim_whitespace(_over_midnight(*parts) if MIDNIGHT in kinds else _in_a_row(parts))
    return _on_next_days(joined) if TIMETABLE in kinds else joined


def _in_a_row(parts: Sequence[pa.Array]) -> pa.Array:
    return reduce(partial(joined_texts, between=""), parts)


def _over_midnight(dates: pa.Array, *clock: pa.Array) -> pa.Array:
    """The dates with this clock in place of their 00:00, and before their offset."""
    encoded = dates.dictionary_encode()
    days, offsets, timed = [], [], []
    for text in encoded.dictionary.tolist():
        midnight = re.search(AT_MIDNIGHT, text)
        days.append(text[: midnight.start()] if midnight else text)
        offsets.append((midnight[1] or "") if midnight else "")
        timed.append(not midnight and ":" in text)
    joined = _in_a_row([from_texts(days).take(encoded.indices), *clock, from_texts(offsets).take(encoded.indices)])
    return pc.if_else(from_numpy(np.array(timed, np.bool_)).take(encoded.indices), dates.cast(joined.type), joined)


def _on_next_days(texts: pa.Array) -> pa.Array:
    def moved(found: re.Match[str]) -> str:
        with suppress(ValueError, OverflowError):
            return f"{date.fromisoformat(found[1]) + timedelta(days=1)} {int(found[2]) - 24:02}{found[3]}"
        return found[0]

    late = pc.match_substring_regex(texts, _PAST_MIDNIGHT)
    if not pc.any(late).as_py():
        return texts
    rewritten = [re.sub(_PAST_MIDNIGHT, moved, text) for text in texts.filter(late).tolist()]
    return pc.replace_with_mask(texts, late, from_texts(rewritten).cast(texts.type))


def _written(column: Column, kind: str) -> pa.Array:
    castable = not isinstance(column, list) and (
        pa.types.is_integer(column.type) or (kind == MIDNIGHT and pa.types.is_timestamp(column.type))
    )
    texts = pc.utf8_trim_whitespace(column.cast(pa.string()) if castable else as_text(column))
    texts = as_text(texts.tolist()) if texts.null_count else texts
    if kind in (TEXT, MIDNIGHT, TIMETABLE):
        return pc.utf8_replace_slice(texts, 0, 0, " ")
    if kind in PACKED:
        return pc.replace_substring_regex(texts, *PACKED[kind])
    encoded = texts.dictionary_encode()
    # An empty part must not pass for zero, so it is written as something that no spelling reads.
    written = [PARTS[kind](text.removesuffix(".0")) if text else " ?" for text in encoded.dictionary.tolist()]
    return from_texts(written).take(encoded.indices)
