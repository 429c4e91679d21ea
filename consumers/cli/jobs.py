"""From the options of a stream command to its job."""

import math
import re
import time
from dataclasses import asdict, replace
from fractions import Fraction

from thi_stream.errors import InputError, quoted
from thi_stream.options import (
    ALERT_FACTOR,
    WallRules,
    Watch,
    parse_option,
    size_in_bytes,
    stream_options,
    time_adjustment,
)
from thi_stream.time import Exact, parse_length

from ..log import set_up
from ..run.job import Job
from ..run.noted_log import note_of
from ..shown_times import as_number
from .options import IndexFlags, IntervalFlags, ReadingFlags
from .stream_flags import OutputFlags, RecordFlags, StreamFlags

_FORMATS = ("json", "csv", "avro", "protobuf")


def job_of(
    stream: StreamFlags,
    index: IndexFlags,
    reading: ReadingFlags,
    outputs: OutputFlags,
    graph_column: str | None = None,
    newest_first: bool = False,
    speed: float | None = None,
) -> Job:
    set_up(outputs.log_json)
    options = index.checked()
    if outputs.http and options.threads is None:  # a kernel's threads wait for each other, so none may lack a core
        options = replace(options, threads=max(options.thread_count - 1, 1))
    if stream.every is None:
        raise InputError("`every` is missing. Give the time between checkpoints, such as 1h or 1d.")
    if not re.fullmatch(r"all|[0-9]{1,9}", outputs.keep_snapshots):
        raise InputError(f"`keep_snapshots` is {quoted(outputs.keep_snapshots)}. Give a whole number, or all.")
    if speed is not None and not 0 < speed < math.inf:
        raise InputError(f"`speed` is {speed:g}. Give a factor above 0, such as 3600 for an hour a second.")
    if outputs.webhook and not (stream.watch or stream.alert):
        raise InputError(
            "`webhook` gets the records in which a watched pseudocore changed, and those with alerts. "
            "Give a `watch` too, or an `alert`."
        )
    if stream.alert_factor is not None and not stream.alert:
        raise InputError("`alert_factor` says how far a node must rise for an alert. Give an order as `alert` too.")
    if outputs.webhook_format != "record" and not outputs.webhook:
        raise InputError("`webhook_format` says what a webhook gets. Give its URL as `webhook` too.")
    boundaries = stream_options(
        options.order,
        None if stream.window == "all" else stream.window,
        stream.every,
        stream.lateness,
        newest_first,
        _watches(stream.watch or []),
        offset=stream.offset,
        resolution=reading.resolution,
        timezone=reading.timezone,
        late=stream.late,
        calendar=stream.calendar,
        alert=_alert_orders(stream.alert or []),
        alert_factor=ALERT_FACTOR if stream.alert_factor is None else stream.alert_factor,
    )
    return Job(
        options,
        boundaries,
        reading.checked(graph_column, index),
        state=outputs.state,
        out_dir=outputs.out_dir,
        keep_snapshots=None if outputs.keep_snapshots == "all" else int(outputs.keep_snapshots),
        rejects_cap=_size("rejects_cap", outputs.rejects_cap),
        speed=speed,
    )


def with_records(job: Job, records: RecordFlags) -> Job:
    """The job with the options for a source whose records are judged one by one."""
    if records.record_format not in (None, *_FORMATS):
        raise InputError(f"`record_format` is {quoted(records.record_format)}. Choose one of: {', '.join(_FORMATS)}.")
    guarded = records.max_jump != "never"
    jump = parse_option("max_jump", records.max_jump if guarded else None, parse_length)
    stream = replace(job.stream, guards_jumps=guarded, max_jump=jump)
    return replace(job, stream=stream, record_time=records.record_time, record_format=records.record_format)


def with_noted_log(job: Job, sources: list[str], reading: ReadingFlags, graph_column: str | None) -> Job:
    """The job with the note of its log. A live run sets bad rows aside, so whoever reads them again must skip them."""
    flags = asdict(reading) | {"skip_bad": reading.skip_bad or job.live}
    return replace(job, noted_log=note_of(sources, flags, graph_column))


def with_interval(job: Job, interval: IntervalFlags) -> Job:
    start, end = interval.exact(job.reading, job.index.time_unit).values()
    if start and end and start.value > end.value:
        raise InputError("`start` lies after `end`. Swap them.")
    return replace(job, stream=replace(job.stream, start=start, end=end))


def as_live(job: Job, start: str, idle_timeout: str, closes: bool, max_ahead: str) -> Job:
    """The job with the options for a source with no end.

    The timeout and the limit are lengths on the wall, so a bare number is seconds.
    """

    def seconds(name: str, text: str) -> Fraction | None:
        length = parse_option(name, None if text == "never" else text, parse_length)
        return length.value if length else None

    if closes and not job.in_seconds and not job.index.time_unit:
        raise InputError(
            "`wall_clock` must know the unit of the times. Give `every` a unit, as in 1h, or set `time_unit`."
        )
    idle = seconds("idle_timeout", idle_timeout)
    wall = WallRules(True, None if idle is None else float(idle), closes, seconds("max_ahead", max_ahead))
    stream = replace(job.stream, wall=wall, start=start_time(start, job.stream.timezone, job.index.time_unit))
    return replace(job, stream=stream, at_latest=start == "latest")


def start_time(text: str, timezone: str | None, time_unit: str | None = None) -> Exact | None:
    """The time that `start` names, if it names one. A length with a minus and a unit counts back from now."""
    if text in ("earliest", "latest"):
        return None
    text = as_number("start", text, time_unit) or text
    try:
        if text.startswith("-") and text[-1].isalpha():
            return Exact(int(time.time()) - parse_length(text[1:]).value, True)
        return time_adjustment(timezone, None, None).in_zone(text)
    except InputError:
        raise InputError(
            f"`start` is {quoted(text)}. Give earliest, latest, a time, or a length before now such as -2h."
        ) from None


def _watches(given: list[str]) -> list[Watch]:
    pairs: list[Watch] = []
    for text in (pair for some in given for pair in some.split(",")):
        if not (match := re.fullmatch(r"\s*(-?[0-9]{1,18}):(-?[0-9]{1,18}|top[0-9]{1,18})\s*", text)):
            raise InputError(f"`watch` is {quoted(text)}. Give an order and a k, such as 8:5 or 8:top10.")
        pairs.append((int(match[1]), match[2] if match[2].startswith("top") else int(match[2])))
    return pairs


def _alert_orders(given: list[str]) -> list[int]:
    orders = []
    for text in (order for some in given for order in some.split(",")):
        if not re.fullmatch(r"\s*[0-9]{1,18}\s*", text):
            raise InputError(f"`alert` is {quoted(text)}. Give an order, such as 0 or 1.")
        orders.append(int(text))
    return orders


def _size(name: str, text: str) -> int | None:
    if text == "never":
        return None
    return size_in_bytes(name, text, "Give a size such as 500MB, or never.")
