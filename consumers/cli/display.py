"""Progress bars, tables and summaries. Users' text is shown, never taken for markup or control codes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from thi_stream.errors import counted, visible

from ..log import log
from ..screen import columns_of_text, shortened, width_of
from ..shown_times import counted_time

if TYPE_CHECKING:
    from thi_stream.edges import Columns
    from thi_stream.index import Summary
    from thi_stream.large import Room, StoredLog, TaskPool
    from thi_stream.reading import ReadOptions

AskPhase = Callable[[], tuple[str, float | None]]
"""Gives what is being done, and its share or None if that is unknown."""

_phases: list[AskPhase] = []
"""Those of the open `progress` blocks. The bar shows the last."""
LONGEST_CELL = 60
COLUMN_GAP = 2
SECONDS_BEFORE_ESTIMATE = 2.0


class TimeLeft:
    """An estimate of the time that a phase still needs, from its pace so far. A share that falls starts a new phase."""

    def __init__(self) -> None:
        self._start: tuple[float, float] | None = None
        self._share = 0.0

    def text(self, share: float | None, now: float) -> str:
        if share is None:
            self._start = None
            return ""
        if self._start is None or share < self._share:
            self._start = now, share
        self._share = share
        started_at, first_share = self._start
        if now - started_at < SECONDS_BEFORE_ESTIMATE or share == first_share:
            return ""
        seconds = round((now - started_at) * (1 - share) / (share - first_share))
        return f", {seconds // 3600}:{seconds // 60 % 60:02}:{seconds % 60:02} left"


@contextmanager
def progress(state: AskPhase) -> Iterator[None]:
    """On a terminal, a bar that asks `state` for its text and its share. An inner block borrows the outer one's bar."""
    with ExitStack() as stack:
        _phases.append(state)
        stack.callback(_phases.pop)
        if len(_phases) == 1 and sys.stderr.isatty():
            stack.enter_context(_bar())
        yield


def _bar() -> AbstractContextManager[object]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

    time_left = TimeLeft()

    class Asking(Progress):
        """A progress bar that asks for the phase each time that it is drawn."""

        def get_renderables(self) -> Iterable[Any]:
            for task in self.tasks:
                text, share = _phases[-1]()
                task.description = visible(text) + time_left.text(share, monotonic())
                task.total = None if share is None else 1
                task.completed = share or 0
            return super().get_renderables()

    console = Console(file=sys.stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    columns = BarColumn(24), TaskProgressColumn(), TextColumn("{task.description}", markup=False)
    bar = Asking(*columns, console=console, transient=True, redirect_stdout=sys.stdout.isatty(), refresh_per_second=4)
    bar.add_task("")
    return bar


def print_table(
    columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1, key_columns: int = 1
) -> None:
    """Print a table. The first `text_columns` are aligned left, and the others right.

    One that is too wide for the terminal comes in several parts, each of which starts with the `key_columns`.
    """
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    names, *cells = ([_cell(value) for value in row] for row in (columns, *rows))
    widths = [max(map(columns_of_text, column)) for column in zip(names, *cells, strict=True)]
    for number, part in enumerate(_parts_of_table(widths, key_columns, width_of(sys.stdout))):
        heads = [Column(Text(names[i]), justify="left" if i < text_columns else "right") for i in part]
        table = Table(
            *heads, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="", collapse_padding=True
        )
        for row in cells:
            table.add_row(*(Text(row[i]) for i in part))
        if number:
            print()
        print_rich(table)


def _parts_of_table(widths: list[int], key_columns: int, room: int | None) -> list[list[int]]:
    """The columns of each part of a table. A part has the keys, and at least one other column."""
    keys = list(range(key_columns))
    parts = [keys.copy()]
    for column in range(key_columns, len(widths)):
        needed = sum(widths[i] + COLUMN_GAP for i in parts[-1]) + widths[column]
        if room is not None and needed > room and parts[-1] != keys:
            parts.append(keys.copy())
        parts[-1].append(column)
    return parts


def print_rich(content: Any) -> None:
    """Print content as wide as it needs, since a value that is cut or folded to fit could be misread."""
    from rich.console import Console

    Console(width=2**14, markup=False, highlight=False, emoji=False).print(content)


def print_json(value: object) -> None:
    """Print JSON: indented on a terminal, and as one line into a pipe."""
    import msgspec

    from ..run.outbox import encode

    text = encode(value).decode()
    if sys.stdout.isatty():
        text = "\n".join(map(visible_json, msgspec.json.format(text, indent=2).split("\n")))
    print(text)


def visible_json(text: str) -> str:
    """The same JSON, with escapes for the characters that JSON leaves as they are but a terminal would obey."""
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", "\\u007f") for c in text)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return shortened(visible(value), LONGEST_CELL)
    if value is None:
        return "-"
    return f"{value:.3f}" if isinstance(value, float) else f"{value:,}"


def read_log(files: Sequence[str], options: "ReadOptions", one_way: bool = False) -> "Columns":
    """Read files as one log, and say how. If it is to count `one_way`, also say so if it looks undirected."""
    from thi_stream.reading import LogReader

    reader = LogReader(options)
    with progress(lambda: (f"reading, {reader.rows:,} rows", reader.share.value)):
        columns = reader.read(files)
    _tell_how_read(columns, reader.notes, one_way)
    return columns


def read_large_log(
    files: Sequence[str], options: "ReadOptions", room: "Room", one_way: bool, pool: "TaskPool | None" = None
) -> "Columns | StoredLog":
    """`read_log` for a log that goes to disk if it does not fit in the room, or if a pool reads it."""
    from thi_stream.large import read_on_pool, read_within, sample_of

    def tell_of_disk() -> None:
        log.info(room.note_on_folder())
        if warning := room.warning_on_folder():
            log.warning(warning)

    if warning := room.warning_on_memory():
        log.warning(warning)
    room.on_first_file = tell_of_disk
    with progress(lambda: room.phase), room.reading():
        found, notes = read_on_pool(pool, files, options, room) if pool else read_within(files, options, room)
    _tell_how_read(sample_of(found), notes, one_way)
    return found


def _tell_how_read(columns: "Columns", notes: Sequence[str], one_way: bool) -> None:
    from thi_stream.reading import direction_note

    for note in notes:
        log.info(note)
    if one_way and (advice := direction_note(columns)):
        log.warning(advice)


def summarise(summary: "Summary", nodes: int | None, *more: str, in_seconds: bool = False) -> None:
    """Log what became of the edges. On a terminal, times that count from 0 `in_seconds` are shown as days."""
    from thi_stream.time import record_value

    parts = [counted(summary.edges, "edge")]
    if nodes is not None:
        parts.append(counted(nodes, "node"))
    if summary.self_loops:
        parts.append(f"{counted(summary.self_loops, 'self-loop')} dropped")
    if summary.repeats:
        parts.append(f"{counted(summary.repeats, 'repeat')} dropped")
    if summary.uncovered:
        parts.append(f"{counted(summary.uncovered, 'edge')} outside the chosen times")
    told = ", ".join([*parts, *more])
    if summary.first is not None:
        as_days = in_seconds and sys.stderr.isatty()
        first, last = (counted_time(record_value(time), as_days) for time in (summary.first, summary.last))
        told += f"; times from {first} to {last}"
    log.info(told)
