"""What the options `timezone` and `resolution` do to a time."""

from datetime import datetime, timedelta, tzinfo
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .numbers import POWERS, Exacts
from .values import SECONDS, Exact, decimals, held, in_data_unit, names_no_zone, parse_any_time

_DAY = int(SECONDS["d"])
_LOCAL_EPOCH = datetime(1970, 1, 1)
_FIRST_SECOND, _LAST_SECOND = -62_135_000_000, 253_402_000_000
"""A few days inside the years 1 to 9999, which are all that Python's zones know."""


class Adjustment(NamedTuple):
    """A date that names no zone is moved into `zone`. Every time is then floored to a multiple of `resolution`."""

    zone: tzinfo | None = None
    resolution: Exact | None = None
    time_unit: str | None = None

    def parse(self, value: object) -> Exact:
        """One time, read and adjusted."""
        time, dates = self.in_zone(value)
        if step := self.step(dates):
            time = time // step * step
        return held(value, Exact(time, dates))

    def in_zone(self, value: object) -> Exact:
        """One time, read in the zone but not floored."""
        time, dates = parse_any_time(value)
        if dates and self.zone and names_no_zone(value):
            time -= self.offset_at(floor(time))
        return Exact(time, dates)

    def applied(self, times: Exacts) -> Exacts:
        """A column of times, adjusted in place."""
        if self.zone and len(rows := np.flatnonzero(times.zoneless & times.ok)):
            local = times.take(rows)
            times.mantissa[rows] -= self._offsets(local.floored(0)) * POWERS[np.minimum(local.places, 18)]
            times.zoneless[rows] = False
        for dates in (False, True) if self.resolution else ():
            if step := self.step(dates):
                digits = decimals(step)
                ticks = int(step * 10**digits)
                # A time that is too large for the resolution's own digits is left for the checks on its size.
                rows = np.flatnonzero(times.ok & (times.in_seconds == dates) & times.fit(digits))
                some = times.take(rows)
                times.fill(
                    rows, Exacts.of(some.floored(digits) // ticks * ticks, digits, dates, some.ok, some.zoneless)
                )
        return times

    def step(self, dates: bool) -> Fraction | None:
        """The resolution in the unit of such times. A bare one does not fit dates, which `check` reports."""
        if self.resolution is None or (dates and not self.resolution.in_seconds):
            return None
        return in_data_unit("resolution", self.resolution, dates, self.time_unit)

    def check(self, dates: bool) -> None:
        if self.resolution:
            in_data_unit("resolution", self.resolution, dates, self.time_unit)

    def offset_at(self, local_seconds: int) -> int:
        """The zone's offset from UTC. In an hour that is repeated or skipped, it is the one before the change."""
        assert self.zone
        moment = _LOCAL_EPOCH + timedelta(seconds=min(max(local_seconds, _FIRST_SECOND), _LAST_SECOND))
        return int((self.zone.utcoffset(moment) or timedelta()).total_seconds())

    def _offsets(self, local_seconds: NDArray[np.int64]) -> NDArray[np.int64]:
        """The zone is asked twice for each day, and once for each time only on a day when its offset changes."""
        days, day_of = np.unique(local_seconds // _DAY, return_inverse=True)
        starts = [day * _DAY for day in days.tolist()]
        offsets = np.array([self.offset_at(start) for start in starts], np.int64)[day_of]
        by_midnight = np.array([self.offset_at(start + _DAY) for start in starts], np.int64)[day_of]
        changing = np.flatnonzero(offsets != by_midnight)
        offsets[changing] = list(map(self.offset_at, local_seconds[changing].tolist()))
        return offsets


AS_GIVEN = Adjustment()
