"""Tell dates that have no time of day."""

from datetime import timedelta, tzinfo

import numpy as np

from .grammar import DAY_SECONDS
from .ticks import Ticks
from .values import DATETIME_SECONDS, EPOCH

_FIRST_LOOK = 64
"""Most logs show a time of day among this many times, which spares a pass over all."""


def are_whole_days(times: Ticks, zone: tzinfo | None) -> bool:
    """Whether there are times, and all are dates at midnight in this zone, or in UTC if there is none.

    The times have no more digits than they need, as those of a log that was read have.
    """
    if not times.in_seconds or times.digits or not len(times.values):
        return False
    return _are_midnights(times.take(slice(_FIRST_LOOK)), zone) and _are_midnights(times, zone)


def _are_midnights(times: Ticks, zone: tzinfo | None) -> bool:
    if zone is None:
        return not (times.values % DAY_SECONDS).any()
    return all(_is_local_midnight(seconds, zone) for seconds in np.unique(times.values).tolist())


def _is_local_midnight(seconds: int, zone: tzinfo) -> bool:
    if seconds - DAY_SECONDS not in DATETIME_SECONDS or seconds + DAY_SECONDS not in DATETIME_SECONDS:
        return False
    offset = (EPOCH + timedelta(seconds=seconds)).astimezone(zone).utcoffset() or timedelta()
    return (seconds + offset.total_seconds()) % DAY_SECONDS == 0
