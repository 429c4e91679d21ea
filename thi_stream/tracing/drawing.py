"""A trace as a tree on a time axis. Each node has a line of its own, below the node through which it is reached."""

from collections import defaultdict
from collections.abc import Mapping
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from ..drawing import MARGIN_HEIGHT, label_dates, new_axes, short_name
from ..edges.labels import Node
from ..time.values import TimeValue

HOP_COLOURS = {"1 hop": "#d1352b", "2 hops": "#f08c00", "3 hops": "#2a9d8f", "4 or more": "#1f6fb2"}
INCHES_A_NODE = 0.19


class Branch(NamedTuple):
    """The last edge of the walk to `node`. Inward, it runs back in time from `via`."""

    node: Node
    via: Node
    leaves: TimeValue
    arrives: TimeValue
    hops: int


def draw_tree(axes: Any, branches: list[Branch], title: str, names: Mapping[Node, str] | None) -> Any:
    """Draw on `axes`, or on a new figure if that is None, and return the axes."""
    rows = {node: row for row, node in enumerate(_depth_first(branches))}
    if axes is None:
        axes = new_axes(MARGIN_HEIGHT + INCHES_A_NODE * len(rows))
    times_at: dict[Node, list[Any]] = defaultdict(list)
    marks = {}
    for branch in branches:
        leaves = _on_axis(branch.leaves)
        arrives = _on_axis(branch.arrives)
        label, colour = list(HOP_COLOURS.items())[min(branch.hops, len(HOP_COLOURS)) - 1]
        axes.plot([leaves, arrives], [rows[branch.via], rows[branch.node]], color=colour, linewidth=1)
        [marks[label]] = axes.plot([arrives], [rows[branch.node]], "o", color=colour, markersize=5)
        times_at[branch.via].append(leaves)
        times_at[branch.node].append(arrives)
    for node, times in times_at.items():
        axes.plot([min(times), max(times)], [rows[node]] * 2, color="0.3", linewidth=1.4, zorder=1.5)
    by_text = {str(node): str(name) for node, name in ({} if names is None else names).items()}
    captions = [short_name(by_text.get(str(node), str(node))) for node in rows]
    axes.set_yticks(range(len(rows)), captions, fontsize=8, parse_math=False)
    axes.invert_yaxis()
    axes.set_title(title, parse_math=False)
    axes.grid(alpha=0.2)
    axes.spines[["top", "right"]].set_visible(False)
    if branches:
        shown = [label for label in HOP_COLOURS if label in marks]
        axes.legend([marks[label] for label in shown], shown, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
        _label_time_axis(axes, dates=isinstance(branches[0].leaves, datetime | np.datetime64))
    return axes


def _depth_first(branches: list[Branch]) -> list[Node]:
    """The nodes, each followed by all that are reached through it. `branches` come nearest in time first.

    The last to branch off comes first, so that its line does not cross those of the others.
    """
    below: dict[Node, list[Node]] = defaultdict(list)
    for branch in branches:
        below[branch.via].append(branch.node)
    reached = {branch.node for branch in branches}
    pending = [node for node in reversed(below) if node not in reached]
    ordered = []
    while pending:
        node = pending.pop()
        ordered.append(node)
        pending.extend(below.get(node, ()))
    return ordered


def _on_axis(time: TimeValue) -> Any:
    if isinstance(time, datetime):
        return np.datetime64(time.replace(tzinfo=None))
    return time if isinstance(time, np.datetime64) else float(time)


def _label_time_axis(axes: Any, dates: bool) -> None:
    axes.set_xlabel("time (UTC)" if dates else "time")
    if dates:
        label_dates(axes)
