"""The queries about one checkpoint. Each runs on a thread of the server's."""

from collections.abc import Callable, Iterator
from typing import Annotated, Any

import numpy as np
import pyarrow as pa
from fastapi import APIRouter, Header, HTTPException, Query, Response

from thi_stream.arrays import from_numpy, from_texts
from thi_stream.edges import clean_label
from thi_stream.limits import MAX_LABEL_LENGTH
from thi_stream.snapshot import Snapshot, highest_nodes, table_of

from .answers import (
    MOST_NODES,
    At,
    GraphQuery,
    Label,
    Limit,
    OrderQuery,
    QueryRoute,
    Sequence,
    answer,
    csv_answer,
    described,
    k_and_size,
)
from .events import EventStreams
from .moments import Moment, Moments
from .published import Served
from .table import Listing

MOST_TRENDS = 100
MATCHES = 10

Count = Annotated[int, Query(ge=0, le=MOST_NODES)]
KOrZero = Annotated[
    str, Query(pattern=r"^(top)?[0-9]{1,40}$", description="The least value of a member, or a size such as top10.")
]


def _nodes_in(tree: dict[str, Any]) -> Iterator[str]:
    """The nodes that an explanation names, at any depth."""
    yield tree["node"]
    for branch in (*tree.get("steps", ()), *tree.get("neighbours", ())):
        yield from _nodes_in(branch)


def queries(served: Served, moments: Moments, closing: Callable[[], bool]) -> APIRouter:
    router = APIRouter(prefix="/api", route_class=QueryRoute)
    published = served.published
    streams = EventStreams(published, closing)

    def highest(moment: Moment, order: int | None, count: int) -> tuple[Snapshot, list[tuple[str, int]]]:
        snapshot = moment.at(order)
        if len(snapshot) < count:
            snapshot = moment.at(order, with_zeros=True)
        return snapshot, [(str(node), value) for node, value in snapshot.top(count)]

    @router.get("/checkpoint")
    def checkpoint(graph: GraphQuery = None, sequence: Sequence = None, at: At = None) -> Response:
        """A record."""
        return answer(moments.find(graph, sequence, at).event.line)

    @router.get("/top")
    def top(
        n: Count = 10,
        order: OrderQuery = None,
        trends: bool = False,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """The highest nodes, ties by text. With `trends`, the first 100 come with their degree and their history."""
        moment = moments.find(graph, sequence, at)
        snapshot, found = highest(moment, order, n)
        nodes: list[dict[str, Any]] = [{"node": node, "value": value} for node, value in found]
        degrees = moment.whole.at(0) if trends and moment.whole is not None else None
        if trends:
            for entry in nodes[:MOST_TRENDS]:
                entry["degree"] = None if degrees is None else degrees.get(entry["node"])
                entry["history"] = moment.trend(entry["node"], snapshot.order)
        about = described(served.attributes, dict(found))
        return answer({"nodes": nodes, "order": snapshot.order, "sequence": moment.sequence, **about})

    @router.get("/top.csv", response_class=Response)
    def top_as_csv(
        n: Count = 10, order: OrderQuery = None, graph: GraphQuery = None, sequence: Sequence = None, at: At = None
    ) -> Response:
        """The same nodes as a table, with their attributes. A ' comes before text that looks like a formula."""
        moment = moments.find(graph, sequence, at)
        snapshot, found = highest(moment, order, n)
        columns = [from_texts([node for node, _ in found]), from_numpy(np.array([v for _, v in found], np.int64))]
        table = pa.Table.from_arrays(columns, ["node", f"h{snapshot.order}"])
        return csv_answer(served.attributes.beside(table), f"top-{moment.sequence}.csv")

    @router.get("/node")
    def node(
        id: Label,
        order: OrderQuery = None,
        depth: Annotated[int, Query(ge=0, le=4)] = 2,
        width: Limit = 8,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """A node's value at every order, its recent history, and why it has its value, as far as those are held."""
        moment = moments.find(graph, sequence, at)
        label = str(clean_label(id))
        order = moment.options.order if order in (None, moment.options.order) else moment.at(order).order
        values = None
        if moment.whole is not None:
            labels, by_order = table_of(moment.whole)
            if (code := labels.find(label)) is None:
                near = labels.did_you_mean(label)
                raise HTTPException(404, f"No edge of checkpoint {moment.sequence} touches that node.{near}")
            values = by_order[:, code].tolist()
        elif label not in published.changes(moment.graph):
            near = published.changes(moment.graph).labels().did_you_mean(label)
            raise HTTPException(404, f"That node has had no value at any checkpoint that is held.{near}")
        history = moment.trend(label, order)
        found = {"node": label, "order": order, "value": history[-1]["value"], "values": values}
        why = moment.explained(label, order, depth, width)
        found |= {"history": history, "explanation": why, "sequence": moment.sequence}
        if moment.edges is None:
            found["why_no_edges"] = moment.why_no_edges
        named = _nodes_in(why) if why else [label]
        return answer(found | described(served.attributes, named))

    @router.get("/search")
    def search(
        text: Annotated[str, Query(max_length=MAX_LABEL_LENGTH)],
        limit: Limit = MATCHES,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """The node with this label, if any, and the highest whose labels or attributes contain it, of `count`."""
        snapshot = moments.find(graph, sequence, at).at(None, with_zeros=True)
        labels, values = table_of(snapshot)
        codes = Listing(snapshot, None, served.attributes).matching(text, [])
        similar = labels.take(codes[np.argsort(~values[-1, codes], kind="stable")[:limit]]).nodes()
        exact = [str(clean_label(text))] if text in snapshot else []
        nodes = list(dict.fromkeys([*exact, *map(str, similar)]))
        count = max(len(codes), len(nodes))
        return answer({"nodes": nodes, "exact": bool(exact), "count": count, **described(served.attributes, nodes)})

    @router.get("/pseudocore")
    def pseudocore(
        k: KOrZero,
        order: OrderQuery = None,
        offset: Annotated[int, Query(ge=0)] = 0,
        limit: Limit = 1000,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """A pseudocore's members, highest first, a page at a time. Pages fit together while `sequence` is the same."""
        moment = moments.find(graph, sequence, at)
        everyone = k.isdigit() and int(k) == 0
        if everyone and moment.whole is None:
            way_out = moment.misfit or "Give a k above 0."
            raise HTTPException(404, f"Of checkpoint {moment.sequence}, nodes with 0 are not kept. {way_out}")
        snapshot = moment.at(order, with_zeros=everyone)
        least, size = (0, len(snapshot)) if everyone else k_and_size(snapshot, k)
        members = [str(node) for node in highest_nodes(snapshot, offset, min(offset + limit, size))]
        page = {"offset": offset, "next_offset": offset + limit if offset + limit < size else None, "members": members}
        about = described(served.attributes, members)
        return answer({"order": snapshot.order, "k": least, "size": size, **page, "sequence": moment.sequence, **about})

    @router.get("/pseudocores")
    def pseudocores(
        order: OrderQuery = None, graph: GraphQuery = None, sequence: Sequence = None, at: At = None
    ) -> Response:
        """The size of each distinct pseudocore, the outermost first."""
        moment = moments.find(graph, sequence, at)
        counts = np.bincount(moment.unlabelled(order), minlength=1)
        counts[0] = moment.event.heading.nodes - counts[1:].sum()
        sizes = counts[::-1].cumsum()[::-1]
        return answer({"pseudocores": [{"k": k, "size": int(sizes[k])} for k in np.flatnonzero(counts).tolist()]})

    @router.get("/graphs")
    def graphs(text: str = "", limit: Limit = 1000) -> Response:
        """The graphs that have a checkpoint here and whose names contain `text`."""
        names = sorted(name for name in list(published.views) if name is not None and text in name)
        return answer({"graphs": names[:limit], "count": len(names)})

    @router.get("/events", response_class=Response)
    async def events(
        last_event_id: Annotated[int | None, Header(ge=0)] = None, brief: bool = False, graph: GraphQuery = None
    ) -> Response:
        """Records as server-sent events whose id is the `sequence`: those still held, then each new one."""
        return streams.response(moments.named(graph), last_event_id, brief)

    return router
