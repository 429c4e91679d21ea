"""The nodes of a checkpoint as a table that is filtered, sorted and cut into pages."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from fastapi import APIRouter, Query, Response
from numpy.typing import NDArray

from thi_stream.arrays import from_numpy, from_texts, to_numpy
from thi_stream.errors import InputError, quoted
from thi_stream.limits import MAX_LABEL_LENGTH
from thi_stream.snapshot import Snapshot, highest_first, table_of

from ..node_attributes import NodeAttributes
from .answers import At, GraphQuery, OrderQuery, QueryRoute, Sequence, answer, csv_answer, described
from .moments import Moment, Moments
from .published import Served

MOST_ROWS = 100
MOST_CHOICES = 200
"""An attribute with more values than this, such as a name, sorts the nodes into no groups."""
BY_ATTRIBUTE = "attribute:"

Codes = NDArray[np.intp]
Text = Annotated[str, Query(max_length=MAX_LABEL_LENGTH, description="Part of a label or of an attribute.")]
Conditions = Annotated[
    list[str] | None, Query(description="NAME=VALUE: keep the nodes with this attribute. Repeatable.")
]
Sort = Annotated[str, Query(max_length=MAX_LABEL_LENGTH, description="value, change, degree, node or attribute:NAME.")]
First = Annotated[Literal["highest", "lowest"], Query(description="Which end of the sorted table comes first.")]


@dataclass(frozen=True)
class Listing:
    """A checkpoint's nodes at one order. `before` is the checkpoint before, if it is held at that order."""

    snapshot: Snapshot
    before: Snapshot | None
    attributes: NodeAttributes

    def labels(self, codes: Codes) -> pa.Array:
        return table_of(self.snapshot).labels.take(codes).texts()

    def values(self, codes: Codes) -> NDArray[np.int64]:
        return np.asarray(table_of(self.snapshot).values[-1, codes], np.int64)

    def degrees(self, codes: Codes) -> NDArray[np.int64] | None:
        """The values at order 0, if they are held."""
        by_order = table_of(self.snapshot).values
        return by_order[0, codes].astype(np.int64) if len(by_order) > self.snapshot.order else None

    def changes(self, codes: Codes) -> NDArray[np.int64] | None:
        if self.before is None:
            return None
        labels, by_order = table_of(self.before)
        had_value = np.flatnonzero(by_order[-1])
        places = pc.index_in(labels.take(had_value).texts(), value_set=self.labels(codes))
        is_asked = to_numpy(places.is_valid())
        changes = self.values(codes)
        changes[to_numpy(places)[is_asked]] -= by_order[-1, had_value[is_asked]]
        return changes

    def matching(self, text: str, where: list[str]) -> Codes:
        """The nodes whose label or attributes contain the text, and that meet every condition."""
        codes = np.arange(len(self.snapshot))
        if text := text.strip():
            labels = self.labels(codes)
            in_label = to_numpy(pc.match_substring(labels, text, ignore_case=True))
            codes = codes[in_label | _is_among(labels, self.attributes.containing(text))]
        for condition in where:
            name, wanted = self._split(condition)
            column = self._column(name)
            nodes = [node for node, row in self.attributes.rows.items() if row[column] == wanted]
            codes = codes[_is_among(self.labels(codes), nodes)]
        return codes

    def sorted_by(self, codes: Codes, sort: str, first: str, count: int | None = None) -> Codes:
        """The first `count` of these nodes in the order of a column. Ties go by the orders, from the top one down."""
        labels, by_order = table_of(self.snapshot)
        scores: list[NDArray[Any]] = list(by_order[::-1, codes])
        if (keys := self._keys(codes, sort)) is not None:
            scores.insert(0, keys if first == "highest" else -keys)
        return codes[highest_first(labels.take(codes), scores, count)]

    def _keys(self, codes: Codes, sort: str) -> NDArray[np.int64] | None:
        """A number for each node that sorts as the column does, or None if the column is not held."""
        if sort == "value":
            return self.values(codes)
        if sort == "change":
            return self.changes(codes)
        if sort == "degree":
            return self.degrees(codes)
        if sort == "node":
            return _ranks(self.labels(codes))
        if sort.startswith(BY_ATTRIBUTE):
            column = self._column(sort.removeprefix(BY_ATTRIBUTE))
            rows = map(self.attributes.rows.get, self.labels(codes).tolist())
            return _ranks(from_texts([row[column] if row else "" for row in rows]))
        raise InputError(f"sort is {quoted(sort)}. Give value, change, degree, node or attribute:NAME.")

    def _split(self, condition: str) -> tuple[str, str]:
        """The name and the value in NAME=VALUE. Either may itself have an equals sign."""
        for name in sorted(self.attributes.columns, key=len, reverse=True):
            if condition.startswith(f"{name}="):
                return name, condition.removeprefix(f"{name}=")
        raise InputError(f"where is {quoted(condition)}. Give NAME=VALUE with a name that /api/attributes lists.")

    def _column(self, name: str) -> int:
        if name not in self.attributes.columns:
            raise InputError(f"the nodes have no attribute {quoted(name)}. /api/attributes lists them.")
        return self.attributes.columns.index(name)


def _is_among(labels: pa.Array, nodes: list[str]) -> NDArray[np.bool_]:
    return np.asarray(to_numpy(pc.is_in(labels, value_set=from_texts(nodes))))


def _ranks(texts: pa.Array) -> NDArray[np.int64]:
    """The rank of each text. If all that are not empty are numbers, 9 comes before 10."""
    is_empty = pc.equal(pc.binary_length(texts), 0)
    try:
        keys = pc.if_else(is_empty, "-inf", texts).cast(pa.float64())
    except pa.ArrowInvalid:
        keys = pc.utf8_lower(texts)
    return np.asarray(to_numpy(pc.rank(keys, tiebreaker="dense")), np.int64)


def _groups(attributes: NodeAttributes) -> list[dict[str, Any]]:
    columns = []
    for place, name in enumerate(attributes.columns):
        values = sorted({row[place] for row in attributes.rows.values()} - {""})
        are_groups = len(values) <= MOST_CHOICES and len(values) < len(attributes.rows)
        columns.append({"name": name, "count": len(values), "values": values if are_groups else None})
    return columns


def tables(served: Served, moments: Moments) -> APIRouter:
    router = APIRouter(prefix="/api", route_class=QueryRoute)

    def table_at(moment: Moment, order: int | None) -> Listing:
        snapshot = moment.at(order, with_zeros=True)
        earlier = moments.before(moment)
        before = earlier.at(snapshot.order) if earlier and earlier.has_order(snapshot.order) else None
        return Listing(snapshot, before, served.attributes)

    @router.get("/table")
    def page(
        text: Text = "",
        where: Conditions = None,
        sort: Sort = "value",
        first: First = "highest",
        offset: Annotated[int, Query(ge=0)] = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_ROWS)] = 20,
        order: OrderQuery = None,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """A page of the nodes that match, with their `count`. An offset beyond the end gives the last page."""
        moment = moments.find(graph, sequence, at)
        table = table_at(moment, order)
        codes = table.matching(text, where or [])
        if offset >= len(codes):
            offset = max(len(codes) - 1, 0) // limit * limit
        shown = table.sorted_by(codes, sort, first, offset + limit)[offset:]
        nodes = table.labels(shown).tolist()
        columns = {"value": table.values(shown), "change": table.changes(shown), "degree": table.degrees(shown)}
        rows = []
        for place, node in enumerate(nodes):
            numbers = {name: None if column is None else int(column[place]) for name, column in columns.items()}
            rows.append({"node": node, **numbers, "history": moment.trend(node, table.snapshot.order)})
        found: dict[str, Any] = {
            "order": table.snapshot.order,
            "sequence": moment.sequence,
            "count": len(codes),
            "offset": offset,
        }
        found["with_zeros"] = moment.whole is not None
        return answer({**found, "nodes": rows, **described(served.attributes, nodes)})

    @router.get("/table.csv", response_class=Response)
    def all_pages_as_csv(
        text: Text = "",
        where: Conditions = None,
        sort: Sort = "value",
        first: First = "highest",
        order: OrderQuery = None,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """All pages of that table, with the attributes. A ' comes before text that looks like a formula."""
        moment = moments.find(graph, sequence, at)
        table = table_at(moment, order)
        codes = table.sorted_by(table.matching(text, where or []), sort, first)
        columns = [table.labels(codes), from_numpy(table.values(codes))]
        rows = pa.Table.from_arrays(columns, ["node", f"h{table.snapshot.order}"])
        return csv_answer(served.attributes.beside(rows), f"nodes-{moment.sequence}.csv")

    @router.get("/attributes")
    def attributes() -> Response:
        """The columns of --nodes. One that sorts the nodes into groups has its `values`, the same at any time."""
        return answer({"columns": _groups(served.attributes)})

    return router
