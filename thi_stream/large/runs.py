"""A run: some edges of a log, in a temporary file. Its columns lie end to end, as the machine holds them."""

from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..edges.columns import Columns
from ..edges.labels import Labels, Names
from ..errors import Error, WriteError, visible
from ..time.ticks import Ticks

NO_LABELS = Labels.of([], integers=True)
"""A file holds only codes. Whoever needs their labels puts them in."""
TICK: np.dtype[Any] = np.dtype(np.int64)
CODE: np.dtype[Any] = np.dtype(np.int32)


class Unit(NamedTuple):
    """What the numbers of a column of `Ticks` mean."""

    digits: int
    in_seconds: bool

    @classmethod
    def of(cls, ticks: Ticks) -> "Unit":
        return cls(ticks.digits, ticks.in_seconds)


class Units(NamedTuple):
    """The units of some edges' times and, if they have any, of their durations."""

    time: Unit
    duration: Unit | None

    @classmethod
    def of(cls, columns: Columns) -> "Units":
        return cls(Unit.of(columns.times), None if columns.durations is None else Unit.of(columns.durations))


class Recoding(NamedTuple):
    """A file with the log's code for each code of some runs: those of so many `nodes`, and then those of the graphs."""

    path: Path
    nodes: int

    def apply(self, columns: Columns) -> Columns:
        codes = np.asarray(np.memmap(self.path, CODE, "r"))  # a few rows need only a few of its pages
        graphs = columns.graphs
        if graphs is not None:
            graphs = graphs._replace(codes=codes[self.nodes :].take(graphs.codes))
        return columns._replace(sources=codes.take(columns.sources), targets=codes.take(columns.targets), graphs=graphs)


class Run(NamedTuple):
    """A file with the times, the durations if there are any, the sources, the targets, and the graphs if there are."""

    path: Path
    edges: int
    units: Units
    has_graphs: bool
    recoding: Recoding | None = None
    """For a run that another process wrote, with codes of its own."""

    def read(self, units: Units, start: int = 0, stop: int | None = None) -> Columns:
        """Some rows, in the units of the whole log."""
        stop = self.edges if stop is None else stop
        kinds = [TICK] if self.units.duration is None else [TICK, TICK]
        kinds += [CODE, CODE, CODE] if self.has_graphs else [CODE, CODE]
        arrays = []
        offset = 0
        with open(self.path, "rb", buffering=0) as file:
            for kind in kinds:
                file.seek(offset + start * kind.itemsize)
                arrays.append(read_array(file, kind, stop - start))
                offset += self.edges * kind.itemsize
        times = Ticks(arrays.pop(0), *self.units.time)
        durations = None if self.units.duration is None else Ticks(arrays.pop(0), *self.units.duration)
        graphs = Names(NO_LABELS, arrays.pop()) if self.has_graphs else None
        columns = Columns(NO_LABELS, arrays[0], arrays[1], times, durations, graphs)
        return in_units(self.recoding.apply(columns) if self.recoding else columns, units)


def write_run(columns: Columns, path: Path) -> Run:
    arrays: list[NDArray[Any]] = [np.ascontiguousarray(columns.times.values, TICK)]
    if columns.durations is not None:
        arrays.append(np.ascontiguousarray(columns.durations.values, TICK))
    arrays += [np.ascontiguousarray(columns.sources, CODE), np.ascontiguousarray(columns.targets, CODE)]
    if columns.graphs is not None:
        arrays.append(np.ascontiguousarray(columns.graphs.codes, CODE))
    write_arrays(arrays, path)
    return Run(path, len(columns.sources), Units.of(columns), columns.graphs is not None)


def write_arrays(arrays: list[NDArray[Any]], path: Path, at: int | None = None) -> None:
    """Write arrays end to end: as a new temporary file, or over the bytes of one from `at` on."""
    try:
        with open(path, "wb" if at is None else "r+b") as file:
            file.seek(at or 0)
            for array in arrays:
                file.write(array.data)
    except OSError as error:
        raise WriteError(error.errno, error.strerror or str(error), str(path)) from None


def read_array(file: FileIO, kind: np.dtype[Any], length: int) -> NDArray[Any]:
    array = np.fromfile(file, kind, length)
    if len(array) < length:
        raise Error(f"the temporary file {visible(str(file.name))} was cut short. Keep others out of `temp_dir`.")
    return array


def in_units(columns: Columns, units: Units) -> Columns:
    """The same edges in units whose times are no coarser. Durations may be, and are then rounded up."""
    times = Ticks(columns.times.refined(units.time.digits).values, *units.time)
    if units.duration is None:
        return columns._replace(times=times)
    if columns.durations is None:
        lengths = np.zeros(len(times.values), TICK)
    else:
        lengths = columns.durations.rounded_up(units.duration.digits).values
    return columns._replace(times=times, durations=Ticks(lengths, *units.duration))


def concatenated(pieces: list[Columns]) -> Columns:
    """Edges with the same codes and units, end to end. The labels are those of the last."""
    last = pieces[-1]
    if len(pieces) == 1:
        return last
    times = last.times._replace(values=np.concatenate([piece.times.values for piece in pieces]))
    durations = graphs = None
    if last.durations is not None:
        lengths = [piece.durations.values for piece in pieces if piece.durations is not None]
        durations = last.durations._replace(values=np.concatenate(lengths))
    if last.graphs is not None:
        codes = [piece.graphs.codes for piece in pieces if piece.graphs is not None]
        graphs = last.graphs._replace(codes=np.concatenate(codes))
    sources = np.concatenate([piece.sources for piece in pieces])
    targets = np.concatenate([piece.targets for piece in pieces])
    return Columns(last.labels, sources, targets, times, durations, graphs)
