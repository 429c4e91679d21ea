"""Read a log once, and move it to disk if it does not fit in memory."""

import os
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from ..edges.builder import Part
from ..edges.columns import Columns
from ..edges.labels import Labels
from ..errors import InputError
from ..reading.blocks import ReadOptions
from ..reading.reader import LogReader, PlacedBlock
from ..reading.separators import split_at
from ..time.local_logs import shown_notes
from .room import Room
from .stored import RunCollector, StoredLog

WAITING_ROW_COST = 4
"""A row that waits as text takes about as much memory as this many edges."""


class _ReadAgainError(Exception):
    """The spelling of the dates is settled, but the blocks that waited for that were too many to hold.

    Its arguments are the conventions that were found.
    """


def read_within(sources: Sequence[Any], options: ReadOptions, room: Room) -> tuple[Columns | StoredLog, list[str]]:
    """A log, as columns if it fits in the room's memory and else on disk, and the notes on how it was read."""
    reader = BoundedReader(options, room, may_drop_blocks=all(map(can_read_again, sources)))
    try:
        columns = reader.read(sources)
    except _ReadAgainError as settled:
        reader = BoundedReader(options, room, may_drop_blocks=False, conventions=settled.args)
        columns = reader.read(sources)
    return reader.stored or columns, reader.notes


class BoundedReader(LogReader):
    """A `LogReader` that holds no more edges than its room allows.

    If the log does not fit, `stored` is the log, and `read` returns only its sample.
    """

    def __init__(
        self, options: ReadOptions, room: Room, may_drop_blocks: bool, conventions: tuple[bool | None, ...] = ()
    ) -> None:
        super().__init__(options)
        if conventions:
            self._builder.spelling.adopt(conventions)
        self._may_drop_blocks = may_drop_blocks
        self.stored: StoredLog | None = None
        self._room = room
        self._collector: RunCollector | None = None
        self._parts_with_hours: dict[int, Part] = {}
        """The parts that have times in a repeated hour. Only all of them together show which are the later."""
        self._edges_in_parts = 0
        self._has_cut_hours = False
        self._has_dropped_blocks = False

    def _keep(self, number: int, part: Part) -> None:
        self._parts[number] = part
        self._edges_in_parts += len(part.times.values)
        if self._edges_in_parts > (self._room.run_edges if self._collector else self._room.held_edges):
            self._store_parts()

    def _store_parts(self) -> None:
        """Write the parts that are in memory, a run at a time, but for those that must wait for later ones."""
        batch: list[Part] = []
        for number in sorted(self._parts):
            part = self._parts.pop(number)
            if part.local:
                self._parts_with_hours[number] = part
                continue
            batch.append(part)
            if _edges_in(batch) >= self._room.run_edges:
                self._store(batch)
        self._store(batch)
        self._edges_in_parts = 0
        if len(self._parts_with_hours) > 2 and _edges_in(self._parts_with_hours.values()) > self._room.held_edges:
            self._has_cut_hours = True
            self._store_parts_with_hours()

    def _store_parts_with_hours(self) -> None:
        waiting = self._parts_with_hours
        self._store([waiting.pop(number) for number in sorted(waiting)])
        if self._has_cut_hours and not all(note.is_unsorted for note in self._builder.hours):
            raise InputError(
                "the edges around an hour that the clocks repeated do not fit in `memory`, and only their order tells "
                "the earlier from the later. Raise `memory`, or write the times with their offsets."
            )

    def _store(self, parts: list[Part]) -> None:
        """Write some parts as one piece of the log. It empties the list."""
        self._collector = self._collector or RunCollector(self._room)
        if not parts:
            return
        notes = list(self._builder.notes)
        piece = self._builder.joined(parts, self._file_names, may_floor=False)
        self._builder.notes = notes  # the notes on hours are made once, at the end
        self._collector.add(piece.with_used_labels() if self.skipped else piece)

    def _joined(self) -> Columns:
        if self._collector is None:
            return super()._joined()
        self._store_parts()
        self._store_parts_with_hours()
        self._builder.notes += shown_notes(self._builder.hours)
        self.stored = self._collector.log()
        pa.default_memory_pool().release_unused()
        return self.stored.sample

    def _used_labels(self, columns: Columns) -> Labels:
        return columns.labels if self.stored else super()._used_labels(columns)

    def _split(self, columns: Columns, separator: str) -> Columns:
        if self.stored is None:
            return super()._split(columns, separator)
        self.stored = self.stored.mapped(partial(split_at, separator=separator, kind=self._ids), "splitting cells")
        return self.stored.sample

    def _hold(self, block: PlacedBlock) -> None:
        """Let a block wait for the spelling of its dates. If too many wait, they are dropped and read again later."""
        super()._hold(block)
        waiting = sum(len(held.block.lines) for held in self._held)
        if self._may_drop_blocks and len(self._held) > 1 and waiting * WAITING_ROW_COST > self._room.held_edges:
            self._has_dropped_blocks = True
            del self._held[1:]

    def _take(self, newest: PlacedBlock) -> None:
        super()._take(newest)
        self._room.report_reading(self.rows, self.share.value, is_filtered=bool(self._options.where))
        if self._has_dropped_blocks and not self._held:
            raise _ReadAgainError(*self._builder.spelling.conventions)


def can_read_again(source: Any) -> bool:
    """Whether a source is a path, and not standard input, an open file or a pipe."""
    if not isinstance(source, str | os.PathLike) or source == "-":
        return False
    return os.path.isfile(source) or os.path.isdir(source) or not os.path.exists(source)


def _edges_in(parts: Iterable[Part]) -> int:
    return sum(len(part.times.values) for part in parts)
