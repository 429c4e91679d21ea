"""thi compute"""

import sys
from pathlib import Path
from typing import Annotated

from ..log import log
from .display import prepare_numba, print_table, progress, read_log, summarise
from .options import OUTPUT, Files, GraphColumn, Index, Interval, RawLabels, Reading, option

SHOWN_ON_A_TERMINAL = 20


def compute(
    files: Files,
    reading: Reading,
    index: Index,
    interval: Interval,
    graph_column: GraphColumn = None,
    all_orders: Annotated[bool, option("--all-orders", "Give every order from 0 up.", OUTPUT)] = False,
    top: Annotated[int | None, option("--top", "Give only the highest nodes; on a terminal, 20.", OUTPUT, "N")] = None,
    output: Annotated[Path | None, option("--output", "Write a .csv, .jsonl or .parquet file.", OUTPUT, "FILE")] = None,
    raw_labels: RawLabels = False,
) -> None:
    """The index of a whole log: a table on a terminal, CSV when piped."""
    from thi_stream.options import whole_number

    from .ranking import first_of_each_graph, ranking
    from .tables import check_target, write_csv, write_table

    options = index.checked()
    read_options = reading.checked(graph_column, index)
    bounds = interval.checked(read_options)
    readable = output is None and sys.stdout.isatty()
    if top is not None:
        whole_number("`top`", top, 1)
    elif readable:
        top = SHOWN_ON_A_TERMINAL
    if output:
        check_target("`output`", output, files)
    prepare_numba()
    columns = read_log(files, read_options)
    with progress(lambda: (f"computing order {options.order}", None)):
        table, summary = ranking(columns, options, bounds["start"], bounds["end"], all_orders)
    del columns
    shown = table if top is None else first_of_each_graph(table, top)
    if output:
        write_table(shown, output, raw_labels)
    elif readable:
        print_table(shown.column_names, zip(*shown.to_pydict().values(), strict=True), 1 + bool(graph_column))
        if len(shown) < len(table):
            log.info(f"{len(table) - len(shown):,} more nodes: raise `top`, pipe the output, or set `output`")
    else:
        write_csv(shown, sys.stdout.buffer, raw_labels)
    sys.stdout.flush()
    summarise(summary, len(table))
