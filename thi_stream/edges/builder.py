"""Join the blocks of a whole log into one set of columns, with one kind of time and one size of tick."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arrays import value_at
from ..errors import quoted
from ..limits import MAX_TICKS
from ..time.numbers import Exacts
from ..time.parsing import Spelling
from ..time.ticks import Ticks
from ..time.values import finest_digits
from .cells import Cells, Fault, parse_cells
from .columns import Columns
from .interning import LabelPart, interned
from .labels import Names

_OTHER_KIND = {
    ("time", False): "is a date, but other rows have numbers.",
    ("time", True): "is a number, but other rows have dates.",
    ("duration", False): "has a unit, but other rows have none.",
    ("duration", True): "has no unit, but other rows have one.",
}


class Part(NamedTuple):
    """A block's good rows."""

    sources: LabelPart
    targets: LabelPart
    times: Ticks
    durations: Ticks | None
    graphs: LabelPart | None
    zoneless: NDArray[np.bool_] | None

    def take(self, rows: Any) -> "Part":
        taken = [None if column is None else column.take(rows) for column in self[:-1]]
        return Part._make([*taken, None if self.zoneless is None else self.zoneless[rows]])


class Builder:
    """Converts the blocks of one log, in their order. Where rows disagree, most rows win and the others are bad."""

    def __init__(self, spelling: Spelling | None = None) -> None:
        self.spelling = spelling or Spelling(hints=False)
        self._in_seconds: dict[str, bool] = {}
        self._digits = 0
        self._reach = 0

    def convert(self, cells: Cells) -> tuple[Part, dict[int, Fault]]:
        """The good rows, and the first fault of each bad one. Raises `AmbiguousError` if the block must wait."""
        edges, faults = parse_cells(cells, self.spelling)
        good = edges.good

        def refuse(role: str, rows: NDArray[np.bool_], cause: str) -> None:
            for row in np.flatnonzero(rows & good).tolist():
                faults[row] = Fault(role, f"{quoted(value_at(getattr(cells, role), row))} {cause}")
                good[row] = False

        def kind_of(role: str, values: Exacts, typed: NDArray[np.bool_]) -> bool:
            if role not in self._in_seconds and typed.any():
                lead = 2 * np.count_nonzero(values.in_seconds & typed) - np.count_nonzero(typed)
                self._in_seconds[role] = bool(lead > 0 if lead else values.in_seconds[typed.argmax()])
            kind = self._in_seconds.get(role, False)
            refuse(role, typed & (values.in_seconds != kind), _OTHER_KIND[role, kind])
            return kind

        dates = kind_of("time", edges.times, good)
        ticks = edges.times.mantissa
        if self._digits or edges.times.places.any():
            self._choose_digits(edges.times, good)
            refuse("time", ~_holds(edges.times, self._digits), self._too_many_digits(edges.times, good))
            ticks = edges.times.floored(self._digits)
        durations = None
        if (lengths := edges.durations) is not None:
            typed = good & (lengths.mantissa != 0)
            has_unit = dates if cells.duration is None else kind_of("duration", lengths, typed)
            digits = duration_digits(lengths.take(good))
            durations = Ticks(lengths.rounded_up(digits), digits, has_unit)
        zoneless = edges.times.zoneless if edges.times.zoneless.any() else None
        part = Part(edges.sources, edges.targets, Ticks(ticks, self._digits, dates), durations, edges.graphs, zoneless)
        part = part.take(good) if faults else part
        self._reach = max(self._reach, int(part.times.largest * 10**self._digits))
        return part, faults

    def _choose_digits(self, times: Exacts, good: NDArray[np.bool_]) -> None:
        """Take the size of tick that holds most rows, and all rows of the blocks before."""
        needed = {self._digits, *np.flatnonzero(np.bincount(times.places[good])).tolist()}
        allowed = sorted(n for n in needed if 0 <= n - self._digits <= finest_digits(self._reach))
        digits = max(allowed, key=lambda n: np.count_nonzero(good & _holds(times, n)))
        self._reach *= 10 ** (digits - self._digits)
        self._digits = digits

    def _too_many_digits(self, times: Exacts, good: NDArray[np.bool_]) -> str:
        largest = max(float(times.sizes()[good].max(initial=1)), self._reach / 10**self._digits)
        return (
            "has too many digits, or is too large, to hold exactly beside the other rows. "
            f"Round the column to {int(np.log10(MAX_TICKS / largest))} decimals or fewer, or set `resolution`."
        )


def duration_digits(durations: Exacts) -> int:
    """The digits that these durations need or, if the longest would not fit then, as many as it allows."""
    digits = int(durations.places.max(initial=0))
    while digits > 0 and not durations.fit(digits).all():
        digits -= 1
    return digits


def joined(parts: list[Part]) -> Columns:
    """At least one part of one builder. It empties the list, to free each part as it goes."""
    sizes = [len(part.times.values) for part in parts]
    sources, targets, times, durations, graphs, zoneless = map(list, zip(*parts, strict=True))
    parts.clear()
    ends = sources + targets
    del sources, targets
    labels, codes = interned(ends)
    source_codes = np.concatenate(codes[: len(sizes)])
    target_codes = np.concatenate(codes[len(sizes) :])
    del codes
    names = None
    if graphs[0] is not None:
        graph_labels, graph_codes = interned(graphs)
        names = Names(graph_labels, np.concatenate(graph_codes))
    digits = max(part.digits for part in times)
    all_times = Ticks(np.concatenate([part.refined(digits).values for part in times]), digits, times[-1].in_seconds)
    all_durations = _joined_durations(durations, sizes)
    return Columns(labels, source_codes, target_codes, all_times, all_durations, names, _filled(zoneless, sizes))


def _holds(times: Exacts, digits: int) -> NDArray[np.bool_]:
    return (times.places <= digits) & times.fit(digits)


def _joined_durations(parts: list[Ticks | None], sizes: list[int]) -> Ticks | None:
    given = [part for part in parts if part is not None]
    if not given:
        return None
    digits = min(max(part.digits for part in given), finest_digits(max(part.largest for part in given)))
    values = _filled([None if part is None else part.rounded_up(digits).values for part in parts], sizes)
    return Ticks(values, digits, given[-1].in_seconds)


def _filled(parts: list[Any], sizes: list[int]) -> Any:
    """The parts end to end, with zeros for each that is None. It is None if all are."""
    kind = next((part.dtype for part in parts if part is not None), None)
    if kind is None:
        return None
    return np.concatenate([np.zeros(n, kind) if part is None else part for part, n in zip(parts, sizes, strict=True)])
