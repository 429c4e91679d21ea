"""The records of an output folder: rotated or not, of one process or of a group, finished or still growing."""

import gzip
import os
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import IO, NamedTuple, cast

import msgspec

from ..checkpoint import Record
from ..edges.labels import Node, clean_label
from ..errors import InputError, quoted, visible
from ..files import cause_of, refusing_damage
from ..limits import MAX_DECIMALS
from ..options import IndexOptions, StreamOptions, index_options, positive_length
from ..stream.tick_size import units_per_second
from ..time.values import Length, in_data_unit, parse_time
from .changelog import ChangeLog
from .result import History
from .times import interval_of

RUN_FILE = "run.json"
_RESTORE = "Restore it from a backup."
_COUNTS = range(2**32)
"""A value, and a number of nodes, is one of these."""
_record_in = msgspec.json.Decoder(Record, float_hook=Decimal).decode


class RunSettings(msgspec.Struct, frozen=True):
    """The options that records do not show, from the record `sequence` of `graph` on.

    Lengths, `start` and `end` are in the unit of the records' times, which for dates is the second. With
    `in_seconds`, numeric times are seconds. Older folders lack the fields from `time_unit` on.
    """

    order: int
    direction: str
    undirected: bool
    dedupe: bool
    duration: Decimal | None
    every: Decimal
    newest_first: bool
    in_seconds: bool
    sequence: int = 1
    graph: str | None = None
    time_unit: str | None = None
    timezone: str | None = None
    resolution: Decimal | None = None
    start: Decimal | None = None
    end: Decimal | None = None
    calendar: bool = False


class _RunFile(msgspec.Struct):
    settings: list[RunSettings]


class _RecordKey(msgspec.Struct):
    """The fields that tell a record from all others."""

    sequence: int
    graph: str | None = None


class _ReadSoFar(NamedTuple):
    """How much of a file has been read."""

    size: int = 0
    lines: int = 0


class Found(NamedTuple):
    """A record, its line, the folder that it lay in, and the settings that it was made with, if they are known."""

    record: Record
    line: bytes
    folder: Path
    settings: RunSettings | None

    def append_to(self, log: ChangeLog, every: Fraction | None = None) -> None:
        """Add the record to a graph's log. `every` counts only if the settings are not known."""
        record = self.record
        if settings := self.settings:
            log.append(
                record,
                settings.order,
                Fraction(settings.every),
                settings.newest_first,
                settings.calendar,
                settings.timezone,
                settings.time_unit,
            )
        else:
            log.append(record, every=every, newest_first=record.end is None)


def settings_of(index: IndexOptions, stream: StreamOptions, dates: bool) -> RunSettings:
    """What run.json says of a run with these options."""
    assert stream.every
    every = in_data_unit("every", stream.every, dates, index.time_unit)
    duration = in_data_unit("duration", index.duration, dates, index.time_unit) if index.duration else None
    resolution = stream.adjustment(index.time_unit).step(dates)
    start, end = interval_of(index, stream, dates)
    return RunSettings(
        order=index.order,
        direction=index.direction,
        undirected=index.undirected,
        dedupe=index.dedupe,
        duration=_to_decimal(duration),
        every=Decimal(every.numerator) / every.denominator,
        newest_first=stream.newest_first,
        in_seconds=units_per_second(index, stream, dates=False) == 1,
        time_unit=index.time_unit,
        timezone=stream.timezone,
        resolution=_to_decimal(resolution),
        start=_to_decimal(start),
        end=_to_decimal(end),
        calendar=stream.calendar,
    )


def _to_decimal(number: Fraction | None) -> Decimal | None:
    return None if number is None else Decimal(number.numerator) / number.denominator


def read_settings(folder: Path) -> list[RunSettings]:
    """The settings in a folder's run.json, oldest first. A folder of the first release has none."""
    path = folder / RUN_FILE
    try:
        with refusing_damage(path, "Restore it, or delete it."):
            known = msgspec.json.decode(path.read_bytes(), type=_RunFile).settings
            for settings in known:
                _check_settings(settings)
    except FileNotFoundError:
        return []
    return known


def _check_settings(settings: RunSettings) -> None:
    """Raise `ValueError` for settings that no run can have had."""
    try:
        index_options(settings.order, settings.direction, time_unit=settings.time_unit)
    except InputError:
        raise ValueError("its order, its direction or its time unit is not one that a run can have") from None
    for name in ("every", "duration", "resolution", "start", "end"):
        number = getattr(settings, name)
        if number is not None and not (number.is_finite() and abs(number.adjusted()) <= 2 * MAX_DECIMALS):
            raise ValueError(f"its {name} is {number}")
    if settings.every <= 0:
        raise ValueError(f"its every is {settings.every}")


def _check_record(record: Record, settings: RunSettings | None) -> None:
    """Raise `ValueError` for a record whose fields have the right types, but that no run can have written."""
    newest_first = settings.newest_first if settings else record.end is None
    if (record.start if newest_first else record.end) is None:
        raise ValueError("it has no boundary")
    for time in (record.start, record.end):
        if time is not None:
            try:
                parse_time(time)
            except InputError:
                raise ValueError(f"{quoted(time)} is not a time") from None
    values = [new for _, new in record.changes.values()]
    if any(count not in _COUNTS for count in (record.nodes, min(values, default=0), max(values, default=0))):
        raise ValueError("a value or its number of nodes is out of range")


class FolderReader:
    """A reader of an output folder's records, which can follow a run that is still writing them."""

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self._folder = Path(folder)
        self._progress: dict[bytes, _ReadSoFar] = {}
        """A file is known by its first line, which stays the same when it is rotated."""
        self._sequences: dict[str | None, int] = {}
        """The sequence of each graph's last record."""
        self._settings: dict[Path, RunSettings] = {}
        """The settings that are in force in each share."""
        if not self._shares():
            raise InputError(
                f"{quoted(folder, 400)} holds no changes.jsonl. Give the folder that a run has as its `out_dir`."
            )

    def read(self) -> Iterator[Found]:
        """The records that have come since the last call. A line that is half written waits for the next call."""
        for share in self._shares():
            for path, first_line in _oldest_first(share):
                # A file that is gone has just been rotated, and the next call finds it.
                with suppress(FileNotFoundError), refusing_damage(path, _RESTORE):
                    yield from self._read_file(path, first_line)

    def _shares(self) -> list[Path]:
        """The folders that hold records: the folder itself, or one in it for each partition of a group."""
        markers = ("changes*", "format.json", "*/changes*.jsonl*")
        return sorted({path.parent for marker in markers for path in self._folder.glob(marker)})

    def _read_file(self, path: Path, first_line: bytes) -> Iterator[Found]:
        """The new records of one file."""
        share = path.parent
        known = None
        for line, so_far in self._new_lines(path, first_line):
            place = f"{visible(str(path))}, line {so_far.lines:,}"
            with _expecting_record(place):
                record = _record_in(line)
                if record.sequence < 1:
                    raise ValueError("its sequence is below 1")
            if not self._is_next(record, place):
                self._progress[first_line] = so_far
                continue
            if known is None or record.reset:  # a run writes new settings just before their first record
                known = read_settings(share)
            settings = self._follow_settings(record, share, known)
            with _expecting_record(place):
                _check_record(record, settings)
            self._sequences[record.graph] = record.sequence
            self._progress[first_line] = so_far
            yield Found(record=record, line=line, folder=share, settings=settings)

    def _new_lines(self, path: Path, first_line: bytes) -> Iterator[tuple[bytes, _ReadSoFar]]:
        """The whole lines that are not read yet, each with how much of the file it completes."""
        size, lines = self._progress.get(first_line, _ReadSoFar())
        if size and path.suffix == ".gz" and _unpacked_size(path) == size % 2**32:
            return
        with _open_records(path) as file:
            if file.readline() != first_line:  # it has just been rotated, and the next call finds it
                return
            file.seek(size)
            for line in file:
                if not line.endswith(b"\n"):
                    return
                size += len(line)
                lines += 1
                yield line, _ReadSoFar(size, lines)

    def _is_next(self, record: Record, place: str) -> bool:
        """Whether a record follows its graph's last one. It does not if another file has had it too."""
        before = self._sequences.get(record.graph, 0)
        if record.sequence > before + 1:
            raise InputError(
                f"{place}: the records {before + 1:,} to {record.sequence - 1:,} are missing, and each holds only "
                'what changed. Put the rotated files back in this folder, with names that start with "changes".'
            )
        return record.sequence > before

    def _follow_settings(self, record: Record, share: Path, known: list[RunSettings]) -> RunSettings | None:
        """Switch to the settings that begin at this record, if any do, and return those in force."""
        for settings in known:
            if (settings.graph, settings.sequence) == (record.graph, record.sequence):
                self._settings[share] = settings
        return self._settings.get(share)


def read_history(folder: str | os.PathLike[str], graph: Node | None = None, every: Length | None = None) -> History:
    """The history that a run has written to its `--out-dir`, finished or not. Labels are text.

    Args:
        folder: The run's folder. Rotated files count if they lie in it, plain or gzipped.
        graph: Keep only this graph, as a history of one graph. With None, all are kept.
        every: The run's `every`. It is needed only for the mean, and only if the folder has no run.json.

    >>> import json, pathlib, tempfile
    >>> from thi_stream import Engine
    >>> [checkpoint] = Engine(order=0, every=10).push_many([("ana", "bo", 1), ("bo", "cy", 12)])
    >>> with tempfile.TemporaryDirectory() as out:
    ...     _ = pathlib.Path(out, "changes.jsonl").write_text(json.dumps(checkpoint.to_dict()) + "\\n")
    ...     read_history(out).mean()
    {'ana': 1.0}
    """
    length = positive_length("every", every)
    name = None if graph is None else str(clean_label(graph))
    logs: dict[str | None, ChangeLog] = defaultdict(ChangeLog)
    for found in FolderReader(folder).read():
        record = found.record
        if name is None or record.graph == name:
            dates = isinstance(record.end, str) or isinstance(record.start, str)
            found.append_to(logs[record.graph], in_data_unit("every", length, dates, None) if length else None)
    if name is not None and not logs:
        raise InputError(f"{quoted(folder, 400)} has no record of the graph {quoted(name)}. Check its spelling.")
    if name is None:
        return History(logs)
    return History({None: logs[name]})


@contextmanager
def _expecting_record(place: str) -> Iterator[None]:
    """A block that decodes or checks the line at `place`. If that fails, it raises `InputError`."""
    try:
        yield
    except (msgspec.DecodeError, ArithmeticError, RecursionError, ValueError) as error:
        raise InputError(f"{place}: this is no record ({cause_of(error)}). Restore the file.") from None


def _open_records(path: Path) -> IO[bytes]:
    return cast("IO[bytes]", gzip.open(path)) if path.suffix == ".gz" else path.open("rb")


def _unpacked_size(path: Path) -> int:
    """The size of a gzipped file's content modulo 2**32, which its last four bytes hold."""
    with path.open("rb") as file:
        file.seek(-4, os.SEEK_END)
        return int.from_bytes(file.read(), "little")


def _oldest_first(share: Path) -> list[tuple[Path, bytes]]:
    """The files of records with their first lines, in the order in which they were written.

    Where the sequences do not tell, the times do: rotation keeps the time at which a file was last written.
    """
    files = []
    for path in share.glob("changes*"):
        try:
            with refusing_damage(path, _RESTORE), _open_records(path) as file:
                first_line = file.readline()
                written_at = path.stat().st_mtime_ns
        except FileNotFoundError:
            continue
        if first_line.endswith(b"\n"):
            is_current = path.name == "changes.jsonl"
            rank = _sequence_in(first_line), is_current, written_at
            files.append((rank, path, first_line))
    return [(path, first_line) for _, path, first_line in sorted(files)]


def _sequence_in(line: bytes) -> int:
    """The sequence of a record of a run with one graph, or else 0.

    It orders the files even after a copy has changed their times.
    """
    try:
        key = msgspec.json.decode(line, type=_RecordKey)
    except (msgspec.DecodeError, RecursionError, UnicodeError):
        return 0  # reading the file names the line
    return key.sequence if key.graph is None else 0
