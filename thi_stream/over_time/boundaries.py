"""The boundaries between two checkpoints, which closed without a record because they covered the same edges."""

from collections.abc import Iterator
from datetime import timedelta, tzinfo
from fractions import Fraction
from typing import NamedTuple

from ..options import time_zone
from ..stream.calendar import Calendar
from ..time.grammar import DAY_SECONDS
from ..time.values import DATETIME_SECONDS, EPOCH, UNIT_DIGITS, Exact, decimals, parse_time
from .changelog import Entry


class Cover(NamedTuple):
    """What one boundary covers, and the checkpoint whose values it has. A time that is None is open."""

    sequence: int
    start: Exact | None
    end: Exact | None


def cover_of(entry: Entry) -> Cover:
    start = None if entry.start is None else parse_time(entry.start)
    end = None if entry.end is None else parse_time(entry.end)
    return Cover(entry.sequence, start, end)


def covers_between(entry: Entry, following: Entry, count: int, every: Fraction) -> Iterator[Cover]:
    """The `count` boundaries that closed after `entry` and before the checkpoint `following`."""
    own = cover_of(entry)
    step = -every if entry.newest_first else every
    if entry.calendar and entry.timezone:
        yield from _on_the_calendar(entry, following, count, step)
        return
    for number in range(1, count + 1):
        yield Cover(own.sequence, _moved(own.start, number * step), _moved(own.end, number * step))


def _moved(time: Exact | None, length: Fraction) -> Exact | None:
    return None if time is None else Exact(time.value + length, time.in_seconds)


def _on_the_calendar(entry: Entry, following: Entry, count: int, step: Fraction) -> Iterator[Cover]:
    """`covers_between` where the steps are equal on a zone's clock, and not in length."""
    assert entry.timezone
    zone = time_zone(entry.timezone)
    boundary = entry.boundary
    second = 1 if boundary.in_seconds else int(10 ** UNIT_DIGITS[entry.time_unit or "s"])
    day = DAY_SECONDS * second

    def reading(time: Exact) -> Fraction:
        """What the zone's clock shows at a time, counted from 1970 on that clock."""
        return time.value + _seconds_ahead(zone, time.value // second) * second

    def whole_days_to(time: Exact) -> int:
        """The length from the entry's boundary to a time, on the zone's clock."""
        return round((reading(time) - reading(boundary)) / day) * day

    # All these times were set for one time of day. Where the clock skipped that time, it shows a later one.
    own = cover_of(entry)
    witnesses = [own] if following.reset else [own, cover_of(following)]
    times = [time for cover in witnesses for time in (cover.start, cover.end) if time]
    set_for = min(reading(time) - whole_days_to(time) for time in times)
    ticks_a_unit = 10 ** decimals(set_for)
    calendar = Calendar(
        timezone=entry.timezone,
        ticks_a_second=ticks_a_unit * second,
        newest_first=False,
        every=int(step * ticks_a_unit),
        offset=int(set_for * ticks_a_unit),
    )

    def moved(time: Exact | None, steps: int) -> Exact | None:
        if time is None:
            return None
        ticks = calendar.moment(steps, before=-whole_days_to(time) * ticks_a_unit)
        return Exact(Fraction(ticks, ticks_a_unit), time.in_seconds)

    for number in range(1, count + 1):
        yield Cover(own.sequence, moved(own.start, number), moved(own.end, number))


def _seconds_ahead(zone: tzinfo | None, seconds: int) -> int:
    """How far a zone is ahead of UTC at a moment. Beyond the years that Python knows, the nearest one counts."""
    known = min(max(seconds, DATETIME_SECONDS[DAY_SECONDS]), DATETIME_SECONDS[-DAY_SECONDS])
    ahead = (EPOCH + timedelta(seconds=known)).astimezone(zone).utcoffset() or timedelta()
    return int(ahead.total_seconds())
