"""How far event time has come: the slowest partition decides, unless the clock on the wall releases it."""

import time
from collections.abc import Collection
from dataclasses import dataclass
from fractions import Fraction
from math import floor

import numpy as np
from numpy.typing import NDArray

from thi_stream.stream.feed import Batch, Feed
from thi_stream.stream.schedule import Schedule
from thi_stream.stream.tick_size import unit_option
from thi_stream.time.values import UNIT_DIGITS

from .log import log
from .sources import Partition

HELD_SECONDS = 5.0
REMINDER_SECONDS = 60.0


@dataclass(frozen=True)
class WallClock:
    """In seconds. A replay is not `live`, and has none of the others."""

    live: bool = False
    idle_timeout: float | None = None
    closes: bool = False
    max_ahead: Fraction | None = None


def units_per_second(feed: Feed, dates: bool) -> int | None:
    """None for numbers whose unit nothing tells."""
    unit = feed.index.time_unit
    if dates or (not unit and unit_option(feed.index, feed.stream)):
        return 1
    return 10 ** UNIT_DIGITS[unit] if unit else None


class Watermark:
    """`marks` holds the furthest event time that each partition has shown. It is part of the saved state."""

    def __init__(self, feed: Feed, wall: WallClock, marks: dict[str, str]) -> None:
        self.marks = {name: Fraction(mark) for name, mark in marks.items()}
        self._feed, self._wall = feed, wall
        self._heard: dict[str, float] = {}
        self._idle: set[str] = set()
        self._holder, self._tell_at = "", 0.0

    def export(self) -> dict[str, str]:
        return {name: str(mark) for name, mark in self.marks.items()}

    def closed_before(self, partition: str, batch: Batch) -> NDArray[np.int64]:
        """For each edge, the last boundary that is closed to it: for all, or by earlier edges of its own partition."""
        schedule, positions = batch.scale.schedule, batch.positions
        earlier = self._position(partition, schedule) if partition in self.marks else positions[0]
        seen = np.maximum.accumulate(np.concatenate([[earlier], positions[:-1]]))
        frontier = np.maximum(seen, schedule.lateness - 2**62 - 2) - schedule.lateness
        closed, for_all = frontier - frontier % (schedule.every or 1), self._feed.closed_on(batch.scale)
        return np.asarray(closed if for_all is None else np.maximum(closed, max(for_all, -(2**63))))

    def saw(self, partition: str, batch: Batch) -> None:
        schedule, times = batch.scale.schedule, batch.edges.times
        furthest = min if schedule.newest_first else max
        mark = Fraction(int(times.min() if schedule.newest_first else times.max()), 10**schedule.clock.digits)
        self.marks[partition] = furthest(mark, self.marks.get(partition, mark))
        self._heard[partition] = time.time()

    def boundary(self, partitions: dict[str, Partition]) -> int | None:
        """The last boundary that may close now."""
        if self._feed.scale is None or not self.marks:
            return None
        schedule = self._feed.scale.schedule
        positions = {name: self._position(name, schedule) for name in self.marks}
        holding = [
            name
            for name, state in partitions.items()
            if not state.ended and not self._is_idle(name, state, len(partitions))
        ]
        slowest = min(holding, key=lambda name: positions.get(name, -(2**64)), default=None)
        furthest = max(positions.values())
        position = furthest if slowest is None else positions.get(slowest)
        if slowest and self._wall.live:
            behind = position is None or schedule.closed_by(position) < schedule.closed_by(furthest)
            self._tell(slowest if behind else "")
        read_until = min((state.read_until for state in partitions.values()), default=0)
        if self._wall.closes and read_until and (per_second := units_per_second(self._feed, schedule.clock.dates)):
            now = floor(Fraction(read_until) * per_second * 10**schedule.clock.digits)
            position = now if position is None else max(position, now)
        return None if position is None else schedule.closed_by(position)

    def ahead(self) -> Collection[str]:
        """The partitions that no boundary is waiting for."""
        if self._feed.scale is None:
            return ()
        schedule, closed = self._feed.scale.schedule, self._feed.closed
        return {
            name for name in self.marks if closed is None or schedule.closed_by(self._position(name, schedule)) > closed
        }

    def _position(self, partition: str, schedule: Schedule) -> int:
        return schedule.position(schedule.clock.ticks(self.marks[partition]))

    def _is_idle(self, name: str, state: Partition, partitions: int) -> bool:
        timeout, heard = self._wall.idle_timeout, self._heard.setdefault(name, time.time())
        idle = timeout is not None and not state.lag and state.read_until - heard >= timeout
        if idle and name not in self._idle and partitions > 1:
            log.info(f"{name} has been quiet for {timeout:g} s, and no longer holds boundaries back")
        (self._idle.add if idle else self._idle.discard)(name)
        return idle

    def _tell(self, holder: str) -> None:
        now = time.monotonic()
        if holder != self._holder:
            self._holder, self._tell_at = holder, now + HELD_SECONDS
        elif holder and now >= self._tell_at:
            log.info(
                f"{holder} holds the next boundary back{'' if holder in self.marks else ': it has had no edge yet'}"
            )
            self._tell_at = now + REMINDER_SECONDS
