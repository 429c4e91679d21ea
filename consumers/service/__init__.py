"""The read-only HTTP service: API, health, metrics and dashboard. It needs the extra `service`.

`asgi_app` and `metrics_collector` serve an engine inside another application.
"""

from typing import TYPE_CHECKING

from thi_stream.extras import optional

if TYPE_CHECKING:
    from prometheus_client.registry import Collector
    from starlette.types import ASGIApp

    from thi_stream import Engine, Engines

__all__ = ["asgi_app", "metrics_collector"]


def asgi_app(engine: "Engine | Engines", token: str | None = None) -> "ASGIApp":
    """The dashboard, the API, the health checks and the metrics of an engine, to mount at any path.

    It shows the checkpoints that the engine makes from now on, so the engine needs an `every`. Until the next
    one, queries get a 404, also for a loaded engine. The application that mounts it must check the Host header.

    Args:
        engine: The engine, which any thread may go on using.
        token: What clients must send as a bearer token. With None, all may ask.

    >>> from starlette.applications import Starlette
    >>> from thi_stream import Engine
    >>> Starlette().mount("/thi", asgi_app(Engine(every="1h")))
    """
    require_extra()
    from .app import make_app
    from .embedded import served
    from .guard import Guard

    return Guard(make_app(served(engine), closing=lambda: False), hosts=None, token=token)


def metrics_collector(engine: "Engine | Engines") -> "Collector":
    """An engine's metrics, to register with a registry of prometheus-client.

    Args:
        engine: The engine. Its checkpoints are counted from now on.

    >>> from prometheus_client import CollectorRegistry
    >>> from thi_stream import Engine
    >>> engine, registry = Engine(every=10), CollectorRegistry()
    >>> registry.register(metrics_collector(engine))
    >>> _ = engine.push("ana", "bo", 1)
    >>> registry.get_sample_value("thi_edges_read_total")
    1.0
    """
    require_extra()
    from .embedded import served
    from .metrics import RunMetrics

    return RunMetrics(served(engine))


def require_extra() -> None:
    for module in ("uvicorn", "fastapi", "prometheus_client", "sse_starlette"):
        optional(module, "service")
