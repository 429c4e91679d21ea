"""Columns of decimal text as exact numbers."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import from_numpy, from_texts, present, to_numpy
from ..limits import MAX_DECIMALS, MAX_TICKS

POWERS = 10 ** np.arange(19)
_NUMBER = (
    r"^(?:\+|(?P<minus>-))?(?P<whole>\d{1,18})(?:\.(?P<fraction>\d*[1-9])?0*)?(?:[eE]\+?(?P<exponent>-?\d{1,2}))?$"
)


class Exacts(NamedTuple):
    """The numbers `mantissa / 10**places`, in the rows that are `ok`. `in_seconds` is as in `Exact`."""

    mantissa: NDArray[np.int64]
    places: NDArray[np.int8]
    in_seconds: NDArray[np.bool_]
    ok: NDArray[np.bool_]

    @classmethod
    def unread(cls, count: int) -> "Exacts":
        return cls(np.zeros(count, np.int64), np.zeros(count, np.int8), *np.zeros((2, count), np.bool_))

    @classmethod
    def of(cls, mantissa: NDArray[np.integer], places: Any, in_seconds: bool, ok: NDArray[np.bool_]) -> "Exacts":
        """With as few places as each number needs, and not `ok` where it is out of range."""
        values, digits = mantissa.astype(np.int64), np.broadcast_to(places, len(ok)).astype(np.int8)
        for step in (16, 8, 4, 2, 1):
            if digits.max(initial=0) >= step:
                shorter = values // POWERS[step]
                whole = (shorter * POWERS[step] == values) & (digits >= step)
                values, digits = np.where(whole, shorter, values), digits - np.int8(step) * whole
        ok = ok & (values >= -MAX_TICKS) & (values <= MAX_TICKS) & (digits <= MAX_DECIMALS)
        return cls(values, digits, np.full(len(ok), in_seconds), ok)

    def fill(self, rows: NDArray[np.intp], other: "Exacts") -> None:
        self.mantissa[rows], self.places[rows], self.in_seconds[rows], self.ok[rows] = other


def captured(texts: pa.Array, pattern: str) -> tuple[NDArray[np.intp], dict[str, pa.Array]]:
    """The rows that match, and their named groups. A group that took no part is empty."""
    found = pc.extract_regex(texts, pattern)
    rows = np.flatnonzero(present(found))
    found = found if len(rows) == len(texts) else found.take(from_numpy(rows))
    return rows, {field.name: found.field(field.name) for field in found.type}


def integers(digits: pa.Array) -> NDArray[np.int64]:
    """At most 18 digits each. Empty is 0."""
    return to_numpy(pc.ascii_lpad(digits, 1, "0").cast(pa.int64()))


def lengths(texts: pa.Array) -> NDArray[np.int64]:
    return to_numpy(pc.binary_length(texts)).astype(np.int64)


def joined_texts(first: pa.Array, second: pa.Array, between: str) -> pa.Array:
    return pc.binary_join_element_wise(first, second.cast(first.type), from_texts([between]).cast(first.type)[0])


def plain_numbers(texts: pa.Array) -> Exacts:
    """Numbers of up to 18 digits, with a point and an exponent or without."""
    exacts = Exacts.unread(len(texts))
    rows, groups = captured(texts, _NUMBER)
    places = lengths(groups["fraction"])
    digits = joined_texts(groups["whole"], groups["fraction"], "")
    ok = lengths(digits) <= 18
    mantissa = integers(digits if ok.all() else pc.utf8_slice_codeunits(digits, 0, 18))
    places -= integers(groups["exponent"])
    factor = POWERS[np.clip(-places, 0, 18)]
    ok &= (places > -18) & (mantissa <= MAX_TICKS // factor)
    signed = np.where(lengths(groups["minus"]) > 0, -mantissa, mantissa) * np.where(ok, factor, 0)
    exacts.fill(rows, Exacts.of(signed, np.maximum(places, 0), False, ok))
    return exacts


def local_numbers(texts: pa.Array, decimal_comma: bool) -> Exacts:
    """Numbers with this decimal mark, and perhaps the other mark, a space or an apostrophe between thousands."""
    point, group = (",", r"[. '\x{A0}\x{202F}]") if decimal_comma else (r"\.", r"[, '\x{A0}\x{202F}]")
    pattern = rf"^[+-]?(\d+|[1-9]\d{{0,2}}({group}\d{{3}})+)({point}\d*)?([eE][+-]?\d+)?$"
    exacts = plain_numbers(pc.replace_substring(pc.replace_substring_regex(texts, group, ""), ",", "."))
    return exacts._replace(ok=exacts.ok & to_numpy(pc.match_substring_regex(texts, pattern)))
