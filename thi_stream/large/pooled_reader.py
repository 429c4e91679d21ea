"""Read a log on a pool of processes, with the result of reading it in one.

This process opens every file, and so decides which files are logs and what their columns mean. A task converts one
file, or some row groups of a Parquet file, and writes runs. What only the whole log can decide is then decided here
from what the tasks have found. Wherever that might differ from one reading in order, this process reads it all.
"""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

from ..edges.builder import Part
from ..edges.columns import Columns
from ..errors import InputError
from ..reading.blocks import RawTable, ReadOptions
from ..reading.formats.frames import parquet_table
from ..reading.layout import Layout
from ..reading.opening.containers import Stream
from ..reading.opening.folders import files_of
from ..reading.opening.tables import name_of, opened, tables_in
from ..reading.reader import SHOWN_BAD_ROWS, PlacedBlock
from ..stores import is_address
from ..time.local_logs import HourNote
from .reader import WAITING_ROW_COST, BoundedReader, can_read_again, read_within
from .room import Room
from .runs import Run
from .stored import FIRST_ROWS, RunCollector, StoredLog
from .tasks import TaskPool, fresh_path

PORTION_ROWS = 2**21
"""Row groups are read together until they have this many rows, or as many as a run."""
COMPARED_ROWS = 5
"""A task makes sure that it has the same table by its header, its format and this many rows."""

Conventions = tuple[bool | None, ...]


class _ReadInOrderError(Exception):
    """The log must be read by one process. The argument says why."""


class _TooManyWaitError(Exception):
    """More of a portion's rows wait for the spelling of their times than a task may hold."""


def read_on_pool(
    pool: TaskPool, sources: Sequence[Any], options: ReadOptions, room: Room
) -> tuple[Columns | StoredLog, list[str]]:
    """`read_within`, with tasks for the files and the row groups where the input allows it."""
    if not all(map(can_read_again, sources)):
        return read_within(sources, options, room)
    paths = [file for source in map(os.fsdecode, sources) for file in files_of(source, []) or [source]]
    if not all(map(can_read_again, paths)):
        return read_within(sources, options, room)
    reader = PoolReader(pool, paths, options, room)
    try:
        columns = reader.read(sources)
    except _ReadInOrderError as reason:
        reader.remove_files()
        log, notes = read_within(sources, options, room)
        if reason.args:
            notes.append(f"the log was read here and not by the workers, since {reason}")
        return log, notes
    return reader.stored or columns, reader.notes


class Portion(NamedTuple):
    """A file or some of its row `groups`, with what this process has found of its table and of the log so far."""

    path: str
    groups: list[int] | None
    table: RawTable
    layout: Layout
    conventions: Conventions = ()
    first_rows: int = 0


class Findings(NamedTuple):
    """What a reader has noted of a portion. The fields after `hours` are those of `LogReader`."""

    conventions: Conventions
    kinds: dict[str, bool]
    hours: list[HourNote]
    rows: int
    skipped: int
    bad: list[str]
    filtered: int
    without_edges: int
    empty_lists: str
    comments: int
    first_comment: str
    first_pair: str
    has_only_pairs: bool


class ReadPortion(NamedTuple):
    """A portion's runs and their sample. It has no `findings` if it must wait for the spelling of its times."""

    portion: Portion
    runs: list[Run]
    sample: Columns | None
    findings: Findings | None


class PoolReader(BoundedReader):
    """A reader that lays out the tables, and has a pool convert their rows."""

    def __init__(self, pool: TaskPool, paths: list[str], options: ReadOptions, room: Room) -> None:
        super().__init__(options, room, may_drop_blocks=False)
        self._pool = pool
        self._paths = {name_of(path): path if is_address(path) else os.path.abspath(path) for path in paths}
        self._has_one_file = len(paths) == 1
        self._has_equal_names = len(self._paths) < len(set(paths))
        self._given = self._builder.spelling.conventions
        self._portions: list[Portion] = []
        self._kinds: dict[str, bool] = {}

    def finish(self) -> Columns:
        """Have the portions read, now that all tables are laid out, and decide what takes the whole log."""
        waiting = self._read_portions(self._portions)
        if waiting and (self._builder.spelling.conventions == self._given or self._read_portions(waiting)):
            raise _ReadInOrderError("its times can be read in more than one way")
        if self.skipped and self._builder.spelling.conventions != self._given:
            raise _ReadInOrderError("the spelling of its times decides which rows are bad")
        if self._collector is None:
            raise _ReadInOrderError
        try:
            self._collector.log()
        except InputError:
            raise _ReadInOrderError("its times have too many digits") from None
        return super().finish()

    def remove_files(self) -> None:
        if self._collector:
            self._collector.remove_files()

    def _take_all(self, table: RawTable, layout: Layout) -> None:
        """Note the table's portions. Its rows are not read here."""
        if self._has_one_file and table.how != ["Parquet"]:
            raise _ReadInOrderError
        if table.name not in self._paths or self._has_equal_names:
            raise _ReadInOrderError(f"{table.name} is no file of its own")
        self._file_names.append(table.name)
        self._room.report(f"opening {table.name}", None)
        path = self._paths[table.name]
        head = replace(table, sample=table.sample[:COMPARED_ROWS], blocks=_no_blocks)
        batches: Sequence[list[int] | None] = [None]
        if table.how == ["Parquet"]:
            with opened(path, table.name) as file:
                grouped = list(_row_groups(file, min(self._room.run_edges, PORTION_ROWS)))
            if len(grouped) > 1:
                batches = grouped
        self._portions += [Portion(path, groups, head, layout) for groups in batches]

    def _read_portions(self, portions: list[Portion]) -> list[Portion]:
        """Take in what tasks make of these portions, and return those that must wait."""
        if not portions:
            return []
        task = partial(_read_portion, self._options, self._room.memory, self._room.new_path().parent)
        waiting = []
        for number, done in enumerate(self._pool.map(task, map(self._up_to_date, portions))):
            if isinstance(done, str):
                raise _ReadInOrderError(done)
            if done.findings is None:
                waiting.append(done.portion)
                continue
            if done.sample is not None and len(done.sample.sources):
                self._collector = self._collector or RunCollector(self._room)
                self._collector.adopt(done.runs, done.sample)
            self._agree_with(done.findings)
            self._count(done.findings, done.portion.table.name)
            self._room.report(f"reading, {self.rows:,} rows", (number + 1) / len(portions))
        return waiting

    def _up_to_date(self, portion: Portion) -> Portion:
        taken = self._collector.edges if self._collector else 0
        return portion._replace(conventions=self._builder.spelling.conventions, first_rows=max(FIRST_ROWS - taken, 0))

    def _agree_with(self, found: Findings) -> None:
        """Take over what a portion has settled, unless another has settled it otherwise."""
        spelling = self._builder.spelling
        pairs = list(zip(spelling.conventions, found.conventions, strict=True))
        if any({known, new} == {True, False} for known, new in pairs):
            raise _ReadInOrderError("its parts spell their times in different ways")
        spelling.adopt(tuple(new if known is None else known for known, new in pairs))
        for role, kind in found.kinds.items():
            if self._kinds.setdefault(role, kind) != kind:
                raise _ReadInOrderError(f"its parts have different kinds of {role}")

    def _count(self, found: Findings, name: str) -> None:
        place = f"{name}: " if len(self._file_names) > 1 else ""
        self._builder.hours += [note._replace(text=place + note.text) for note in found.hours]
        self.rows += found.rows
        self.skipped += found.skipped
        self.bad = [*self.bad, *found.bad][:SHOWN_BAD_ROWS]
        self.filtered += found.filtered
        self._without_edges += found.without_edges
        self._empty_lists = max(self._empty_lists, found.empty_lists, key=len)
        self._comments += found.comments
        self._first_comment = self._first_comment or found.first_comment
        self._first_pair = self._first_pair or found.first_pair
        self._has_only_pairs &= found.has_only_pairs


class TaskRoom(Room):
    """A task's room, whose files lie in the folder of the job and are the job's to remove."""

    def __init__(self, memory: int, folder: Path) -> None:
        super().__init__(memory)
        self._shared = folder

    def new_path(self) -> Path:
        return fresh_path(self._shared)


class PortionReader(BoundedReader):
    """The reader of one task. It writes all edges as runs, and leaves the labels as they are."""

    def __init__(self, portion: Portion, options: ReadOptions, room: Room) -> None:
        super().__init__(options, room, may_drop_blocks=False, conventions=portion.conventions)
        self._portion = portion
        self._runs = self._collector = RunCollector(room, portion.first_rows)

    def read_portion(self) -> ReadPortion:
        try:
            self._convert_portion()
            if not self._held:
                self._store_parts()
                self._store_parts_with_hours()
                self._check_settled()
                if not self._runs.edges:
                    return ReadPortion(self._portion, [], None, self._findings())
                log = self._runs.log()
                return ReadPortion(self._portion, log.runs, log.sample, self._findings())
        except _TooManyWaitError:
            pass
        except BaseException:
            self._runs.remove_files()
            raise
        self._runs.remove_files()
        return ReadPortion(self._portion, [], None, None)

    def _convert_portion(self) -> None:
        path, groups, head, layout, *_ = self._portion
        if groups:
            with opened(path, head.name) as file:
                stream = Stream(head.name, file, seekable=True)
                self._take_same(parquet_table(stream, [], groups, self._options.where))
            return
        tables = 0
        for table, own_layout in tables_in(path, self._options, []):
            tables += 1
            if own_layout != layout:
                raise _ReadInOrderError(f"{head.name} is read otherwise by itself than among the other files")
            self._take_same(replace(table, name=head.name))
        if tables != 1:
            raise _ReadInOrderError(f"{head.name} is not one table")

    def _take_same(self, table: RawTable) -> None:
        head = self._portion.table
        if (table.names, table.sample[:COMPARED_ROWS]) != (head.names, head.sample):
            raise _ReadInOrderError(f"a worker finds other columns or rows in {head.name}")
        self._take_all(table, self._portion.layout)
        if table.how != head.how:
            raise _ReadInOrderError(f"only the later rows of {head.name} show how it is written")

    def _keep(self, number: int, part: Part) -> None:
        if part.local and self._portion.groups:
            raise _ReadInOrderError("only the order of a whole file tells the times of a repeated hour apart")
        super()._keep(number, part)

    def _hold(self, block: PlacedBlock) -> None:
        super()._hold(block)
        if sum(len(held.block.lines) for held in self._held[1:]) * WAITING_ROW_COST > self._room.held_edges:
            raise _TooManyWaitError

    def _check_settled(self) -> None:
        if self.skipped and self._portion.groups:
            raise _ReadInOrderError("the rows around a bad one have a say in whether it is bad")
        if self._builder.spelling.year_first is not None and self._options.time_format != "year-first":
            raise _ReadInOrderError("only all its dates show where the year stands")

    def _findings(self) -> Findings:
        return Findings(
            conventions=self._builder.spelling.conventions,
            kinds=self._builder.kinds,
            hours=self._builder.hours,
            rows=self.rows,
            skipped=self.skipped,
            bad=self.bad,
            filtered=self.filtered,
            without_edges=self._without_edges,
            empty_lists=self._empty_lists,
            comments=self._comments,
            first_comment=self._first_comment,
            first_pair=self._first_pair,
            has_only_pairs=self._has_only_pairs,
        )


def _read_portion(options: ReadOptions, memory: int, folder: Path, portion: Portion) -> ReadPortion | str:
    """The task. It returns what it has read, or why one process must read the log, which then names any fault."""
    try:
        return PortionReader(portion, options, TaskRoom(memory, folder)).read_portion()
    except _ReadInOrderError as reason:
        return str(reason)
    except InputError:
        return f"a worker cannot read {portion.table.name} by itself"


def _row_groups(file: IO[bytes], rows: int) -> Iterator[list[int]]:
    """A Parquet file's row groups, in batches of at least so many rows."""
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(file)
    batch: list[int] = []
    count = 0
    for group in range(metadata.num_row_groups):
        batch.append(group)
        count += metadata.row_group(group).num_rows
        if count >= rows or group == metadata.num_row_groups - 1:
            yield batch
            batch, count = [], 0


def _no_blocks(_wanted: list[int]) -> Iterator[Any]:
    return iter(())
