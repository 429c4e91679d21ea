"""Find the columns that together make up a time, and the kind of part that each holds."""

import re
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from ..errors import quoted
from ..time.parts import TEXT
from .blocks import RawTable
from .column_names import Hint, words_of
from .column_values import Values, unclear

DAY_SECONDS = 86_400
_CALENDAR = ("year", "month", "day", "hour", "minute", "second")
_UNIT_OF = {unit: unit for unit in _CALENDAR} | {"dayofmonth": "day", "yr": "year", "hr": "hour", "min": "minute"}
_UNIT_OF |= {"sec": "second", "seconds": "second", "hourofday": "hour"}
_PACKED = {8: ("%Y%m%d", "%d%m%Y", "%m%d%Y"), 12: ("%Y%m%d%H%M",), 14: ("%Y%m%d%H%M%S",)}
_SHORT_YEARS = ("%y%m%d", "%d%m%y", "%m%d%y")


class TimeParts(NamedTuple):
    """The columns of a time in their order, and the kinds of `time.parts`. With no kinds, all are text."""

    positions: list[int]
    kinds: list[str]


class TimeColumns:
    """`free` are the columns that have no other role."""

    def __init__(self, table: RawTable, columns: list[Values], hints: list[Hint | None], free: list[int]) -> None:
        self._table = table
        self._columns = columns
        self._hints = hints
        self._free = free
        self._words = [words_of(name) for name in table.names or [""] * table.width]
        self._units = {_UNIT_OF[name]: i for i in reversed(free) if (name := "".join(self._words[i])) in _UNIT_OF}

    def calendar(self) -> list[int]:
        """The columns of the year, the month and the day, if the table has all three."""
        found = [self._units[unit] for unit in _CALENDAR[:3] if unit in self._units]
        return found if len(found) == 3 and self._columns[found[0]].numbers else []

    def around(self, time: int, time_format: str | None, chosen: bool) -> TimeParts:
        """The parts that go with this column. If the user has `chosen` it, it is never in doubt."""
        column = self._columns[time]
        if time_format:
            timed = column.dates and re.search("%-?[HIT]", time_format)
            return TimeParts(self._with_clock([time]) if timed else [time], [])
        date = [time] if column.dates or self._packed(time) else []
        if not date and not column.epoch and not (chosen and not column.clock):
            date = self._date_for(time)
        if not date:
            return TimeParts([time], [])
        positions = date if time in date else [*date, time]
        if time in date and not chosen and (len(date) > 1 or column.days or len(self._packed(time) or "") == 6):
            positions = self._with_hours(positions)
        return self.of(self._with_clock(positions))

    def of(self, positions: list[int]) -> TimeParts:
        """The kinds of the parts in these columns, which hold a date or a day and then a time of day."""
        first = self._columns[positions[0]]
        years = bool(first.numbers) and 1000 <= _middle(first) <= 9999 and "day" not in self._words[positions[0]]
        if years and len(positions) == 2:
            return TimeParts(positions, ["year", "month alone"] if "month" in self._words[positions[1]] else [])
        if years and len(positions) > 2:
            kinds = ["year", "month", "day"]
        else:
            kinds = [self._packed(positions[0]) or ("day number" if first.numbers else TEXT)]
        rest = positions[len(kinds) :]
        numeric = [i for i in rest if self._columns[i].numbers and not self._columns[i].suffix]
        if len(numeric) > 1 and numeric == rest[: len(numeric)]:
            kinds += _CALENDAR[3 : 3 + len(numeric)]
        elif numeric and numeric[0] == rest[0] and not (first.dates and not first.days):
            kinds.append(self._time_of_day(rest[0], kinds[0] == "day number"))
        return TimeParts(positions, [] if kinds == [TEXT] else kinds)

    def _date_for(self, time: int) -> list[int]:
        """The columns that hold the date, where this one holds only a time of day."""
        column, name = self._columns[time], self._table.column(time)
        if time in self.calendar():
            return self.calendar()
        others = [i for i in self._free if i != time]
        days = [i for i in others if (self._columns[i].days and self._columns[i].calendar) or self._packed(i, True)]
        date = self.calendar() or (days if len(days) == 1 else [])
        if column.clock and date:
            return date
        if not date and "day" in self._units and self._units["day"] != time:
            date = [self._units["day"]]
        if date and (column.clock or self._starts_again(column, date)):
            joined = quoted("+".join(self._name(i) for i in [*date, time]))
            way_out = f"If it does, set `time_column` to {joined}. If not, set `time_column` to {name}."
            if not column.clock:
                raise unclear(self._table, f"column {name} may start again each day", way_out)
            return date
        if column.clock:
            clock = "%H:%M:%S" if max(text.count(":") for text in column.distinct) > 1 else "%H:%M"
            way_out = f"If all are on one day, set `time_format` to '{clock}'. Else set `time_column` to DATE+CLOCK."
            raise unclear(self._table, f"column {name} holds times of day with no date", way_out)
        return []

    def _starts_again(self, column: Values, date: list[int]) -> bool:
        """Whether these numbers fit in a day, and fail to put the days in order."""
        if not column.numbers or not 0 <= _middle(column) <= max(column.numbers) < 1000 * DAY_SECONDS:
            return False
        spans: dict[tuple[str, ...], list[float]] = {}
        for text, *day in zip(column.cells, *(self._columns[i].cells for i in date), strict=True):
            if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
                spans.setdefault(tuple(day), []).append(float(text))
        ranges = sorted((min(times), max(times), day) for day, times in spans.items())
        if len(ranges) < 2:  # one day shows nothing, but a date beside small numbers is a doubt in itself
            return not self._columns[date[0]].numbers or len(date) > 1
        overlapping = any(before[1] > after[0] for before, after in pairwise(ranges))
        days = [day for *_, day in ranges]
        if all(self._columns[i].numbers for i in date):
            return overlapping or days != sorted(days, key=lambda day: [text.zfill(12) for text in day])
        if all(re.match(r"\d{4}-\d\d-", day[0]) for day in days):
            return overlapping or days != sorted(days)
        return overlapping or days != list(spans)

    def _with_hours(self, date: list[int]) -> list[int]:
        """With the columns named hour, minute and second, as far as there are any."""
        positions = list(date)
        for unit in _CALENDAR[3:]:
            if unit not in self._units or not self._columns[self._units[unit]].numbers or self._clocks(date):
                break
            positions.append(self._units[unit])
        return positions

    def _clocks(self, taken: list[int]) -> list[int]:
        def may_be_time(i: int) -> bool:
            hint = self._hints[i]
            return hint.role == "time" if hint else True

        clocks = [i for i in self._free if i not in taken and self._columns[i].clock and may_be_time(i)]
        return [i for i in clocks if self._hints[i]] or clocks

    def _with_clock(self, positions: list[int]) -> list[int]:
        """With the time of day, AM or PM, and the zone, where they have columns of their own."""
        positions = list(positions)
        last = self._columns[positions[-1]]
        if not any(":" in text for text in last.distinct):
            whole_days = last.dates or len(positions) in (1, 3)
            clocks = self._clocks(positions) if whole_days and len(self._packed(positions[0]) or "") <= 6 else []
            clocks = [positions[-1] + 1] if positions[-1] + 1 in clocks else clocks
            if len(clocks) > 1:
                joined = (quoted("+".join(map(self._name, [*positions, clock]))) for clock in clocks)
                why = "several columns could hold the time of day"
                raise unclear(self._table, why, f"Set `time_column` to {' or '.join(joined)}.")
            if not clocks:
                return positions
            positions += clocks
        while (following := positions[-1] + 1) in self._free and self._columns[following].suffix:
            positions.append(following)
        return positions

    def _time_of_day(self, position: int, after_day_number: bool) -> str:
        column, words = self._columns[position], self._words[position]
        unit = next((_UNIT_OF[word] for word in words if _UNIT_OF.get(word) in ("hour", "second")), None)
        whole = [int(number) for number in column.numbers if 0 <= number < 10**6]
        largest = max(whole, default=0)
        if unit:
            return "hour alone" if unit == "hour" else "seconds"
        if after_day_number or any(number % 100 >= 60 for number in whole):
            return "seconds"
        if largest <= 2400:
            return "hour alone" if largest <= 24 else "%H%M"
        return "%H%M%S" if all(number // 100 % 100 < 60 for number in whole) else "seconds"

    def _packed(self, position: int, only_named: bool = False) -> str | None:
        """The format of dates that are digits alone, where the name or the values show that they are no numbers."""
        column = self._columns[position]
        named = bool({"date", "datum", "day", "datetime"}.intersection(self._words[position]))
        if not column.numbers or (only_named and not named) or not 10**4 < _middle(column) < 10**14:
            return None
        texts = [text.removesuffix(".0") for text in column.distinct if text[0].isdigit()]
        size = len(str(int(_middle(column))))
        size += size % 2
        formats = _PACKED.get(size, _SHORT_YEARS if size == 6 and named and _middle(column) > 60_000 else ())
        fitting = [pattern for pattern in formats if texts and _nearly_all_fit(texts, size, pattern)]
        if not fitting:
            return None
        if fitting[0].startswith("%Y") and (len(fitting) == 1 or len(texts) > 1):
            return fitting[0] if named or size > 8 or len({text[:6] for text in texts}) > 1 else None
        if named and len(fitting) == 1 and size == 8:
            return fitting[0]
        if not named and len({text[:-4] for text in texts}) < 3:
            return None
        choices = " or ".join(f"'{pattern}'" for pattern in fitting)
        way_out = f"For dates, set `time_format` to {choices}. For numbers, set it to decimal-point."
        raise unclear(self._table, f"the digits in column {self._table.column(position)} could be dates", way_out)

    def _name(self, position: int) -> str:
        return self._table.names[position] if self._table.names else str(position + 1)


def _middle(column: Values) -> float:
    return sorted(column.numbers)[len(column.numbers) // 2]


def _nearly_all_fit(texts: list[str], size: int, pattern: str) -> bool:
    """One bad row among several has no say."""
    misfits = 0
    for text in texts:
        try:
            moment = datetime.strptime(text.zfill(size), pattern)
            misfits += not (1900 <= moment.year < 2100 and moment.strftime(pattern) == text.zfill(size))
        except ValueError:
            misfits += 1
        if misfits > (len(texts) + 45) // 50:
            return False
    return True
