"""An application that feeds an engine itself, and shows its dashboard and its metrics beside its own routes.

Run it, post to /calls?source=ana&target=bo, and open /thi/.
"""

import sys
import time

import uvicorn
from fastapi import FastAPI, Response
from prometheus_client import CONTENT_TYPE_LATEST, REGISTRY, generate_latest

import thi_stream as thi
from thi_stream.consumers.service import asgi_app, metrics_collector

thi.warm_up()
engine = thi.Engine(order=2, window="1h", every="1s", lateness="1s", watch=[(2, 1)])
REGISTRY.register(metrics_collector(engine))
app = FastAPI()
app.mount("/thi", asgi_app(engine))


@app.post("/calls")
def record_call(source: str, target: str) -> None:
    """FastAPI runs this on any of its threads, which the engine allows."""
    engine.push(source, target, round(time.time(), 3))


@app.get("/metrics")
def metrics() -> Response:
    return Response(generate_latest(), media_type=CONTENT_TYPE_LATEST)


if __name__ == "__main__":
    uvicorn.run(app, host="127.0.0.1", port=int(sys.argv[1]) if sys.argv[1:] else 8000, log_level="warning")
