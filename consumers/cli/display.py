"""Progress bars, tables and summaries. Users' text is shown, never taken for markup or control codes."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from time import monotonic
from typing import TYPE_CHECKING, Any

from thi_stream.errors import counted, visible

from ..log import log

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


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]], text_columns: int = 1) -> None:
    """Print a table. The first `text_columns` are aligned left, and the others right."""
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    heads = [
        Column(Text(_cell(name)), justify="left" if i < text_columns else "right") for i, name in enumerate(columns)
    ]
    table = Table(*heads, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, header_style="", collapse_padding=True)
    for row in rows:
        table.add_row(*(Text(_cell(value)) for value in row))
    print_rich(table)


def print_rich(content: Any) -> None:
    """Print content as wide as it needs, since a value that is cut or folded to fit could be misread."""
    from rich.console import Console

    Console(width=2**14, markup=False, highlight=False, emoji=False).print(content)


def print_json(value: object) -> None:
    from ..run.outbox import encode

    text = encode(value).decode()
    print(visible_json(text) if sys.stdout.isatty() else text)


def visible_json(text: str) -> str:
    """The same JSON, with escapes for the characters that JSON leaves as they are but a terminal would obey."""
    return "".join(c if c.isprintable() else json.dumps(c)[1:-1].replace("\x7f", "\\u007f") for c in text)


def _cell(value: object) -> str:
    if isinstance(value, str):
        return visible(value if len(value) <= LONGEST_CELL else f"{value[: LONGEST_CELL - 3]}...")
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


def summarise(summary: "Summary", nodes: int | None, *more: str) -> None:
    from thi_stream.time import record_value

    parts = [counted(summary.edges, "edge")]
    if nodes is not None:
        parts.append(counted(nodes, "node"))
    parts.append(f"{counted(summary.self_loops, 'self-loop')} dropped")
    if summary.repeats:
        parts.append(f"{counted(summary.repeats, 'repeat')} dropped")
    parts += [f"{summary.uncovered:,} uncovered", *more]
    span = (
        "" if summary.first is None else f"; times from {record_value(summary.first)} to {record_value(summary.last)}"
    )
    log.info(", ".join(parts) + span)
