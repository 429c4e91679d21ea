"""Times as people read them. The dashboard spells them in the same way, in service/static/words.js."""

import re
from datetime import UTC, datetime

from thi_stream.errors import InputError, quoted

EARLIEST_UNIX_TIME, LATEST_UNIX_TIME = 10**8, 10**10
"""Seconds between these two look like a Unix time. Fewer are taken to count from 0."""
_DAY_AND_TIME = re.compile(r"day *([0-9]{1,9})(?:(?:, *| +)([01]?[0-9]|2[0-3]):([0-5][0-9])(?::([0-5][0-9]))?)?")


def counted_time(time: object, in_seconds: bool) -> str:
    """A time as `day 1, 08:00` if it is whole seconds that count from 0. Any other stays as records hold it."""
    if not (in_seconds and isinstance(time, int) and 0 <= time <= EARLIEST_UNIX_TIME):
        return str(time)
    minutes, second = divmod(time, 60)
    hours, minute = divmod(minutes, 60)
    day, hour = divmod(hours, 24)
    return f"day {day}, {hour:02}:{minute:02}" + (f":{second:02}" if second else "")


def short_time(time: object, in_seconds: bool) -> str:
    """`counted_time`, with a date as `2024-03-01 08:00`, in UTC."""
    if isinstance(time, str):
        return time.removesuffix("Z").removesuffix(":00").replace("T", " ")
    return counted_time(time, in_seconds)


def shown_time(time: object, in_seconds: bool) -> str:
    """`short_time`, with seconds that look like a Unix time as a date."""
    if in_seconds and isinstance(time, int) and EARLIEST_UNIX_TIME < time < LATEST_UNIX_TIME:
        time = datetime.fromtimestamp(time, UTC).isoformat()[:19] + "Z"
    return "" if time is None else short_time(time, in_seconds)


def short_span(first: object, last: object, in_seconds: bool) -> str:
    """One time, or two of which the second leaves out the day if that is the same."""
    start, end = short_time(first, in_seconds), short_time(last, in_seconds)
    if start == end:
        return f"at {start}"
    day = start[: start.rfind(" ") + 1]
    return f"from {start} to {end.removeprefix(day)}"


def names_a_day(text: str | None) -> bool:
    return text is not None and text.strip().lower().startswith("day")


def as_number(name: str, text: str | None, time_unit: str | None) -> str | None:
    """The option `name`, with a time such as `day 1, 08:00` turned into the number that the log would hold."""
    from thi_stream.time import in_data_unit, parse_length

    if text is None or not names_a_day(text):
        return text
    if not (match := _DAY_AND_TIME.fullmatch(text.strip().lower())):
        raise InputError(f"`{name}` is {quoted(text)}. Give a day from 0 on and a time of day, such as 'day 1, 08:00'.")
    since_zero = parse_length("{}d{}h{}m{}s".format(*match.groups("0")))
    return str(in_data_unit(name, since_zero, False, time_unit))


def counts_seconds(time_unit: str | None, *options: str | None) -> bool:
    """Whether numeric times are seconds: `time_unit` says so, or one of these lengths and times has a unit."""
    if time_unit:
        return time_unit == "s"
    return any(names_a_day(text) or re.search(r"[0-9.] *[wdhmuns]+ *$", text) for text in options if text)
