"""The boundaries between two checkpoints, which closed without a record because they covered the same edges."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from fractions import Fraction
from math import floor
from typing import NamedTuple

from ..options import time_zone
from ..stream.calendar import Calendar
from ..time.grammar import DAY_SECONDS
from ..time.values import Exact, decimals, parse_time, time_value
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
    own = cover_of(entry)
    witnesses = [own] if following.reset else [own, cover_of(following)]
    times = [time.value for cover in witnesses for time in (cover.start, cover.end) if time]
    boundary = _reading(entry.boundary.value, entry.timezone)

    def days_from_boundary(reading: Fraction) -> int:
        """The whole days from the boundary to a reading of the clock, in seconds."""
        return round((reading - boundary) / DAY_SECONDS) * DAY_SECONDS

    # All these times were set for one time of day. Where the clock skipped that time, it shows a later one.
    readings = [_reading(time, entry.timezone) for time in times]
    set_for = min(reading - days_from_boundary(reading) for reading in readings)
    ticks_a_second = 10 ** decimals(set_for)
    calendar = Calendar(
        timezone=entry.timezone,
        ticks_a_second=ticks_a_second,
        newest_first=False,
        every=int(step * ticks_a_second),
        offset=int(set_for * ticks_a_second),
    )

    def moved(time: Exact | None, steps: int) -> Exact | None:
        if time is None:
            return None
        assert entry.timezone
        before = -days_from_boundary(_reading(time.value, entry.timezone)) * ticks_a_second
        return Exact(Fraction(calendar.moment(steps, before), ticks_a_second), time.in_seconds)

    for number in range(1, count + 1):
        yield Cover(own.sequence, moved(own.start, number), moved(own.end, number))


def _reading(seconds: Fraction, timezone: str) -> Fraction:
    """What a zone's clock shows at a moment, as seconds since 1970 on that clock."""
    moment = time_value(floor(seconds), 0, True)
    assert isinstance(moment, datetime)
    ahead = moment.astimezone(time_zone(timezone)).utcoffset() or timedelta()
    return seconds + int(ahead.total_seconds())
