"""The table of `--nodes`: names, groups and whatever else is to stand beside the ids."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import pyarrow as pa

from thi_stream.arrays import from_texts
from thi_stream.edges import clean_label
from thi_stream.errors import InputError, quoted
from thi_stream.reading import read_plain_tables
from thi_stream.stores import Location

from .log import log

ID_NAMES = ("node", "id", "node_id")


@dataclass(frozen=True)
class NodeAttributes:
    """What is known of each node besides its id.

    `rows` has a text for each of `columns`, by the node's label.
    """

    columns: list[str] = field(default_factory=list)
    rows: dict[str, list[str]] = field(default_factory=dict)

    def of(self, node: object) -> dict[str, str]:
        return {name: text for name, text in zip(self.columns, self.rows.get(str(node), ()), strict=False) if text}

    def caption(self, node: object) -> str:
        """The label, with its first two attributes."""
        known = list(self.of(node).values())[:2]
        return f"{node} ({', '.join(known)})" if known else str(node)

    def containing(self, text: str) -> list[str]:
        """The nodes with an attribute that holds this text, in any case."""
        wanted = text.casefold()
        return [node for node, row in self.rows.items() if any(wanted in cell.casefold() for cell in row)]

    def beside(self, table: pa.Table) -> pa.Table:
        """The table with these columns after its `node`. A name that it has already gets a prefix."""
        if not self.columns:
            return table
        nodes = table["node"].cast(pa.large_string()).combine_chunks().dictionary_encode()
        blank = [""] * len(self.columns)
        rows = [self.rows.get(node, blank) for node in nodes.dictionary.tolist()]
        after = table.column_names.index("node") + 1
        for i, name in enumerate(self.columns):
            while name in table.column_names:
                name = f"node_{name}"
            table = table.add_column(after + i, name, from_texts([row[i] for row in rows]).take(nodes.indices))
        return table

    def note_strangers(self, nodes: Iterable[object]) -> None:
        if self.rows and not any(str(node) in self.rows for node in nodes):
            first = quoted(next(iter(self.rows)))
            log.warning(f'no id in `nodes`, such as {first}, is a node here. Name the column of the ids "node".')


def read_attributes(path: Location | None) -> NodeAttributes:
    """The attributes in any kind of file that a log may come in. The ids are under node or id, or else first."""
    if path is None:
        return NodeAttributes()
    columns: list[str] | None = None
    by_node: dict[str, list[str]] = {}
    for name, names, rows in read_plain_tables(path):
        header = names or [f"column {number}" for number in range(1, len(rows[0][1]) + 1)]
        if len(header) < 2 or len(set(header)) < len(header):
            raise InputError(f"{name} needs a column of ids and at least one more, each with a name of its own.")
        lowered = [column.lower() for column in header]
        key = next((lowered.index(known) for known in ID_NAMES if known in lowered), 0)
        others = header[:key] + header[key + 1 :]
        if columns not in (None, others):
            raise InputError(f"{name} has other columns than the file before it. Give `nodes` files that are alike.")
        columns = others
        for place, row in rows:
            try:
                node = str(clean_label(row[key]))
            except InputError as error:
                raise InputError(f"{name}, {place}: {error}") from None
            texts = ["" if value is None else str(value).strip() for i, value in enumerate(row) if i != key]
            if by_node.setdefault(node, texts) != texts:
                raise InputError(f"{name}, {place}: the node {quoted(node)} has another row above. Keep one of them.")
    if columns is None:
        raise InputError(f"{path} is empty. Give `nodes` a column of ids and at least one more.")
    return NodeAttributes(columns, by_node)
