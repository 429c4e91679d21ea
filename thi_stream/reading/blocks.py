"""What every format is read into, and the options that say how."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Column
from ..errors import InputError, quoted

ROLES = ("source", "target", "time", "duration", "arrival", "graph")
SAMPLE_ROWS = 2000


@dataclass(frozen=True)
class ReadOptions:
    """A column is a header name, a position from 1, or a dotted path."""

    source_column: str | int | None = None
    target_column: str | int | None = None
    time_column: str | int | None = None
    duration_column: str | int | None = None
    arrival_column: str | int | None = None
    graph_column: str | int | None = None
    time_format: str | None = None
    skip_bad: bool = False

    def __post_init__(self) -> None:
        if self.duration_column is not None and self.arrival_column is not None:
            raise InputError("`duration_column` and `arrival_column` are both set. Choose one.")
        if not isinstance(self.time_format, str | None):
            raise InputError(f"`time_format` is {quoted(self.time_format)}. Give text such as '%d/%m/%Y %H:%M'.")

    @property
    def columns(self) -> dict[str, str | int]:
        """The columns that are given, by role."""
        return {role: name for role in ROLES if (name := getattr(self, f"{role}_column")) is not None}


class Block(NamedTuple):
    """Rows of the columns that were asked for. `broken` says, by line, why other rows could not even be split."""

    columns: Sequence[Column]
    lines: Sequence[int]
    broken: dict[int, str]


@dataclass(frozen=True)
class RawTable:
    """A table whose columns have no roles yet. `names` is None without a header, and `sample` its first rows as text.

    `blocks` takes the positions of the wanted columns. `how` may still grow while it runs.
    """

    name: str
    names: list[str] | None
    sample: list[list[str]]
    blocks: Callable[[list[int]], Iterator[Block]]
    how: list[str] = field(default_factory=list)
    row_word: str = "line"
    paths: list[tuple[str | int, ...]] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.names) if self.names is not None else len(self.sample[0]) if self.sample else 0

    def column(self, position: int) -> str:
        """A column as messages name it."""
        return quoted(self.names[position]) if self.names and self.names[position] else str(position + 1)
