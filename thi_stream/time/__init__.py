"""Times and lengths of time, as exact numbers."""

from .grammar import DAY_SECONDS
from .ticks import Ticks
from .values import Exact, TimeValue, as_time, check_kind, in_data_unit, parse_length, parse_time, record_value

__all__ = [
    "DAY_SECONDS",
    "Exact",
    "Ticks",
    "TimeValue",
    "as_time",
    "check_kind",
    "in_data_unit",
    "parse_length",
    "parse_time",
    "record_value",
]
