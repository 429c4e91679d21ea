"""The queries. Each reads one published view, on a thread of the server's."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
import pyarrow.compute as pc
from fastapi import APIRouter, Header, HTTPException, Query, Response

from thi_stream.edges import clean_label
from thi_stream.limits import MAX_LABEL_LENGTH
from thi_stream.snapshot import Snapshot, ranked, table_of

from ..run.outbox import encode
from .events import EventStreams
from .published import Served, View

HISTORY = 60
MOST_NODES = 10_000

Graph = Annotated[str | None, Query(description="Which graph, with --graph-column.")]
Order = Annotated[int | None, Query(ge=0, description="The engine's order if not given.")]


def answer(content: Any) -> Response:
    return Response(content if isinstance(content, bytes) else encode(content), media_type="application/json")


def queries(served: Served, closing: Callable[[], bool]) -> APIRouter:
    router = APIRouter(prefix="/api")
    published, many = served.published, served.many
    streams = EventStreams(published, closing)

    def named(graph: str | None) -> str | None:
        if many == (graph is None):
            raise HTTPException(
                400, "Give graph=NAME; /api/graphs lists them." if many else "There is only one graph. Leave graph out."
            )
        return graph if graph is None else str(clean_label(graph))

    def view_of(graph: str | None) -> View:
        view = published.views.get(named(graph))
        if view is None:
            raise HTTPException(404, f"There is no checkpoint{' of that graph' if many else ''} yet.")
        return view

    def at(view: View, order: int | None) -> Snapshot:
        return view.snapshot if order is None else view.snapshot.at(order)

    def history(view: View, graph: str | None, node: str, order: int) -> list[dict[str, int]]:
        """At the engine's order, from the records. At any other, from the snapshots that are still held."""
        if order < served.index.order:
            held = [*view.past, (view.event.sequence, view.snapshot)]
            return [{"sequence": sequence, "value": snapshot.at(order).get(node, 0)} for sequence, snapshot in held]
        value, points = view.snapshot.get(node, 0), []
        for event in reversed(
            [
                e
                for e in published.events(named(graph), view.event.sequence - HISTORY)
                if e.sequence <= view.event.sequence
            ]
        ):
            points.append({"sequence": event.sequence, "value": value})
            value = event.record.changes.get(node, (value,))[0]
        return points[::-1]

    @router.get("/checkpoint")
    def checkpoint(graph: Graph = None) -> Response:
        """The latest record."""
        return answer(view_of(graph).event.line)

    @router.get("/top")
    def top(
        n: Annotated[int, Query(ge=0, le=MOST_NODES)] = 10,
        order: Order = None,
        trends: bool = False,
        graph: Graph = None,
    ) -> Response:
        """The highest nodes, ties by text. With `trends`, the first 100 come with their degree and their history."""
        view = view_of(graph)
        snapshot = at(view, order)
        nodes: list[dict[str, Any]] = [{"node": str(node), "value": value} for node, value in snapshot.top(n)]
        degrees = snapshot.at(0)
        for entry in nodes[:100] if trends else ():
            entry |= {"degree": degrees[entry["node"]], "history": history(view, graph, entry["node"], snapshot.order)}
        return answer({"nodes": nodes, "order": snapshot.order, "sequence": view.event.sequence})

    @router.get("/node")
    def node(
        id: Annotated[str, Query(min_length=1, max_length=MAX_LABEL_LENGTH)],
        order: Order = None,
        depth: Annotated[int, Query(ge=0, le=4)] = 2,
        width: Annotated[int, Query(ge=1, le=MOST_NODES)] = 8,
        graph: Graph = None,
    ) -> Response:
        """A node's value at every order, its recent history, and why it has its value, if the edges are held."""
        view, label = view_of(graph), str(clean_label(id))
        (labels, values), snapshot = table_of(view.snapshot), at(view, order)
        if (code := labels.find(label)) is None:
            raise HTTPException(404, "No edge of the latest checkpoint touches that node.")
        found = {"node": label, "order": snapshot.order, "value": snapshot[label], "values": values[:, code].tolist()}
        why = published.explained(view, label, snapshot.order, depth, width)
        trend = history(view, graph, label, snapshot.order)
        return answer(found | {"history": trend, "explanation": why, "sequence": view.event.sequence})

    @router.get("/search")
    def search(text: Annotated[str, Query(max_length=MAX_LABEL_LENGTH)], graph: Graph = None) -> Response:
        """The node with this label, if there is one, and then the highest ten whose labels contain it."""
        snapshot = view_of(graph).snapshot
        labels, values = table_of(snapshot)
        codes = np.flatnonzero(pc.match_substring(labels.texts(), text.strip(), ignore_case=True))
        similar = labels.take(codes[np.argsort(~values[-1, codes], kind="stable")[:10]]).nodes()
        exact = [str(clean_label(text))] if text in snapshot else []
        return answer({"nodes": list(dict.fromkeys([*exact, *map(str, similar)])), "exact": bool(exact)})

    @router.get("/pseudocore")
    def pseudocore(
        k: Annotated[int, Query(ge=0)],
        order: Order = None,
        offset: Annotated[int, Query(ge=0)] = 0,
        limit: Annotated[int, Query(ge=1, le=MOST_NODES)] = 1000,
        graph: Graph = None,
    ) -> Response:
        """A pseudocore's members, highest first, a page at a time. Pages fit together while `sequence` is the same."""
        view = view_of(graph)
        snapshot = at(view, order)
        labels, values = table_of(snapshot)
        size = int(np.count_nonzero(values[-1] >= k))
        members = labels.take(ranked(snapshot)[:size][offset : offset + limit]).texts().tolist()
        page = {"offset": offset, "next_offset": offset + limit if offset + limit < size else None, "members": members}
        return answer({"order": snapshot.order, "k": k, "size": size, **page, "sequence": view.event.sequence})

    @router.get("/pseudocores")
    def pseudocores(order: Order = None, graph: Graph = None) -> Response:
        """The size of each distinct pseudocore, the outermost first."""
        counts = np.bincount(table_of(at(view_of(graph), order)).values[-1])
        sizes = counts[::-1].cumsum()[::-1]
        return answer({"pseudocores": [{"k": k, "size": int(sizes[k])} for k in np.flatnonzero(counts).tolist()]})

    @router.get("/graphs")
    def graphs(text: str = "", limit: Annotated[int, Query(ge=1, le=MOST_NODES)] = 1000) -> Response:
        """The graphs that have a checkpoint here and whose names contain `text`."""
        names = sorted(name for name in list(published.views) if name is not None and text in name)
        return answer({"graphs": names[:limit], "count": len(names)})

    @router.get("/events", response_class=Response)
    async def events(
        last_event_id: Annotated[int | None, Header(ge=0)] = None, brief: bool = False, graph: Graph = None
    ) -> Response:
        """Records as server-sent events whose id is the `sequence`: those still held, then each new one."""
        return streams.response(named(graph), last_event_id, brief)

    return router
