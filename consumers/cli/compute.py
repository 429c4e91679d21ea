"""thi compute"""

import sys
from contextlib import ExitStack
from functools import partial
from typing import Annotated, Any

import typer

from thi_stream.errors import InputError
from thi_stream.stores import Location

from ..log import log
from ..shown_times import counts_seconds
from .answer_options import Nodes
from .compiling import prepare_numba
from .display import print_table, progress, read_large_log, summarise
from .options import (
    LARGE,
    OUTPUT,
    Files,
    GraphColumn,
    IndexFlags,
    IntervalFlags,
    RawLabels,
    ReadingFlags,
    RoomFlags,
    file_option,
    option,
)

SHOWN_ON_A_TERMINAL = 20
MEAN = "The mean over windows"
TIES_HELP = (
    "Sort equal values by the lower orders, and equal means by degree, as the table on a terminal does. "
    "Otherwise ties go by label."
)
MOST_VALUES_FOR_TIES = 2**27
"""Breaking ties keeps every node's value at every order. With more values than this, only `--break-ties` does it."""

DASK_HELP = (
    "Compute on Dask: local for workers on this machine, or the address of a scheduler. By default Dask is not used."
)
Dask = Annotated[str | None, typer.Option("--dask", help=DASK_HELP, rich_help_panel=LARGE, metavar="WHERE")]
"""It has no environment variable: a THI_DASK that is set for backfills may name a cluster with no shared folder."""


def _of_the_mean(flag: str, help: str) -> Any:
    """An option of the mean over windows.

    It has no environment variable: a THI_WINDOW that is set for a stream must not change what this command computes.
    """
    return typer.Option(flag, help=help, rich_help_panel=MEAN, metavar="LENGTH")


def compute(
    files: Files,
    reading: ReadingFlags,
    index: IndexFlags,
    interval: IntervalFlags,
    large: RoomFlags,
    dask: Dask = None,
    graph_column: GraphColumn = None,
    all_orders: Annotated[
        bool, option("--all-orders", "Give a column for every order from 0 up to --order.", OUTPUT)
    ] = False,
    top: Annotated[
        int | None,
        option(
            "--top",
            "Give only this many of the highest nodes of each graph. The default is 20 on a terminal, and otherwise "
            "all.",
            OUTPUT,
            "N",
        ),
    ] = None,
    output: Annotated[
        Location | None,
        file_option("--output", "Write the result to this .csv, .jsonl or .parquet file, in place of standard output."),
    ] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
    window: Annotated[
        str | None,
        _of_the_mean(
            "--window",
            "Rank the nodes by their mean value over sliding windows of this length, such as 7d. By default the whole "
            "log is one window.",
        ),
    ] = None,
    every: Annotated[
        str | None,
        _of_the_mean("--every", "The time from one window to the next. The default is a quarter of --window."),
    ] = None,
    break_ties: Annotated[bool, option("--break-ties", TIES_HELP, OUTPUT)] = False,
) -> None:
    """Rank the nodes of a log by how well they can spread, or catch, something.

    It gives each node's index over the whole log or, with --window, its mean over sliding windows. The column h8 holds
    the value at order 8. A terminal gets a table of the highest nodes, and a pipe gets all of them as CSV.
    """
    from thi_stream.large import StoredSolver, index_on_pool, index_stored, on_disk, sample_of
    from thi_stream.options import whole_number

    from ..node_attributes import read_attributes
    from ..tables import check_target, write_csv, write_table
    from .ranking import first_of_each_graph, ranking

    options = index.checked()
    read_options = reading.checked(graph_column, index)
    bounds = interval.checked(read_options, index.time_unit)
    if every and not window:
        raise InputError("`every` is for the mean over windows. Give a `window` too, or neither.")
    if window and all_orders:
        raise InputError("the mean over a `window` is of one order. Leave out `all_orders`, and choose `order`.")
    if window and dask:
        raise InputError("`dask` computes no mean over a `window`. Leave out one of them, or use thi replay.")
    if window:
        from .means import mean_ranking, sliding

        stream = sliding(options.order, window, every, bounds)
    attributes = read_attributes(nodes)
    readable = output is None and sys.stdout.isatty()
    if top is not None:
        whole_number("`top`", top, 1)
    elif readable:
        top = SHOWN_ON_A_TERMINAL
    if output:
        check_target("`output`", output, [*files, str(nodes)])
    prepare_numba()
    with large.checked() as room, ExitStack() as stack:
        workers = None
        solver: StoredSolver = index_stored
        if dask:
            from ..on_dask.workers import connected

            workers = stack.enter_context(connected(dask, options))
            workers.require_reach(room)
            solver = partial(index_on_pool, workers)
        edges = read_large_log(files, read_options, room, one_way=not options.undirected, pool=workers)
        if workers and len(sample_of(edges).sources):
            edges = on_disk(edges, room)
        labels = sample_of(edges).labels
        if readable and (window or len(labels) * (options.order + 1) <= MOST_VALUES_FOR_TIES):
            break_ties = True
        report = partial(room.report, f"computing order {options.order}")
        report(None)
        with progress(lambda: room.phase):
            if window:
                table, summary = mean_ranking(edges, options, stream, break_ties)
            else:
                table, summary = ranking(
                    edges, options, bounds["start"], bounds["end"], all_orders, break_ties, solver, report
                )
        del edges
    if nodes:
        attributes.note_strangers(labels.nodes())
    shown = attributes.beside(table if top is None else first_of_each_graph(table, top))
    if output:
        write_table(shown, output, raw_labels)
    elif readable:
        label_columns = 2 if graph_column else 1
        text_columns = label_columns + len(attributes.columns)
        print_table(shown.column_names, zip(*shown.to_pydict().values(), strict=True), text_columns, label_columns)
        if len(shown) < len(table):
            log.info(f"{len(table) - len(shown):,} more nodes: raise `top`, pipe the output, or set `output`")
    else:
        write_csv(shown, sys.stdout.buffer, raw_labels)
    sys.stdout.flush()
    in_seconds = counts_seconds(
        index.time_unit, index.duration, reading.resolution, window, interval.start, interval.end
    )
    summarise(summary, len(table), in_seconds=in_seconds)
