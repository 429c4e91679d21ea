"""What every format is read into, and the options that say how."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import Column
from ..errors import InputError, counted, quoted
from ..time.adjustment import AS_GIVEN, Adjustment
from ..time.parsing import Spelling

ROLES = ("source", "target", "time", "duration", "arrival", "graph")
SAMPLE_ROWS = 2000
UNDIRECTED = "undirected (to count each edge both ways, set `undirected`)"
NO_SPLIT = "none"
DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space", "::": "double-colon"}
"""The delimiters that are guessed, and their names. Of two that fit equally well, the earlier wins."""
DELIMITER_MARKS = "".join(mark for mark in DELIMITERS if len(mark) == 1 and mark != " ")
"""Those that are one character, and that labels and dates seldom hold."""
DELIMITER_WORDS = {word: mark for mark, word in DELIMITERS.items() if len(mark) == 1} | {"\\t": "\t"}
NO_DURATIONS = ("duration", "none")
_BOOLEANS = (bool, np.bool_)


@dataclass(frozen=True)
class ReadOptions:
    """How a log is to be read. A column is a header name, a position from 1, or a dotted path.

    `where` pairs a column with the values that a row may have there. `duration_field` is off where a JSON field that
    is named `duration` is not to be taken as one.
    """

    source_column: str | int | None = None
    target_column: str | int | None = None
    time_column: str | int | None = None
    duration_column: str | int | None = None
    arrival_column: str | int | None = None
    graph_column: str | int | None = None
    time_format: str | None = None
    skip_bad: bool = False
    where: tuple[tuple[str, frozenset[str]], ...] = ()
    adjustment: Adjustment = AS_GIVEN
    duration_field: bool = True
    split: str | None = None
    delimiter: str | None = None

    def __post_init__(self) -> None:
        if self.duration_column is not None and self.arrival_column is not None:
            raise InputError("`duration_column` and `arrival_column` are both set. Choose one.")
        if not isinstance(self.time_format, str | None):
            raise InputError(f"`time_format` is {quoted(self.time_format)}. Give text such as '%d/%m/%Y %H:%M'.")
        Spelling(self.time_format)  # it refuses a format that it cannot read
        for name, example in (("split", f"';', or {NO_SPLIT}"), ("delimiter", "';', '::' or tab")):
            mark = getattr(self, name)
            if mark is None:
                continue
            if not isinstance(mark, str) or not re.fullmatch(r'[^"\r\n\0\ud800-\udfff]{1,16}', mark):
                raise InputError(f"`{name}` is {quoted(mark)}. Give a few characters, such as {example}.")
            object.__setattr__(self, name, DELIMITER_WORDS.get(mark, mark))

    @property
    def columns(self) -> dict[str, str | int]:
        """The columns that are given, by role."""
        given = {role: getattr(self, f"{role}_column") for role in ROLES}
        return {role: name for role, name in given.items() if name is not None and (role, name) != NO_DURATIONS}

    @property
    def names(self) -> list[str]:
        """Of all the columns that the options ask for."""
        given = list(map(str, self.columns.values()))
        parts = [part for name in given if "+" in name for part in name.split("+")]
        return [*given, *parts, *(name for name, _ in self.where)]

    @property
    def implies_duration(self) -> bool:
        return self.duration_field and self.duration_column is None and self.arrival_column is None


@dataclass(frozen=True)
class StayOptions(ReadOptions):
    """How a table of stays is to be read. A stay is read as an edge from who to the place, which arrives at its end.

    With `of_pairs`, the user has said that the source and the target are two who meet. With `needs_end`, a table
    must have a column of ends. `has_end` is off where no column is to be taken for that.
    """

    duration_field: bool = False
    split: str | None = NO_SPLIT
    of_pairs: bool = False
    needs_end: bool = True
    has_end: bool = True


def where_options(where: Mapping[str, object]) -> tuple[tuple[str, frozenset[str]], ...]:
    """From a column's name to a value, or to several."""
    if not isinstance(where, Mapping):
        if isinstance(where, Sized) and len(where) == 0:
            return ()
        raise InputError(f'`where` is {quoted(where)}. Give a mapping, such as {{"kind": "mail"}}.')
    return tuple((str(name), frozenset(map(shown, _one_or_several(given)))) for name, given in where.items())


def _one_or_several(given: Any) -> Iterable[object]:
    """The values of any iterable. Text is one value, and so is a mapping, which stands for a JSON object."""
    if isinstance(given, pa.Array | pa.ChunkedArray):
        return list(given.tolist())
    if isinstance(given, np.ndarray):
        return given.flat
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        return [given]
    return given


def shown(value: object) -> str:
    """A value as the text that guesses and filters see."""
    if value is None:
        return ""
    if isinstance(value, _BOOLEANS):
        return str(value).lower()
    return str(value).strip()


def comments_note(count: int, first: str) -> str:
    """What is said of comments that could be edges. `first` is the place of the first."""
    return (
        f"passed over {counted(count, 'comment')} that could hold an edge, from {first} on. "
        "To read such a line, remove its mark, or put the label that starts with the mark in double quotes."
    )


Broken = list[tuple[int, int, str]]
"""A record, an item of it or -1 for all of it, and why that could not even be split into fields."""


class Decoded(NamedTuple):
    """Row i of the columns is item `items[i]` of the record `records[i]`. A column that no record has is None."""

    columns: list[Column | None]
    records: NDArray[np.int64]
    items: NDArray[np.int64]
    broken: Broken


def places(sizes: list[int] | NDArray[np.int64]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The record and the item of each row, where the records have this many items."""
    counts = np.array(sizes, np.int64)
    records = np.repeat(np.arange(len(counts)), counts)
    return records, np.arange(len(records)) - np.repeat(np.cumsum(counts) - counts, counts)


class Block(NamedTuple):
    """Rows of the columns that were asked for. `broken` says, by line, why other rows could not even be split.

    `commented` are the lines that were taken for comments, and could be edges.
    """

    columns: Sequence[Column | None]
    lines: Sequence[int]
    broken: dict[int, str]
    commented: Sequence[int] = ()


@dataclass(frozen=True)
class RawTable:
    """A table whose columns have no roles yet. `names` is None without a header, and `sample` its first rows as text.

    `blocks` takes the positions of the wanted columns. `how` may still grow while it runs. `titles` counts the
    rows of text above the table, and `commented` are the lines there that could be edges, as in a `Block`.
    """

    name: str
    names: list[str] | None
    sample: list[list[str]]
    blocks: Callable[[list[int]], Iterator[Block]] = lambda _: iter(())
    how: list[str] = field(default_factory=list)
    row_word: str = "line"
    paths: list[tuple[str | int, ...]] = field(default_factory=list)
    titles: int = 0
    commented: Sequence[int] = ()
    rows: int | None = None
    """How many rows it has, where its format says so beforehand."""

    @property
    def width(self) -> int:
        return len(self.names) if self.names is not None else len(self.sample[0]) if self.sample else 0

    def column(self, position: int) -> str:
        """A column as messages name it."""
        if self.names and position >= len(self.names):  # a field that the first records lack
            return quoted(self.paths[position][0])
        return quoted(self.names[position]) if self.names and self.names[position] else str(position + 1)
