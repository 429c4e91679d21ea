"""The routes around the queries: status, health, metrics and the dashboard's files."""

from collections.abc import Callable
from pathlib import Path

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse, JSONResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_LATEST, CollectorRegistry, Histogram, ProcessCollector, generate_latest

from thi_stream.errors import InputError

from ..run.job import Job
from ..run.status import Status
from .api import answer, queries
from .metrics import RunMetrics
from .published import Published

STATIC = Path(__file__).with_name("static")
READY = ("running", "idle", "finished")


def make_app(job: Job, status: Status, closing: Callable[[], bool]) -> tuple[FastAPI, Published]:
    # The interactive documentation pages load scripts from the internet, so only the description is served.
    app, registry = FastAPI(title="thi-stream", version="1", docs_url=None, redoc_url=None), CollectorRegistry()
    latency = Histogram(
        "thi_checkpoint_latency_seconds", "From a checkpoint's making to its publication.", registry=registry
    )
    published = Published(job.index, latency.observe)
    registry.register(RunMetrics(job, status, published))
    ProcessCollector(registry=registry)
    app.include_router(queries(job, published, closing))
    app.mount("/static", StaticFiles(directory=STATIC))

    @app.exception_handler(InputError)
    async def bad_input(_: Request, error: InputError) -> Response:
        return JSONResponse({"detail": str(error)}, 400)

    @app.exception_handler(RequestValidationError)
    async def bad_parameter(_: Request, error: RequestValidationError) -> Response:
        return JSONResponse(
            {"detail": "; ".join(f"{fault['loc'][-1]}: {fault['msg']}" for fault in error.errors())}, 422
        )

    @app.api_route("/", methods=["GET", "HEAD"], include_in_schema=False)
    async def dashboard() -> Response:
        return FileResponse(STATIC / "index.html")

    @app.get("/api/status")
    async def run_status() -> Response:
        """What the process is doing, and its counts since it started."""
        shown = (
            "source",
            "started_at",
            "edges",
            "late",
            "rejected",
            "checkpoints",
            "event_time",
            "event_seconds",
            "offset_lag",
            "share_done",
        )
        index = {"order": job.index.order, "direction": job.index.direction, "watch": job.stream.watch}
        mode = {"many_graphs": "graph" in job.reading.columns, "in_seconds": job.in_seconds}
        return answer({"status": status.phase, **{name: getattr(status, name) for name in shown}, **index, **mode})

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz")
    async def healthz() -> Response:
        """503 only when stalled, the one case in which a restart may help."""
        phase = status.phase
        return JSONResponse({"status": phase}, 503 if phase == "stalled" else 200)

    @app.head("/readyz", include_in_schema=False)
    @app.get("/readyz")
    async def readyz() -> Response:
        """200 while the answers are current: running, idle or finished."""
        phase = status.phase
        return JSONResponse({"status": phase}, 200 if phase in READY else 503)

    @app.get("/metrics")
    def metrics() -> Response:
        """In Prometheus' text format."""
        return Response(generate_latest(registry), media_type=CONTENT_TYPE_LATEST)

    return app, published
