"""thi serve"""

from pathlib import Path
from typing import Annotated

import typer

from thi_stream.errors import counted

from ..log import log, set_up
from .answer_options import Nodes
from .display import prepare_numba, read_log
from .options import OUTPUT, READING, GraphColumn, Reading, option

POLL_SECONDS = 0.5


def serve(
    folder: Annotated[Path, typer.Argument(metavar="OUT_DIR", help="The --out-dir of a run, finished or not.")],
    reading: Reading,
    graph_column: GraphColumn = None,
    http: Annotated[str, option("--http", "Where to serve.", OUTPUT, "[HOST:]PORT")] = "8080",
    http_token: Annotated[
        str | None, option("--http-token", "What clients must send; needed off loopback.", OUTPUT, "TOKEN")
    ] = None,
    http_host: Annotated[
        list[str] | None, option("--http-host", "A name under which a proxy serves it. Repeatable.", OUTPUT, "NAME")
    ] = None,
    nodes: Nodes = None,
    edges: Annotated[
        list[str] | None,
        option("--edges", "The run's log, to draw links and explain values at any time. Repeatable.", READING, "FILE"),
    ] = None,
    log_json: Annotated[bool, option("--log-json", "Log as JSON Lines.", OUTPUT)] = False,
) -> None:
    """The dashboard and the API on a run's folder, at any of its checkpoints."""
    from ..node_attributes import read_attributes
    from ..run.signals import Stop
    from ..service import require_extra

    set_up(log_json)
    require_extra()
    from ..service.folder import ServedFolder
    from ..service.server import serving

    attributes = read_attributes(nodes)
    run = ServedFolder(folder)
    if edges:
        prepare_numba()
        run.use_log(read_log(edges, reading.checked(graph_column)))
    log.info(f"read {counted(run.status.checkpoints, 'checkpoint')} from {folder}")
    stop = Stop()
    with stop.on_signals(), serving(http, http_token, http_host or [], run.served(attributes)):
        while not stop:
            stop.sleep(POLL_SECONDS)
            run.catch_up()
