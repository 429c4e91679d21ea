"""A record as one short line, for a terminal."""

from datetime import UTC, datetime

from thi_stream.checkpoint import Record
from thi_stream.errors import counted, visible

SHOWN_NODES = 2


def readable(record: Record, seconds_as_dates: bool = False) -> str:
    start, end = (shown_time(time, seconds_as_dates) for time in (record.start, record.end))
    graph = "" if record.graph is None else f"{_short(record.graph)} "
    line = f"{graph}#{record.sequence:<3}{f' to {end}' if end else f' from {start}'}"
    line += f" {counted(record.edges, 'edge'):>12} {counted(record.nodes, 'node'):>9}"
    line += f"  top {record.pseudo_degeneracy}"
    for core in record.pseudocores:
        line += f"  {core.order}:{core.k} has {core.size:,}{_some('+', core.entered)}{_some('-', core.left)}"
    rose = sum(new > old for old, new in record.changes.values())
    return line if record.pseudocores else f"{line}  {rose:,} up, {len(record.changes) - rose:,} down"


def shown_time(time: object, seconds_as_dates: bool) -> str:
    if seconds_as_dates and isinstance(time, int) and 10**8 < time < 10**10:
        time = datetime.fromtimestamp(time, UTC).isoformat()[:19] + "Z"
    text = "" if time is None else str(time)
    return text.removesuffix("Z").removesuffix(":00").replace("T", " ") if isinstance(time, str) else text


def _short(label: str) -> str:
    return visible(label if len(label) <= 24 else f"{label[:21]}...")


def _some(sign: str, labels: list[str]) -> str:
    if len(labels) <= SHOWN_NODES:
        return "".join(f" {sign}{_short(label)}" for label in labels)
    return f" {sign}{_short(labels[0])} {sign}{len(labels) - 1:,} more"
