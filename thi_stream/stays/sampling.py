"""Turn the stays that were read into contacts, and say what was assumed."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo
from fractions import Fraction
from math import ceil
from typing import Any, NamedTuple

import numpy as np

from ..edges.columns import Columns
from ..edges.edges import Edges, columns_of, edges_from
from ..edges.labels import Labels
from ..errors import InputError, RowError, counted
from ..limits import MAX_TICKS
from ..options import index_options, positive_length, time_adjustment
from ..reading.blocks import ReadOptions, StayOptions, where_options
from ..reading.date_hints import WHOLE_DAYS
from ..reading.opening.python_inputs import sources_in
from ..reading.stay_reader import StayReader, StayTable
from ..time.adjustment import Adjustment
from ..time.scale import check_seconds
from ..time.ticks import Ticks
from ..time.values import Exact, Length, decimals, in_data_unit, record_value
from ..time.whole_days import are_whole_days
from .sizes import check_pairs, check_stays
from .spans import Intervals, meetings_in, sampled

NO_END_COLUMN = "none"
_MADE_UP_HOURS = (
    "the times are whole days, but some contacts fall within a day, in an order that the table does not show. "
    "With a `step` of whole days and no `timezone`, contacts of one day never chain."
)


class ContactOptions(NamedTuple):
    """How stays become contacts. `within` is the length of one that has no end."""

    step: Exact
    within: Exact | None
    allow_large: bool


def contacts(
    stays: Any,
    *,
    step: Length,
    within: Length | None = None,
    who_column: str | int | None = None,
    place_column: str | int | None = None,
    start_column: str | int | None = None,
    end_column: str | int | None = None,
    source_column: str | int | None = None,
    target_column: str | int | None = None,
    allow_large: bool = False,
    time_format: str | None = None,
    time_unit: str | None = None,
    timezone: str | tzinfo | None = None,
    resolution: Length | None = None,
    skip_bad: bool = False,
    where: Mapping[str, object | Iterable[object]] | None = None,
    delimiter: str | None = None,
) -> Edges:
    """The contacts between those who shared a place, in time order and each in both directions.

    Two who share a place meet at once, and again at each multiple of `step` before one of them leaves.
    A column is a name, a position from 1 or a dotted path, and "date+clock" joins two. Where it is None, it is guessed.
    The result's `notes` say how the table was read.

    Args:
        stays: A table of who was where, from when to when, in any form that `read_edges` takes.
        step: The time between two contacts of a pair that stays together, such as "1h".
        within: How long a row with no end lasts, such as a badge swipe. With None, until the table's last time.
        who_column: The person.
        place_column: The place, or any object that is shared.
        start_column: When the stay starts.
        end_column: When it ends. With "none", no column is taken for that.
        source_column: In a table of pairs, which has no places: one of the two.
        target_column: The other of the two.
        allow_large: Go on although one place gives over 10 million edges, or all give over 50 million.
        time_format: How times are spelled, as in "%d/%m/%Y %H:%M".
        time_unit: What numeric times count: "s", "ms", "us" or "ns".
        timezone: The zone of dates that name none, such as "Europe/Paris". With None they are UTC.
        resolution: Floor each start and end to a multiple of this length.
        skip_bad: Leave out bad rows and report them in `notes`, where the first would otherwise raise `InputError`.
        where: Take only the rows that have this value, or one of these values, in each of these columns.
        delimiter: What separates the fields of a line. With None, it is guessed.

    >>> [edge[:3] for edge in contacts([("ana", "icu", 0, 12), ("bo", "icu", 7, 30)], step=10)]
    [('ana', 'bo', 7), ('bo', 'ana', 7), ('ana', 'bo', 10), ('bo', 'ana', 10)]
    """
    options = contact_options(step, within, allow_large)
    index_options(time_unit=time_unit)  # it refuses a unit that it does not know
    reading = ReadOptions(
        source_column=source_column,
        target_column=target_column,
        time_format=time_format,
        skip_bad=skip_bad,
        where=() if where is None else where_options(where),
        adjustment=time_adjustment(timezone, resolution, time_unit),
        delimiter=delimiter,
    )
    columns = {"who": who_column, "place": place_column, "start": start_column, "end": end_column}
    reader = StayReader(stay_options(reading, options, **columns))
    table = reader.read_stays(sources_in(stays))
    edges = contacts_of(table, options, reading.adjustment)
    return edges_from(columns_of(edges), [*reader.notes, *edges.notes])


def contact_options(step: object, within: object, allow_large: bool) -> ContactOptions:
    """The options, checked."""
    length = positive_length("step", step)
    if length is None:
        raise InputError("`step` is missing. Give the time between two contacts of a pair, such as 1h.")
    return ContactOptions(length, positive_length("within", within), allow_large)


def stay_options(
    reading: ReadOptions,
    options: ContactOptions,
    *,
    who: str | int | None,
    place: str | int | None,
    start: str | int | None,
    end: str | int | None,
) -> StayOptions:
    """How the stays are to be read. If `reading` has a source or a target, the rows are pairs."""
    of_pairs = reading.source_column is not None or reading.target_column is not None
    if of_pairs and (who is not None or place is not None):
        raise InputError(
            "`who_column` and `place_column` are for stays, and `source_column` and `target_column` are for pairs. "
            "Give only those of one kind."
        )
    if end == NO_END_COLUMN and options.within is None:
        raise InputError(f"`end_column` is {NO_END_COLUMN}, so no row has an end. Set `within` to how long each lasts.")
    return StayOptions(
        source_column=reading.source_column if of_pairs else who,
        target_column=reading.target_column if of_pairs else place,
        time_column=start,
        arrival_column=None if end == NO_END_COLUMN else end,
        time_format=reading.time_format,
        skip_bad=reading.skip_bad,
        where=reading.where,
        adjustment=reading.adjustment,
        delimiter=reading.delimiter,
        of_pairs=of_pairs,
        needs_end=options.within is None,
        has_end=end != NO_END_COLUMN,
    )


def contacts_of(table: StayTable, options: ContactOptions, adjustment: Adjustment) -> Edges:
    """The contacts of stays that have been read. Their `notes` say what was assumed, and what came of it."""
    columns = table.columns
    if not len(columns.sources):
        return edges_from(columns._replace(durations=None), ["there are no rows, and so no contacts"])
    try:
        rows, step, clock = _in_ticks(table, options, adjustment.time_unit)
    except RowError as error:
        raise InputError(error.cause) from None
    notes = _notes_on_ends(table, rows, options, clock)
    rows = rows.take(rows.starts < rows.ends)
    if table.of_pairs:
        meetings = rows.take(rows.who != rows.others)
        if alone := len(rows.who) - len(meetings.who):
            notes.append(f"{counted(alone, 'row')} gave no contact, for a pair that is the same person twice")
        check_pairs(meetings, columns.labels, step, options.allow_large)
    else:
        check_stays(rows, columns.labels, step, options.allow_large)
        meetings = meetings_in(rows)
        meetings = meetings.take(meetings.who != meetings.others)
    people, meetings = _with_own_codes(meetings, table)
    sources, targets, ticks = sampled(meetings, step)
    times = clock._replace(values=ticks)
    if len(ticks) and _has_whole_days(table, adjustment.zone):
        notes.append(WHOLE_DAYS if are_whole_days(times, adjustment.zone) else _MADE_UP_HOURS)
    notes.append(_summary(table, len(ticks), len(people)))
    return edges_from(Columns(people, sources, targets, times, None), notes)


def _in_ticks(table: StayTable, options: ContactOptions, time_unit: str | None) -> tuple[Intervals, int, Ticks]:
    """The rows and the step on ticks that hold each start and each multiple exactly, and the starts as `Ticks`.

    An end that lies between two ticks is rounded up. That changes nothing, since no contact lies between two ticks.
    """
    columns = table.columns
    step = _length("step", options.step, columns.times, time_unit)
    starts = columns.times.refined(max(columns.times.digits, decimals(step)))
    ends = starts.values.copy()
    if columns.durations is not None:
        ends += columns.durations.rounded_up(starts.digits).values
    if options.within is None:
        ends[table.is_open] = ends.max()
    else:
        within = _length("within", options.within, columns.times, time_unit)
        ends[table.is_open] += _as_ticks("within", within, starts.digits)
    rows = Intervals(columns.sources, columns.targets, starts.values, ends)
    return rows, _as_ticks("step", step, starts.digits), starts


def _length(name: str, length: Exact, times: Ticks, time_unit: str | None) -> Fraction:
    """An option's length in the unit of the times."""
    if length.in_seconds:
        check_seconds(f"`{name}`", times, time_unit)
    return in_data_unit(name, length, times.in_seconds, time_unit)


def _as_ticks(name: str, length: Fraction, digits: int) -> int:
    ticks: int = ceil(length * 10**digits)
    if ticks >= MAX_TICKS:
        raise InputError(f"`{name}` is too long to hold beside the times' digits. Shorten it, or set `resolution`.")
    return ticks


def _with_own_codes(meetings: Intervals, table: StayTable) -> tuple[Labels, Intervals]:
    """The people who meet, in the order of their texts, and the meetings with their codes."""
    labels = table.columns.labels
    used = labels.used_by(meetings.who, meetings.others)
    used = used[labels.take(used).text_order()]
    codes = np.zeros(len(labels), np.int32)
    codes[used] = np.arange(len(used))
    people = labels.take(used)
    if table.integers and not people.integers:  # the places were text
        people = Labels.of([int(person) for person in people.nodes()], integers=True)
    return people, meetings._replace(who=codes[meetings.who], others=codes[meetings.others])


def _has_whole_days(table: StayTable, zone: tzinfo | None) -> bool:
    """Whether the table's starts, and the ends that it gives, have no time of day."""
    starts, lengths = table.columns.times, table.columns.durations
    if not are_whole_days(starts, zone):
        return False
    if lengths is None:
        return True
    return not lengths.digits and are_whole_days(starts._replace(values=starts.values + lengths.values), zone)


def _notes_on_ends(table: StayTable, rows: Intervals, options: ContactOptions, clock: Ticks) -> list[str]:
    notes = []
    if (open_rows := int(table.is_open.sum())) and options.within is None:
        last = record_value(clock._replace(values=rows.ends).value(int(rows.ends.argmax())))
        notes.append(f"{counted(open_rows, 'row')} with no end lasted until the table's last time, {last}")
    elif options.within is not None and not table.is_open.all():
        notes.append(f"`within` applied to {counted(open_rows, 'row')} with no end. The others kept their ends")
    is_empty = rows.starts == rows.ends
    if just_begun := int(np.count_nonzero(is_empty & table.is_open)):
        notes.append(
            f"{counted(just_begun, 'row')} with no end began at the table's last time, and so gave no contact. "
            "To count such a stay, fill in the present time as its end"
        )
    if empty := int(np.count_nonzero(is_empty & ~table.is_open)):
        notes.append(f"{counted(empty, 'row')} gave no contact, for an end that is no later than the start")
    return notes


def _summary(table: StayTable, edges: int, people: int) -> str:
    columns = table.columns
    made = f"{counted(edges // 2, 'contact')} among {people:,} people, as {counted(edges, 'edge')}"
    if table.of_pairs:
        return f"{counted(len(columns.sources), 'row')} gave {made}"
    places = len(columns.labels.used_by(columns.targets))
    alone = len(columns.labels.used_by(columns.sources)) - people
    summary = f"{counted(len(columns.sources), 'stay')} at {counted(places, 'place')} gave {made}"
    return f"{summary}; {alone:,} met nobody" if alone else summary
