"""The queries that span checkpoints, and the pseudocore as a network."""

from typing import Annotated, Any

import msgspec
import numpy as np
from fastapi import APIRouter, Query, Response

from thi_stream.edges import clean_label
from thi_stream.limits import MAX_LABEL_LENGTH
from thi_stream.snapshot import Snapshot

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
    described,
    k_and_size,
)
from .covered import links_among
from .moments import Moments
from .published import MOST_EVENTS, Served

MOST_DRAWN = 200

K = Annotated[str, Query(max_length=21, description="The least value of a member, or a size such as top10.")]


def travel(served: Served, moments: Moments) -> APIRouter:
    router = APIRouter(prefix="/api", route_class=QueryRoute)
    published = served.published

    @router.get("/records")
    def records(
        limit: Annotated[int, Query(ge=1, le=MOST_EVENTS)] = 100,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """Which checkpoints can be asked for, and the brief records that lead up to one of them."""
        name = moments.named(graph)
        if name not in published.views:
            return answer({"first": None, "last": None, "records": []})
        chosen = moments.find(graph, sequence, at).sequence
        events = published.between(name, chosen - limit + 1, chosen)
        span = {"first": published.first_sequence(name), "last": moments.find(graph, None, None).sequence}
        named = (node for event in events for node in event.brief_nodes) if served.attributes.columns else ()
        briefs = [msgspec.Raw(event.brief) for event in events]
        return answer({**span, "records": briefs, **described(served.attributes, named)})

    @router.get("/timeline")
    def timeline(
        after: Annotated[int, Query(ge=0, description="Only the checkpoints after this sequence.")] = 0,
        limit: Limit = MOST_NODES,
        graph: GraphQuery = None,
    ) -> Response:
        """The times, the sizes and the alerts of the checkpoints that are held, oldest first."""
        name = moments.named(graph)
        first = max(after + 1, published.first_sequence(name))
        return answer({"checkpoints": [event.outline for event in published.between(name, first, first + limit - 1)]})

    @router.get("/alerts")
    def alerts(
        id: Annotated[str | None, Query(min_length=1, max_length=MAX_LABEL_LENGTH, description="Of one node.")] = None,
        limit: Limit = 100,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """The alerts up to a checkpoint, newest first. `count` is their number, and `later` that of those after it."""
        moment = moments.find(graph, sequence, at)
        label = None if id is None else str(clean_label(id))
        last = moments.find(graph, None, None).sequence
        raised = [
            {"sequence": event.sequence, "start": event.outline.start, "end": event.outline.end, **alert}
            for event in reversed(published.between(moment.graph, 1, last))
            for alert in event.outline.alerts
            if label in (None, alert["node"])
        ]
        so_far = [alert for alert in raised if alert["sequence"] <= moment.sequence]
        found = {"sequence": moment.sequence, "count": len(so_far), "later": len(raised) - len(so_far)}
        named = (alert["node"] for alert in so_far[:limit])
        return answer({**found, "alerts": so_far[:limit], **described(served.attributes, named)})

    @router.get("/history")
    def history(id: Label, graph: GraphQuery = None) -> Response:
        """A node's value at the engine's order: at the first and the last checkpoint held, and wherever it changed."""
        label = str(clean_label(id))
        changes = published.changes(moments.find(graph, None, None).graph)
        values = changes.series(label, 0, len(changes.entries))
        places = sorted({0, len(values) - 1, *(np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()})
        points = [
            {"sequence": entry.sequence, "start": entry.start, "end": entry.end, "value": value}
            for entry, value in zip(map(changes.entries.__getitem__, places), values[places].tolist(), strict=True)
        ]
        return answer({"node": label, "points": points, **described(served.attributes, [label])})

    @router.get("/moves")
    def moves(
        k: K = "top10",
        since: Annotated[int | None, Query(ge=1, description="The checkpoint before, if not given.")] = None,
        since_time: At = None,
        fallback: Annotated[bool, Query(description="Use the engine's order where `order` is not kept.")] = False,
        order: OrderQuery = None,
        limit: Limit = 1000,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """Who entered and who left a pseudocore between two checkpoints, highest first."""
        moment = moments.find(graph, sequence, at)
        if since is None and since_time is None:
            since = max(moment.sequence - 1, published.first_sequence(moment.graph))
        earlier = moments.find(graph, since, since_time)
        if fallback and order is not None and (earlier.whole is None or moment.whole is None):
            order = None
        old = earlier.at(order)
        new = moment.at(order)
        k_before, was = _members(old, k)
        k_now, now = _members(new, k)

        def listed(nodes: list[str]) -> list[dict[str, Any]]:
            return [{"node": node, "old": old.get(node, 0), "new": new.get(node, 0)} for node in nodes[:limit]]

        entered = [node for node in now if node not in was]
        left = [node for node in was if node not in now]
        found = {
            "order": new.order,
            "k": k_now,
            "sequence": moment.sequence,
            "since": {"sequence": earlier.sequence, "k": k_before, **earlier.event.times},
            "entered": listed(entered),
            "left": listed(left),
            "entered_count": len(entered),
            "left_count": len(left),
            "stayed_count": len(now) - len(entered),
        }
        return answer(found | described(served.attributes, entered[:limit] + left[:limit]))

    @router.get("/network")
    def network(
        k: K = "top10",
        order: OrderQuery = None,
        limit: Annotated[int, Query(ge=1, le=MOST_DRAWN)] = 40,
        fallback: Annotated[bool, Query(description="Lower the order while all nodes have 0.")] = False,
        graph: GraphQuery = None,
        sequence: Sequence = None,
        at: At = None,
    ) -> Response:
        """A pseudocore's highest members and the links among them, which are null where the edges are not held."""
        moment = moments.find(graph, sequence, at)
        snapshot = moment.at(order)
        while fallback and snapshot.order and not snapshot.pseudo_degeneracy and moment.whole is not None:
            snapshot = moment.at(snapshot.order - 1)
        least, size = k_and_size(snapshot, k)
        drawn = {str(node): value for node, value in snapshot.top(min(size, limit))}
        undirected = moment.options.undirected
        found = {
            "order": snapshot.order,
            "k": least,
            "size": size,
            "sequence": moment.sequence,
            "undirected": undirected,
            "nodes": [{"node": node, "value": value} for node, value in drawn.items()],
            "links": None if moment.edges is None else links_among(moment.edges, list(drawn), undirected),
        }
        if moment.edges is None:
            found["why_no_edges"] = moment.why_no_edges
        return answer(found | described(served.attributes, drawn))

    return router


def _members(snapshot: Snapshot, k: str) -> tuple[int, dict[str, int]]:
    least, size = k_and_size(snapshot, k)
    return least, {str(node): value for node, value in snapshot.top(size)}
