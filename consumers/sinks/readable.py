"""A record as one short line, for a terminal."""

from collections.abc import Callable
from datetime import UTC, datetime

from thi_stream.checkpoint import Record
from thi_stream.errors import counted, visible

SHOWN_NODES = 2
SHOWN_LEADERS = 3
LONGEST_LABEL = 24
EARLIEST_UNIX_TIME, LATEST_UNIX_TIME = 10**8, 10**10
"""A number between these two looks like a Unix time."""
Caption = Callable[[str], str]


def readable(record: Record, leaders: list[tuple[str, int]], caption: Caption, seconds_as_dates: bool) -> str:
    """A record as one short line. With no watch it names the `leaders`, and who rose and who fell most.

    `seconds_as_dates` shows numeric times that look like Unix times as dates, to the eye only.
    """
    start, end = (shown_time(time, seconds_as_dates) for time in (record.start, record.end))
    graph = "" if record.graph is None else f"{_short(record.graph)} "
    line = f"{graph}#{record.sequence:<3}{f' to {end}' if end else f' from {start}'}"
    line += f" {counted(record.edges, 'edge'):>12} {counted(record.nodes, 'node'):>9}"
    line += f"  top {record.pseudo_degeneracy}"
    for core in record.pseudocores:
        name = f"{core.order}:{core.k}" if core.top is None else f"{core.order}:top{core.top} (k {core.k})"
        line += f"  {name} has {core.size:,}{_some('+', core.entered, caption)}{_some('-', core.left, caption)}"
    if record.pseudocores:
        return line
    if leaders:
        line += "  lead: " + ", ".join(f"{_short(caption(node))}={value}" for node, value in leaders)
    moves = {node: new - old for node, (old, new) in record.changes.items()}
    for way, sign in (("up", 1), ("down", -1)):
        if moved := [node for node, move in moves.items() if move * sign > 0]:
            furthest = max(moved, key=lambda node: abs(moves[node]))
            line += f"  {len(moved):,} {way}: {_short(caption(furthest))} {moves[furthest]:+}"
    return line


def alert_lines(record: Record, caption: Caption) -> list[str]:
    """The lines that stand under a record's own: one for each alert."""
    return [f"  ALERT {visible(caption(alert.node) + alert.text.removeprefix(alert.node))}" for alert in record.alerts]


def shown_time(time: object, seconds_as_dates: bool) -> str:
    if seconds_as_dates and isinstance(time, int) and EARLIEST_UNIX_TIME < time < LATEST_UNIX_TIME:
        time = datetime.fromtimestamp(time, UTC).isoformat()[:19] + "Z"
    text = "" if time is None else str(time)
    return text.removesuffix("Z").removesuffix(":00").replace("T", " ") if isinstance(time, str) else text


def _short(label: str) -> str:
    return visible(label if len(label) <= LONGEST_LABEL else label[: LONGEST_LABEL - len("...")] + "...")


def _some(sign: str, labels: list[str], caption: Caption) -> str:
    if len(labels) <= SHOWN_NODES:
        return "".join(f" {sign}{_short(caption(label))}" for label in labels)
    return f" {sign}{_short(caption(labels[0]))} {sign}{len(labels) - 1:,} more"
