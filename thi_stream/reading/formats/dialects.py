"""Tell from a text's first lines how it is delimited, and where its data starts."""

import re
from collections import Counter
from itertools import chain, islice

from ..blocks import ReadOptions
from ..headers import Row, Top, find_top, names_columns, time_like
from .delimited_rows import Dialect, Split, is_marked, may_be_edge, padded, split_rows, stripped

DELIMITERS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", " ": "space"}


def sniff(lines: list[str], how: list[str], options: ReadOptions) -> tuple[Dialect, int, list[Row]]:
    """The dialect of these first lines, the index of the line at which the data starts, and its rows."""
    delimiter = max(DELIMITERS, key=lambda delimiter: _score(lines, delimiter))
    splits = [
        Split(line, stripped(fields)) for line, fields in split_rows(lines, delimiter) if isinstance(fields, list)
    ]
    marked = [split for split in splits if is_marked(lines[split.line])]
    plain = [split for split in splits if not is_marked(lines[split.line])]
    if not any(map(time_like, chain.from_iterable(split.fields for split in plain))):  # every label may be a hashtag
        plain = [split for split in splits if may_be_edge(lines[split.line], split.fields) or split in plain]
    if not plain:
        broken = next((split for split in split_rows(lines, delimiter) if isinstance(split.fields, str)), None)
        return Dialect(delimiter, 3), broken.line if broken else len(lines), [["a", "b", "0"]] if broken else []
    if lines[0].startswith("%%MatrixMarket") and len(plain) > 1:
        sizes, plain = plain[0].line + 1, plain[1:]
    else:
        sizes = 0
    how.insert(0, f"{DELIMITERS[delimiter]}-separated")
    top = find_top([list(split.fields) for split in plain], options)
    start = plain[top.start - 1].line + 1 if top.start else sizes
    if top.names is None:
        top = _commented_header(top, [lines[s.line] for s in marked if s.line < plain[0].line], delimiter, options)
    how += top_described(top)
    rows = [list(split.fields) for split in plain[top.start :]]
    if top.names and delimiter == " " and rows and 0 < len(rows[0]) - top.width <= 3:
        top = _with_clock(top, rows[0])
    while top.names is None and top.width > 3 and not any(len(row) >= top.width and row[top.width - 1] for row in rows):
        top = top._replace(width=top.width - 1)
    dialect = Dialect(delimiter, top.width, top.names, not all(row[0].isdigit() for row in rows) or not rows)
    return dialect, start, padded(rows, top.width)


def top_described(top: Top) -> list[str]:
    titles = [f"{top.titles} title row{'s' * (top.titles > 1)} skipped"] * bool(top.titles)
    return ["no header" if top.names is None else "with a header", *titles]


def _score(lines: list[str], delimiter: str) -> float:
    """The share of the first rows that this delimiter splits into the same three or more fields, one like a time."""
    first = list(islice((line for line in lines if not re.match(r"\s*([#%][\s#%]|$)", line)), 200))
    rows = [fields for _, fields in split_rows(first, delimiter)]
    fitting = Counter(len(r) for r in rows if isinstance(r, list) and len(r) >= 3 and any(map(time_like, stripped(r))))
    split = sum(isinstance(row, list) and len(row) > 1 for row in rows)
    if not fitting:
        return split / (len(rows) + 1) / (1000 if delimiter != " " else 2000)
    # Labels and dates have blanks in them, so blanks must do clearly better than a delimiter.
    return (
        (max(fitting.values()) if delimiter == " " else sum(fitting.values()))
        / len(rows)
        * (0.6 if delimiter == " " else 1)
    )


def _commented_header(top: Top, comments: list[str], delimiter: str, options: ReadOptions) -> Top:
    for comment in reversed(comments):
        for mark in dict.fromkeys((delimiter, " ", ",")):
            for _, fields in split_rows([comment.lstrip("#% \t")], mark):
                if isinstance(fields, list) and len(fields) == top.width and names_columns(stripped(fields), options):
                    return top._replace(names=stripped(fields))
    return top


def _with_clock(top: Top, row: Row) -> Top:
    """Between blanks, a date, its time of day and its zone are several fields under one name."""
    assert top.names
    at, more = (
        next((i for i, cell in enumerate(row) if re.fullmatch(r"\d\d?:\d\d.*", cell)), None),
        len(row) - top.width,
    )
    return top if at is None else top._replace(names=[*top.names[:at], *[""] * more, *top.names[at:]], width=len(row))
