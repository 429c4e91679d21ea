"""thi explain"""

from dataclasses import asdict
from typing import Annotated

import typer

from thi_stream.errors import InputError

from .answer_options import Nodes
from .compiling import prepare_numba
from .display import print_json, progress, read_log
from .options import OUTPUT, AsJson, Files, IndexFlags, IntervalFlags, ReadingFlags, option

DEEPEST = 100


def explain(
    files: Files,
    node: Annotated[str, typer.Argument(metavar="NODE", help="Its label. Put -- before one that starts with a dash.")],
    reading: ReadingFlags,
    index: IndexFlags,
    interval: IntervalFlags,
    depth: Annotated[int, option("--depth", "How many levels of the tree to show.", OUTPUT, "N")] = 2,
    width: Annotated[
        int | None, option("--width", "The most neighbours shown of one node; 5, then 2, by default.", OUTPUT, "N")
    ] = None,
    everything: Annotated[
        bool, option("--all", "Show every neighbour at those levels, and the near misses.", OUTPUT)
    ] = False,
    as_json: AsJson = False,
    nodes: Nodes = None,
) -> None:
    """Why a node has its value, and what keeps it from more."""
    from thi_stream import analysis
    from thi_stream.edges import edges_from
    from thi_stream.explaining import Prose
    from thi_stream.options import whole_number

    from ..node_attributes import read_attributes

    index.checked()
    whole_number("`depth`", depth, 0)
    if min(depth, index.order + 1) > DEEPEST:
        raise InputError(f"a tree over {DEEPEST} levels deep cannot be shown. Lower `depth`.")
    if width is not None:
        whole_number("`width`", width, 1)
    attributes = read_attributes(nodes)
    prepare_numba()
    read_options = reading.checked(None, index)
    bounds = interval.checked(read_options)
    columns = read_log(files, read_options, one_way=not index.undirected)
    edges = edges_from(columns)
    with progress(lambda: ("computing", None)):
        why = analysis.explain(edges, node, **asdict(index), **bounds)
    if as_json:
        print_json(why.to_dict(depth, width))
        return
    prose = Prose(why, depth, width, everything, attributes.caption)
    print(prose)
    if prose.is_cut and not everything:
        print("\n--all shows every neighbour, and --depth more levels.")
