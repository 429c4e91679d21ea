"""thi serve"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.errors import InputError, counted

from ..log import log, set_up
from .answer_options import Nodes
from .compiling import prepare_numba
from .display import read_log
from .options import OUTPUT, READING, CoverageFlags, GraphColumn, ReadingFlags, TimeUnit, option

if TYPE_CHECKING:
    from thi_stream.edges import Columns

    from ..run.noted_log import NotedLog

POLL_SECONDS = 0.5


def serve(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="OUT_DIR", help="The folder that a run has as --out-dir. The run may still be going on."
        ),
    ],
    reading: ReadingFlags,
    graph_column: GraphColumn = None,
    time_unit: TimeUnit = None,
    http: Annotated[
        str,
        option(
            "--http", "The port to serve on. Without a host, only this machine can reach it.", OUTPUT, "[HOST:]PORT"
        ),
    ] = "8080",
    http_token: Annotated[
        str | None,
        option(
            "--http-token",
            "The secret that clients of --http must send. It is needed if other machines can reach the port.",
            OUTPUT,
            "TOKEN",
        ),
    ] = None,
    http_host: Annotated[
        list[str] | None,
        option(
            "--http-host",
            "Also accept requests for this host name, such as that of a proxy. It can be repeated.",
            OUTPUT,
            "NAME",
        ),
    ] = None,
    nodes: Nodes = None,
    edges: Annotated[
        list[str] | None,
        option(
            "--edges",
            "Read the run's log from this file. By default it is looked for where the run read it. It can be repeated.",
            READING,
            "FILE",
        ),
    ] = None,
    no_edges: Annotated[
        bool,
        option(
            "--no-edges",
            "Do not read the run's log. That saves memory, but leaves out links, traces and explanations.",
            READING,
        ),
    ] = False,
    log_json: Annotated[
        bool, option("--log-json", "Write the messages on standard error as JSON Lines.", OUTPUT)
    ] = False,
) -> None:
    """Browse a run's checkpoints on the dashboard, or through the API.

    It serves the folder that thi replay or thi consume wrote with --out-dir, until it is stopped. The options for
    reading default to those of the run. It needs the extra 'service'.
    """
    from thi_stream.options import time_zone

    from ..node_attributes import read_attributes
    from ..run.job import plain
    from ..run.noted_log import read_note
    from ..run.signals import Stop
    from ..service import require_extra

    set_up(log_json)
    require_extra()
    from ..service.folder import ServedFolder
    from ..service.found_log import FoundLog
    from ..service.server import serving

    if edges and no_edges:
        raise InputError("`edges` gives a log, and `no_edges` asks for none. Choose one.")
    attributes = read_attributes(nodes)
    time_zone(reading.timezone)  # a misspelt one is refused now, and not at each query
    run = ServedFolder(folder, time_unit, reading.timezone)
    served = run.served(attributes)

    def read(paths: list[str], noted: "NotedLog | None") -> "Columns":
        prepare_numba(finite=False)
        flags = _with_noted(reading, noted)
        as_run = replace(flags, timezone=served.timezone, resolution=flags.resolution or plain(run.resolution))
        coverage = CoverageFlags(duration=plain(served.index.duration), time_unit=served.index.time_unit)
        graphs = graph_column or (noted.graph_column if noted else None)
        return read_log(paths, as_run.checked(graphs, coverage))

    found = None
    if edges:
        noted = read_note(folder)
        run.use_log(read(edges, noted if noted and noted.has_names_of(edges) else None))
    elif no_edges:
        run.explain_missing_log("Start thi serve without --no-edges to read them from the run's log.")
    else:
        found = FoundLog(folder, run, lambda noted: read(noted.paths, noted))
        found.catch_up()
    log.info(f"read {counted(run.status.checkpoints, 'checkpoint')} from {folder}")
    stop = Stop()
    with stop.on_signals(), serving(http, http_token, http_host or [], served):
        while not stop:
            stop.sleep(POLL_SECONDS)
            run.catch_up()
            if found:
                found.catch_up()


def _with_noted(given: ReadingFlags, noted: "NotedLog | None") -> ReadingFlags:
    """The run's options for reading, with those that are given now in their place."""
    if noted is None:
        return given
    flags = {name: value or getattr(noted.reading, name, value) for name, value in asdict(given).items()}
    return ReadingFlags(**flags)
