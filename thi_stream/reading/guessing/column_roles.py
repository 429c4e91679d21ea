"""The layout of a table: the options give some columns their roles, and the table of rules gives the rest."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from ...edges.ids import id_kind
from ...errors import InputError, quoted
from ..blocks import RawTable, ReadOptions
from ..layout import NEEDED, Layout
from .column_names import role_of
from .column_values import Reading, UnclearError, Values, unclear, values_of
from .draft import Choice, Draft
from .rules import resolve
from .stay_signs import stays_note

DURATION_FIELD = ("duration",)
"""A JSON field of this name is an edge's duration, in files and in Kafka records alike."""
_PROFILED_ROWS = 1000
_MOST_READINGS = 4
_SHOWN_IGNORED = 3
_SHOWN_LETTERS = 24


def choose_layout(table: RawTable, options: ReadOptions) -> Layout:
    """Which column has which role, and why. A doubt is raised as an `UnclearError`."""
    try:
        return _resolved_layout(table, options)
    except UnclearError as doubt:
        if note := stays_note(table, None):
            doubt.args = (f"{doubt}\nBut {note}",)
        raise


def _resolved_layout(table: RawTable, options: ReadOptions) -> Layout:
    draft = first_draft(table, options)
    try:
        resolve(draft)
    except UnclearError as doubt:
        if not (doubt.why and doubt.readings):
            raise
        readings = list(islice(_completed(draft, doubt.readings), _MOST_READINGS))
        raise unclear(table, doubt.why, readings) from None
    roles = draft.roles | {"time": draft.parts[0]}
    if options.implies_duration and table.paths and table.names:
        if DURATION_FIELD not in table.paths:
            table.paths.append(DURATION_FIELD)
        if table.paths.index(DURATION_FIELD) not in roles.values():
            roles["duration"] = table.paths.index(DURATION_FIELD)
            draft.reasons[roles["duration"]] = "a JSON field of this name is the edge's duration"
    ids = id_kind(draft.columns[roles["source"]].distinct | draft.columns[roles["target"]].distinct)
    if draft.node_parts:
        ids = "names"
    layout = Layout(
        roles, draft.parts[1:], filters_of(table, options), draft.kinds, ids, options.split, draft.node_parts
    )
    reasons = {i: draft.reasons.get(i, "set by `where`") for i in layout.positions if i < table.width}
    return layout._replace(reasons=sorted(reasons.items()))


def _completed(draft: Draft, readings: Sequence[Reading]) -> Iterator[Reading]:
    """The readings that lead to a layout. One that meets a further doubt gains the options that settle that too."""
    for reading in readings[: 2 * _MOST_READINGS]:
        changes: dict[str, Any] = dict(reading)
        if "where" in reading:
            name, _, value = reading["where"].rpartition("=")
            changes["where"] = (*draft.options.where, (name, frozenset([value])))
        try:
            options = replace(draft.options, **changes)
            if options == draft.options:
                continue
            trial = first_draft(draft.table, options, None if "where" in reading else draft.columns)
        except InputError:
            continue
        try:
            resolve(trial)
        except UnclearError as doubt:
            yield from (reading | further for further in _completed(trial, doubt.readings))
        else:
            yield reading


def first_draft(table: RawTable, options: ReadOptions, columns: list[Values] | None = None) -> Draft:
    """A draft of the rows that pass `where`, in which only the options have given roles.

    `columns` are the profiles of those rows, if they are known already.
    """
    filters = filters_of(table, options)
    rows = [row for row in table.sample if all(row[i] in values for i, values in filters)] or table.sample
    profiled = rows[:: 1 + len(rows) // _PROFILED_ROWS]
    columns = columns or [values_of([row[i] for row in profiled]) for i in range(table.width)]
    draft = Draft(table, options, rows, columns)
    for role, name in options.columns.items():
        option = f"`{role}_column`"
        position, *others = (
            joined_positions(table, option, name) if role in NEEDED else [_position(table, option, name)]
        )
        for other, taken in draft.roles.items():
            # Two nodes may share a part, as two members share a household.
            if taken == position and role != "graph" and others == draft.node_parts.get(other, []):
                raise InputError(
                    f"{table.name}: column {table.column(position)} is both the {other} and the {role}. Choose two."
                )
        if role == "time":
            draft.accept(Choice(f"set by {option}", {role: position}, parts=[position, *others]))
        else:
            draft.accept(Choice(f"set by {option}", {role: position}, node_parts={role: others} if others else {}))
    draft.joined = len(draft.parts) > 1
    return draft


def filters_of(table: RawTable, options: ReadOptions) -> list[tuple[int, frozenset[str]]]:
    return [(_position(table, "`where`", name), values) for name, values in options.where]


def described(table: RawTable, layout: Layout) -> str:
    """Which column has which role, which are ignored, and which of those look like durations or arrivals."""
    used = [
        f"{role} = column {_short_name(table, position)}"
        for role, position in sorted(layout.roles.items(), key=lambda r: r[1])
        if position < table.width
    ]
    for end, positions in layout.node_parts.items():
        used.append(f"the rest of the {end} = column {' and '.join(_short_name(table, i) for i in positions)}")
    if layout.rest:
        used.append(f"the rest of the time = column {' and '.join(_short_name(table, i) for i in layout.rest)}")
    if layout.parts and layout.parts[0].startswith("%"):
        used.append(f"its digits read as {layout.parts[0]}")
    ignored = [i for i in range(table.width) if i not in layout.positions]
    text = ", ".join(used) + told_as_ignored(table, ignored)
    if all(layout.roles.get(role, table.width) >= table.width for role in ("duration", "arrival")):
        for i in ignored:
            role = role_of(table.names[i]) if table.names else _role_beside(table, layout.roles["time"], i)
            if role in ("duration", "arrival"):
                return f"{text} (if {_short_name(table, i)} holds {role}s, set `{role}_column`)"
    return text


def told_as_ignored(table: RawTable, ignored: list[int]) -> str:
    """The end of a description, which names the first few of these columns."""
    text = f"; ignored {', '.join(_short_name(table, i) for i in ignored[:_SHOWN_IGNORED])}" if ignored else ""
    if len(ignored) > _SHOWN_IGNORED:
        text += f" and {len(ignored) - _SHOWN_IGNORED:,} more"
    return text


def _short_name(table: RawTable, position: int) -> str:
    """A long name loses its middle, since the columns of one table often differ only at one end."""
    name = table.names[position] if table.names else ""
    if len(name) <= _SHOWN_LETTERS + len("..."):
        return table.column(position)
    return quoted(f"{name[: _SHOWN_LETTERS // 2]}...{name[-_SHOWN_LETTERS // 2 :]}")


def _role_beside(table: RawTable, time: int, other: int) -> str:
    """Whether the numbers after the time column could be arrivals or durations."""
    first, second = (values_of([row[i] for row in table.sample]) for i in (time, other))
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


def joined_positions(table: RawTable, option: str, name: str | int) -> list[int]:
    """The columns of `A+B`, unless one column has that very name."""
    parts = [name]
    if isinstance(name, str) and name.strip().casefold() not in (other.casefold() for other in table.names or ()):
        parts = [part.strip() for part in name.split("+")]
    return [_position(table, option, part) for part in parts]
