"""thi explain"""

from dataclasses import asdict
from typing import Annotated, Any

import typer

from thi_stream.errors import counted, visible

from .display import prepare_numba, print_json, progress, read_log
from .options import OUTPUT, AsJson, Files, Index, Interval, Reading, option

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
    from thi_stream.edges.edges import edges_from
    from thi_stream.options import whole_number

    index.checked(), whole_number("`depth`", depth, 0), width is None or whole_number("`width`", width, 1)
    prepare_numba()
    edges = edges_from(read_log(files, reading.checked()))
    with progress(lambda: ("computing", None)):
        why = analysis.explain(edges, node, **asdict(index), **asdict(interval))
    if as_json:
        print_json(why.to_dict(depth, width))
        return
    told, k, outward = why.to_dict(depth, width or SHOWN_STEPS), why.value, why.direction == "out"
    print(f"{visible(told['node'])} has the {why.direction}ward index {k} at order {why.order}.")
    if k and depth:
        ends = (
            f", each with at least {k} at its other end at order {why.order - 1}, as of that edge" if why.order else ""
        )
        print(f"\nIt has {counted(k, 'edge')}{ends}:")
        _print_tree(
            [step.to_dict(min(depth, why.order + 1), width or SHOWN_STEPS) for step in why.steps[:width]],
            k,
            outward,
            "  ",
        )
    print(f"\n{why.limit}")
    if why.near_misses:
        print("The best of the edges not used above:")
        _print_tree(told["near_misses"], len(why.near_misses), outward, "  ")
    if k:
        where = "start" if outward else "end"
        print(
            f"\nTemporal walks of up to {counted(why.order + 1, 'edge')} that {where} here: at least {told['walks']}."
        )


def _print_tree(steps: list[dict[str, Any]], of: int, outward: bool, indent: str) -> None:
    for i, step in enumerate(steps):
        last = i == of - 1
        when = f"at {step['time']}" + ("" if step["arrival"] is None else f", arriving {step['arrival']}")
        value = "" if step["order"] is None else f": {step['value']} at order {step['order']}"
        print(f"{indent}{'`-' if last else '|-'} {'to' if outward else 'from'} {visible(step['node'])} {when}{value}")
        _print_tree(step["steps"], of, outward, indent + ("   " if last else "|  "))
    if 0 < len(steps) < of:
        print(f"{indent}`- and {of - len(steps)} more")
