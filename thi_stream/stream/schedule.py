"""The arithmetic of boundaries, written once for both feed orders.

It works in feed time, which only grows: event time oldest first, and its negative newest first. A boundary B covers
the edges with `enter <= B <= leave + window`. An edge is late if its `position` is below the last closed boundary.
With no `every`, each tick is a boundary, and the last closed one is the frontier.
"""

from fractions import Fraction
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_TICKS
from ..options import StreamOptions, check_window
from ..time.scale import Clock, in_data_unit
from ..time.ticks import too_fine
from ..time.values import TimeValue, decimals
from .rows import DURATION, TIME, Keys, Rows

Times = TypeVar("Times", int, NDArray[np.int64])


class Schedule(NamedTuple):
    clock: Clock
    every: int | None
    window: int | None
    lateness: int
    newest_first: bool

    def position(self, time: Times) -> Times:
        if not self.newest_first:
            return time
        return -time if self.every is None else -1 - time

    def closed_by(self, position: int) -> int:
        """The last boundary that seeing this position closes."""
        frontier = position - self.lateness
        return frontier - frontier % (self.every or 1)

    def boundary_from(self, time: int) -> int:
        """The first boundary at or after a feed time."""
        return time + -time % (self.every or 1)

    def enter(self, rows: Rows) -> Keys:
        if self.newest_first:
            return -rows[:, TIME]
        # The frontier covers the edges that lie on it and have no duration; a boundary does not.
        return rows[:, TIME] + (rows[:, DURATION] if self.every is None else np.maximum(rows[:, DURATION], 1))

    def depart(self, rows: Rows) -> Keys:
        """Oldest first: the boundary from which every edge that could precede this one has been seen."""
        return rows[:, TIME] + (1 if self.every else rows[:, DURATION] > 0)

    def leave(self, rows: Rows) -> Keys:
        return -(rows[:, TIME] + np.maximum(rows[:, DURATION], 1)) if self.newest_first else rows[:, TIME].copy()

    def fits(self, rows: Rows, enter: Keys) -> NDArray[np.bool_]:
        """Which edges some window covers."""
        assert self.window is not None
        return -enter % (self.every or 1) <= self.window - np.maximum(rows[:, DURATION], 1)

    def bounds(self, boundary: int) -> tuple[TimeValue | None, TimeValue | None]:
        """The start and the end of what a boundary covers."""
        sign = -1 if self.newest_first else 1
        near = self.clock.value(sign * boundary)
        far = None if self.window is None else self.clock.value(sign * (boundary - self.window))
        return (near, far) if self.newest_first else (far, near)


def schedule_for(options: StreamOptions, time_unit: str | None, clock: Clock) -> Schedule:
    """The schedule on `clock`, or on a finer one if the options need it."""
    given = {"every": options.every, "window": options.window, "lateness": options.lateness}
    lengths: dict[str, Fraction] = {
        name: in_data_unit(name, length, clock.dates, time_unit) for name, length in given.items() if length
    }
    if "window" in lengths and "every" in lengths:
        check_window(lengths["window"], lengths["every"])
    clock = Clock(clock.dates, max(clock.digits, *map(decimals, lengths.values())))
    ticks = {name: clock.ticks(length) for name, length in lengths.items()}
    for name, length in ticks.items():
        if length > MAX_TICKS:
            raise InputError(f"`{name}`: {too_fine(lengths[name], clock.digits)}")
    return Schedule(clock, ticks.get("every"), ticks.get("window"), ticks["lateness"], options.newest_first)
