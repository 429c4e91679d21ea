"""Check a batch of edges against a stream's clock. Nothing here changes the stream."""

from typing import NamedTuple

import numpy as np

from ..edges.columns import Columns
from ..errors import RowError
from ..kernels.arcs import TickEdges
from ..limits import MAX_TICKS
from ..options import IndexOptions, StreamOptions
from ..time.scale import Clock, check_kind, check_seconds, timed
from ..time.ticks import too_fine
from .schedule import Schedule, schedule_for


class Scale(NamedTuple):
    """A stream's schedule, and the largest time or duration, in its ticks, that a finer clock would have to hold."""

    schedule: Schedule
    reach: int

    def factor_from(self, coarser: "Scale") -> int:
        return int(10 ** (self.schedule.clock.digits - coarser.schedule.clock.digits))


def unit_option(index: IndexOptions, stream: StreamOptions) -> str | None:
    """The first option whose unit would make numeric times count as seconds."""
    lengths = {"every": stream.every, "window": stream.window, "lateness": stream.lateness, "duration": index.duration}
    return next(
        (f"`{name}`" for name, length in lengths.items() if length and length.value and length.in_seconds), None
    )


def scaled(
    columns: Columns, index: IndexOptions, stream: StreamOptions, before: Scale | None
) -> tuple[TickEdges, Scale]:
    """At least one edge, on a clock that holds them, the options and all that came `before`.

    Raises `RowError` for a fault of the edges, and another `InputError` for one of the options.
    """
    times = columns.times
    if before:
        check_kind(times.in_seconds, before.schedule.clock.dates, "the time")
    if name := unit_option(index, stream):
        check_seconds(name, times, index.time_unit)
    schedule = before.schedule if before else schedule_for(stream, index.time_unit, Clock(times.in_seconds, 0))
    edges, clock = timed(columns, index, schedule.clock.digits)
    reach = max(-int(edges.times.min()), int(edges.times.max()), int(np.max(edges.durations)) + 2)
    if before:
        earlier = before.reach * 10 ** (clock.digits - schedule.clock.digits)
        if earlier > MAX_TICKS:
            raise RowError(0, too_fine(schedule.clock.value(before.reach), clock.digits))
        reach = max(reach, earlier)
    if clock != schedule.clock:
        schedule = schedule_for(stream, index.time_unit, clock)
    return edges, Scale(schedule, reach)
