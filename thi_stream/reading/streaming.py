"""The lines of an endless source -> raw cells. Once its format is settled, each line stands alone."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import as_column
from ..edges.builder import Cells
from ..limits import MAX_LINE_BYTES
from .blocks import Block, RawTable, ReadOptions
from .column_roles import Layout, choose_layout, described
from .formats.delimited import parsed_by_arrow
from .formats.delimited_rows import Dialect, parsed_lines
from .formats.dialects import sniff
from .formats.json import Path, decoded_lines, json_table, path_name, path_of, values_at
from .reader import cells_of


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
            paths.append(path_of(str(options.duration_column)))  # the first records need not have one
            table.names.append(path_name(paths[-1]))
            for row in table.sample:
                row.append("")
    else:
        dialect, _, sample = sniff([line.decode(errors="surrogateescape") + "\n" for line in lines], how, options)
        table = RawTable(name, dialect.names, sample, lambda _: iter(()), [part for part in how if "title" not in part])
    layout = choose_layout(table, options)
    fields = {role: table.column(position) for role, position in layout.roles.items()}
    return LineFormat(*layout, fields, paths, dialect), f"{name}: {', '.join(table.how)}; {described(table, layout)}"
