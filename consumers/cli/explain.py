"""thi explain"""

import sys
from dataclasses import asdict
from functools import partial
from typing import Annotated

import typer

from thi_stream.errors import InputError

from ..screen import print_folded
from ..shown_times import counts_seconds, short_span
from .answer_options import Nodes
from .compiling import prepare_numba
from .display import print_json, progress, read_log
from .options import OUTPUT, AsJson, Files, IndexFlags, IntervalFlags, ReadingFlags, option

DEEPEST = 100


def explain(
    files: Files,
    node: Annotated[
        str, typer.Argument(metavar="NODE", help="The node's label. Put -- before one that starts with a dash.")
    ],
    reading: ReadingFlags,
    index: IndexFlags,
    interval: IntervalFlags,
    depth: Annotated[int, option("--depth", "How many levels of the tree of neighbours to show.", OUTPUT, "N")] = 2,
    width: Annotated[
        int | None,
        option(
            "--width",
            "The most neighbours to show of one node. The default is 5 at the first level and 2 below it, or all in "
            "JSON.",
            OUTPUT,
            "N",
        ),
    ] = None,
    everything: Annotated[
        bool,
        option(
            "--all", "Show every neighbour at the levels of --depth, and the best edges that did not count.", OUTPUT
        ),
    ] = False,
    as_json: AsJson = False,
    nodes: Nodes = None,
) -> None:
    """Show why a node has its value, and what keeps it from more.

    It prints the neighbours and the edges that the value rests on, as a tree.
    """
    from thi_stream import analysis
    from thi_stream.edges import edges_from
    from thi_stream.explaining import Prose
    from thi_stream.options import whole_number

    from ..node_attributes import read_attributes
    from ..sinks.readable import named

    index.checked()
    whole_number("`depth`", depth, 0)
    if min(depth, index.order + 1) > DEEPEST:
        raise InputError(f"a tree over {DEEPEST} levels deep cannot be shown. Lower `depth`.")
    if width is not None:
        whole_number("`width`", width, 1)
    attributes = read_attributes(nodes)
    prepare_numba()
    read_options = reading.checked(None, index)
    bounds = interval.checked(read_options, index.time_unit)
    columns = read_log(files, read_options, one_way=not index.undirected)
    edges = edges_from(columns)
    with progress(lambda: ("computing", None)):
        why = analysis.explain(edges, node, **asdict(index), **bounds)
    if as_json:
        print_json(why.to_dict(depth, width))
        return
    if sys.stdout.isatty():
        in_seconds = counts_seconds(index.time_unit, index.duration, reading.resolution, interval.start, interval.end)
        caption = partial(named, caption=attributes.caption)
        prose = Prose(why, depth, width, everything, caption, partial(short_span, in_seconds=in_seconds))
        print_folded(str(prose))
        if prose.tree and columns.times.in_seconds:
            print("Times are in UTC.")
    else:
        prose = Prose(why, depth, width, everything, attributes.caption)
        print(prose)
    if prose.is_cut and not everything:
        print("\n--all shows every neighbour, and --depth more levels.")
