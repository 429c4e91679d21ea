"""thi explain"""

from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated, Any

import typer

from thi_stream.errors import counted, visible

from .display import prepare_numba, print_json, print_rich, progress, read_log
from .options import OUTPUT, AsJson, Files, Index, Interval, Reading, option

if TYPE_CHECKING:
    from rich.tree import Tree

SHOWN_STEPS = 5


def explain(
    files: Files,
    node: Annotated[str, typer.Argument(metavar="NODE", help="Its label. Put -- before one that starts with a dash.")],
    reading: Reading,
    index: Index,
    interval: Interval,
    depth: Annotated[int, option("--depth", "How many levels of the tree to show.", OUTPUT, "N")] = 2,
    width: Annotated[
        int | None, option("--width", "The most edges shown from one node; 5 below the first level.", OUTPUT, "N")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Why a node has its value, and what keeps it from more."""
    from thi_stream import analysis
    from thi_stream.edges import edges_from
    from thi_stream.options import whole_number

    index.checked()
    whole_number("`depth`", depth, 0)
    if width is not None:
        whole_number("`width`", width, 1)
    prepare_numba()
    read_options = reading.checked(None, index)
    bounds = interval.checked(read_options)
    edges = edges_from(read_log(files, read_options))
    with progress(lambda: ("computing", None)):
        why = analysis.explain(edges, node, **asdict(index), **bounds)
    if as_json:
        print_json(why.to_dict(depth, width))
        return
    told, k, outward = why.to_dict(depth, width or SHOWN_STEPS), why.value, why.direction == "out"
    print(f"{visible(told['node'])} has the {why.direction}ward index {k} at order {why.order}.")
    if k and depth:
        ends = (
            f", each with at least {k} at its other end at order {why.order - 1}, as of that edge" if why.order else ""
        )
        steps = [step.to_dict(min(depth, why.order + 1), width or SHOWN_STEPS) for step in why.steps[:width]]
        print()
        print_rich(_tree(f"It has {counted(k, 'edge')}{ends}:", steps, k, outward))
    print(f"\n{why.limit}")
    if why.near_misses:
        print_rich(_tree("The best of the edges not used above:", told["near_misses"], len(why.near_misses), outward))
    if k:
        where = "start" if outward else "end"
        print(
            f"\nTemporal walks of up to {counted(why.order + 1, 'edge')} that {where} here: at least {told['walks']}."
        )


def _tree(heading: str, steps: list[dict[str, Any]], of: int, outward: bool) -> "Tree":
    """`steps` are the first of `of`."""
    from rich.text import Text
    from rich.tree import Tree

    tree = Tree(Text(heading))
    for step in steps:
        when = f"at {step['time']}" + ("" if step["arrival"] is None else f", arriving {step['arrival']}")
        value = "" if step["order"] is None else f": {step['value']} at order {step['order']}"
        line = f"{'to' if outward else 'from'} {visible(step['node'])} {when}{value}"
        tree.children.append(_tree(line, step["steps"], of, outward))
    if 0 < len(steps) < of:
        tree.add(Text(f"and {of - len(steps)} more"))
    return tree
