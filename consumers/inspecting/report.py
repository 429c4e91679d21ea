"""The text that `thi inspect` prints. Users' text is shown, never taken for markup or control codes."""

import shlex
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from thi_stream.edges import Columns, edges_from
from thi_stream.errors import counted, visible
from thi_stream.time import record_value

from ..log import as_flags
from ..screen import USUAL_WIDTH, folded, packed, shortened
from ..shown_times import counted_time
from .facts import LogFacts, facts_of, in_seconds, suggest_pace, unit_of

WIDTH = USUAL_WIDTH
FIRST_EDGES = 5
LONGEST_CELL = 30
NARROWEST_LABEL = 15
COLUMN_GAP = 2
MOST_IGNORED = 12
_SPAN_UNITS = {"day": 86_400, "hour": 3600, "minute": 60, "second": 1}
NARROWEST_REASON = 30
FACT_INDENT = " " * 9


class ColumnUse(NamedTuple):
    """One column of the input. Its `role` is None if it is ignored."""

    name: str
    role: str | None
    why: str = ""


class Inspection(NamedTuple):
    """How an input is read.

    Attributes:
        heading: The input's name and format.
        uses: Its columns, in their order.
        columns: The edges that were looked at.
        sample: What part of the input those are, if they are not all of it.
        notes: What else there is to know.
        options: Those that would give this reading with no guess.
    """

    heading: str
    uses: list[ColumnUse]
    columns: Columns
    sample: str | None
    notes: Sequence[str]
    options: Mapping[str, str]


def report(found: Inspection, time_unit: str | None, width: int | None = None) -> Iterator[str]:
    """The lines that tell how an input is read. `width` is that of the terminal, if they go to one."""
    as_days = width is not None and time_unit == "s"
    yield from wrapped(found.heading)
    if found.uses:
        yield ""
        yield from _uses(found.uses)
    facts = facts_of(found.columns) if len(found.columns.sources) else None
    if facts:
        yield "\nThe first edges:"
        yield from first_edges(found.columns, as_days)
    yield ""
    if found.sample:
        yield from wrapped(f"This is only a sample: {found.sample}. The figures below are the sample's.")
    if facts and facts.edges:
        yield from (folded(line, width, FACT_INDENT) for line in _numbers(facts, time_unit, as_days))
    else:
        yield "There are no edges between two different nodes."
    for note in found.notes:
        yield ""
        yield from wrapped(as_flags(f"Note: {note}"))
    if found.options:
        yield "\nTo fix this reading, so that these are never guessed, pass:"
        yield _to_paste(found.options, width)
    if facts and facts.edges and (pace := suggest_pace(facts, time_unit)):
        yield "\nTo follow the index over time with thi replay or thi consume, start from:"
        yield _to_paste({name: value for name, value in pace._asdict().items() if value}, width)


def first_edges(columns: Columns, as_days: bool = False) -> Iterator[str]:
    edges = list(edges_from(columns)[:FIRST_EDGES])
    rows = [[str(edge.source), str(edge.target), counted_time(record_value(edge.time), as_days)] for edge in edges]
    heads = ["source", "target", "time"]
    if columns.durations is not None:
        heads.append("duration")
        rows = [[*row, str(edge.duration)] for row, edge in zip(rows, edges, strict=True)]
    other_columns = list(zip(heads, *rows, strict=True))[2:]
    room = WIDTH - COLUMN_GAP * len(heads) - sum(max(map(len, column)) for column in other_columns)
    longest_label = max(room // 2, NARROWEST_LABEL)
    if sum(max(len(row[end]) for row in (heads, *rows)) for end in (0, 1)) > room:
        rows = [[*(shortened(label, longest_label) for label in row[:2]), *row[2:]] for row in rows]
    return _table([heads, *rows])


def typed(options: Mapping[str, str]) -> str:
    """Options as the flags that a shell would need. One with an empty value is a switch."""
    words = []
    for name, value in options.items():
        words.append(f"--{name.replace('_', '-')}")
        if value:
            words.append(shlex.quote(visible(value)))
    return " ".join(words)


def _to_paste(options: Mapping[str, str], width: int | None) -> str:
    """Options on indented lines. If a terminal needs several, they end as a shell wants lines that go on."""
    if width is None:
        return f"  {typed(options)}"
    flags = [typed({name: value}) for name, value in options.items()]
    return "  " + " \\\n  ".join(packed(flags, width - len("   \\")))


def wrapped(text: str) -> Iterator[str]:
    """The text's lines, folded to the screen. Indented ones show data, and stay as they are."""
    for line in map(visible, text.split("\n")):
        if line.startswith(" "):
            yield line
        else:
            yield from textwrap.wrap(line, WIDTH, break_on_hyphens=False, break_long_words=False)


def _uses(uses: list[ColumnUse]) -> Iterator[str]:
    used = [use for use in uses if use.role]
    heading, *rows = _table([["column", "role"], *([use.name, str(use.role)] for use in used)], pad_last=True)
    yield f"{heading}  why"
    for row, use in zip(rows, used, strict=True):
        why = textwrap.wrap(
            visible(as_flags(use.why)), max(WIDTH - len(row) - 2, NARROWEST_REASON), break_on_hyphens=False
        )
        yield f"{row}  " + f"\n{' ' * len(row)}  ".join(why)
    ignored = [_cut(use.name) for use in uses if not use.role]
    if len(ignored) > MOST_IGNORED:
        ignored[MOST_IGNORED:] = [f"and {len(ignored) - MOST_IGNORED:,} more"]
    if ignored:
        yield from textwrap.wrap(f"Ignored: {', '.join(ignored)}", WIDTH, initial_indent="  ", subsequent_indent="    ")


def _numbers(facts: LogFacts, time_unit: str | None, as_days: bool) -> Iterator[str]:
    times = facts.times
    first, last = (counted_time(record_value(times.value(row)), as_days) for row in (0, -1))
    span = Fraction(int(times.values[-1]) - int(times.values[0]), 10**times.digits)
    unit = unit_of(times, time_unit)
    if unit is None:
        length = f"{float(span):,.15g} units"
    elif times.in_seconds or time_unit:
        length = _in_words(in_seconds(span, unit))
    else:
        length = f"{_in_words(in_seconds(span, unit))}, if they are Unix times in {unit}"
    loops = f", and {counted(facts.self_loops, 'self-loop')} that would be dropped"
    rows = {
        "Edges": f"{facts.edges:,}{loops if facts.self_loops else ''}",
        "Nodes": f"{facts.nodes:,}",
        "Times": f"{first} to {last}, {facts.order}",
        "Span": length,
        "Repeats": f"{facts.repeats / facts.edges:.1%} of the edges are copies of another; --dedupe drops them",
        "Ties": f"{facts.ties / facts.edges:.1%} share their time with another edge, and cannot chain to it",
    }
    return (f"  {name:8} {text}" for name, text in rows.items())


def _in_words(seconds: Fraction) -> str:
    name, size = next(((name, size) for name, size in _SPAN_UNITS.items() if seconds >= 2 * size), ("second", 1))
    return f"{float(seconds / size):,.1f} {name}s"


def _table(rows: Iterable[Sequence[str]], pad_last: bool = False) -> Iterator[str]:
    cells = [list(map(_cut, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        line = "  " + "  ".join(map(str.ljust, row, widths))
        yield line if pad_last else line.rstrip()


def _cut(text: str) -> str:
    return shortened(visible(text), LONGEST_CELL)
