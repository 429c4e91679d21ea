"""Read tables as one log, and say how."""

import re
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import as_column, rows_of, value_at
from ..edges.builder import Builder, Part
from ..edges.cells import Cells, Fault
from ..edges.columns import Columns
from ..edges.ids import IdKind
from ..edges.labels import Labels
from ..errors import DoubtError, InputError, counted, quoted, visible
from ..futures import start_in_background
from ..limits import MAX_EDGES_OF_A_ROW
from ..time.parsing import AmbiguousError, Spelling
from ..time.ticks import Ticks
from .blocks import NO_SPLIT, Block, RawTable, ReadOptions, comments_note, places
from .date_hints import date_hint, whole_days_note
from .guessing.checks import refuse_mixed_units
from .guessing.column_roles import described
from .guessing.stay_signs import stays_note
from .layout import Layout, Picked, cells_of
from .node_lists import TOO_MANY_EDGES, TooMany
from .opening.pieces import Pieces
from .opening.side_files import has_data_suffix
from .opening.tables import name_of, tables_in
from .separators import separator_of, spellings_of_one_address, split_at, words_for_no_value
from .share import ReadShare
from .time_lists import time_lists

SHOWN_BAD_ROWS = 5
SHOWN_FILES = 5
SHOWN_LAYOUTS = 3


class PlacedBlock(NamedTuple):
    """A block with its table, its number in the log, and the number of its file."""

    table: RawTable
    layout: Layout
    block: Block
    number: int
    file: int


def left_out(count: int, first: list[str]) -> list[str]:
    """The note on the rows that `skip_bad` left out, if there are any."""
    shown = first[:SHOWN_BAD_ROWS]
    heading = f"left out {counted(count, 'bad row')}."
    if count > len(shown):
        heading += f" The first {len(shown)}:"
    return ["\n  ".join([heading, *shown])] if count else []


def refuse_all_bad(count: int, first: list[str]) -> None:
    """Raise an error for a log that gave no edge, if rows were left out."""
    if count:
        rows = "\n  ".join(first[:SHOWN_BAD_ROWS])
        raise InputError(f"every row is bad, so `skip_bad` leaves nothing. Check the columns and the format.\n  {rows}")


def _first_of(names: list[str], shown: int) -> str:
    """The first few names, and how many more there are."""
    more = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return visible(", ".join(names[:shown])) + more


def _ways_told(ways: dict[str, list[str]], roles: dict[str, tuple[str, ...]]) -> list[str]:
    """How the files were read. Of many ways it shows a few, and first those that use other columns."""
    shown = list(ways)
    if len(shown) > SHOWN_LAYOUTS:
        first_with: dict[tuple[str, ...], str] = {}
        for way in ways:
            first_with.setdefault(roles[way], way)
        shown = list(first_with.values())[:SHOWN_LAYOUTS]
    told = [f"{_first_of(ways[way], 1)}: {way}" for way in shown]
    if others := [way for way in ways if way not in shown]:
        same = {roles[way] for way in others} <= {roles[way] for way in shown}
        files = counted(sum(len(ways[way]) for way in others), "more file")
        told.append(f"{files} in {counted(len(others), 'other layout')}, with {'these' if same else 'other'} columns")
    return told


def _placed_doubt(error: AmbiguousError, place: str, table: RawTable, layout: Layout) -> DoubtError:
    """The doubt with its place. A format reads only the columns that are named, so a joined time's are named too."""
    message, readings = f"{place}: {error}", error.readings
    if layout.rest:
        positions = [layout.roles["time"], *layout.rest]
        joined = "+".join((table.names[i] if table.names else "") or str(i + 1) for i in positions)
        message += f" With it, set `time_column` to {quoted(joined)}."
        readings = [reading | {"time_column": joined} for reading in readings]
        for packed, written in (("%H%M%S", "%H:%M:%S"), ("%H%M", "%H:%M")):
            if packed in layout.parts:
                message = message.replace(written, packed)
                readings = [{name: text.replace(written, packed) for name, text in one.items()} for one in readings]
    doubt = DoubtError(message)
    doubt.readings = readings
    return doubt


class LogReader:
    """A reader that turns tables into the columns of one log, with notes on how.

    `select` picks the rows of a block that are kept, by their times. Other threads may watch `rows` and `share`.

    Without `guess`, it reads only a piece of a log, and decides nothing that takes the whole. A caller with a
    `spelling` of its own has no `time_format` and no `skip_bad` to offer as a way out.
    """

    def __init__(
        self,
        options: ReadOptions,
        guess: bool = True,
        select: Callable[[Ticks], Any] | None = None,
        spelling: Spelling | None = None,
    ) -> None:
        self.notes: list[str] = []
        self.first: tuple[RawTable, Layout] | None = None
        """The first table that has a layout, without its rows."""
        self.rows = 0
        self.share = ReadShare()
        self.skipped = 0
        self.filtered = 0
        self._without_edges = 0
        self._empty_lists = "nodes"
        self._comments = 0
        self._first_comment = ""
        self._options = options
        self._guess = guess
        self._select = select
        self._may_skip = spelling is None
        self._ids: IdKind = "names"
        self._builder = Builder(
            spelling or Spelling(options.time_format, guess, adjustment=options.adjustment, floors=guess)
        )
        self._parts: dict[int, Part] = {}
        self._held: list[PlacedBlock] = []
        self._blocks = 0
        self._file_names: list[str] = []
        self._doubt: DoubtError | None = None
        self._first_pair = ""
        self._has_only_pairs = True
        self.bad: list[str] = []

    @property
    def notes_on_hours(self) -> list[str]:
        """Those of the `notes` that are about an hour that the clocks repeated."""
        return self._builder.notes_on_hours

    def read(self, sources: Iterable[Any]) -> Columns:
        pieces = Pieces(self._options)
        sources = list(sources)
        self.share = ReadShare(sources)
        for source in sources:
            passed_over: list[str] = []
            tables = tables_in(source, self._options, passed_over, self.share.opened)
            self.add(name_of(source), pieces.continued(tables), passed_over)
        columns = self.finish()
        if not len(columns.sources):
            refuse_all_bad(self.skipped, self.bad)
        return columns

    def add(self, name: str, tables: Iterable[tuple[RawTable, Layout | None]], passed_over: list[str]) -> None:
        ways: dict[str, list[str]] = {}
        roles: dict[str, tuple[str, ...]] = {}
        for table, layout in tables:
            self._count_comments(table, table.commented)
            if layout:
                self._ids = layout.ids
                self.first = self.first or (replace(table, blocks=lambda _: iter(())), layout)
                self._take_all(table, layout)
            way = "empty"
            if layout:
                way = "; ".join(filter(None, [", ".join(table.how), self._described(table, layout)]))
            ways.setdefault(way, []).append(table.name)
            used = sorted(layout.roles.items()) if layout else []
            roles[way] = tuple(table.column(position) for _, position in used if position < table.width)
        told = _ways_told(ways, roles)
        if passed_over:
            data_first = sorted(passed_over, key=lambda name: not has_data_suffix(name))
            told.append(f"passed over {_first_of(data_first, SHOWN_FILES)}")
        self.notes.append("; ".join(told) if ways else f"{name}: empty")

    def finish(self) -> Columns:
        """The log's columns. It raises `DoubtError` for what even the whole log has not settled."""
        if self._doubt:
            raise self._doubt
        if self._first_pair and self._has_only_pairs and self._options.split in (None, NO_SPLIT):
            doubt = DoubtError(
                f"{self._first_pair} could be several times or an interval, since every list has two. For an edge at "
                "each time, set `split` to ','. For intervals, put the start and the end in columns of their own."
            )
            doubt.readings = [{"split": ","}]
            raise doubt
        columns = self._joined()
        spelling = self._builder.spelling
        if self._guess and self.first and not self._options.time_format and not self.first[1].parts:
            refuse_mixed_units(self.first[0].name, columns.times)
        if self.notes and len(columns.sources):
            order = {None: "", True: ", day first", False: ", month first"}[spelling.day_first]
            order = ", year first" if spelling.year_first else order
            comma = ", with decimal commas" if spelling.decimal_comma else ""
            self.notes[-1] += f"; times are {f'dates{order}' if columns.times.in_seconds else 'numbers'}{comma}"
            self.notes[-1] += date_hint(columns.times)
            spelling.adjustment.check(columns.times.in_seconds)
        self.notes += self._builder.notes
        columns = columns if columns.labels.numeric else self._with_labels_checked(columns)
        if self._comments:
            self.notes.append(comments_note(self._comments, self._first_comment))
        if self._without_edges:
            self.notes.append(
                f"{counted(self._without_edges, 'row')} gave no edge, for an empty list of {self._empty_lists}"
            )
        if self._options.where:
            self.notes.append(f"passed over {counted(self.filtered, 'row')} that did not match `where`")
        self.notes += left_out(self.skipped, self.bad)
        self.notes += self._advice(columns)
        return columns

    def _joined(self) -> Columns:
        """The parts that are kept, as one. It frees them."""
        if not self._parts:
            given, empty = self._options.columns, as_column([])
            nothing = Cells(empty, empty, empty, graph=empty if "graph" in given else None)
            self._parts[0] = self._builder.convert(nothing)[0]
        return self._builder.joined([self._parts.pop(number) for number in sorted(self._parts)], self._file_names)

    def _keep(self, number: int, part: Part) -> None:
        self._parts[number] = part

    def _hold(self, block: PlacedBlock) -> None:
        self._held.append(block)

    def _used_labels(self, columns: Columns) -> Labels:
        """The labels, without those that only bad rows had."""
        if not self.skipped:
            return columns.labels
        return columns.labels.take(columns.labels.used_by(columns.sources, columns.targets))

    def _split(self, columns: Columns, separator: str) -> Columns:
        return split_at(columns, separator, self._ids)

    def _advice(self, columns: Columns) -> list[str]:
        """The notes on a whole log that was read well, and may not mean what its user thinks."""
        if not self._guess or not self.first:
            return []
        notes = [stays_note(*self.first), whole_days_note(columns, self._options.adjustment.zone)]
        return [note for note in notes if note]

    def _described(self, table: RawTable, layout: Layout) -> str:
        return described(table, layout)

    def _picked(self, block: Block, layout: Layout) -> Picked:
        return cells_of(block.columns, len(block.lines), layout)

    def _with_labels_checked(self, columns: Columns) -> Columns:
        """Labels that turn out to hold several nodes are split, and one that may mean "missing" is pointed out."""
        labels = self._used_labels(columns).texts()
        if words := words_for_no_value(labels):
            self.notes.append(
                f"{quoted(words[0])} is taken as a node. If it means that there is none, empty those cells"
            )
        if spellings := spellings_of_one_address(labels):
            both = " and ".join(map(quoted, spellings))
            self.notes.append(f"{both} are taken as two nodes. If they are one, keep only the addresses")
        if self._options.split or not (separator := separator_of(labels, self._guess)):
            return columns
        self.notes.append(f"cells hold several nodes, split at '{separator}' (if they do not, set `split` to none)")
        return self._split(columns, separator)

    def _take_all(self, table: RawTable, layout: Layout) -> None:
        """Convert a table's blocks. From the second on, another thread does that while this one reads the next."""
        converting: Future[None] | None = None
        file = len(self._file_names)
        self._file_names.append(table.name)
        try:
            for number, block in enumerate(table.blocks(layout.positions)):
                if converting:
                    converting.result()
                self._blocks += 1
                self.share.advance(table, block)
                take = partial(self._take, PlacedBlock(table, layout, block, self._blocks, file))
                if number == 0:
                    take()
                else:
                    converting = start_in_background(take, "thi-reading")
        finally:
            if converting:
                converting.result()

    def _take(self, newest: PlacedBlock) -> None:
        """Convert a block. One whose dates fit two spellings waits until a later one settles which."""
        spelling = self._builder.spelling
        known = spelling.conventions
        if not self._convert(newest):
            self._hold(newest)
        while self._held and spelling.conventions != known:
            known, self._doubt = spelling.conventions, None
            self._held = [held for held in self._held if not self._convert(held)]
        self.rows += len(newest.block.lines)
        self._count_comments(newest.table, newest.block.commented)

    def _count_comments(self, table: RawTable, lines: Sequence[int]) -> None:
        if lines and not self._comments:
            self._first_comment = f"{table.name}, line {lines[0]}"
        self._comments += len(lines)

    def _way_out(self, role: str | None) -> str:
        """What to do about a row that is bad in the column of this role."""
        if self._may_skip:
            return "Fix the row, or set `skip_bad` to leave it out."
        if role == "time" and not self._guess:
            return "Fix the row, or push read_edges(frame), which sees the whole log and takes `time_format`."
        return "Fix the row."

    def _one_time_a_row(
        self, cells: Cells, rows: NDArray[np.intp] | None, place: Callable[[int], str]
    ) -> tuple[Cells, NDArray[np.intp] | None]:
        """The cells with one time in each, and the row of the block that each came from, as `cells_of` gives them."""
        has_brackets = bool(re.search(r"[\[{(]", self._options.time_format or ""))
        lists = time_lists(cells.time, in_text=self._options.split != NO_SPLIT and not has_brackets)
        if lists is None:
            return cells, rows
        rows = np.arange(len(lists.counts)) if rows is None else rows
        sizes = lists.counts[lists.listed]
        self._has_only_pairs &= bool(np.isin(sizes, (0, 2)).all())
        if not self._first_pair and (sizes == 2).any():
            first = int((lists.counts == 2).argmax())
            self._first_pair = f"{place(int(rows[first]))}: {quoted(value_at(cells.time, first))}"
        if not sizes.all():
            self._empty_lists = "nodes or times"
        too_many = (np.bincount(rows, lists.counts) > MAX_EDGES_OF_A_ROW)[rows]
        edges, items = places(np.where(too_many, np.minimum(lists.counts, 1), lists.counts))
        times = rows_of(lists.times, (np.cumsum(lists.counts) - lists.counts)[edges] + items)
        cells = cells._replace(time=None).take(edges)._replace(time=times)
        if too_many.any():
            targets = cells.target if isinstance(cells.target, list) else cells.target.tolist()
            marked = [TooMany() if over else node for node, over in zip(targets, too_many[edges], strict=True)]
            cells = cells._replace(target=marked)
        return cells, rows[edges]

    def _convert(self, held: PlacedBlock) -> bool:
        """Add a block's edges to the log. It returns False if the block must wait."""
        table, layout, block, number, file = held

        def place(line: int, role: str | None) -> str:
            column = f", column {table.column(layout.roles[role])}" if role else ""
            return f"{table.name}, {table.row_word} {line}{column}"

        cells, rows, filtered = self._picked(block, layout)
        if self._may_skip:  # a pushed frame's time means what it means to `push`
            cells, rows = self._one_time_a_row(cells, rows, lambda row: place(block.lines[row], "time"))
        lines = block.lines if rows is None else np.asarray(block.lines, np.int64)[rows].tolist()
        try:
            part, faults = self._builder.convert(cells, layout.ids)
        except AmbiguousError as error:
            self._doubt = self._doubt or _placed_doubt(error, place(lines[error.row], None), table, layout)
            return False
        if isinstance(cells.target, list):
            faults |= {row: Fault("", TOO_MANY_EDGES) for row in faults if isinstance(cells.target[row], TooMany)}
        self.filtered += filtered
        if rows is not None:
            self._without_edges += len(block.lines) - filtered - int(np.count_nonzero(np.diff(rows, prepend=-1)))
        bad: list[tuple[int, str | None, str]] = [(line, None, cause) for line, cause in block.broken.items()]
        # A row that gave several edges is bad once.
        by_row = {row if rows is None else int(rows[row]): row for row in sorted(faults, reverse=True)}
        bad += [(lines[row], *faults[row]) for row in reversed(by_row.values())]
        for line, role, cause in sorted(bad, key=lambda entry: entry[0]):
            if not self._options.skip_bad:
                raise InputError(f"{place(line, role)}: {cause}\n{self._way_out(role)}")
            self.skipped += 1
            if len(self.bad) < SHOWN_BAD_ROWS:
                self.bad.append(f"{place(line, role)}: {cause}")
        part = part._replace(file=file)
        self._keep(number, part.take(self._select(part.times)) if self._select else part)
        return True
