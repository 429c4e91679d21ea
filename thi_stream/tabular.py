"""What every result that is a table can do in a notebook."""

import re
from abc import ABC, abstractmethod
from html import escape
from typing import Any

import pyarrow as pa

from .errors import counted, visible
from .extras import optional

SHOWN_ROWS = 10
_NO_FRACTION = re.compile(r"\.0+(?![0-9])")


class Tabular(ABC):
    """A result with `to_arrow`, from which it gets `to_pandas` and an HTML repr."""

    @abstractmethod
    def to_arrow(self) -> pa.Table:
        """The result as an Arrow table."""

    def to_pandas(self) -> Any:
        """The table of `to_arrow` as a `pandas.DataFrame`."""
        return as_pandas(self.to_arrow())

    def _repr_html_(self) -> str:
        """The first rows under the repr. A result whose table may be huge overrides this, and makes only those."""
        return html_table(self.to_arrow(), caption_of(self))


def as_pandas(table: pa.Table) -> Any:
    """A table as a `pandas.DataFrame`, or an error that says how to install pandas."""
    optional("pandas", "analysis")
    return table.to_pandas()


def caption_of(result: object) -> str:
    """A result's repr without its angle brackets."""
    return repr(result).removeprefix("<").removesuffix(">")


def html_table(table: pa.Table, caption: str, rows: int | None = None) -> str:
    """A table's first rows as HTML, in which all text stays text. `rows` is the whole count, if `table` is a part."""
    shown = table.slice(0, SHOWN_ROWS)
    head = "".join(f"<th>{html_text(name)}</th>" for name in table.column_names)
    lines = [f"<table><caption>{html_text(caption)}</caption><thead><tr>{head}</tr></thead><tbody>"]
    for row in zip(*(_texts(column) for column in shown.columns), strict=True):
        cells = "".join(f"<td>{html_text(cell)}</td>" for cell in row)
        lines.append(f"<tr>{cells}</tr>")
    lines.append("</tbody></table>")
    hidden = (len(table) if rows is None else rows) - len(shown)
    if hidden:
        lines.append(f"<p>and {counted(hidden, 'more row')}</p>")
    return "\n".join(lines)


def html_text(text: str) -> str:
    """Text as HTML. A dollar sign stands in an element of its own, since a notebook takes two for a formula."""
    return escape(visible(text)).replace("$", "<span>$</span>")


def _texts(column: pa.ChunkedArray) -> list[str]:
    """A column's cells as text. A missing value is empty."""
    if pa.types.is_nested(column.type) or pa.types.is_duration(column.type):  # Arrow has no text, or drops the unit
        return ["" if value is None else str(value) for value in column.to_pylist()]
    texts = [text or "" for text in column.cast(pa.large_string()).to_pylist()]
    if pa.types.is_timestamp(column.type):
        return [_NO_FRACTION.sub("", text) for text in texts]
    return texts
