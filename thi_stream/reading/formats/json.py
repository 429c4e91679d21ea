"""JSON: lines of records, an array of them, or an object that holds such an array."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from itertools import chain, repeat
from typing import Any, TypeAlias

import msgspec
import numpy as np

from ...arrays import Column, as_column
from ...errors import InputError
from ...limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from ..blocks import SAMPLE_ROWS, Block, RawTable
from ..containers import check_held
from ..encoding import count_lines

Path: TypeAlias = tuple[str | int, ...]
Records: TypeAlias = tuple[list[Any], Sequence[int], dict[int, str]]
"""Records, their line numbers, and why the other lines are broken."""

JSON_ERRORS = (msgspec.DecodeError, ValueError, ArithmeticError, RecursionError)
_DECODER = msgspec.json.Decoder(float_hook=Decimal)
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_STRING = re.compile(rb'"(?:[^"\\\n]|\\.)*+"?')
_RECORDS_PER_BLOCK = 100_000


def looks_like_json(text: bytes) -> bool:
    return bool(
        re.match(
            rb'(?:\s*+(?:#|//)[^\r\n]*+)*+\s*+(\{\s*["}]|\[\s*([{\[\]]|$)|\[[^\r\n]*,[^\r\n]*\]\s*([\r\n]|$))',
            text[:65_536],
        )
    )


def decoded(text: bytes) -> Any:
    """One JSON value, with its decimals exact. Raises `InputError` with the cause."""
    if too_deep(text):
        raise InputError(f"the JSON is nested over {MAX_JSON_DEPTH} deep.")
    try:
        return _DECODER.decode(text)
    except JSON_ERRORS as error:
        raise InputError(f"it is not valid JSON: {str(error).removeprefix('JSON is malformed: ')}.") from None


def too_deep(text: bytes, side_by_side: int = 1) -> bool:
    """`side_by_side` is a number of its objects that are known to be at one depth."""
    if side_by_side > 1:
        opening = np.count_nonzero(np.frombuffer(text, np.uint8) | 0x20 == ord("{"))  # that bit alone tells [ from {
        if opening - side_by_side < MAX_JSON_DEPTH:
            return False
    brackets = text.translate(None, _NOT_STRUCTURE)
    if len(brackets) <= MAX_JSON_DEPTH:
        return False
    # Two quotes in a row are a string with no bracket in it, or the gap between two strings.
    bare = brackets.replace(b'""', b"")
    if b'"' in bare or b'\\"' in text:
        bare = _STRING.sub(b"", text).translate(None, _NOT_STRUCTURE)
    steps = (np.frombuffer(bare, np.int8) & 2) - 1  # only the opening ones have that bit
    return int(np.cumsum(steps).max(initial=0)) > MAX_JSON_DEPTH


def decoded_lines(lines: Sequence[bytes], first: int) -> Records:
    """Empty lines and comments hold no record."""
    size = max(map(len, lines), default=0)
    if size <= 2 * MAX_JSON_DEPTH or (size <= MAX_LINE_BYTES and not any(map(too_deep, lines))):
        with suppress(*JSON_ERRORS):
            return list(map(_DECODER.decode, lines)), range(first, first + len(lines)), {}
    records, numbers, broken = [], [], {}
    for number, line in enumerate(lines, first):
        try:
            if len(line) > MAX_LINE_BYTES:
                raise InputError(f"the line is over {MAX_LINE_BYTES:,} bytes long.")
            if line.strip() and not line.lstrip().startswith((b"#", b"//")):
                records.append(decoded(line.strip().removesuffix(b",")))
                numbers.append(number)
        except InputError as error:
            broken[number] = str(error)
    return records, numbers, broken


def paths_in(records: Iterable[Any]) -> list[Path]:
    """The paths to the values in these records, in the order in which they first appear."""

    def leaves(value: Any, path: Path) -> Iterator[Path]:
        if isinstance(value, dict):
            for key, inner in value.items():
                yield from leaves(inner, (*path, key))
        elif isinstance(value, list) and (not path or 0 < len(value) <= 4):
            for position, inner in enumerate(value):
                yield from leaves(inner, (*path, position))
        elif path:
            yield path

    return list(dict.fromkeys(chain.from_iterable(leaves(record, ()) for record in records)))


def path_name(path: Path) -> str:
    return ".".join(step if isinstance(step, str) else str(step + 1) for step in path)


def path_of(name: str) -> Path:
    return tuple(int(step) - 1 if step.isdecimal() else step for step in name.split("."))


def values_at(records: list[Any], path: Path) -> list[Any]:
    """None where a record has nothing there."""
    for step in path:
        try:
            records = list(map(dict.get, records, repeat(step)))
        except TypeError:
            records = [_inside(record, step) for record in records]
    return records


def _inside(value: Any, step: str | int) -> Any:
    if isinstance(value, list):
        return value[step] if isinstance(step, int) and step < len(value) else None
    return value.get(step) if isinstance(value, dict) else None


def json_table(name: str, texts: Iterator[bytes], how: list[str], by_line: bool = False) -> RawTable:
    first = next(texts)
    start = [line for line in first[: 2 * MAX_LINE_BYTES].splitlines()[:20] if line.strip()]
    records, _, broken = decoded_lines(start[:-1] or start, 1)
    flat = [record for record in records if _edge_list(record) is None]
    by_line = by_line or (len(flat) > len(broken) and not re.match(rb"\s*\[\s*[{\[]", first))
    how.insert(0, "JSON Lines" if by_line else "JSON")
    groups = _line_groups(chain([first], texts)) if by_line else _document_groups(name, chain([first], texts))
    head = next(groups, ([], [], {}))
    # A field that few records have, such as a duration, shows in the keys of the whole first block.
    shapes = {tuple(record): record for record in head[0] if isinstance(record, dict)}
    paths = paths_in(chain(head[0][:SAMPLE_ROWS], list(shapes.values())[:SAMPLE_ROWS]))
    if head[0] and not paths:
        raise InputError(f"{name} holds JSON, but no objects or arrays with an edge's fields. Put one edge in each.")
    cells = (
        ["" if value is None else str(value).strip() for value in values_at(head[0][:SAMPLE_ROWS], path)]
        for path in paths[:500]
    )
    names = None if all(isinstance(path[0], int) for path in paths) else list(map(path_name, paths[:500]))

    def blocks(wanted: list[int]) -> Iterator[Block]:
        for records, numbers, broken in chain([head], groups):
            columns: list[Column] = [as_column(values_at(records, paths[i])) for i in wanted]
            yield Block(columns, numbers, broken)

    return RawTable(
        name,
        names,
        list(map(list, zip(*cells, strict=True))),
        blocks,
        how,
        "line" if by_line else "record",
        paths[:500],
    )


def _line_groups(texts: Iterator[bytes]) -> Iterator[Records]:
    line = 1
    for text in texts:
        yield decoded_lines(text.splitlines(), line)
        line += count_lines(text)


def _columns_of(document: dict[str, Any]) -> list[list[Any]] | None:
    """The values of an object that holds a column under each key: as an array, or as pandas does, by row."""
    columns = [list(c.values()) if isinstance(c, dict) and all(map(str.isdigit, c)) else c for c in document.values()]
    plain = all(isinstance(column, list) and column and not isinstance(column[0], dict | list) for column in columns)
    return columns if plain and len(set(map(len, columns))) == 1 else None


def _edge_list(value: Any) -> list[Any] | None:
    """The array of records that a document is, or holds."""
    if isinstance(value, list):
        return value if all(isinstance(record, dict | list) for record in value[:1]) else None
    if not isinstance(value, dict):
        return None
    if len(value) >= 3 and (columns := _columns_of(value)):
        return [dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True)]
    arrays = {
        k: v for k, v in value.items() if isinstance(v, list) and v and isinstance(v[0], dict | list) and len(v[0]) >= 3
    }
    named = [value[key] for key in ("edges", "links", "events", "data") if key in arrays or value.get(key) == []]
    scalars = sum(not isinstance(inner, dict | list) for inner in value.values())
    return (
        named[0]
        if len(named) == 1 and scalars < 5
        else next(iter(arrays.values()))
        if len(arrays) == 1 and scalars < 3
        else None
    )


def _document_groups(name: str, texts: Iterator[bytes]) -> Iterator[Records]:
    held = bytearray()
    for text in texts:
        held += text
        check_held(name, len(held))
    if too_deep(bytes(held)):
        raise InputError(f"{name}: the JSON is nested over {MAX_JSON_DEPTH} deep. Export the edges alone.")
    # Python's own decoder can take one value after another, as jq prints them, and gives the line of a fault.
    decoder, records, at = json.JSONDecoder(parse_float=Decimal), [], 0
    document, blanks = held.decode(errors="surrogateescape"), re.compile(r"\s*")
    del held
    while (at := blanks.match(document, at).end()) < len(document):  # type: ignore[union-attr]
        try:
            value, at = decoder.raw_decode(document, at)
        except (ValueError, ArithmeticError, RecursionError) as error:
            raise InputError(f"{name} is not valid JSON: {error}. Fix it there, or export it again.") from None
        found = _edge_list(value)
        records += [value] if found is None else found
    for start in range(0, len(records), _RECORDS_PER_BLOCK):
        group = records[start : start + _RECORDS_PER_BLOCK]
        yield group, range(start + 1, start + 1 + len(group)), {}
