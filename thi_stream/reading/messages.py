"""Kafka's records -> raw cells. What a record means never depends on the records around it."""

from collections.abc import Callable, Sequence
from decimal import Decimal
from itertools import chain, compress
from operator import attrgetter
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import Column, as_column, from_numpy
from ..edges.builder import Cells
from ..errors import InputError, quoted
from ..limits import MAX_JSON_DEPTH, MAX_RECORD_BYTES
from .blocks import ReadOptions
from .column_roles import NEEDED
from .formats.delimited import parsed_by_arrow
from .formats.delimited_rows import Dialect, split_rows
from .formats.dialects import DELIMITERS
from .formats.json import JSON_ERRORS, decoded, path_of, too_deep, values_at
from .formats.json_template import templated_columns
from .streaming import Decoded

_MARK = b"\xef\xbb\xbf"
Broken = list[tuple[int, int, str]]


class _Rows(NamedTuple):
    """A column for each role, and each row's record and item."""

    columns: dict[str, Column]
    records: NDArray[np.int64]
    items: NDArray[np.int64]


class RecordFormat:
    """A record is one JSON edge, an array of them, or delimited lines with no header."""

    def __init__(self, options: ReadOptions, record_time: bool = False) -> None:
        given = {role: str(name) for role, name in options.columns.items()}
        roles = [role for role in NEEDED if not (record_time and role == "time")]
        named = {role: name for role, name in given.items() if not name.isdigit()}
        placed = {role: int(name) - 1 for role, name in given.items() if name.isdigit()}
        if -1 in placed.values() or (record_time and "time" in given):
            raise InputError("a column's position counts from 1, and `record_time` takes the place of `time_column`.")
        usual = roles + ["duration"] * ("arrival" not in given)
        self._names = {role: role for role in [*usual, *given]} | named
        self._positions = {role: i for i, role in enumerate(roles)} | placed
        self._needed, self._width = max(self._positions.values()) + 1, None if placed else len(roles)
        self._unplaced = next((role for role in given if role not in self._positions), None)
        self._record_time = record_time
        # A struct of only the wanted keys decodes in half the time of a dictionary.
        keys = dict.fromkeys(key for name in self._names.values() for key in (name, name.split(".")[0]))
        self._fields = {key: f"field{i}" for i, key in enumerate(keys)}
        try:
            fields, renamed = [(f, Any, None) for f in self._fields.values()], {f: k for k, f in self._fields.items()}
            self._edge: Any = msgspec.defstruct("Edge", fields, rename=renamed, gc=False)
        except ValueError:
            raise InputError("a record's field cannot have a quote or a backslash in its name. Rename it.") from None
        self._decode = msgspec.json.Decoder(self._edge | list[self._edge], float_hook=Decimal).decode  # type: ignore[name-defined]

    def decode(self, values: list[bytes], timestamps: Callable[[], list[int]], backwards: bool = False) -> Decoded:
        """`timestamps` gives each record's, in milliseconds. `backwards` turns the order of the rows round."""
        broken: Broken = []
        columns, records, items = self._quick_rows(values) or self._any_rows(values, broken)
        if self._record_time:
            columns["time"] = from_numpy(np.array(timestamps(), np.int64)[records]).view(pa.timestamp("ms"))
        cells, step = Cells(**columns), -1 if backwards else 1
        cells = cells.take(slice(None, None, -1)) if backwards and len(records) else cells
        fields = {"time": "timestamp"} | {role: quoted(name) for role, name in self._names.items()}
        return Decoded(cells, records[::step], items[::step], broken, _Originals(values), fields)

    def _quick_rows(self, values: list[bytes]) -> _Rows | None:
        """What `_any_rows` would give, by column, where the records are all of one tidy form."""
        if not values or max(map(len, values)) > MAX_RECORD_BYTES:
            return None
        return self._templated_objects(values) if _is_json(values[0]) else self._tidy_lines(values)

    def _templated_objects(self, values: list[bytes]) -> _Rows | None:
        names = self._names
        labels = [name for role, name in names.items() if role in ("source", "target", "graph")]
        if (found := templated_columns(values, names.values(), labels)) is None:
            return None
        columns = {role: found.columns[name] for role, name in names.items() if name in found.columns}
        return _Rows(columns, *_places(found.sizes)) if names.keys() - columns.keys() <= {"duration"} else None

    def _tidy_lines(self, values: list[bytes]) -> _Rows | None:
        if self._unplaced or any(map(_is_json, values)):
            return None
        values = [value.rstrip(b"\n") for value in values]
        text = b"\n".join(values)
        delimiter = next((delimiter for delimiter in DELIMITERS if delimiter.encode() in text), None)
        if delimiter is None or b'"' in text or _MARK in text or text.count(b"\r") != text.count(b"\r\n"):
            return None
        width = self._width or values[0].split(b"\n", 1)[0].count(delimiter.encode()) + 1
        wanted, sizes = list(self._positions.values()), [value.count(b"\n") + 1 for value in values]
        block = parsed_by_arrow(text, 0, Dialect(delimiter, width), wanted) if width >= self._needed else None
        if block is None or len(block.lines) != sum(sizes):
            return None
        return _Rows(dict(zip(self._positions, block.columns, strict=True)), *_places(sizes))

    def _any_rows(self, values: list[bytes], broken: Broken) -> _Rows:
        edges = self._single_edges(values)
        if edges is not None:
            records, items = np.arange(len(values)), np.zeros(len(values), np.int64)
        else:
            lists = [self._edges(i, value, broken) for i, value in enumerate(values)]
            edges, (records, items) = list(chain.from_iterable(lists)), _places(list(map(len, lists)))
            if not all(edges):
                kept = list(map(bool, edges))
                edges, records, items = list(compress(edges, kept)), records[kept], items[kept]
        columns = {role: self._values(edges, name) for role, name in self._names.items()}
        if "duration" in columns and columns["duration"].count(None) == len(edges):
            del columns["duration"]
        return _Rows({role: as_column(column) for role, column in columns.items()}, records, items)

    def _single_edges(self, values: list[bytes]) -> list[Any] | None:
        """The quick way, where each record is one good edge."""
        size = max(map(len, values), default=0)
        if size > MAX_RECORD_BYTES or any(value[:1] != b"{" for value in values[:1]):
            return None
        try:
            edges = list(map(self._decode, values))
        except JSON_ERRORS:
            return None
        deep = size > 2 * MAX_JSON_DEPTH and any(map(too_deep, values))
        return None if deep or list in set(map(type, edges)) else edges

    def _edges(self, record: int, value: bytes, broken: Broken) -> list[Any]:
        """One entry for each item: its edge, or None."""
        try:
            if len(value) > MAX_RECORD_BYTES:
                raise InputError(f"the record is over {MAX_RECORD_BYTES:,} bytes long. Send fewer edges in each.")
            if not value.strip():
                raise InputError("the record is empty.")
            value = value.removeprefix(_MARK)
            if not _is_json(value):
                return _each(self._delimited, value.splitlines(), record, broken)
            if (edges := self._good_edges(value)) is not None:
                return edges
            parsed = decoded(value)
            return _each(self._from_object, parsed if isinstance(parsed, list) else [parsed], record, broken)
        except InputError as error:
            broken.append((record, -1, str(error)))
            return []

    def _good_edges(self, value: bytes) -> list[Any] | None:
        try:
            parsed = self._decode(value)
        except JSON_ERRORS:
            return None
        edges = parsed if isinstance(parsed, list) else [parsed]
        return None if too_deep(value, side_by_side=len(edges)) else edges

    def _from_object(self, item: object) -> Any:
        if not isinstance(item, dict):
            raise InputError("the array holds something that is not a JSON object.")
        return self._edge(*map(item.get, self._fields))

    def _delimited(self, content: bytes) -> Any:
        if not content.strip():
            return None
        line = content.decode(errors="surrogateescape")
        for delimiter in DELIMITERS:
            fields = next(split_rows([line], delimiter), (0, ""))[1] if delimiter in line else ""
            if isinstance(fields, list) and len(fields) >= self._needed:
                if self._unplaced:
                    raise InputError(f"a delimited line has no names. Give `{self._unplaced}_column` a position.")
                if len(fields) != (self._width or len(fields)):
                    raise InputError(
                        f"the line has {len(fields)} fields. Say which is which with `time_column` and the like."
                    )
                return self._from_object({self._names[role]: fields[i] for role, i in self._positions.items()})
        raise InputError(f"it is neither JSON nor a line of {self._needed} delimited fields.")

    def _values(self, edges: list[Any], name: str) -> list[Any]:
        """A key that has the dots in it wins over a path."""
        values = list(map(attrgetter(self._fields[name]), edges))
        if "." not in name:
            return values
        first, rest = name.split(".", 1)
        nested = values_at(self._values(edges, first), path_of(rest))
        return [inner if value is None else value for value, inner in zip(values, nested, strict=True)]


def _each(read: Callable[[Any], Any], items: Sequence[Any], record: int, broken: Broken) -> list[Any]:
    edges = []
    for position, item in enumerate(items):
        try:
            edges.append(read(item))
        except InputError as error:
            broken.append((record, position, str(error)))
            edges.append(None)
    return edges


def _places(sizes: list[int] | NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The record and the item of each row, where the records have this many items."""
    counts = np.array(sizes, np.int64)
    records = np.repeat(np.arange(len(counts)), counts)
    return records, np.arange(len(records)) - np.repeat(np.cumsum(counts) - counts, counts)


def _is_json(value: bytes) -> bool:
    return value[:64].removeprefix(_MARK).lstrip()[:1] in (b"{", b"[")


class _Originals:
    """The bytes of a record's item, or with -1 of all of it."""

    def __init__(self, values: list[bytes]) -> None:
        self._values, self._items = values, dict[int, list[Any]]()

    def __call__(self, record: int, item: int) -> bytes:
        value = self._values[record]
        if item < 0 or (_is_json(value) and value.removeprefix(_MARK).lstrip()[:1] == b"{"):
            return value
        if record not in self._items:
            listed = msgspec.json.decode(value.removeprefix(_MARK), type=list[msgspec.Raw]) if _is_json(value) else None
            self._items[record] = value.splitlines() if listed is None else listed
        return bytes(self._items[record][item])
