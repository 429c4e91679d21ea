"""thi trace"""

import sys
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from thi_stream.stores import Location

from ..log import log
from ..shown_times import counted_time, counts_seconds
from .answer_options import Nodes
from .compiling import prepare_numba
from .display import print_table, progress, read_log
from .options import OUTPUT, CoverageFlags, Files, IntervalFlags, RawLabels, ReadingFlags, TimeUnit, file_option, option

if TYPE_CHECKING:
    import pyarrow as pa

    from thi_stream import Trace

    from ..node_attributes import NodeAttributes

WALKS = "The walks"
SHOWN_ON_A_TERMINAL = 20
DRAWN = 50


@dataclass(frozen=True)
class WalkFlags:
    """The options that say which walks count."""

    direction: Annotated[
        str,
        option(
            "--direction", "With out, find whom the node can reach. With in, find who can reach it.", WALKS, "out|in"
        ),
    ] = "out"
    undirected: Annotated[bool, option("--undirected", "Let each edge be taken in both directions.", WALKS)] = False
    max_wait: Annotated[
        str | None,
        option(
            "--max-wait",
            "The longest wait between two edges of a walk, such as 3d. By default there is no limit.",
            WALKS,
            "LENGTH",
        ),
    ] = None
    max_hops: Annotated[
        int | None,
        option("--max-hops", "The most edges that a walk may have. By default there is no limit.", WALKS, "N"),
    ] = None
    duration: Annotated[
        str | None,
        option(
            "--duration",
            "Let every edge take this long to arrive, such as 5m. By default an edge has the duration that the log "
            "gives it, if any.",
            WALKS,
            "LENGTH",
        ),
    ] = None
    time_unit: TimeUnit = None


def trace(
    files: Files,
    node: Annotated[
        str, typer.Argument(metavar="NODE", help="The node's label. Put -- before one that starts with a dash.")
    ],
    reading: ReadingFlags,
    walks: WalkFlags,
    interval: IntervalFlags,
    path: Annotated[
        str | None,
        option("--path", "Give the edges of the walk to this node, in place of the list of nodes.", OUTPUT, "NODE"),
    ] = None,
    top: Annotated[
        int | None,
        option(
            "--top",
            "Give only this many nodes, those nearest in time. The default is 20 on a terminal, 50 in a plot, and "
            "otherwise all.",
            OUTPUT,
            "N",
        ),
    ] = None,
    output: Annotated[
        Location | None,
        file_option("--output", "Write the result to this .csv, .jsonl or .parquet file, in place of standard output."),
    ] = None,
    plot: Annotated[
        Location | None,
        file_option("--plot", "Draw the result in this .png, .svg or .pdf file. It needs the extra 'analysis'."),
    ] = None,
    raw_labels: RawLabels = False,
    nodes: Nodes = None,
) -> None:
    """List whom a node can reach in time, or who can reach it.

    It follows walks, which are chains of edges in the order of their times. Each row has a node, the earliest time at
    which it is reached (inward, the latest at which it can leave), the walk's number of edges (hops), and the node next
    to it on the walk (via). A terminal gets a table, and a pipe gets CSV.
    """
    import thi_stream as thi
    from thi_stream.edges import edges_from
    from thi_stream.extras import optional
    from thi_stream.options import whole_number
    from thi_stream.tabular import caption_of
    from thi_stream.time import record_value

    from ..node_attributes import read_attributes
    from ..tables import check_target, edge_table, write_csv, write_table

    read_options = reading.checked(None, CoverageFlags(duration=walks.duration, time_unit=walks.time_unit))
    bounds = interval.checked(read_options, walks.time_unit)
    lengths = walks.duration, walks.max_wait, reading.resolution
    in_seconds = counts_seconds(walks.time_unit, *lengths, interval.start, interval.end)
    readable = output is None and sys.stdout.isatty()
    if top is not None:
        whole_number("`top`", top, 1)
    if output:
        check_target("`output`", output, [*files, str(nodes)])
    if plot:
        check_target("`plot`", plot, files, (".png", ".svg", ".pdf"))
        optional("matplotlib", "analysis")
    attributes = read_attributes(nodes)
    prepare_numba()
    columns = read_log(files, read_options, one_way=not walks.undirected)
    with progress(lambda: ("tracing", None)):
        found = thi.trace(edges_from(columns), node, **asdict(walks), **bounds)
        if plot:
            _draw(found, plot, top or DRAWN, attributes)
    if path is None:
        most = top or (SHOWN_ON_A_TERMINAL if readable else len(found))
        table = attributes.beside(_nearest_rows(found, most, walks.direction))
    else:
        table = edge_table(thi.Edges(*_columns_of_path(found, path)))
    if output:
        write_table(table, output, raw_labels)
    elif readable:
        _print_rows(table, in_seconds)
    else:
        write_csv(table, sys.stdout.buffer, raw_labels)
    sys.stdout.flush()
    told = caption_of(found).removeprefix("Trace: ")
    if path is None and len(table) < len(found):
        told += f". To see the other {len(found) - len(table):,}, raise `top`, pipe the output, or set `output`"
    if not len(found):
        times = columns.times
        ends = (record_value(times.value(int(row))) for row in (times.values.argmin(), times.values.argmax()))
        first, last = (counted_time(time, in_seconds and sys.stderr.isatty()) for time in ends)
        told += f". The log runs from {first} to {last}: check `start`, `end`, `direction` and `undirected`"
    log.info(told)


def _nearest_rows(found: "Trace", count: int, direction: str) -> "pa.Table":
    """The rows that are nearest in time to the origin, with the labels as text."""
    import pyarrow as pa

    table = found.to_arrow()
    for name in ("node", "via"):
        table = table.set_column(table.column_names.index(name), name, table[name].cast(pa.large_string()))
    return table[:count] if direction == "out" else table[max(len(table) - count, 0) :]


def _columns_of_path(found: "Trace", node: str) -> list[list[object]]:
    """The sources, the targets, the times and, if there are any, the durations of the walk to a node."""
    columns = [list(column) for column in zip(*found.path(node), strict=True)]
    return [column for column in columns if column[0] is not None]


def _print_rows(table: "pa.Table", in_seconds: bool) -> None:
    import pyarrow as pa

    from ..tables import dates_as_text

    if not len(table):
        return
    columns = [column.cast(pa.large_string()).to_pylist() for column in dates_as_text(table).columns]
    if pa.types.is_integer(table["time"].type):
        columns[table.column_names.index("time")] = [
            counted_time(time, in_seconds) for time in table["time"].to_pylist()
        ]
    print_table(table.column_names, zip(*columns, strict=True), text_columns=table.num_columns)


def _draw(found: "Trace", path: Location, limit: int, attributes: "NodeAttributes") -> None:
    from thi_stream.files import replacing

    drawn = found.to_dict(limit)
    labels = [*drawn["origins"], *(row["node"] for row in drawn["reached"])]
    axes = found.plot(limit=limit, names={label: attributes.caption(label) for label in labels})
    with replacing(path) as file:
        axes.figure.savefig(file, format=path.suffix[1:].lower(), dpi=100)
