"""The options that a report lists. They are those that decide the values, and so hold no address and no secret."""

from thi_stream.time import DAY_SECONDS, Exact, as_time, record_value

from ..run.job import THE_SOURCE, Job, plain

UNITS = {"d": DAY_SECONDS, "h": 3600, "m": 60}


def options_used(job: Job) -> list[tuple[str, str]]:
    """Each flag that is set, with its value."""
    stream = job.stream
    named = {name.strip("`"): value for name, value in job.fixed(None).items() if name != THE_SOURCE}
    named |= {name: _in_words(getattr(stream, name)) for name in ("window", "every", "offset", "resolution")}
    named["window"] = named["window"] or "all"
    named["duration"] = _in_words(job.index.duration)
    named |= {name: _as_written(getattr(stream, name)) for name in ("start", "end")}
    named["time_unit"] = job.index.time_unit
    named["skip_bad"] = plain(job.reading.skip_bad)
    named["where"] = "; ".join(f"{column}={','.join(sorted(values))}" for column, values in job.reading.where)
    named["watch"] = ", ".join(f"{order}:{k}" for order, k in stream.watch)
    named["alert"] = ", ".join(map(str, stream.alert))
    named["alert_factor"] = f"{float(stream.alert_factor):g}" if stream.alert else None
    return [(f"--{name.replace('_', '-')}", value) for name, value in named.items() if value]


def _as_written(time: Exact | None) -> str | None:
    return None if time is None else str(record_value(as_time(time)))


def _in_words(length: Exact | None) -> str | None:
    """A length as a flag takes it, in the largest unit that divides it."""
    if length is None or not length.value:
        return None
    for unit, seconds in UNITS.items():
        if length.in_seconds and length.value % seconds == 0:
            return f"{length.value // seconds}{unit}"
    return plain(length)
