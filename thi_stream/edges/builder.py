"""Join the blocks of a whole log into one set of columns, with one kind of time and one size of tick."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import value_at
from ..errors import InputError, quoted
from ..time.local_logs import HourNote, later_rows, notes_on_a_piece, shown_notes
from ..time.numbers import Exacts
from ..time.parsing import Spelling
from ..time.ticks import Ticks
from ..time.values import finest_digits
from .cells import Cells, Fault, parse_cells
from .columns import Columns
from .ids import IdKind
from .interning import LabelPart, interned_as_one
from .labels import Names
from .local_times import LocalTimes

OUTLIER = 10**6
"""A time this many times larger than most is a bad row, where it would cost the others their digits."""
_OTHER_KIND = {
    "time": {False: "is a date, but other rows have numbers.", True: "is a number, but other rows have dates."},
    "duration": {False: "has a unit, but other rows have none.", True: "has no unit, but other rows have one."},
}
"""Why a row is bad, by its role and by whether the other rows are `in_seconds`."""
_UNKNOWN_UNIT = (
    "is too large for seconds, but `resolution` has a unit. "
    "Give `resolution` as a bare number in the times' own unit: in milliseconds, an hour is 3600000."
)


class Part(NamedTuple):
    """A block's good rows. `exact` has the times where `times` had to floor some.

    `local` is kept only if it bears on a repeated hour. `file` numbers the log's files, since each has its own order.
    """

    sources: LabelPart
    targets: LabelPart
    times: Ticks
    durations: Ticks | None
    graphs: LabelPart | None
    exact: Exacts | None
    local: LocalTimes | None
    zoneless: NDArray[np.int8] | None
    file: int = 0

    def take(self, is_kept: NDArray[np.bool_]) -> "Part":
        *columns, zoneless, file = self
        taken = [None if column is None else column.take(is_kept) for column in columns]
        return Part._make([*taken, None if zoneless is None else zoneless[is_kept], file])


class Builder:
    """Turns the blocks of one log into columns. Where rows disagree, most rows win and the others are bad."""

    def __init__(self, spelling: Spelling | None = None) -> None:
        self.spelling = spelling or Spelling(hints=False, floors=True)
        self._in_seconds: dict[str, bool] = {} if self.spelling.dates is None else {"time": self.spelling.dates}
        self.notes: list[str] = []
        self.notes_on_hours: list[str] = []
        """Those of the `notes` that are about a repeated hour."""
        self.hours: list[HourNote] = []
        """All that was found on repeated hours, of which the notes show a few."""

    @property
    def kinds(self) -> dict[str, bool]:
        """Whether the log's times, and its durations, are `in_seconds`, as far as that is decided."""
        return dict(self._in_seconds)

    def convert(self, cells: Cells, ids: IdKind = "names") -> tuple[Part, dict[int, Fault]]:
        """The good rows, and the first fault of each bad one. Raises `AmbiguousError` if the block must wait."""
        edges, faults = parse_cells(cells, self.spelling, ids)
        good = edges.good

        def refuse(role: str, rows: NDArray[np.bool_], cause: str) -> None:
            for row in np.flatnonzero(rows & good).tolist():
                faults[row] = Fault(role, f"{quoted(value_at(getattr(cells, role), row))} {cause}")
                good[row] = False

        def kind_of(role: str, values: Exacts, voters: NDArray[np.bool_]) -> bool:
            """Whether the log's values are `in_seconds`. Its first block decides."""
            if role not in self._in_seconds and voters.any():
                self._in_seconds[role] = mostly_in_seconds(values.in_seconds[voters])
            kind = self._in_seconds.get(role, False)
            refuse(role, voters & (values.in_seconds != kind), _OTHER_KIND[role][kind])
            return kind

        times, lengths = edges.times, edges.durations
        dates = kind_of("time", times, good)
        refuse("time", self.spelling.adjustment.too_large_for_seconds(times), _UNKNOWN_UNIT)
        ticks, exact, durations = Ticks(times.mantissa, 0, dates), None, None
        if needed := int(times.places[good].max(initial=0)):
            if (too_large := good & ~times.fit(needed)).any():
                sizes = times.sizes()
                usual = max(np.sort(sizes[good])[np.count_nonzero(good) // 2], 1)
                cause = "is too large to hold exactly beside the other rows' digits. Round those, or set `resolution`."
                refuse("time", too_large & (sizes > OUTLIER * usual), cause)
            digits = duration_digits(times.take(good))
            ticks = Ticks(times.floored(digits), digits, dates)
            exact = times if (times.places[good] > digits).any() else None
        if lengths is not None:
            has_unit = dates if cells.duration is None else kind_of("duration", lengths, good & (lengths.mantissa != 0))
            digits = duration_digits(lengths.take(good))
            durations = Ticks(lengths.rounded_up(digits), digits, has_unit)
        zoneless = times.zoneless if times.zoneless.any() else None
        local = edges.local if edges.local and (edges.local.spans or edges.local.has_folds) else None
        part = Part(edges.sources, edges.targets, ticks, durations, edges.graphs, exact, local, zoneless)
        return part.take(good) if faults else part, faults

    def joined(self, parts: list[Part], file_names: Sequence[str] = (), may_floor: bool = True) -> Columns:
        """The columns of one part or more. It empties the list, to free each part as it goes.

        Only parts that are a whole log `may_floor` their times, since no two distinct ones may become equal.
        """
        if any(part.local for part in parts):
            self._tell_hours_apart(parts, file_names)
        if len(parts) > 1:
            pa.default_memory_pool().release_unused()  # Arrow has parsed its last block, and joining is the peak
        sizes = [len(part.times.values) for part in parts]
        sources, targets, times, durations, graphs, exact, _, zoneless, _ = map(list, zip(*parts, strict=True))
        parts.clear()
        ends = sources + targets
        del sources, targets
        labels, codes = interned_as_one(ends)
        source_codes, target_codes = codes[: sum(sizes)], codes[sum(sizes) :]
        names = None if graphs[0] is None else Names(*interned_as_one(graphs))
        all_times = self._joined_times(times, exact, may_floor)
        all_durations = _joined_durations(durations, sizes)
        return Columns(labels, source_codes, target_codes, all_times, all_durations, names, _filled(zoneless, sizes))

    def _tell_hours_apart(self, parts: list[Part], file_names: Sequence[str]) -> None:
        """Replace the parts that have later readings of a repeated hour. Only a whole log shows which those are."""
        zone = self.spelling.adjustment.zone
        assert zone
        by_file: dict[int, dict[int, LocalTimes]] = {}
        for number, part in enumerate(parts):
            if part.local:
                by_file.setdefault(part.file, {})[number] = part.local
        notes: list[HourNote] = []
        for file, blocks in by_file.items():
            if any(local.has_folds for local in blocks.values()):
                continue
            seconds = np.concatenate([local.seconds for local in blocks.values()])
            if not self.spelling.floors:
                self.spelling.undecided.append(seconds)
                notes += notes_on_a_piece(zone, seconds)
                continue
            is_later, said = later_rows(zone, seconds)
            place = f"{file_names[file]}: " if len(file_names) > 1 else ""
            notes += [note._replace(text=place + note.text) for note in said]
            ends = np.cumsum([len(local.seconds) for local in blocks.values()])
            for (number, local), later in zip(blocks.items(), np.split(is_later, ends[:-1]), strict=True):
                parts[number] = _with_readings(parts[number], *local.chosen(later))
        self.hours += notes
        self.notes_on_hours = shown_notes(notes)
        self.notes += self.notes_on_hours

    def _joined_times(self, parts: list[Ticks], exact: list[Exacts | None], may_floor: bool) -> Ticks:
        """All times on one tick. Those with too many digits are floored, if all distinct ones stay apart."""
        needed = max(part.digits for part in parts)
        digits = min(needed, finest_digits(max(part.largest for part in parts))) if needed else 0
        dates = parts[-1].in_seconds
        if digits == needed and not any(exact) and not self.spelling.floored:
            return Ticks(np.concatenate([part.refined(digits).values for part in parts]), digits, dates)
        blocks = [given or Exacts.of(*part) for part, given in zip(parts, exact, strict=True)]
        times = Exacts._make(map(np.concatenate, zip(*blocks, strict=True)))
        ticks = Ticks(times.floored(digits), digits, dates)
        order = np.argsort(ticks.values, kind="stable")
        ranked = times.take(order)
        merged = (np.diff(ticks.values[order]) == 0) & ((np.diff(ranked.mantissa) != 0) | (np.diff(ranked.places) != 0))
        if merged.any() or not self.spelling.floors or not may_floor:
            in_memory = "" if may_floor else " A `memory` that holds the whole log may also do."
            near = ticks.value(int(order[merged.argmax()] if merged.any() else times.places.argmax()))
            raise InputError(
                f"times near {quoted(near)} have too many digits to hold exactly beside the other rows. "
                f"Round the column to {digits} decimals or fewer, or set `resolution`.{in_memory}"
            )
        self.notes.append(f"times were floored to {digits} decimals, which keeps all distinct ones apart")
        return ticks


def mostly_in_seconds(in_seconds: NDArray[np.bool_]) -> bool:
    """Whether a log or a stream has dates and not numbers. Most of these rows decide, and in a tie the first."""
    lead = 2 * np.count_nonzero(in_seconds) - len(in_seconds)
    return bool(lead > 0 if lead else in_seconds[0])


def duration_digits(durations: Exacts) -> int:
    """The digits that these durations need or, if the longest would not fit then, as many as it allows."""
    digits = int(durations.places.max(initial=0))
    while digits > 0 and not durations.fit(digits).all():
        digits -= 1
    return digits


def _with_readings(part: Part, rows: NDArray[np.intp], times: Exacts, durations: Exacts | None) -> Part:
    """A part in which these rows have other times and, if any are given, other durations."""
    if not len(rows):
        return part
    exact = part.exact or Exacts.of(*part.times)
    exact.fill(rows, times)
    digits = duration_digits(exact)
    ticks = Ticks(exact.floored(digits), digits, in_seconds=True)
    part = part._replace(times=ticks, exact=exact if (exact.places > digits).any() else None)
    if part.durations is None or durations is None:
        return part
    lengths = Exacts.of(*part.durations)
    lengths.fill(rows, durations)
    digits = duration_digits(lengths)
    return part._replace(durations=Ticks(lengths.rounded_up(digits), digits, in_seconds=True))


def common_duration_digits(parts: list[Ticks]) -> int:
    """The most digits that any part's durations have, as far as the longest of all then fits."""
    return min(max(part.digits for part in parts), finest_digits(max(part.largest for part in parts)))


def _joined_durations(parts: list[Ticks | None], sizes: list[int]) -> Ticks | None:
    """All durations on one tick, with 0 for the rows of a part that has none. It is None if no part has any."""
    given = [part for part in parts if part is not None]
    if not given:
        return None
    digits = common_duration_digits(given)
    values = _filled([None if part is None else part.rounded_up(digits).values for part in parts], sizes)
    return Ticks(values, digits, given[-1].in_seconds)


def _filled(parts: list[Any], sizes: list[int]) -> Any:
    """The parts end to end, with zeros for each that is None. It is None if all are."""
    kind = next((part.dtype for part in parts if part is not None), None)
    if kind is None:
        return None
    return np.concatenate([np.zeros(n, kind) if part is None else part for part, n in zip(parts, sizes, strict=True)])
