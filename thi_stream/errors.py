"""The errors, and how users' text appears in them.

A message names the place, the cause and the way out. It writes an option as the library spells it, in backticks:
the command line turns `time_unit` into --time-unit.
"""

MISSING = "the value is missing. Fill it in."


class Error(Exception):
    """The base of every error that thi-stream raises."""


class InputError(Error, ValueError):
    """A bad option, row or file."""


class LateEdgeError(InputError):
    """An edge whose time lies behind a closed boundary."""


class StateError(InputError):
    """Saved state that is damaged, too new, in use, or made with other options."""


class WriteError(Error, OSError):
    """A file that could not be written. What was there before is intact."""


class RowError(InputError):
    """A bad value in a column. Whoever knows where the row came from says so in place of its position."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(row, cause)
        self.row, self.cause = row, cause

    def __str__(self) -> str:
        return f"position {self.row}: {self.cause}"


def visible(text: str) -> str:
    r"""Text with its control characters spelled out, so that a terminal shows them and does not obey them.

    >>> print(visible("a\x1b[2J\n"))
    a\x1b[2J\n
    """
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def quoted(value: object, limit: int = 80) -> str:
    """A user's value for a message: in double quotes, visible, and cut to `limit` characters."""
    text = "a huge integer" if isinstance(value, int) and value.bit_length() > 4096 else str(value)
    return f'"{visible(text[:limit])}{"..." if len(text) > limit else ""}"'
