"""Point out times that are read as numbers and may be dates, and dates that have no time of day."""

import re
from datetime import tzinfo

import numpy as np

from ..edges.columns import Columns
from ..time.parsing import SERIAL_DAYS
from ..time.ticks import Ticks
from ..time.whole_days import are_whole_days

LIKELY_SERIAL_DAYS = range(30_000, 60_000)
"""A spreadsheet's days of 1982 to 2064."""
FEWEST_SERIAL_DECIMALS = 4
EDGES_SEARCHED = 2**17
"""A chain that whole days break is looked for among this many edges."""
WHOLE_DAYS = (
    "the times are whole days, so contacts of one day never chain: what reaches a node on one day leaves it on a "
    "later day at the earliest. If the times of day are known, add them."
)
_PACKED_DATE = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")


def date_hint(times: Ticks) -> str:
    """What to add to "times are numbers" where they look like 20240501, or like a spreadsheet's days. Else nothing."""
    if times.in_seconds or not len(times.values):
        return ""
    ends = [int(ticks) // 10**times.digits for ticks in (times.values.min(), times.values.max())]
    if not times.digits and all(_PACKED_DATE.fullmatch(str(end)) for end in ends):
        return " (if they are dates, set `time_format` to %Y%m%d)"
    if times.digits >= FEWEST_SERIAL_DECIMALS and all(end in LIKELY_SERIAL_DAYS for end in ends):
        return f" (if they are a spreadsheet's dates, set `time_format` to {SERIAL_DAYS})"
    return ""


def whole_days_note(columns: Columns, zone: tzinfo | None) -> str | None:
    """The note on a log of whole days in which some edge leaves a node on the day on which another reaches it."""
    if not are_whole_days(columns.times, zone):
        return None
    first = columns.take(slice(EDGES_SEARCHED))
    first = first.take(first.sources != first.targets)
    days = np.unique(first.times.values, return_inverse=True)[1].astype(np.int64) << 32
    return WHOLE_DAYS if np.isin(days | first.targets, days | first.sources).any() else None
