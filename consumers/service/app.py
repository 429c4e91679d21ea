"""The routes around the queries: status, health, metrics and the dashboard's files."""

from collections.abc import Callable
from pathlib import Path

from fastapi import APIRouter, FastAPI, Response
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, ProcessCollector, generate_latest

from ..log import as_flags
from ..run.status import PROBLEMS
from .answers import QueryRoute, answer
from .api import queries
from .metrics import RunMetrics
from .moments import Moments
from .published import Served
from .surroundings import surroundings
from .table import tables
from .travel import travel

STATIC = Path(__file__).with_name("static")
_SHOWN = (
    *("source", "started_at", "edges", "late", "rejected", "filtered", "gaps", "checkpoints"),
    *("event_time", "event_seconds", "offset_lag", "share_done"),
)
READY = ("running", "idle", "finished")


def make_app(served: Served, closing: Callable[[], bool]) -> FastAPI:
    # The interactive documentation pages load scripts from the internet, so only the description is served.
    app = FastAPI(title="thi-stream", version="1", docs_url=None, redoc_url=None)
    registry = CollectorRegistry()
    registry.register(RunMetrics(served))
    ProcessCollector(registry=registry)
    moments = Moments(served)
    app.include_router(queries(served, moments, closing))
    app.include_router(travel(served, moments))
    app.include_router(tables(served, moments))
    app.include_router(surroundings(served, moments))
    app.mount("/static", StaticFiles(directory=STATIC))

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(STATIC / "index.html")

    about_the_run = APIRouter(route_class=QueryRoute)

    @about_the_run.get("/api/status")
    def run_status() -> Response:
        """What the process is doing, and its counts since it started."""
        status = served.status()
        phase, reason = status.health
        index = {"order": served.index.order, "direction": served.index.direction, "watch": served.watch}
        mode = {
            "many_graphs": served.many,
            "in_seconds": served.in_seconds,
            "attribute_names": served.attributes.columns,
        }
        mode["from_folder"] = served.from_folder
        counts = {name: getattr(status, name) for name in _SHOWN}
        return answer({"status": phase, "reason": as_flags(reason), **counts, **index, **mode})

    app.include_router(about_the_run)

    def health(passes: Callable[[str], bool]) -> Response:
        """The answer to a health check. A phase that speaks for itself comes without its reason."""
        phase, reason = served.status().health
        told = {"reason": as_flags(reason)} if phase in (*PROBLEMS, "stalled") else {}
        return JSONResponse({"status": phase, **told}, 200 if passes(phase) else 503)

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz")
    def healthz() -> Response:
        """Liveness: 503 only when stalled, the one case in which a restart may help."""
        return health(lambda phase: phase != "stalled")

    @app.head("/readyz", include_in_schema=False)
    @app.get("/readyz")
    def readyz() -> Response:
        """Readiness: 200 while the answers are current, that is while running, idle or finished."""
        return health(lambda phase: phase in READY)

    @app.get("/metrics")
    def metrics() -> Response:
        """In Prometheus' text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app
