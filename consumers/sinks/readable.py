"""Records as short lines, for people."""

from collections import defaultdict
from collections.abc import Callable, Iterator

from thi_stream.checkpoint import PseudocoreRecord, Record
from thi_stream.errors import as_name, counted, visible

from ..node_attributes import NodeAttributes
from ..run.job import Job
from ..run.outbox import Outbox, heading_of, record_in
from ..screen import columns_of_text, folded, packed, shortened
from ..shown_times import shown_time
from .leaders import Leaders

SHOWN_NODES = 2
SHOWN_LEADERS = 3
LONGEST_NAME = 48
INDENT = " " * 5
Caption = Callable[[str], str]


class ShortLines:
    """The short form of a run's records. It follows each graph's leaders from one record to the next."""

    def __init__(self, job: Job, attributes: NodeAttributes) -> None:
        self._job = job
        self._attributes = attributes
        self._leaders: dict[str | None, Leaders] = defaultdict(Leaders)

    def recall(self, outbox: Outbox) -> None:
        """Take note of the values that a restarted run goes on from."""
        if outbox.feed and not self._job.stream.watch:
            for graph in (heading_of(line).graph for line in outbox.records):
                snapshot = outbox.feed.snapshot(graph)
                self._leaders[graph].update((str(node), value) for node, value in snapshot.top(len(snapshot)))

    def text(self, outbox: Outbox, width: int) -> str:
        """The lines of an outbox's records, each with its line break."""
        return "".join(f"{line}\n" for record in outbox.records for line in self._lines(record_in(record), width))

    def _lines(self, record: Record, width: int) -> list[str]:
        leaders = self._leaders[record.graph]
        if not record.pseudocores:
            leaders.update((node, new) for node, (_, new) in record.changes.items())
        if not record.edges:
            del self._leaders[record.graph]
        caption = self._attributes.caption
        summary = readable(record, leaders.top(SHOWN_LEADERS), caption, self._job.in_seconds, width)
        return summary + [folded(line, width, hanging=" " * len("ALERT ")) for line in alert_lines(record, caption)]


def readable(
    record: Record, leaders: list[tuple[str, int]], caption: Caption, in_seconds: bool, width: int
) -> list[str]:
    """A record as one line, or as several if one would be over `width`.

    With no watch it names the `leaders`, and who rose and who fell most. `in_seconds` says that numeric times are
    seconds, which are then shown as dates or as days from 0.
    """

    def name(node: str) -> str:
        return shortened(named(node, caption), LONGEST_NAME)

    start, end = (shown_time(time, in_seconds) for time in (record.start, record.end))
    graph = [] if record.graph is None else [shortened(as_name(record.graph), LONGEST_NAME)]
    when = f"#{record.sequence:<3} {f'to {end}' if end else f'from {start}'}"
    size = f"{counted(record.edges, 'edge'):>12} {counted(record.nodes, 'node'):>9}"
    heading = packed([*graph, when, size, f" top {record.pseudo_degeneracy}"], width, INDENT)
    parts = [part for core in record.pseudocores for part in _of_pseudocore(core, name)]
    if not record.pseudocores:
        parts = [*_of_leaders(leaders, name), *_of_moves(record, name)]
    whole = "  ".join([*heading, *parts])
    if columns_of_text(whole) <= width:
        return [whole]
    below = packed(parts, width - len(INDENT), between="  ")
    return heading + [folded(INDENT + line, width, hanging="  ") for line in below]


def alert_lines(record: Record, caption: Caption) -> list[str]:
    """The lines that stand under a record's own: one for each alert."""
    return [
        f"  ALERT {named(alert.node, caption)}{visible(alert.text.removeprefix(alert.node))}" for alert in record.alerts
    ]


def named(node: object, caption: Caption) -> str:
    """A node's caption, with its label in quotes if that could be taken for an amount."""
    label = str(node)
    return as_name(label) + visible(caption(label).removeprefix(label))


def _of_pseudocore(core: PseudocoreRecord, name: Caption) -> Iterator[str]:
    watch = f"{core.order}:{core.k}" if core.top is None else f"{core.order}:top{core.top} (k {core.k})"
    yield f"{watch} has {core.size:,}"
    for verb, nodes in (("entered", core.entered), ("left", core.left)):
        if len(nodes) > SHOWN_NODES:
            yield f"{verb}: {name(nodes[0])} and {len(nodes) - 1:,} more"
        elif nodes:
            yield f"{verb}: {', '.join(map(name, nodes))}"


def _of_leaders(leaders: list[tuple[str, int]], name: Caption) -> Iterator[str]:
    if leaders:
        yield "lead: " + ", ".join(f"{name(node)}={value}" for node, value in leaders)


def _of_moves(record: Record, name: Caption) -> Iterator[str]:
    moves = {node: new - old for node, (old, new) in record.changes.items()}
    for way, sign in (("up", 1), ("down", -1)):
        if moved := [node for node, move in moves.items() if move * sign > 0]:
            furthest = max(moved, key=lambda node: abs(moves[node]))
            yield f"{len(moved):,} {way}: {name(furthest)} {moves[furthest]:+}"
