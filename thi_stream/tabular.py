"""What every result that is a table can do in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import Any

import pyarrow as pa

from .errors import counted, visible
from .extras import optional

SHOWN_ROWS = 10


class Tabular(ABC):
    """A result with `to_arrow`, from which it gets `to_pandas` and an HTML repr."""

    @abstractmethod
    def to_arrow(self) -> pa.Table:
        """The result as an Arrow table."""

    def to_pandas(self) -> Any:
        """The table of `to_arrow` as a `pandas.DataFrame`."""
        optional("pandas", "analysis")
        return self.to_arrow().to_pandas()

    def _repr_html_(self) -> str:
        return html_table(self.to_arrow(), repr(self).strip("<>"))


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
    return [text or "" for text in column.cast(pa.large_string()).to_pylist()]
