"""Records of flat JSON objects that differ only in their values -> columns, with no Python object for an edge.

One program writes all its objects alike. So msgspec reads the first, and the others are only compared with it. Whatever
differs in more than its plain strings and numbers is left to msgspec, which takes several times as long.
"""

import re
from collections.abc import Collection, Sequence
from itertools import accumulate, chain
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...arrays import from_numpy
from ...kernels.compiling.groups import KernelGroup
from ...kernels.compiling.jit import borrowing, inlined, uint64

Bytes = NDArray[np.uint8]

FEWEST_BYTES = 2**14
"""For fewer, setting up takes longer than decoding."""
LONGEST_NUMBER = 40
_FIRST_OBJECT = re.compile(rb"\s*\[?\s*(\{[^{}\[\]\\]{1,4096}\})")
_KEY_OR_VALUE = re.compile(rb'"[^"]*"\s*:|"([^"]*)"|([-\d][\w.+-]*)')
_QUOTE, _BACKSLASH, _OPEN, _CLOSE, _COMMA, _MINUS, _POINT, _ZERO, _NINE, _SPACE, _TAB, _CR, _LF = b'"\\[],-.09 \t\r\n'
_FAILED = 0
"""A place in the text. Like each record's end it holds a zero byte, which is not JSON, so every loop stops there."""


class Template(NamedTuple):
    """An object without its values. Value i follows `glue[cuts[i] : cuts[i + 1]]`; a string's quotes are glue."""

    glue: Bytes
    cuts: NDArray[np.uint64]


class Templated(NamedTuple):
    """A column for each key that was asked for and has values, and each record's number of objects."""

    columns: dict[str, pa.Array]
    sizes: NDArray[np.int64]


def templated_columns(records: Sequence[bytes], keys: Collection[str], labels: Collection[str]) -> Templated | None:
    """None unless each record is such an object, or an array of them.

    Numbers come as integers, or else as their text. That will not do for the keys in `labels`, where 3.0 is 3.
    """
    if sum(map(len, records)) < FEWEST_BYTES or not (found := _template(records[0])) or not KERNELS.available():
        return None
    return _columns_by(found, records, keys, labels)


def _columns_by(
    found: tuple[Template, dict[str, Any]], records: Sequence[bytes], keys: Collection[str], labels: Collection[str]
) -> Templated | None:
    (template, places), text = found, b"\0".join([b"", *records, b""])
    width = 2 * (len(template.cuts) - 2)
    ends = np.cumsum(np.fromiter(map(len, records), np.int64, len(records)) + 1)
    offsets = np.empty((len(text) // len(template.glue) + 1) * width, np.int64)
    sizes = np.zeros(len(records), np.int64)
    if not _scan(np.frombuffer(text, np.uint8), ends, template, offsets, sizes):
        return None
    count, columns = int(sizes.sum()) * width, {}
    pieces = pa.Array.from_buffers(pa.large_string(), count - 1, [None, pa.py_buffer(offsets), pa.py_buffer(text)])
    try:
        if not text.isascii():
            text.decode()
        for key in keys:
            if (place := places.get(key)) is None:
                continue
            if isinstance(place, bool):
                return None
            column = pieces.take(from_numpy(np.arange(2 * int(place), count, width)))
            as_text = isinstance(place, str) or (key not in labels and b"." in column.buffers()[2].to_pybytes())
            columns[key] = column if as_text else column.cast(pa.int64())
    except (UnicodeDecodeError, pa.ArrowInvalid):
        return None
    return Templated(columns, sizes)


def _template(record: bytes) -> tuple[Template, dict[str, Any]] | None:
    """From a record's first object. With it comes that object with each value replaced by its position."""
    if not (first := _FIRST_OBJECT.match(record)):
        return None
    text = first[1]
    spans = [token.span(token.lastindex) for token in _KEY_OR_VALUE.finditer(text) if token.lastindex]
    marks = [0, *chain.from_iterable(spans), len(text)]
    glue = [text[start:stop] for start, stop in zip(marks[::2], marks[1::2], strict=True)]
    try:
        places = msgspec.json.decode(b"".join(b"%b%d" % (part, i) for i, part in enumerate(glue[:-1])) + glue[-1])
    except (msgspec.DecodeError, UnicodeDecodeError):
        return None
    cuts = np.array([0, *accumulate(map(len, glue))], np.uint64)
    return (Template(np.frombuffer(b"".join(glue), np.uint8), cuts), places) if spans else None


@borrowing
def _scan(
    text: Bytes, ends: NDArray[np.int64], template: Template, offsets: NDArray[np.int64], sizes: NDArray[np.int64]
) -> bool:
    """Note where each value starts and stops, and count each record's objects. Returns whether all fit."""
    one, at, noted = uint64(1), uint64(0), uint64(0)
    for record in range(len(ends)):
        at = _past_blanks(text, at + one)
        listed = text[at] == _OPEN
        while True:
            at = _past_object(text, _past_blanks(text, at + uint64(listed)), template, offsets[noted:])
            if at == _FAILED:
                return False
            at = _past_blanks(text, at)
            noted = noted + uint64(2 * (len(template.cuts) - 2))
            sizes[record] += 1
            if not listed or text[at] != _COMMA:
                break
        if listed:
            at = _past_blanks(text, at + one) if text[at] == _CLOSE else uint64(_FAILED)
        if at != ends[record]:
            return False
    return True


@inlined
def _past_object(text: Bytes, at: int, template: Template, offsets: NDArray[np.int64]) -> int:
    glue, cuts = template
    for part in range(len(cuts) - 1):
        if part:
            offsets[2 * part - 2] = at
            at = _past_string(text, at) if glue[cuts[part] - uint64(1)] == _QUOTE else _past_number(text, at)
            offsets[2 * part - 1] = at
        for i in range(cuts[part], cuts[part + 1]):
            if text[at] != glue[i]:
                return uint64(_FAILED)
            at += uint64(1)
    return at


@inlined
def _past_string(text: Bytes, at: int) -> int:
    while text[at] >= _SPACE and text[at] != _QUOTE and text[at] != _BACKSLASH:
        at += uint64(1)
    return at


@inlined
def _past_number(text: Bytes, start: int) -> int:
    first = start + uint64(text[start] == _MINUS)
    at = first + uint64(1) if text[first] == _ZERO else _past_digits(text, first)
    if text[at] == _POINT:
        at = _past_digits(text, at + uint64(1))
    return at if at <= start + uint64(LONGEST_NUMBER) else uint64(_FAILED)


@inlined
def _past_digits(text: Bytes, start: int) -> int:
    at = start
    while _ZERO <= text[at] <= _NINE:
        at += uint64(1)
    return at if at > start else uint64(_FAILED)


@inlined
def _past_blanks(text: Bytes, at: int) -> int:
    while text[at] <= _SPACE and text[at] in (_SPACE, _TAB, _CR, _LF):
        at += uint64(1)
    return at


def _exercise() -> None:
    found = _template(record := b'{"a":1}')
    assert found
    _columns_by(found, [record], [], [])


KERNELS = KernelGroup("json", _exercise, __name__)
