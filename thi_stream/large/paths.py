"""The library's way to a log that may not fit in memory."""

import os
import warnings
from collections.abc import Sequence
from typing import Any

from ..edges.columns import Columns
from ..edges.edges import edges_from
from ..reading import LogReader, ReadOptions, direction_note, naming_read_edges
from ..reading.reader import PlacedBlock
from ..time.adjustment import AS_GIVEN, Adjustment
from .reader import can_read_again, read_within
from .room import Room
from .stored import StoredLog, sample_of


class _TooLongError(Exception):
    """The log does not fit in memory."""


class _ShortLogReader(LogReader):
    """A `LogReader` that gives up after so many rows."""

    def __init__(self, most_rows: int) -> None:
        super().__init__(ReadOptions())
        self._most_rows = most_rows

    def _take(self, newest: PlacedBlock) -> None:
        super()._take(newest)
        if self.rows > self._most_rows:
            raise _TooLongError


def read_if_paths(given: Any, room: Room, adjustment: Adjustment = AS_GIVEN) -> tuple[Any, tuple[str, ...]]:
    """The log at some paths, as `Edges` or as a `StoredLog`, and the notes on it. Anything else stays as it is.

    `Edges` know which dates named no zone, and the caller adjusts them. Files on disk do not, so a log that goes there
    is adjusted as it is read.
    """
    paths = given if isinstance(given, list | tuple) else [given]
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        return given, ()
    if adjustment != AS_GIVEN and not all(map(can_read_again, paths)):
        return given, ()
    with naming_read_edges(), room.reading():
        log, notes = _read(paths, room, adjustment)
    if advice := direction_note(sample_of(log)):
        notes.append(advice)
    if not isinstance(log, StoredLog):
        return edges_from(log, notes), tuple(notes)
    for warning in filter(None, [room.warning_on_memory(), room.warning_on_folder()]):
        warnings.warn(warning, stacklevel=3)
    return log, (*notes, room.note_on_folder())


def _read(paths: Sequence[Any], room: Room, adjustment: Adjustment) -> tuple[Columns | StoredLog, list[str]]:
    if adjustment == AS_GIVEN:
        return read_within(paths, ReadOptions(), room)
    reader = _ShortLogReader(room.held_edges)
    try:
        return reader.read(paths), reader.notes
    except _TooLongError:
        del reader
    return read_within(paths, ReadOptions(adjustment=adjustment), room)
