"""The errors, and how users' text appears in them.

A message names the place, the cause and the way out. It writes an option as the library spells it, in backticks:
the command line turns `time_unit` into --time-unit.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from enum import Enum, auto
from typing import Any

MISSING = "the value is missing. Fill it in."


class Error(Exception):
    """The base of every error that thi-stream raises."""


class InputError(Error, ValueError):
    """A bad option, row or file."""


class DoubtError(InputError):
    """An input that could mean several things.

    Each of its `readings` holds the options that choose one meaning, by their names in the library and with their
    values as a user would type them after the flag, such as {"source_column": "3", "where": "3=+"}.
    """

    readings: Sequence[dict[str, str]] = ()


class LateEdgeError(InputError):
    """An edge whose time lies behind a closed boundary."""


class StateError(InputError):
    """Saved state that is damaged, too new, in use, or made with other options."""


class MissingStateError(StateError, FileNotFoundError):
    """There is no saved state at the path. An application that has never saved can catch this and start afresh."""


class WriteError(Error, OSError):
    """A file that could not be written. What was there before is intact."""


class Code(Enum):
    """The rule that an edge breaks. Decisions go by this, so that a message can be reworded freely."""

    OTHER_KIND = auto()
    """Its time is a number among dates, or a date among numbers."""
    CANNOT_HOLD = auto()
    """Its time or its duration does not fit the stream's ticks."""
    NEEDS_RESOLUTION = auto()
    """Its time would fit beside the others if all were floored."""
    UNKNOWN_UNIT = auto()
    """A number must be turned into seconds, and nothing tells its unit."""
    TWO_DURATIONS = auto()
    """It has a duration, and the options give one to all edges."""
    OPTIONS = auto()
    """The options cannot go with any time of its kind."""
    NO_EDGES_HELD = auto()
    """Its duration needs earlier edges that are no longer held."""
    AHEAD = auto()
    """It is dated further into the future than `max_ahead`."""
    FOREIGN = auto()
    """Its graph belongs to another partition."""
    LATE = auto()
    """It lies behind a closed boundary."""


OPTION_MISFITS = frozenset({Code.NEEDS_RESOLUTION, Code.UNKNOWN_UNIT, Code.TWO_DURATIONS, Code.OPTIONS})
"""The rules that the same edge would keep under other options."""


class RowError(InputError):
    """Rows of a column that break one rule. Whoever knows where the rows came from names that place.

    `cause_of` gives the cause for any of the rows, so that a stream can reject them all and go on.
    """

    def __init__(self, rows: Sequence[int], code: Code, cause: str | Callable[[int], str]) -> None:
        self.rows = rows
        self.code = code
        self.cause_of = cause if callable(cause) else lambda _: cause
        self.has_one_cause = not callable(cause)
        self.row = rows[0]
        self.cause = self.cause_of(self.row)
        super().__init__(f"position {self.row}: {self.cause}")


@contextmanager
def numbered_as(numbers: Any) -> Iterator[None]:
    """A block in which row i of a `RowError` stands for the row `numbers[i]`, where that is an array."""
    try:
        yield
    except RowError as error:
        places = dict(zip(numbers[error.rows].tolist(), error.rows, strict=True))
        cause_of = error.cause_of
        raise RowError(list(places), error.code, lambda number: cause_of(places[number])) from None


def refuse_rows(bad: Any, code: Code, cause: str | Callable[[int], str]) -> None:
    """Raise a `RowError` if any entry of the boolean array `bad` is set."""
    if bad.any():
        raise RowError(bad.nonzero()[0].tolist(), code, cause)


def visible(text: str) -> str:
    r"""Text with its control characters spelled out, so that a terminal shows them and does not obey them.

    >>> print(visible("a\x1b[2J\n"))
    a\x1b[2J\n
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def quoted(value: object, limit: int = 80) -> str:
    """A user's value for a message: in double quotes, visible, and cut to `limit` characters."""
    text = "a huge integer" if isinstance(value, int) and value.bit_length() > 4096 else str(value)
    return f'"{visible(text[:limit])}{"..." if len(text) > limit else ""}"'


def as_name(label: object) -> str:
    """A label for a line that also holds amounts. Unless it starts with a letter, it is put in double quotes.

    >>> print(as_name("ana"), as_name(1287), as_name("-3"))
    ana "1287" "-3"
    """
    text = str(label)
    return visible(text) if text[:1].isalpha() else f'"{visible(text)}"'
