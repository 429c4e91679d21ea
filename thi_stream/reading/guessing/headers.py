"""Find the header among a table's first rows."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from ...edges.ids import NO_VALUE
from ..blocks import DELIMITER_MARKS, ReadOptions, StayOptions
from .column_names import role_of
from .stay_names import stay_role_of

Row = list[str]

CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-][\d:]+)?|(1[0-2]|0?[1-9]) ?[ap]m")
_TIME_LIKE = re.compile(
    r"(?i)[+-]?\.?\d[\d.,' \xa0\u202f]*(e[+-]?\d+)?|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ t,:].*)?|\d{8}t\d{4}.*"
    r"|\d{4}-?w\d\d-?[1-7]([ t].*)?"
    r"|(\w+\.?,? +)?(\d+\w{0,2}\.?[ /-]?)?"
    r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?,?[ /-]*\d\d?\D?.*\d.*"
)
_MOST_WORDS_OF_A_ROW = 4
_NO_TIME = {word.lower() for word in NO_VALUE} | {"", "nat", "inf", "-inf"}
_MOST_ROWS_ABOVE = 30
"""The header, or the first edge, is among this many rows."""
_COMPARED_ROWS = 200
_LONGEST_CELL = 80
"""No time and no name of a role is this long."""
STARTS_WITH_CLOCK = re.compile(r"\d\d?:\d\d.*")


class Top(NamedTuple):
    """A table's header, the row at which its data starts, its width, and how many rows of titles are above."""

    names: Row | None
    start: int
    width: int
    titles: int


def time_like(text: str) -> bool:
    return len(text) < _LONGEST_CELL and bool(_TIME_LIKE.fullmatch(text))


def is_like_a_row(line: str) -> bool:
    """Whether a line could be an edge in a table of unknown layout: it has a few fields, and one is like a time."""
    fields = re.split(f"[{DELIMITER_MARKS}]|::", line)
    if len(fields) < 3 and len(line.split()) <= _MOST_WORDS_OF_A_ROW:
        fields = line.split()
    return len(fields) >= 3 and any(time_like(field.strip()) for field in fields)


def is_like_a_header(line: str) -> bool:
    """Whether a line could name the columns of a table of unknown layout: it has a few fields, and none is a time."""
    fields = re.split(f"[{DELIMITER_MARKS} ]+", line.strip())
    return len(fields) >= 3 and not any(map(time_like, fields))


def find_top(rows: Sequence[Row], options: ReadOptions) -> Top:
    """The top of a table, from its first rows that are not empty. A row that may be a bad edge is never a title."""
    widths = Counter(map(len, rows))
    width = max(widths, key=lambda size: (size >= 3, widths[size], size == len(rows[-1])))
    body = [row for row in rows if len(row) == width]
    body = body[min(len(body) // 2, 20) :][:_COMPARED_ROWS]
    timed = [i for i in range(width) if 2 * sum(time_like(row[i]) for row in body) > len(body)]
    seen = {cell for row in body for cell in row}

    def is_data(row: Row) -> bool:
        return len(row) >= 3 and any(time_like(row[i]) for i in timed if i < len(row))

    def recurs(at: int) -> bool:
        """Whether a row of the table's width has a label that later rows have too."""
        later = {cell for row in rows[at + 1 : at + _COMPARED_ROWS] if row != rows[at] for cell in row}
        return len(rows[at]) == width and any(
            cell in later for i, cell in enumerate(rows[at]) if cell and i not in timed
        )

    if width > 3 and rows[0] == ["", *map(str, range(width - 1))]:  # pandas' index, and columns that have no names
        return Top(rows[0], 1, width, 0)
    for at, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        if names_columns(row, options) and not any(map(time_like, row[1:])) and not _mostly_in(row, seen, row in body):
            return _with_header(row, rows, at, width)
        if is_data(row) and len(row) == width and (at > 1 or recurs(at)):
            break
    # What pandas writes for columns that have no names.
    if rows[0] == list(map(str, range(width))) and any(all(len(row[i]) > 8 for row in body) for i in timed):
        return Top(None, 1, width, 1)
    for at, row in enumerate(rows[:_MOST_ROWS_ABOVE]):
        filled = [cell for cell in row if cell]
        is_edge = len(row) == width and is_data(row) and len(filled) > 2
        if at == len(rows) - 1 or recurs(at) or _mostly_in(row, seen, False) or is_edge:
            return Top(None, at, width, at)
        if width - 1 <= len(row) <= width and len(filled) >= 3:
            if any(row[i].lower() in _NO_TIME or row[i][0].isdigit() for i in timed if 0 < i < len(row)):
                return Top(None, at, width, at)
            if is_data(rows[at + 1]):
                return _with_header(row, rows, at, width)
    return Top(None, 0, width, 0)


def names_columns(row: Row, options: ReadOptions) -> bool:
    """Whether a row has the names of at least two different roles."""
    parts = ((part, role) for role, name in options.columns.items() for part in (str(name), *str(name).split("+")))
    given = {part.casefold(): role for part, role in parts if not part.isdigit()}
    roles = {given.get(cell.casefold()) or role_of(cell) for cell in row if len(cell) < _LONGEST_CELL}
    if isinstance(options, StayOptions) and len(set(map(stay_role_of, row)) - {None}) >= 2:
        return True
    return len(row) >= 2 and len(roles - {None}) >= 2


def _mostly_in(row: Row, seen: set[str], counted: bool) -> bool:
    """Whether a row is made of numbers and of values that the data has. `counted` says that `seen` holds its own."""
    filled = [cell for cell in row if cell]
    known = sum(cell in seen or cell.isdigit() for cell in filled)
    is_most = known > 0 if len(filled) == 2 else 2 * known > len(filled)
    return not counted and len(filled) > 1 and is_most


def _with_header(names: Row, rows: Sequence[Row], at: int, width: int) -> Top:
    data = [row for row in rows[at + 1 :] if len(row) == width]
    # R leaves out the name of its column of row names, and so does a leading blank.
    numbered = data and all(row[-1] for row in data) and len({row[0] for row in data}) == len(data)
    times = [i for i, name in enumerate(names[:width]) if role_of(name) == "time"]
    in_place = times and all(time_like(row[i]) and not row[0].isdigit() for row in data for i in times)
    if len(names) == width - 1 and numbered and not in_place and not any(map(STARTS_WITH_CLOCK.fullmatch, data[0])):
        names = ["", *names]
    return Top(names, at + 1, len(names), at)
