"""Turn blocks of raw cells into one set of columns."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import Column, value_at
from ..errors import quoted
from ..limits import MAX_TICKS
from ..time.numbers import POWERS, Exacts
from ..time.parsing import Spelling
from ..time.ticks import Ticks
from .columns import Columns
from .interning import LabelPart, interned, label_part
from .labels import Names


class Cells(NamedTuple):
    """One block's raw values, by role."""

    source: Column
    target: Column
    time: Column
    duration: Column | None = None
    arrival: Column | None = None
    graph: Column | None = None

    def take(self, rows: slice) -> "Cells":
        return Cells(*(None if column is None else column[rows] for column in self))


class Fault(NamedTuple):
    """Why a row is bad. `relative` says that it is bad only beside the other rows."""

    role: str
    cause: str
    relative: bool = False


class Part(NamedTuple):
    """A block's good rows."""

    sources: LabelPart
    targets: LabelPart
    times: Ticks
    durations: Ticks | None
    graphs: LabelPart | None

    def take(self, rows: Any) -> "Part":
        return Part._make(None if column is None else column.take(rows) for column in self)


class _Common:
    """The kind and the number of digits that a log's times, or its durations, have in common so far."""

    def __init__(self, mismatch: tuple[str, str]) -> None:
        self.in_seconds: bool | None = None
        self.digits = self.reach = 0
        self._mismatch = mismatch

    def ticks(self, exacts: Exacts, typed: NDArray[np.bool_]) -> tuple[Ticks, dict[int, str]]:
        """Where rows disagree, the most rows win, and the others are bad. Only `typed` rows have a kind."""
        mantissa, places, in_seconds, ok = exacts
        if self.in_seconds is None and typed.any():
            self.in_seconds = 2 * np.count_nonzero(in_seconds & typed) + in_seconds[typed.argmax()] > np.count_nonzero(
                typed
            )
        kind = bool(self.in_seconds)
        other = typed & (in_seconds != kind)
        bad = dict.fromkeys(np.flatnonzero(other).tolist(), self._mismatch[kind])
        ok = ok & ~other
        if self.digits or places.any():
            options = {self.digits, *np.flatnonzero(np.bincount(places[ok])).tolist()}
            allowed = sorted(
                d for d in options if d >= self.digits and self.reach * 10 ** (d - self.digits) <= MAX_TICKS
            )
            digits = max(allowed, key=lambda d: np.count_nonzero(ok & _holds(exacts, d)))
            lost = ok & ~_holds(exacts, digits)
            largest = max(float((np.abs(mantissa) / 10.0**places)[ok].max(initial=1)), self.reach / 10**self.digits, 1)
            cause = (
                "has too many digits, or is too large, to hold exactly beside the other rows. "
                f"Round the column to {int(np.log10(MAX_TICKS / largest))} decimals or fewer."
            )
            bad |= dict.fromkeys(np.flatnonzero(lost).tolist(), cause)
            self.reach, self.digits, ok = self.reach * 10 ** (digits - self.digits), digits, ok & ~lost
            mantissa = mantissa * np.where(ok, POWERS[np.clip(digits - places, 0, 18)], 0)
        mantissa = mantissa if ok.all() else np.where(ok, mantissa, 0)
        self.reach = max(self.reach, int(mantissa.max(initial=0)), -int(mantissa.min(initial=0)))
        return Ticks(mantissa, self.digits, kind), bad


def _holds(exacts: Exacts, digits: int) -> NDArray[np.bool_]:
    limits = np.append(MAX_TICKS // POWERS, 0)
    return (exacts.places <= digits) & (np.abs(exacts.mantissa) <= limits[np.clip(digits - exacts.places, 0, 19)])


class Builder:
    """Converts the blocks of one log, in their order."""

    def __init__(self, spelling: Spelling | None = None) -> None:
        self.spelling = spelling or Spelling(hints=False)
        self._times = _Common(("is a date, but other rows have numbers.", "is a number, but other rows have dates."))
        self._durations = _Common(("has a unit, but other rows have none.", "has no unit, but other rows have one."))

    def convert(self, cells: Cells) -> tuple[Part, dict[int, Fault]]:
        """The good rows, and the first fault of each bad one. Raises `AmbiguousError` if the block must wait."""
        faults: dict[int, Fault] = {}

        def noted(role: str, result: tuple[Any, dict[int, str]], relative: bool = False) -> Any:
            for row, cause in result[1].items():
                shown = f"{quoted(value_at(getattr(cells, role), row))} {cause}" if relative else cause
                faults.setdefault(row, Fault(role, shown, relative))
            return result[0]

        times = noted("time", self.spelling.times(cells.time))
        arrivals = None if cells.arrival is None else noted("arrival", self.spelling.times(cells.arrival))
        lengths = None if cells.duration is None else noted("duration", self.spelling.durations(cells.duration))
        sources, targets = noted("source", label_part(cells.source)), noted("target", label_part(cells.target))
        graphs = None if cells.graph is None else noted("graph", label_part(cells.graph))
        good = np.ones(len(times.ok), np.bool_)
        good[list(faults)] = False

        departures, durations = noted("time", self._times.ticks(times._replace(ok=good), good), True), None
        if arrivals is not None:
            ends = noted("arrival", self._times.ticks(arrivals._replace(ok=good), good), True)
            departures = departures.refined(ends.digits)
            durations = ends._replace(values=ends.values - departures.values)
            for row in np.flatnonzero((durations.values < 0) | (durations.values > MAX_TICKS)).tolist():
                why = "lies before" if ends.values[row] < departures.values[row] else "lies too long after"
                faults.setdefault(row, Fault("arrival", f"{quoted(value_at(cells.arrival, row))} {why} the departure."))
        elif lengths is not None:
            typed = good & (lengths.mantissa != 0)
            durations = noted("duration", self._durations.ticks(lengths._replace(ok=good), typed), True)
        part = Part(sources, targets, departures, durations, graphs)
        good[list(faults)] = False
        return part.take(good) if faults else part, faults


def joined(parts: list[Part]) -> Columns:
    """At least one part of one builder. It empties the list, to free each part as it goes."""
    count = len(parts)
    sources, targets, times, durations, graphs = map(list, zip(*parts, strict=True))
    parts.clear()
    ends, sources, targets = sources + targets, [], []
    labels, codes = interned(ends)
    columns = np.concatenate(codes[:count]), np.concatenate(codes[count:])
    del codes
    names = None
    if graphs[0] is not None:
        graph_labels, graph_codes = interned(graphs)
        names = Names(graph_labels, np.concatenate(graph_codes))
    return Columns(labels, *columns, _ticks(times), None if durations[0] is None else _ticks(durations), names)


def _ticks(parts: list[Ticks]) -> Ticks:
    digits = max(part.digits for part in parts)
    return Ticks(np.concatenate([part.refined(digits).values for part in parts]), digits, parts[-1].in_seconds)
