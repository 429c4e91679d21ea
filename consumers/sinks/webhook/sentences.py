"""A record in sentences, for people. Labels and graph names come from the input, so they are kept from being markup."""

import re

from msgspec import json

from thi_stream.checkpoint import AlertRecord, PseudocoreRecord, Record
from thi_stream.errors import counted, visible

LONGEST_LABEL = 60
"""In characters. A longer label or graph name is cut."""
NAMED_NODES = 10
NAMES_BYTES = 250
"""The room for the names of one list, as JSON. It keeps a message within the limits of Slack and of Teams."""
ZERO_WIDTH_SPACE = "\u200b"
_INSIDE_MARKUP = re.compile(
    r"""
      (?<=<)                # <!channel>, <@U123>, <at>ana</at>, <http://...|text>
    | (?<=\])(?=\()         # [text](target)
    | (?<=:)(?=//)          # a bare URL
    | (?<=www)(?=\.)
    | (?<=@)(?<!\w@)        # @here, but not ana@example.org
    | (?<=\{)(?=\{)         # {{DATE(...)}} in a card
    """,
    re.VERBOSE | re.IGNORECASE,
)


def as_text(label: str) -> str:
    """A label on one short line, with a space of no width wherever a mention or a link would begin.

    It then stays text even where a service hands it on to another, as Alertmanager does.
    """
    shown = visible(label[: LONGEST_LABEL + 1])
    if len(shown) > LONGEST_LABEL:
        shown = shown[: LONGEST_LABEL - 1] + "…"
    return _INSIDE_MARKUP.sub(ZERO_WIDTH_SPACE, shown)


def headline(record: Record) -> str:
    """Which checkpoint this is, and what it covers."""
    graph = "" if record.graph is None else f' of the graph "{as_text(record.graph)}"'
    start = "" if record.start is None else f" from {record.start}"
    end = "" if record.end is None else f" to {record.end}"
    size = f"{counted(record.edges, 'edge')} among {counted(record.nodes, 'node')}"
    return f"Checkpoint {record.sequence}{graph} covers {size}{start}{end}."


def rise_of(alert: AlertRecord) -> str:
    """An alert's sentence, with its label kept as text."""
    return f'"{as_text(alert.node)}"{alert.text.removeprefix(alert.node)}'


def count_of_rises(alerts: list[AlertRecord]) -> str:
    """How many alerts there are, with no label."""
    return f"{counted(len(alerts), 'alert')} on a rise far above a node's usual value."


def watched_k(core: PseudocoreRecord) -> str:
    """The K of `--watch N:K`."""
    return str(core.k) if core.top is None else f"top{core.top}"


def moves_of(core: PseudocoreRecord, with_names: bool) -> str:
    """How large a pseudocore is, and who entered and left it."""
    sentences = [f"The pseudocore {core.order}:{watched_k(core)} now has {counted(core.size, 'node')}."]
    for verb, labels in (("entered", core.entered), ("left", core.left)):
        if labels:
            names = f": {_names(labels)}" if with_names else ""
            sentences.append(f"{counted(len(labels), 'node')} {verb}{names}.")
    return " ".join(sentences)


def _names(labels: list[str]) -> str:
    first, *others = (f'"{as_text(label)}"' for label in labels[:NAMED_NODES])
    names = [first]
    for name in others:
        if len(json.encode([*names, name])) > NAMES_BYTES:
            break
        names.append(name)
    unnamed = len(labels) - len(names)
    return ", ".join(names) + (f" and {unnamed:,} more" if unnamed else "")
