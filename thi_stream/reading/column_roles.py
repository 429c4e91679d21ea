"""Give the columns their roles: by the options, then by their names, then by their values."""

import re
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

from ..errors import InputError, quoted, visible
from .blocks import RawTable, ReadOptions
from .headers import role_of, time_like
from .layout import NEEDED, Layout

DURATION_FIELD = ("duration",)
"""A JSON field of this name is an edge's duration, in files and in Kafka records alike."""
FEW_ROWS = 20
"""Fewer rows than this are `u v t` unless something speaks against it."""
_CLOCK = re.compile(r"(?i)\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(z|utc|[+-][\d:]+)?")
_MEASURE = re.compile(r"(?i)w|weight|count|amount|rating|value|score|sign|price|size|bytes|distance|cost|.+\.\d+")
_SUFFIX = re.compile(r"(?i:[ap]m|z|utc|gmt)|[A-Z]{1,3}[SDE]T|[+-]\d\d:?\d\d")
_NODE_TABLE = re.compile(r"(?i)(node_?)?id|name|label")
_NUMBER = re.compile(r"[+-]?\d+([.,]\d*)?([eE][+-]?\d+)?")


class UnclearError(InputError):
    """A table whose columns cannot be told apart."""


class NodeTableError(UnclearError):
    """A table that describes nodes, as archives and workbooks often have beside their edges."""


class _Values(NamedTuple):
    """What a column's first rows look like. `numbers` is empty unless nearly all are numbers."""

    distinct: set[str]
    numbers: list[float]
    dates: bool
    clock: bool
    suffix: bool

    @property
    def timed(self) -> bool:
        return self.dates or bool(self.numbers)

    @property
    def epoch(self) -> bool:
        """Dates, or numbers that are Unix times of 1973 to 2100 in seconds or a finer unit."""
        middle = sorted(self.numbers)[len(self.numbers) // 2] if self.numbers else 0
        return self.dates or any(1e8 <= middle / unit < 4.1e9 for unit in (1, 1e3, 1e6, 1e9))

    @property
    def in_order(self) -> bool:
        steps = [b - a for a, b in pairwise(self.numbers) if a != b]
        return min(sum(step > 0 for step in steps), sum(step < 0 for step in steps)) <= len(steps) // 20


def choose_layout(table: RawTable, options: ReadOptions) -> Layout:
    roles = {role: _position(table, f"`{role}_column`", name) for role, name in options.columns.items()}
    filters = filters_of(table, options)
    sample = [row for row in table.sample if all(row[i] in values for i, values in filters)] or table.sample
    columns = [_values([row[i] for row in sample[:: 1 + len(sample) // 1000]]) for i in range(table.width)]
    for shared in (None, "graph"):  # the graph's column may have a second role, if no other has that name
        for role in NEEDED:
            taken = {position for other, position in roles.items() if other != shared}
            if role not in roles and (position := _by_name(table, role, columns, taken)) is not None:
                roles[role] = position
    if any(role not in roles for role in NEEDED):
        roles |= _by_values(table, columns, roles)
    for role, position in roles.items():
        other = next(other for other in roles if roles[other] == position)
        if other != role and "graph" not in (role, other):
            raise InputError(
                f"{table.name}: column {table.column(position)} is both the {other} and the {role}. Choose two."
            )
    rest = _rest_of_time(table, columns, roles, options.time_format)
    if options.implies_duration and table.paths and table.names:
        if DURATION_FIELD not in table.paths:
            table.paths.append(DURATION_FIELD)
        if table.paths.index(DURATION_FIELD) not in roles.values():
            roles["duration"] = table.paths.index(DURATION_FIELD)
    return Layout(roles, rest, filters)


def filters_of(table: RawTable, options: ReadOptions) -> list[tuple[int, frozenset[str]]]:
    return [(_position(table, "`where`", name), values) for name, values in options.where]


def has_rival_time(table: RawTable, time: int) -> bool:
    """Whether more rows of a table with no header could show that another column holds the times."""
    columns = [_values([row[i] for row in table.sample]) for i in range(table.width)]
    chosen = columns[time]
    return any(
        other.numbers
        and other.in_order
        and other.epoch >= chosen.epoch
        and (i == 0 or (i > 1 and (len(other.distinct) > 1 or len(chosen.distinct) == 1)))
        and not (i > time and (time == 0 or other.epoch))
        for i, other in enumerate(columns)
        if i != time
    )


def _rest_of_time(table: RawTable, columns: list[_Values], roles: dict[str, int], time_format: str | None) -> list[int]:
    time, rest = roles["time"], list[int]()
    free = [i for i in range(table.width) if i not in roles.values()]
    if not columns[time].dates or (time_format and not re.search("%-?[HIT]", time_format)):
        return []
    if not any(":" in text for text in columns[time].distinct):
        named_otherwise = [i for i, name in enumerate(table.names or []) if (role_of(name) or ("time",))[0] != "time"]
        clocks = [i for i in free if columns[i].clock and i not in named_otherwise]
        rest = [time + 1] if time + 1 in clocks else clocks if len(clocks) == 1 else []
        if not rest:
            return []
    while (following := (rest or [time])[-1] + 1) in free and columns[following].suffix:
        rest.append(following)
    return rest


def described(table: RawTable, layout: Layout) -> str:
    """Which column has which role, which are ignored, and which of those look like durations or arrivals."""
    used = [
        f"{role} = column {table.column(position)}"
        for role, position in sorted(layout.roles.items(), key=lambda r: r[1])
        if position < table.width
    ]
    if layout.rest:
        used.append(f"the rest of the time = column {' and '.join(map(table.column, layout.rest))}")
    ignored = [i for i in range(table.width) if i not in layout.positions]
    text = ", ".join(used)
    if ignored:
        text += f"; ignored {', '.join(map(table.column, ignored[:12]))}{', ...' * (len(ignored) > 12)}"
    if all(layout.roles.get(role, table.width) >= table.width for role in ("duration", "arrival")):
        for i in ignored:
            role = (
                (role_of(table.names[i]) or ("",))[0] if table.names else _role_beside(table, layout.roles["time"], i)
            )
            if role in ("duration", "arrival"):
                return f"{text} (if {table.column(i)} holds {role}s, set `{role}_column`)"
    return text


def _role_beside(table: RawTable, time: int, other: int) -> str:
    """Whether the numbers after the time column could be arrivals or durations."""
    first, second = (_values([row[i] for row in table.sample]) for i in (time, other))
    if other != time + 1 or not second.numbers or min(second.numbers) < 0:
        return ""
    return "arrival" if all(map(float.__le__, first.numbers, second.numbers)) else "duration"


def _position(table: RawTable, option: str, name: str | int) -> int:
    names = table.names or []
    if isinstance(name, str):
        for fold in (str, lambda text: text.strip().casefold()):
            matches = [i for i, other in enumerate(names) if fold(other) == fold(name)]
            if len(matches) > 1:
                raise InputError(
                    f"{table.name} has {len(matches)} columns named {quoted(name)}. Give {option} a position."
                )
            if matches:
                return matches[0]
    if re.fullmatch(r"[0-9]{1,6}", str(name)) and 1 <= int(name) <= table.width:
        return int(name) - 1
    has = f"Its columns are {', '.join(map(quoted, names[:40]))}" if names else "It has no header"
    raise UnclearError(
        f"{table.name} has no column {quoted(name)} for {option}. {has}. "
        f"Give a name, or a position from 1 to {table.width}."
    )


def _values(cells: list[str]) -> _Values:
    filled = [cell for cell in cells if cell]
    numbers = [float(cell.replace(",", ".")) for cell in filled if _NUMBER.fullmatch(cell)]
    most = len(filled) / 2
    numeric = len(numbers) > most
    dates = not numeric and sum(map(time_like, filled)) > most
    clock, suffix = (sum(bool(pattern.fullmatch(cell)) for cell in filled) > most for pattern in (_CLOCK, _SUFFIX))
    return _Values(set(filled), numbers * numeric, dates, clock, suffix)


def _by_name(table: RawTable, role: str, columns: list[_Values], taken: set[int]) -> int | None:
    def named(wanted: str) -> dict[int, int]:
        guesses = ((i, role_of(name)) for i, name in enumerate(table.names or []) if i not in taken)
        return {i: guess[1] for i, guess in guesses if guess and guess[0] == wanted}

    found = named(role)
    if role == "time":
        found = {i: distance for i, distance in found.items() if columns[i].timed} or found
    elif partners := named("target" if role == "source" else "source"):
        # Beside `to_user_id`, the source is `from_user_id` and not a column that happens to be called `source`.
        found = {i: distance for i, distance in found.items() if distance in partners.values()} or found
    best = [i for i, distance in found.items() if distance == min(found.values())]
    if role == "time" and best and not columns[best[0]].epoch:
        best += [i for i in found if columns[i].epoch and i not in best]
    if len(best) > 1:
        raise _unclear(table, f"the {role} could be column {' or '.join(map(table.column, best))}")
    return best[0] if best else None


def _by_values(table: RawTable, columns: list[_Values], known: dict[str, int]) -> dict[str, int]:
    names = table.names
    if names and not {"source", "target"} & set(known) and any(map(_NODE_TABLE.fullmatch, names)):
        raise NodeTableError(*_unclear(table, "it looks like a table of nodes, not of edges").args)
    if not names and any(cell.startswith("{") for row in table.sample[:5] for cell in row):
        raise _unclear(table, "its lines end in dictionaries. With NetworkX, pass data=['time'] to write_edgelist")
    free = [i for i in range(table.width) if i not in known.values() and (columns[i].distinct or not table.sample)]
    if names and any(names):
        free = [
            i for i in free if names[i] and not re.fullmatch(r"(?i)unnamed: \d+|__index_level_\d+__|index", names[i])
        ]
        free = [i for i in free if not _MEASURE.fullmatch(names[i])]
    missing = [role for role in NEEDED if role not in known]
    if len(free) < len(missing):
        raise _unclear(table, f"it has no column that could hold the {' and the '.join(missing)}")
    roles = {}
    if "time" in missing:
        timed = [i for i in free if columns[i].timed]
        if names and any(names):
            timed = [i for i in timed if not role_of(names[i]) and (len(free) == len(missing) or columns[i].epoch)]
        time = (
            timed[0] if len(timed) == 1 and len(missing) < 3 else _time_among(columns, free, timed, len(missing) == 3)
        )
        if time is None:
            raise _unclear(table, "it is not clear which column holds the times")
        roles["time"] = time
        free.remove(time)
        missing.remove("time")
    free = [
        i
        for i in free
        if not columns[i].clock and not (i and columns[i].suffix and (columns[i - 1].clock or columns[i - 1].suffix))
    ]
    if len(missing) == 2 and len(free) > 2 and not _overlap(columns[free[0]], columns[free[1]]):
        rivals = [_overlap(columns[i], columns[free[2]]) for i in free[:2]]
        if max(rivals) > 0.2 and len(columns[free[2]].distinct) > 2 and not columns[free[2]].timed:
            raise _unclear(table, "it is not clear which columns hold the nodes")
    if len(free) < len(missing) or (
        len(free) > len(missing) and missing and ((names and any(names)) or len(missing) == 1)
    ):
        raise _unclear(table, f"it is not clear which column holds the {missing[0]}s")
    return roles | dict(zip(missing, free, strict=False))


def _time_among(columns: list[_Values], free: list[int], timed: list[int], with_nodes: bool) -> int | None:
    """The time comes before the two nodes, as in `t i j`, or somewhere after them, as in `u v t` and `u v weight t`."""
    if len(dated := [i for i in timed if columns[i].dates]) == 1:
        return dated[0]
    later = [i for i in timed if i in free[2:] or not with_nodes]
    if with_nodes and free[0] in timed:
        leads = _time_leads([columns[i] for i in free[:3]], [columns[i] for i in later])
        if leads is not False:
            return free[0] if leads else None
    tests: list[Callable[[_Values], bool]] = [lambda c: c.epoch, lambda c: len(c.distinct) > 1, lambda c: c.in_order]
    for test in tests:
        later = [i for i in later if test(columns[i])] or later
        if len(later) == 2 and all(columns[i].epoch for i in later) and later[1] == later[0] + 1:
            return later[0]  # a departure and an arrival
    return later[0] if len(later) == 1 else None


def _time_leads(leading: list[_Values], later: list[_Values]) -> bool | None:
    """Whether the first column holds the times, or None if the signs disagree. Two columns of nodes share values."""
    first, second, third = leading
    with_first, with_third = _overlap(second, first), _overlap(second, third)
    counts_rows = len(first.numbers) > 2 and all(b - a == 1 for a, b in pairwise(first.numbers))
    if counts_rows and with_third > with_first and any(other is not third for other in later):
        return None
    if not later or (first.epoch and not second.epoch and not any(other.epoch for other in later)):
        return True
    if any(other.epoch for other in later) and not first.epoch and not second.epoch:
        return False
    other_in_order = any(other.in_order and len(other.distinct) > 1 for other in later)
    if first.in_order and len(first.distinct) > 1 and not other_in_order and with_first <= 2 * with_third + 0.05:
        if with_third > 3 * with_first + 0.05:
            return True
        if with_third > with_first or len(first.numbers) >= FEW_ROWS:
            return None
    apart = first.in_order and min(first.numbers, default=0) > max(second.numbers + third.numbers, default=0)
    telling = len(first.numbers) >= FEW_ROWS or (apart and len(first.distinct) > 1)
    return None if with_third > 3 * with_first + 0.3 and telling else False


def _overlap(one: _Values, other: _Values) -> float:
    return len(one.distinct & other.distinct) / max(len(one.distinct | other.distinct), 1)


def _unclear(table: RawTable, why: str) -> UnclearError:
    rows = ([table.names] if table.names else []) + table.sample[:3]
    shown = "".join(f"\n    {visible(' | '.join(cell[:30] for cell in row[:12]))}" for row in rows)
    return UnclearError(
        f"{table.name}: {why}. It starts:{shown}\n"
        "Set `source_column`, `target_column` and `time_column`, each to a name or a position from 1."
    )
