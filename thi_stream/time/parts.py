"""A time that is spread over columns, or packed into digits, as one text that the usual spellings read."""

import re
from collections.abc import Callable, Sequence
from functools import partial, reduce

import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Column, as_text, from_texts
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
    "%H%M": partial(_unpacked, 4, r"(\d\d)(\d\d)", " {}:{}"),
    "%H%M%S": partial(_unpacked, 6, r"(\d\d)(\d\d)(\d\d)", " {}:{}:{}"),
    "%d%m%Y": partial(_unpacked, 8, r"(\d\d)(\d\d)(\d{4})", "{2}-{1}-{0}"),
    "%m%d%Y": partial(_unpacked, 8, r"(\d\d)(\d\d)(\d{4})", "{2}-{0}-{1}"),
}
"""How each kind of part is written after the one before it."""
YEAR_FIRST = {
    "%Y%m%d": (r"^(\d{4})(\d\d)(\d\d)(?:\.0)?$", r"\1-\2-\3"),
    "%Y%m%d%H%M": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5"),
    "%Y%m%d%H%M%S": (r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3 \4:\5:\6"),
}
TEXT = "text"
"""A part that follows the one before it after a blank, as it is."""


def joined_time(columns: Sequence[Column], kinds: Sequence[str]) -> pa.Array:
    """One text for each row. Columns beyond `kinds` are text.

    >>> joined_time([[20240313], [931]], ["%Y%m%d", "%H%M"]).tolist()
    ['2024-03-13 09:31']
    """
    all_kinds = [*kinds, *[TEXT] * (len(columns) - len(kinds))]
    parts = map(_written, columns, all_kinds)
    return pc.utf8_trim_whitespace(reduce(partial(joined_texts, between=""), parts))


def _written(column: Column, kind: str) -> pa.Array:
    integers = not isinstance(column, list) and pa.types.is_integer(column.type) and not column.null_count
    texts = pc.utf8_trim_whitespace(column.cast(pa.string()) if integers else as_text(column))
    texts = as_text(texts.tolist()) if texts.null_count else texts
    if kind == TEXT:
        return pc.utf8_replace_slice(texts, 0, 0, " ")
    if kind in YEAR_FIRST:
        return pc.replace_substring_regex(texts, *YEAR_FIRST[kind])
    encoded = texts.dictionary_encode()
    # An empty part must not pass for zero, so it is written as something that no spelling reads.
    written = [PARTS[kind](text.removesuffix(".0")) if text else " ?" for text in encoded.dictionary.tolist()]
    return from_texts(written).take(encoded.indices)
