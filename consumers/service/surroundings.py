"""The queries about the edges around one node: its neighbours, and whom it can reach."""

from typing import Annotated, Any, Literal

import numpy as np
from fastapi import APIRouter, HTTPException, Query, Response

from thi_stream import trace
from thi_stream.edges import Edges, clean_label, columns_of
from thi_stream.snapshot import table_of
from thi_stream.time import record_value

from .answers import At, GraphQuery, Label, Limit, OrderQuery, QueryRoute, Sequence, answer, described
from .moments import Moment, Moments
from .published import Served

Bound = Annotated[str | None, Query(max_length=100, description="A time. Only the edges within the bounds count.")]
Wait = Annotated[str | None, Query(max_length=100, description="The longest wait between two edges, such as 3d.")]


def neighbours_of(edges: Edges, node: str, limit: int) -> tuple[int, list[dict[str, Any]]]:
    """How many nodes share an edge with this one, and those that share most, ties by text."""
    columns = columns_of(edges)
    code = columns.labels.find(node)
    near = columns.take((columns.sources == code) != (columns.targets == code)).in_time_order()
    outgoing = near.sources == code
    others = np.where(outgoing, near.targets, near.sources)
    codes, firsts, groups, totals = np.unique(others, return_index=True, return_inverse=True, return_counts=True)
    lasts = len(others) - 1 - np.unique(others[::-1], return_index=True)[1]
    sent = np.bincount(groups[outgoing], minlength=len(codes))
    labels = columns.labels.take(codes)
    by_text = labels.text_order()
    chosen = by_text[np.argsort(-totals[by_text], kind="stable")][:limit]

    def time_of(row: int) -> Any:
        return record_value(near.times.value(row))

    rows = [
        {
            "node": label,
            "edges": int(totals[i]),
            "outgoing": int(sent[i]),
            "incoming": int(totals[i] - sent[i]),
            "first": time_of(firsts[i]),
            "last": time_of(lasts[i]),
        }
        for i, label in zip(chosen, labels.take(chosen).texts().tolist(), strict=True)
    ]
    return len(codes), rows


def _edges_with(moment: Moment, node: str) -> Edges:
    """The checkpoint's edges. It answers with a 404 unless they are held, and one of them touches the node."""
    if moment.edges is None:
        raise HTTPException(404, moment.why_no_edges)
    snapshot = moment.at(None, with_zeros=True)
    if node not in snapshot:
        near = table_of(snapshot).labels.did_you_mean(node)
        raise HTTPException(404, f"No edge of checkpoint {moment.sequence} touches that node.{near}")
    return moment.edges


def surroundings(served: Served, moments: Moments) -> APIRouter:
    router = APIRouter(prefix="/api", route_class=QueryRoute)

    @router.get("/neighbours")
    def neighbours(
        id: Label,
        limit: Limit = 100,
        order: OrderQuery = None,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """The nodes that share an edge of the checkpoint with this one, those with most edges first."""
        moment = moments.find(graph, sequence, at)
        label = str(clean_label(id))
        count, rows = neighbours_of(_edges_with(moment, label), label, limit)
        snapshot = moment.at(order)
        for row in rows:
            row["value"] = snapshot.get(row["node"], 0)
            if moment.options.undirected:
                row["outgoing"] = row["incoming"] = row["edges"]
        found = {"node": label, "order": snapshot.order, "sequence": moment.sequence}
        found |= {"undirected": moment.options.undirected, "count": count, "neighbours": rows}
        return answer(found | described(served.attributes, (row["node"] for row in rows)))

    @router.get("/trace")
    def reached(
        id: Label,
        direction: Annotated[Literal["out", "in"], Query(description="Forward in time, or backward.")] = "out",
        start: Bound = None,
        end: Bound = None,
        max_wait: Wait = None,
        max_hops: Annotated[int | None, Query(ge=1)] = None,
        limit: Limit = 1000,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """Whom a node can reach or, inward, who can reach it, along the edges that the checkpoint covers."""
        moment = moments.find(graph, sequence, at)
        label = str(clean_label(id))
        found = trace(
            _edges_with(moment, label),
            label,
            direction,
            undirected=moment.options.undirected,
            start=moments.bound("start", start, moment),
            end=moments.bound("end", end, moment),
            max_wait=max_wait,
            max_hops=max_hops,
            time_unit=moment.options.time_unit,
        ).to_dict(limit)
        named = [label, *(row["node"] for row in found["reached"])]
        return answer({**found, "sequence": moment.sequence, **described(served.attributes, named)})

    return router
