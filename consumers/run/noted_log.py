"""The note in run.json that says where a run's log lies and how it was read, so that `thi serve` can read it again."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import msgspec

from thi_stream.files import refusing_damage
from thi_stream.over_time import RUN_FILE


class NotedReading(msgspec.Struct, frozen=True, omit_defaults=True):
    """The options for reading that a run was given. Its settings have the time zone and the resolution."""

    source_column: str | None = None
    target_column: str | None = None
    time_column: str | None = None
    duration_column: str | None = None
    arrival_column: str | None = None
    time_format: str | None = None
    delimiter: str | None = None
    split: str | None = None
    skip_bad: bool = False
    where: list[str] | None = None


class NotedLog(msgspec.Struct, frozen=True, omit_defaults=True):
    """The absolute `paths` of a log, and how it was read."""

    paths: list[str]
    reading: NotedReading = NotedReading()
    graph_column: str | None = None

    def has_names_of(self, paths: Sequence[str]) -> bool:
        """Whether these paths end in the same names, as those of a log that was moved do."""
        return sorted(Path(path).name for path in paths) == sorted(Path(path).name for path in self.paths)


class _FileWithNote(msgspec.Struct):
    log: NotedLog | None = None


def note_of(sources: Sequence[str], reading: Mapping[str, object], graph_column: str | None) -> NotedLog | None:
    """The note for these sources, if all are files of this machine. An address is never noted: it may hold a secret."""
    if any(source == "-" or source.startswith("kafka:") or "://" in source for source in sources):
        return None
    try:
        paths = [os.path.abspath(source) for source in sources]
        note = NotedLog(paths, msgspec.convert(reading, NotedReading), graph_column)
        msgspec.json.encode(note)
    except UnicodeError:  # JSON cannot hold a name that is not UTF-8
        return None
    return note


def read_note(folder: Path) -> NotedLog | None:
    """The note in a folder's run.json. Older folders have none."""
    path = folder / RUN_FILE
    try:
        with refusing_damage(path, "Restore it, or delete it."):
            return msgspec.json.decode(path.read_bytes(), type=_FileWithNote).log
    except FileNotFoundError:
        return None
