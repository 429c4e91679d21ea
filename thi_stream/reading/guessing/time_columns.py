"""Rules that find the columns that together make up a time, and the kind of part that each holds."""

import re
from itertools import pairwise, takewhile

from ...time.parsing import HALF_CONVERTED, ORDER_FORMATS
from ...time.parts import BARE_HOUR, MIDNIGHT, TEXT, TIMETABLE
from ..blocks import SAMPLE_ROWS
from .column_names import is_length, is_vague
from .column_values import Reading, Values, unclear
from .draft import Choice, Draft, Finding
from .packed_dates import packed_format
from .time_units import (
    DAY_SECONDS,
    UNITS,
    are_clock_digits,
    are_like_lengths,
    counts_from_midnight,
    spans_a_day,
    unit_columns,
    unit_in_day,
)

_ENOUGH_CLOCKS = 10
"""So many distinct counts of seconds would hardly all pass for clocks, since two in five end in 60 to 99."""
_TIMETABLE_WORDS = frozenset(["dep", "departure", "arr", "arrival", "sched", "scheduled", "clock"])
_LONGEST_MONTH = 31
_MIDDLE_MONTHS = (6, 7)


def date_beside_time_of_day(draft: Draft) -> Finding:
    """A time of day needs the date from other columns. Numbers that may start again each day are a doubt."""
    time = draft.roles["time"]
    column, name = draft.columns[time], draft.table.column(time)
    if _is_fixed(draft) or _has_date(draft) or column.epoch or ("time" in draft.given and not column.clock):
        return None
    calendar = calendar_of(draft)
    if time in calendar:
        return Choice("the table has a year, a month and a day", parts=calendar)
    others = draft.unused
    days = [i for i in others if (draft.columns[i].calendar and holds_days(draft, i)) or _packed(draft, i, True)]
    date = calendar or (days if len(days) == 1 else [])
    if not date and "day" in (units := unit_columns(draft.names, draft.columns, others, draft.names[time])):
        date = [*_month_of(draft, units), units["day"]]
    if column.clock and len(date) == 2:
        return draft.doubt("its dates have a month and a day, but no year", join_reading(draft, [*date, time]))
    if column.clock and date:
        return Choice(f"it holds the day for the clock in column {name}", parts=[*date, time])
    if column.clock:
        why = f"column {name} holds times of day with no date, which are in order only if all are on one day"
        return draft.doubt(
            why, {"time_format": _clock_format(column)}, *(draft.reading(time=[day, time]) for day in days)
        )
    if date and _starts_again(draft, column, date):
        why = f"column {name} may start again each day"
        # Over several days, these numbers alone would not keep the order.
        several_days = any(len(draft.columns[i].distinct) > 1 for i in date)
        alone = join_reading(draft, date) if several_days else draft.reading(time=time)
        return draft.doubt(why, join_reading(draft, [*date, time]), alone)
    return None


def hour_beside_date(draft: Draft) -> Finding:
    """A date is joined with an hour, a minute and a second, or with one number that is the time of day."""
    date = draft.parts
    if _is_fixed(draft) or "time" in draft.given or not _has_date(draft) or _clocks(draft):
        return None
    if not (holds_days(draft, date[0]) if len(date) == 1 else date == calendar_of(draft)):
        return None
    numeric = [i for i in draft.unused if draft.columns[i].numbers]
    units = unit_columns(draft.names, draft.columns, numeric, draft.names[date[0]])
    counted = [i for i in numeric if counts_from_midnight(draft.names[i]) and i != units.get("hour")]
    hours = counted if len(counted) == 1 else [units[unit] for unit in takewhile(units.__contains__, UNITS[3:])]
    if hours:
        return Choice("it is named as a part of the day, beside a date", parts=[*date, *hours])
    return next((_maybe_time_of_day(draft, i) for i in numeric if _may_be_time_of_day(draft, i)), None)


def clock_beside_date(draft: Draft) -> Finding:
    """A date is joined with a column of clocks, unless those may be lengths."""
    date, last = draft.parts, draft.columns[draft.parts[-1]]
    if not _may_grow(draft) or (_has_clock(last) and ("time" in draft.given or not last.midnights)):
        return None
    if not (last.dates or len(date) in (1, 3)) or "%H" in (_packed(draft, date[0]) or ""):
        return None
    if not (clocks := _clocks(draft)):
        return None
    clock = date[-1] + 1 if date[-1] + 1 in clocks else clocks[0]
    if len(clocks) > 1 and clock != date[-1] + 1:
        readings = (draft.reading(time=[*date, i]) for i in clocks)
        return draft.doubt("several columns could hold the time of day", *readings)
    plainly_named = draft.hints[clock] and not is_vague(draft.names[clock])
    if not plainly_named and are_like_lengths(draft.columns[clock]):
        return None if "time" in draft.given else _maybe_time_of_day(draft, clock)
    return Choice("it holds clocks, beside a date", parts=[*date, clock])


def zone_after_clock(draft: Draft) -> Finding:
    """AM or PM and a zone belong to the clock that they follow."""
    last = draft.parts[-1]
    if not _may_grow(draft) or not _has_clock(draft.columns[last]):
        return None
    unused = draft.unused
    suffixes = list(takewhile(lambda i: i in unused and draft.columns[i].suffix, range(last + 1, draft.table.width)))
    return Choice("it holds AM or PM or a zone, after a clock", parts=draft.parts + suffixes) if suffixes else None


def month_without_year(draft: Draft) -> Finding:
    """A month, a day and a time of day are joined only by a format, and only if they lie in one year."""
    if not _lacks_a_year(draft, draft.parts) or _format(draft) or len(draft.parts) < 3:
        return None
    reading = join_reading(draft, draft.parts)
    if "time_format" not in reading:
        way_out = "Add a column with the year, and set `time_column` to YEAR+MONTH+DAY+CLOCK."
        return unclear(draft.table, "its dates have no year, and cannot be put in order without one", way_out)
    return draft.doubt("its dates have a month and a day, but no year", reading)


def clock_digits_in_a_format(draft: Draft) -> Finding:
    """In a join, 545 is spelled out as 05:45 for a format that ends in %H:%M. By %H%M, 145 would be read as 14:05."""
    time_format, last = _format(draft) or "", draft.columns[draft.parts[-1]]
    if not draft.joined or not last.numbers:
        return None
    if time_format.endswith(" %H:%M"):
        return Choice("it holds clocks with no colon", kinds=[TEXT] * (len(draft.parts) - 1) + ["%H%M"])
    if time_format.endswith(" %H%M") and any(
        len(text) < 4 and int(text[:2]) < 24 for text in last.distinct if text.isdecimal()
    ):
        why = f"the clocks in column {draft.table.column(draft.parts[-1])} have lost the zeros in front"
        return draft.doubt(why, {"time_format": time_format.removesuffix("%M") + ":%M"})
    return None


def spelling_of_parts(draft: Draft) -> Finding:
    """Digits are spelled out as the date or the time of day that they stand for, as 20240313 and 931 are."""
    if _format(draft) or not _has_date(draft) or not (kinds := _kinds(draft, draft.parts)):
        return None
    return Choice("its values show how it is written", kinds=kinds)


def join_reading(draft: Draft, parts: list[int]) -> Reading:
    """The options that join these columns into the time. A month and a day with no year need a format."""
    reading = draft.reading(time=parts)
    if not _lacks_a_year(draft, parts) or _turns_the_year(draft.columns[parts[0]]):
        return reading
    rest = [draft.columns[i] for i in parts[2:]]
    if not rest:
        return reading | {"time_format": "%m %d"}
    if rest[0].clock and len(rest) == 1:
        return reading | {"time_format": f"%m %d {_clock_format(rest[0])}"}
    if all(unit_in_day(draft.names[i]) == unit for i, unit in zip(parts[2:], UNITS[3:], strict=False)):
        return reading | {"time_format": " ".join(["%m", "%d", "%H", "%M", "%S"][: len(parts)])}
    if len(rest) == 1 and _time_of_day(draft, parts[2], after_day_number=False) == "%H%M":
        return reading | {"time_format": "%m %d %H:%M"}
    return reading


def calendar_of(draft: Draft) -> list[int]:
    """The columns of the year, the month and the day, if the table has all three."""
    units = unit_columns(draft.names, draft.columns, sorted({*draft.unused, *draft.parts}))
    found = [units[unit] for unit in UNITS[:3] if unit in units]
    return found if len(found) == 3 and draft.columns[found[0]].numbers else []


def _clock_format(column: Values) -> str:
    seconds = ":%S" if any(text.count(":") > 1 for text in column.distinct) else ""
    if any(text.lower().endswith("m") for text in column.distinct):
        return f"%I:%M{seconds} %p" if any(" " in text for text in column.distinct) else f"%I:%M{seconds}%p"
    return f"%H:%M{seconds}"


def _month_of(draft: Draft, units: dict[str, int]) -> list[int]:
    """The column of months, if the days are those of a month and the log may run over several."""
    if "month" not in units or max(draft.columns[units["day"]].numbers, default=0) > _LONGEST_MONTH:
        return []
    months = draft.columns[units["month"]]
    several = len(months.distinct) > 1 or len(draft.table.sample) >= SAMPLE_ROWS
    return [units["month"]] if several and months.numbers else []


def _lacks_a_year(draft: Draft, parts: list[int]) -> bool:
    """Whether these parts start with the number of a month and a day."""
    if len(parts) < 2 or not draft.columns[parts[0]].numbers or max(draft.columns[parts[0]].numbers) > 12:
        return False
    return unit_columns(draft.names, draft.columns, parts[:2]) == {"month": parts[0], "day": parts[1]}


def _turns_the_year(months: Values) -> bool:
    """Whether a log has the end and the start of a year, but not its middle, or goes from December to January."""
    seen = set(months.numbers)
    if not {1, 12} <= seen:
        return False
    changes = [pair for pair in pairwise(months.numbers) if pair[0] != pair[1]]
    return seen.isdisjoint(_MIDDLE_MONTHS) or ((12, 1) in changes and (1, 12) not in changes)


def _format(draft: Draft) -> str | None:
    """The format that the time is read by. An arrival is read as it stands, so a departure's number must be too."""
    as_it_stands = "arrival" in draft.roles and len(draft.parts) == 1 and draft.columns[draft.parts[0]].numbers
    if draft.options.time_format in (*ORDER_FORMATS, HALF_CONVERTED):  # these say nothing of the other parts
        return None
    return draft.options.time_format or ("%s" if as_it_stands else None)


def _is_fixed(draft: Draft) -> bool:
    """Whether the options have joined the time's columns, or given their format."""
    return draft.joined or bool(_format(draft))


def _has_date(draft: Draft) -> bool:
    return len(draft.parts) > 1 or draft.columns[draft.parts[0]].dates or bool(_packed(draft, draft.parts[0]))


def _has_clock(column: Values) -> bool:
    return column.clock or column.midnights or any(":" in text for text in column.distinct)


def _may_grow(draft: Draft) -> bool:
    """Whether the time has a date, and the options leave room for a clock or a zone after it."""
    if not _is_fixed(draft):
        return _has_date(draft)
    first = draft.columns[draft.parts[0]]
    return (
        not draft.joined and first.dates and not first.midnights and bool(re.search("%-?[HIT]", _format(draft) or ""))
    )


def _maybe_time_of_day(draft: Draft, position: int) -> Finding:
    why = f"column {draft.table.column(position)} may hold the time of day"
    return draft.doubt(why, draft.reading(time=[*draft.parts, position]), draft.reading(time=draft.parts))


def _clocks(draft: Draft) -> list[int]:
    """The unused columns of clocks that are not named as lengths. Those named as times leave out the others."""
    clocks = [i for i in draft.unused if draft.columns[i].clock and not is_length(draft.names[i])]
    named = [i for i in clocks if (hint := draft.hints[i]) and hint.role == "time"]
    return named or [i for i in clocks if not draft.hints[i]]


def _kinds(draft: Draft, positions: list[int]) -> list[str]:
    """The kinds of the parts in these columns, which hold a date or a day and then a time of day."""
    first = draft.columns[positions[0]]
    years = bool(first.numbers) and 1000 <= first.middle <= 9999 and "day" not in draft.words[positions[0]]
    if years and len(positions) == 2:
        return ["year", "month alone"] if "month" in draft.words[positions[1]] else []
    if years and len(positions) > 2:
        kinds = ["year", "month", "day"]
    else:
        kinds = [_packed(draft, positions[0]) or ("day number" if first.numbers else TEXT)]
    rest = positions[len(kinds) :]
    if first.midnights and not all(draft.columns[i].suffix for i in rest):
        kinds = [MIDNIGHT]
    numeric = [i for i in rest if draft.columns[i].numbers and not draft.columns[i].suffix]
    if len(numeric) > 1 and numeric == rest[: len(numeric)]:
        kinds += UNITS[3 : 3 + len(numeric)]
    elif numeric and numeric[0] == rest[0] and (not first.dates or holds_days(draft, positions[0])):
        kinds.append(_time_of_day(draft, rest[0], kinds[0] == "day number"))
    elif rest and draft.columns[rest[0]].clock:
        if not all(":" in text for text in draft.columns[rest[0]].distinct):
            kinds.append(BARE_HOUR)
        elif {"departure", "arrival"}.intersection(draft.words[rest[0]]):
            kinds.append(TIMETABLE)
    return [] if kinds == [TEXT] else kinds


def holds_days(draft: Draft, position: int) -> bool:
    column = draft.columns[position]
    return column.days or column.midnights or "%H" not in (_packed(draft, position) or "%H")


def _starts_again(draft: Draft, column: Values, date: list[int]) -> bool:
    """Whether these numbers fit in a day, and fail to put the days in order."""
    if not column.numbers or not 0 <= column.middle <= max(column.numbers) < 1000 * DAY_SECONDS:
        return False
    spans: dict[tuple[str, ...], list[float]] = {}
    for text, *day in zip(column.cells, *(draft.columns[i].cells for i in date), strict=True):
        if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
            spans.setdefault(tuple(day), []).append(float(text))
    ranges = sorted((min(times), max(times), day) for day, times in spans.items())
    if len(ranges) < 2:  # one day shows nothing, but a date beside small numbers is a doubt in itself
        return not draft.columns[date[0]].numbers or len(date) > 1
    overlapping = any(before[1] > after[0] for before, after in pairwise(ranges))
    days = [day for *_, day in ranges]
    if all(draft.columns[i].numbers for i in date):
        return overlapping or days != sorted(days, key=lambda day: [text.zfill(12) for text in day])
    if all(re.match(r"\d{4}-\d\d-", day[0]) for day in days):
        return overlapping or days != sorted(days)
    return overlapping or days != list(spans)


def _may_be_time_of_day(draft: Draft, position: int) -> bool:
    column = draft.columns[position]
    hint = draft.hints[position]
    if hint:
        named = hint.role == "time" and not is_vague(draft.names[position])
        return named and (are_clock_digits(column) or spans_a_day(column, "second"))
    unit = unit_in_day(draft.names[position])
    bare = len(draft.words[position]) == 1 and draft.words[position] not in (["minutes"], ["mins"])
    return bare and unit in ("minute", "second") and spans_a_day(column, unit)


def _time_of_day(draft: Draft, position: int, after_day_number: bool) -> str:
    column = draft.columns[position]
    unit = unit_in_day(draft.names[position])
    whole = [int(number) for number in column.numbers if 0 <= number < 10**6]
    largest = max(whole, default=0)
    if unit:
        return {"hour": "hour alone", "minute": "minutes", "second": "seconds"}[unit]
    if digits := {"hhmm": "%H%M", "hhmmss": "%H%M%S"}.get("".join(draft.words[position][-1:])):
        return digits
    named = 100 <= column.middle <= largest <= 2400 and _TIMETABLE_WORDS.intersection(draft.words[position])
    # Round counts of seconds, such as 300 and 900, would pass for clocks however many there are.
    varied = largest >= 100 and len({number for number in whole if number % 100}) >= _ENOUGH_CLOCKS
    if (after_day_number and not (named or varied)) or any(number % 100 >= 60 for number in whole):
        return "seconds"
    if largest <= 2400:
        return "hour alone" if largest <= 24 else "%H%M"
    return "%H%M%S" if all(number // 100 % 100 < 60 for number in whole) else "seconds"


def _packed(draft: Draft, position: int, only_named_days: bool = False) -> str | None:
    key = (position, only_named_days)
    if key not in draft.packed:
        draft.packed[key] = packed_format(draft.table, position, draft.columns[position], only_named_days)
    return draft.packed[key]
