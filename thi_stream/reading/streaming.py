"""Records of an endless source -> raw cells. What a record means never depends on the records around it."""

from collections.abc import Callable, Sequence
from itertools import chain
from typing import Any, NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import Column, as_column, from_numpy
from ..columns.builder import Cells
from ..errors import InputError, quoted
from ..limits import MAX_LINE_BYTES, MAX_RECORD_BYTES
from .blocks import Block, RawTable, ReadOptions
from .delimited import parsed_by_arrow
from .dialects import DELIMITERS, sniff
from .layout import NEEDED, Layout, choose_layout, described
from .lines import Dialect, parsed_lines, split_rows
from .log import cells_of
from .records import Path, decoded, decoded_all, decoded_lines, json_table, path_name, values_at


class Decoded(NamedTuple):
    """Row i of `cells` is item `items[i]` of the record `records[i]`. `broken` lists (record, item, cause).

    `content` gives an item's original bytes, and `fields` the name of each role's column.
    """

    cells: Cells
    records: NDArray[np.integer]
    items: NDArray[np.integer]
    broken: list[tuple[int, int, str]]
    content: Callable[[int, int], bytes]
    fields: dict[str, str]


class LineFormat(NamedTuple):
    """How the lines of a followed file or a pipe are read. It is plain data, so that it can be saved.

    JSON has `paths`, and delimited text a `dialect`.
    """

    roles: dict[str, int]
    rest: list[int]
    fields: dict[str, str]
    paths: list[Path] | None
    dialect: Dialect | None

    @classmethod
    def restored(cls, saved: Sequence[Any]) -> "LineFormat":
        roles, rest, fields, paths, dialect = saved
        return cls(roles, rest, fields, paths and list(map(tuple, paths)), dialect and Dialect(*dialect))

    def decode(self, lines: list[bytes]) -> Decoded:
        layout = Layout(self.roles, self.rest)
        if self.paths is not None:
            records, numbers, broken = decoded_lines(lines, 0)
            block = Block([as_column(values_at(records, self.paths[i])) for i in layout.positions], numbers, broken)
        else:
            assert self.dialect
            block = parsed_by_arrow(b"\n".join(lines), 0, self.dialect, layout.positions)  # type: ignore[assignment]
            if block is None or len(block.lines) != len(lines):
                texts = [line.decode(errors="surrogateescape") for line in lines]
                block = parsed_lines(texts, 0, self.dialect, layout.positions, single=True)
        rows, faults = np.asarray(block.lines, np.int64), [(line, 0, cause) for line, cause in block.broken.items()]
        return Decoded(
            cells_of(block, layout), rows, np.zeros_like(rows), faults, lambda line, _: lines[line], self.fields
        )


def line_format(name: str, lines: list[bytes], options: ReadOptions) -> tuple[LineFormat, str]:
    """From a source's first lines, by the rules for files, with a note on how. Raises `UnclearError`."""
    lines, how = [line for line in lines if len(line) <= MAX_LINE_BYTES], list[str]()
    records = [line for line in lines if line.lstrip()[:1] in (b"{", b"[") and decoded_lines([line], 0)[0]]
    paths, dialect = None, None
    if records and 4 * len(records) >= len(lines):
        table = json_table(name, iter([b"\n".join(records)]), how, by_line=True)
        paths = table.paths
        if options.duration_column is not None and str(options.duration_column) not in (
            table.names or [str(options.duration_column)]
        ):
            assert table.names
            paths.append(_path(str(options.duration_column)))  # the first records need not have one
            table.names.append(path_name(paths[-1]))
            for row in table.sample:
                row.append("")
    else:
        dialect, _, sample = sniff([line.decode(errors="surrogateescape") + "\n" for line in lines], how, options)
        table = RawTable(name, dialect.names, sample, lambda _: iter(()), [part for part in how if "title" not in part])
    layout = choose_layout(table, options)
    fields = {role: table.column(position) for role, position in layout.roles.items()}
    return LineFormat(*layout, fields, paths, dialect), f"{name}: {', '.join(table.how)}; {described(table, layout)}"


class RecordFormat:
    """A message: one JSON edge, an array of them, or delimited lines with no header."""

    def __init__(self, options: ReadOptions, record_time: bool = False) -> None:
        given = {role: str(name) for role, name in options.columns.items()}
        roles = [role for role in NEEDED if not (record_time and role == "time")]
        named = {role: name for role, name in given.items() if not name.isdigit()}
        usual = roles + ["duration"] * ("arrival" not in given)
        self._names = {role: role for role in [*usual, *given]} | named
        self._positions = {role: i for i, role in enumerate(roles)} | {
            r: int(n) - 1 for r, n in given.items() if n.isdigit()
        }
        self._width = len(roles) if len(named) == len(given) else None
        self._unplaced = next((role for role in given if role not in self._positions), None)
        self._record_time = record_time
        if -1 in self._positions.values() or (record_time and "time" in given):
            raise InputError("a column's position counts from 1, and `record_time` takes the place of `time_column`.")

    def decode(self, values: list[bytes], timestamps: Callable[[], list[int]], backwards: bool = False) -> Decoded:
        """`timestamps` gives each record's, in milliseconds. `backwards` turns the order of the rows round."""
        broken: list[tuple[int, int, str]] = []
        parsed = decoded_all(values, MAX_RECORD_BYTES)
        if parsed is not None and set(map(type, parsed)) <= {dict}:
            edges, records, items = parsed, np.arange(len(values)), np.zeros(len(values), np.int64)
        else:
            lists = [self._edges(i, value, parsed and parsed[i], broken) for i, value in enumerate(values)]
            sizes = np.array(list(map(len, lists)), np.int64)
            edges, records = list(chain.from_iterable(lists)), np.repeat(np.arange(len(values)), sizes)
            items = np.arange(len(edges)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
            if set(map(type, edges)) - {dict}:
                kept = np.array([isinstance(edge, dict) for edge in edges])
                strays = [
                    (int(records[i]), int(items[i]), edges[i]) for i in np.flatnonzero(~kept) if edges[i] is not _SKIP
                ]
                broken += [(r, i, "the array holds something that is not a JSON object.") for r, i, _ in strays]
                edges, records, items = [edge for edge in edges if isinstance(edge, dict)], records[kept], items[kept]
        if backwards:
            edges, records, items = edges[::-1], records[::-1], items[::-1]
        columns = {role: _column(edges, name, optional=role == "duration") for role, name in self._names.items()}
        if self._record_time:
            stamps = np.array(timestamps(), np.int64)[records]
            columns["time"] = from_numpy(stamps).view(pa.timestamp("ms"))
        fields = {"time": "timestamp"} | {role: quoted(name) for role, name in self._names.items()}
        return Decoded(Cells(**columns), records, items, broken, _Originals(values), fields)

    def _edges(self, record: int, value: bytes, parsed: Any, broken: list[tuple[int, int, str]]) -> list[Any]:
        try:
            if len(value) > MAX_RECORD_BYTES:
                raise InputError(f"the record is over {MAX_RECORD_BYTES:,} bytes long. Send fewer edges in each.")
            if _is_json(value):
                parsed = decoded(value.removeprefix(_MARK)) if parsed is None else parsed
                return parsed if isinstance(parsed, list) else [parsed]
            if not value.strip():
                raise InputError("the record is empty.")
        except InputError as error:
            broken.append((record, -1, str(error)))
            return []
        edges: list[Any] = []
        for item, line in enumerate(value.removeprefix(_MARK).splitlines()):
            try:
                edges.append(self._delimited(line.decode(errors="surrogateescape")) if line.strip() else _SKIP)
            except InputError as error:
                broken.append((record, item, str(error)))
                edges.append(_SKIP)
        return edges

    def _delimited(self, line: str) -> dict[str, str]:
        needed = max(self._positions.values()) + 1
        for delimiter in DELIMITERS:
            fields = next(split_rows([line], delimiter), (0, ""))[1] if delimiter in line else ""
            if isinstance(fields, list) and len(fields) >= needed:
                if self._unplaced:
                    raise InputError(f"a delimited line has no names. Give `{self._unplaced}_column` a position.")
                if len(fields) != (self._width or len(fields)):
                    raise InputError(
                        f"the line has {len(fields)} fields. Say which is which with `time_column` and the like."
                    )
                return {self._names[role]: fields[i] for role, i in self._positions.items()}
        raise InputError(f"it is neither JSON nor a line of {needed} delimited fields.")


_SKIP = object()
_MARK = b"\xef\xbb\xbf"


def _is_json(value: bytes) -> bool:
    return value[:64].removeprefix(_MARK).lstrip()[:1] in (b"{", b"[")


def _path(name: str) -> Path:
    return tuple(int(step) - 1 if step.isdecimal() else step for step in name.split("."))


def _column(edges: list[Any], name: str, optional: bool) -> Column | None:
    """A key that has the dots in it wins over a path."""
    values = values_at(edges, (name,))
    if "." in name:
        values = [
            inner if value is None else value
            for value, inner in zip(values, values_at(edges, _path(name)), strict=True)
        ]
    return None if optional and values.count(None) == len(values) else as_column(values)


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
