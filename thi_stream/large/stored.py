"""A log on disk, as runs.

To go through it in order, each run is sorted by itself. Keys that are sampled from all runs then cut the log into
slices of about one size, and a slice is read as one range of rows from each run:

    run 0    1 3 | 5 5 8 | 9
    run 1    2 2 | 5     | 9 9 11
           slice 0   1       2

Equal keys stay in one slice. A log that was in order already is never written a second time.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..edges.builder import common_duration_digits
from ..edges.columns import Columns
from ..edges.labels import Names
from ..errors import InputError, RowError
from ..kernels.arcs import time_order
from .label_union import LabelUnion
from .room import Room
from .runs import NO_LABELS, Recoding, Run, Unit, Units, concatenated, in_units, write_arrays, write_run
from .tasks import fresh_path

FIRST_ROWS = 2**17 + 1
"""A log's sample has this many of its first rows, which is what the note on undirected logs looks at."""
SPREAD_ROWS = 64
"""It also has this many of each run."""
KEYS_A_SLICE_AND_RUN = 4
"""With this many sampled keys, a slice is at most a quarter longer than it should be, but for equal keys."""

Key = Callable[[Columns], NDArray[np.int64]]
Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]
"""`map`, or a function that does the same on other machines."""


def by_time(columns: Columns) -> NDArray[np.int64]:
    return columns.times.values


class Slice(NamedTuple):
    """Where a slice's edges lie: some runs, each with a start and a stop."""

    ranges: list[tuple[Run, int, int]]
    units: Units

    @property
    def edges(self) -> int:
        return sum(stop - start for _, start, stop in self.ranges)

    def read(self) -> Columns:
        """The edges, without their labels. Those from one run are in order, and the whole may not be."""
        return concatenated([run.read(self.units, start, stop) for run, start, stop in self.ranges])


@dataclass
class StoredLog:
    """A log that lies in temporary files.

    `sample` has all the log's labels and its units. Its rows are the log's first ones, a few from all over it, and
    those with the earliest time, the latest time and the longest duration.
    """

    runs: list[Run]
    sample: Columns
    room: Room

    @property
    def edges(self) -> int:
        return sum(run.edges for run in self.runs)

    def labelled(self, columns: Columns) -> Columns:
        """Edges from the files, with the log's labels."""
        graphs = None
        if self.sample.graphs is not None and columns.graphs is not None:
            graphs = Names(self.sample.graphs.labels, columns.graphs.codes)
        return columns._replace(labels=self.sample.labels, graphs=graphs)

    def in_runs(self, doing: str) -> Iterator[Columns]:
        """All edges, a run at a time, in no useful order."""
        for number, run in enumerate(self.runs):
            self.room.report(doing, number / len(self.runs))
            yield self.labelled(run.read(Units.of(self.sample)))

    def mapped(self, change: Callable[[Columns], Columns], doing: str) -> "StoredLog":
        """Another log, with what a function makes of each run."""
        collector = RunCollector(self.room)
        for columns in self.in_runs(doing):
            collector.add(change(columns))
        return collector.log()

    def slices(self, edges: int, key: Key = by_time, each: Mapper = map) -> list[Slice]:
        """Sort the runs by a key, and cut the log into slices of about so many edges, the lowest keys first.

        The slices are good until the log is sorted by another key.
        """
        units = Units.of(self.sample)
        stride = max(edges // (KEYS_A_SLICE_AND_RUN * max(len(self.runs), 1)), 1)
        sampled = []
        for number, (run, keys) in enumerate(each(partial(_sort_run, units, key, stride), list(self.runs))):
            self.room.report("sorting", (number + 1) / len(self.runs))
            if run.path != self.runs[number].path:
                self.runs[number].path.unlink()
            self.runs[number] = run
            sampled.append(keys)
        if not sampled:
            return []
        step = max(edges // stride, 1)
        cuts = np.unique(np.sort(np.concatenate(sampled))[step::step])
        ranges: list[list[tuple[Run, int, int]]] = [[] for _ in range(len(cuts) + 1)]
        for number, rows in enumerate(each(partial(_rows_at, units, key, cuts), self.runs)):
            self.room.report("cutting into slices", (number + 1) / len(self.runs))
            for some, (start, stop) in zip(ranges, pairwise(rows), strict=True):
                if start < stop:
                    some.append((self.runs[number], start, stop))
        return [Slice(some, units) for some in ranges if some]


def sample_of(log: Columns | StoredLog) -> Columns:
    """Edges with all of a log's labels, its units and its extreme times. For a log in memory, that is the log."""
    return log.sample if isinstance(log, StoredLog) else log


def on_disk(log: Columns | StoredLog, room: Room) -> StoredLog:
    """The log as runs, which are written now if it is in memory."""
    if isinstance(log, StoredLog):
        return log
    collector = RunCollector(room)
    collector.add(log)
    return collector.log()


def _sort_run(units: Units, key: Key, stride: int, run: Run) -> tuple[Run, NDArray[np.int64]]:
    """The run in the order of a key, and every so many of its keys. The old file stays, so this can be repeated."""
    columns = run.read(units)
    keys = key(columns)
    order = time_order(keys)
    if not isinstance(order, slice) or order.step != 1:
        run = write_run(columns.take(order), fresh_path(run.path.parent))
    return run, keys[order][::stride].copy()


def _rows_at(units: Units, key: Key, cuts: NDArray[np.int64], run: Run) -> list[int]:
    """Where each slice starts in a sorted run, and then its length."""
    return [0, *key(run.read(units)).searchsorted(cuts).tolist(), run.edges]


class RunCollector:
    """Writes the pieces of a log as runs, with one set of codes."""

    def __init__(self, room: Room, first_rows: int = FIRST_ROWS) -> None:
        self.edges = 0
        self._room = room
        self._first_rows = first_rows
        self._runs: list[Run] = []
        self._samples: list[Columns] = []
        self._nodes = LabelUnion()
        self._graphs = LabelUnion()

    def add(self, piece: Columns) -> None:
        columns = self._recoded(piece)
        count = len(columns.sources)
        for start in range(0, count, self._room.run_edges):
            some = columns.take(slice(start, start + self._room.run_edges))
            self._runs.append(write_run(some, self._room.new_path()))
        self._samples.append(columns.take(_sampled_rows(columns, max(self._first_rows - self.edges, 0))))
        self.edges += count

    def adopt(self, runs: list[Run], sample: Columns) -> None:
        """Add the runs and the sample of a log that another collector has made. They are not written again."""
        codes = [self._nodes.codes_of(sample.labels)]
        if sample.graphs is not None:
            codes.append(self._graphs.codes_of(sample.graphs.labels))
        recoding = Recoding(self._room.new_path(), len(sample.labels))
        write_arrays(codes, recoding.path)
        self._runs += [run._replace(recoding=recoding) for run in runs]
        graphs = None if sample.graphs is None else Names(NO_LABELS, sample.graphs.codes)
        self._samples.append(recoding.apply(sample._replace(labels=NO_LABELS, graphs=graphs)))
        self.edges += sum(run.edges for run in runs)

    def remove_files(self) -> None:
        for run in self._runs:
            run.path.unlink()

    def log(self) -> StoredLog:
        """The log of all pieces, of which there must have been one."""
        units = _common_units(self._samples)
        try:
            sample = concatenated([in_units(columns, units) for columns in self._samples])
        except RowError as error:
            raise InputError(error.cause) from None
        graphs = None if sample.graphs is None else Names(self._graphs.labels, sample.graphs.codes)
        return StoredLog(self._runs, sample._replace(labels=self._nodes.labels, graphs=graphs), self._room)

    def _recoded(self, piece: Columns) -> Columns:
        codes = self._nodes.codes_of(piece.labels)
        graphs = None
        if piece.graphs is not None:
            graphs = Names(NO_LABELS, self._graphs.codes_of(piece.graphs.labels).take(piece.graphs.codes))
        sources = codes.take(piece.sources)
        targets = codes.take(piece.targets)
        return Columns(NO_LABELS, sources, targets, piece.times, piece.durations, graphs)


def _sampled_rows(columns: Columns, first: int) -> NDArray[np.intp]:
    times = columns.times.values
    if not len(times):
        return np.zeros(0, np.intp)
    extremes = [times.argmin(), times.argmax()]
    if columns.durations is not None:
        extremes.append(columns.durations.values.argmax())
    spread = np.linspace(0, len(times) - 1, SPREAD_ROWS).astype(np.intp)
    return np.unique(np.concatenate([np.arange(min(first, len(times))), spread, np.array(extremes)]))


def _common_units(samples: list[Columns]) -> Units:
    """The units that hold all times exactly, and all durations as finely as the longest allows."""
    times = [sample.times for sample in samples if len(sample.sources)] or [samples[0].times]
    time = Unit(max(ticks.digits for ticks in times), times[-1].in_seconds)
    durations = [sample.durations for sample in samples if sample.durations is not None]
    if not durations:
        return Units(time, None)
    return Units(time, Unit(common_duration_digits(durations), durations[-1].in_seconds))
