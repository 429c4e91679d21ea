"""JSON: lines of records, an array of them, or an object that holds such an array."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from itertools import chain
from typing import Any

from ...errors import InputError
from ...limits import MAX_JSON_DEPTH, MAX_LINE_BYTES
from ..blocks import SAMPLE_ROWS, Block, RawTable, ReadOptions, shown
from ..containers import check_held
from ..encoding import count_lines
from .objects import Path, column_at, object_columns, objects_in, path_name, paths_in, too_deep, values_at

MOST_FIELDS = 500
_RECORDS_PER_BLOCK = 100_000


def looks_like_json(text: bytes) -> bool:
    return bool(
        re.match(
            rb'(?:\s*+(?:#|//)[^\r\n]*+)*+\s*+(\{\s*["}]|\[\s*([{\[\]]|$)|\[[^\r\n]*,[^\r\n]*\]\s*([\r\n]|$))',
            text[:65_536],
        )
    )


def json_table(name: str, texts: Iterator[bytes], how: list[str], options: ReadOptions) -> RawTable:
    first = next(texts)
    by_line = _has_a_record_a_line(first)
    how.insert(0, "JSON Lines" if by_line else "JSON")
    if by_line:
        head = objects_in(first.splitlines(), MAX_LINE_BYTES, names=options.names).objects
    else:
        objects = _document_objects(name, chain([first], texts))
        head = objects[:_RECORDS_PER_BLOCK]
    # A field that few records have shows in the keys of the whole first block.
    shapes = {tuple(value): value for value in head if isinstance(value, dict)}
    paths = paths_in(chain(head[:SAMPLE_ROWS], list(shapes.values())[:SAMPLE_ROWS]))
    if head and not paths:
        raise InputError(f"{name} holds JSON, but no objects or arrays with an edge's fields. Put one edge in each.")
    table = object_table(name, head, paths, how)

    def blocks(wanted: list[int]) -> Iterator[Block]:
        chosen = [table.paths[i] for i in wanted]
        return _line_blocks(chain([first], texts), chosen) if by_line else _document_blocks(objects, chosen)

    return replace(table, blocks=blocks, row_word="line" if by_line else "record")


def object_table(name: str, objects: list[Any], paths: list[Path], how: list[str]) -> RawTable:
    """A table of these objects' first rows, for the columns to get their roles. It has no blocks."""
    paths = list({path_name(path): path for path in reversed(paths[:MOST_FIELDS])}.values())[::-1]
    cells = (list(map(shown, values_at(objects[:SAMPLE_ROWS], path))) for path in paths)
    names = None if all(isinstance(path[0], int) for path in paths) else list(map(path_name, paths))
    return RawTable(name, names, list(map(list, zip(*cells, strict=True))), lambda _: iter(()), how, paths=paths)


def _has_a_record_a_line(text: bytes) -> bool:
    start = [line for line in text[: 2 * MAX_LINE_BYTES].splitlines()[:20] if line.strip()]
    values, _, _, broken = objects_in(start[:-1] or start, MAX_LINE_BYTES)
    flat = sum(_edge_list(value) is None for value in values)
    return flat > len(broken) and not re.match(rb"\s*\[\s*[{\[]", text)


def _line_blocks(texts: Iterator[bytes], paths: list[Path]) -> Iterator[Block]:
    line = 1
    for text in texts:
        columns, records, _, broken = object_columns(text.splitlines(), paths, range(len(paths)), MAX_LINE_BYTES)
        yield Block(columns, (records + line).tolist(), {record + line: cause for record, _, cause in broken})
        line += count_lines(text)


def _document_blocks(objects: list[Any], paths: list[Path]) -> Iterator[Block]:
    for start in range(0, len(objects), _RECORDS_PER_BLOCK):
        some = objects[start : start + _RECORDS_PER_BLOCK]
        yield Block([column_at(some, path) for path in paths], range(start + 1, start + 1 + len(some)), {})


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


def _document_objects(name: str, texts: Iterator[bytes]) -> list[Any]:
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
    return records
