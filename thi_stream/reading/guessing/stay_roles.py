"""The layout of a table of stays: who was where, from when to when.

docs/guides/use-stays.md describes the same guesses.
"""

from collections.abc import Sequence
from dataclasses import replace

from ...edges.ids import id_kind
from ...errors import InputError
from ..blocks import RawTable, StayOptions
from ..layout import Layout
from .column_names import is_id, role_of
from .column_roles import filters_of, first_draft, joined_positions, told_as_ignored
from .column_values import UnclearError, Values, overlap, reading_of, unclear
from .draft import ENDS, Choice
from .stay_names import stay_role_of
from .stay_signs import SHARED_PEOPLE, bound_of, without_gaps
from .time_columns import holds_days, spelling_of_parts, zone_after_clock

_SET_ALL = "Set `who_column`, `place_column`, `start_column` and `end_column`, each to a name or a position from 1."


class StayLayout(Layout, frozen=True):
    """A layout in which the source is who, the target is the place, the time is the start and the arrival the end.

    With `of_pairs` the target is a second person. `end_rest` and `end_parts` are to the end what `rest` and `parts`
    are to the start.
    """

    of_pairs: bool = False
    end_rest: Sequence[int] = ()
    end_parts: Sequence[str] = ()

    @property
    def positions(self) -> list[int]:
        return [*super().positions, *self.end_rest]

    @property
    def start_columns(self) -> list[int]:
        return [self.roles["time"], *self.rest]

    @property
    def end_columns(self) -> list[int]:
        return [self.roles["arrival"], *self.end_rest] if "arrival" in self.roles else []


class _StayDraft:
    """The columns that each role has so far. A role has several if it is joined, as a date is with its clock."""

    def __init__(self, table: RawTable, options: StayOptions) -> None:
        self.table = table
        self.options = options
        no_columns = replace(options, source_column=None, target_column=None, time_column=None, arrival_column=None)
        self.profile = first_draft(table, no_columns)
        self.names = self.profile.names
        self.columns = list(map(without_gaps, self.profile.columns))
        self.profile.columns = self.columns
        self.of_pairs = options.of_pairs
        roles = dict(zip(ENDS, _label_roles(self.of_pairs), strict=True)) | {"time": "start", "arrival": "end"}
        self.chosen = {
            roles[role]: joined_positions(table, f"`{roles[role]}_column`", name)
            for role, name in options.columns.items()
        }

    @property
    def unused(self) -> list[int]:
        used = {position for positions in self.chosen.values() for position in positions}
        return [i for i in range(self.table.width) if i not in used]

    def either(self, role: str, positions: list[int]) -> UnclearError:
        subject = "person" if role == "who" else role
        why = f"the {subject} could be column {' or '.join(map(self.table.column, positions))}"
        return unclear(self.table, why, [reading_of(self.table, **{role: i}) for i in positions])


def choose_stay_layout(table: RawTable, options: StayOptions) -> StayLayout:
    """Which column has which role in a table of stays, of events or of pairs. A doubt is raised as `UnclearError`."""
    draft = _StayDraft(table, options)
    _times_by_name(draft)
    _labels_by_name(draft)
    _times_by_values(draft)
    _labels_left_over(draft)
    _check_roles(draft)
    one, other = (draft.chosen[role] for role in _label_roles(draft.of_pairs))
    start, start_kinds = _spelled(draft, "start")
    end, end_kinds = _spelled(draft, "end") if "end" in draft.chosen else ([], [])
    if len(end) == len(start) and not draft.columns[end[-1]].distinct:  # no stay has ended in the first rows
        end_kinds = start_kinds
    node_parts = {role: parts[1:] for role, parts in zip(ENDS, (one, other), strict=True) if parts[1:]}
    people = draft.columns[one[0]].distinct | (draft.columns[other[0]].distinct if draft.of_pairs else set())
    return StayLayout(
        roles={"source": one[0], "target": other[0], "time": start[0]} | ({"arrival": end[0]} if end else {}),
        rest=start[1:],
        filters=filters_of(table, options),
        parts=start_kinds,
        ids="names" if node_parts else id_kind(people),
        split=options.split,
        node_parts=node_parts,
        of_pairs=draft.of_pairs,
        end_rest=end[1:],
        end_parts=end_kinds,
    )


def described_as_stays(table: RawTable, layout: StayLayout) -> str:
    """Which column has which role, and which are ignored."""
    labels = ([layout.roles[end], *layout.node_parts.get(end, [])] for end in ENDS)
    chosen = dict(zip(_label_roles(layout.of_pairs), labels, strict=True))
    chosen |= {"start": layout.start_columns, "end": layout.end_columns}
    used = [f"{role} = column {' and '.join(map(table.column, at))}" for role, at in chosen.items() if at]
    return ", ".join(used) + told_as_ignored(table, [i for i in range(table.width) if i not in layout.positions])


def _label_roles(of_pairs: bool) -> tuple[str, str]:
    return ENDS if of_pairs else ("who", "place")


def _holds_days(draft: _StayDraft, position: int) -> bool:
    """Whether a column holds dates with no time of day, which may be digits such as 20240313."""
    column = draft.columns[position]
    return (column.dates or bool(column.numbers)) and holds_days(draft.profile, position)


def _times_by_name(draft: _StayDraft) -> None:
    """The columns that are named as the start and the end. Two such may be a date and its time of day."""
    for role in ("start", "end") if draft.options.has_end else ("start",):
        if role in draft.chosen:
            continue
        found = [i for i in draft.unused if bound_of(draft.names[i], draft.columns[i]) == role]
        # Beside `start` and `end`, the numbers under `from` and `to` are ids.
        found = [i for i in found if not (draft.columns[i].numbers and role_of(draft.names[i]) in ENDS)] or found
        if role == "start" and not found:
            found = [i for i in draft.unused if _is_plain_time(draft.names[i], draft.columns[i])]
        if not found and draft.table.names and (draft.options.time_format or not draft.table.sample):
            found = _named_alone(draft, role)
        if found:
            draft.chosen[role] = _one_time(draft, role, found)


def _named_alone(draft: _StayDraft, role: str) -> list[int]:
    """The columns for the start or the end where the values show nothing, for a rare format or for lack of rows."""
    found = [i for i in draft.unused if stay_role_of(draft.names[i]) == role]
    if found or role == "end":
        return found
    return [i for i in draft.unused if role_of(draft.names[i]) == "time" and not stay_role_of(draft.names[i])]


def _is_plain_time(name: str, column: Values) -> bool:
    return role_of(name) == "time" and not bound_of(name, column) and (column.timed or column.clock)


def _one_time(draft: _StayDraft, role: str, found: list[int]) -> list[int]:
    """The columns of one time, with the date first."""
    if len(found) == 1:
        return found
    if len(found) == 2:
        date, clock = sorted(found, key=lambda i: (not _holds_days(draft, i), draft.columns[i].clock))
        is_date = _holds_days(draft, date) or draft.columns[clock].clock
        if is_date and not draft.columns[clock].epoch and not _holds_days(draft, clock):
            return [date, clock]
        if not any(draft.columns[i].distinct for i in found):
            return found
    raise draft.either(role, found)


def _labels_by_name(draft: _StayDraft) -> None:
    """The columns that are named as who and the place or, in a table with no place, as the two of a pair."""
    named_ends = {role_of(draft.names[i]) for i in draft.unused} >= set(ENDS)
    has_who = any(stay_role_of(draft.names[i]) == "who" for i in draft.unused)
    has_place = any(stay_role_of(draft.names[i]) == "place" for i in draft.unused)
    if named_ends and not (has_who and has_place) and draft.chosen.keys().isdisjoint(["who", "place"]):
        draft.of_pairs = True
    name_to_role = role_of if draft.of_pairs else stay_role_of
    for role in _label_roles(draft.of_pairs):
        found = [i for i in draft.unused if name_to_role(draft.names[i]) == role]
        if role in draft.chosen or not found:
            continue
        ids = [i for i in found if is_id(draft.names[i])]
        if len(ids) == 1 and len({draft.profile.words[i][0] for i in found}) == 1:  # two may share a name, not an id
            found = ids
        if len(found) > 1:
            raise draft.either(role, found)
        draft.chosen[role] = found


def _times_by_values(draft: _StayDraft) -> None:
    """Where no name tells the start, the one column of dates does. With no header, the times follow two labels."""
    if "start" in draft.chosen:
        return
    found = [i for i in draft.unused if draft.columns[i].calendar]
    if not found and not draft.table.names:
        found = [i for i in draft.unused if i >= len(ENDS) and draft.columns[i].timed]
    wanted = ["start", "end"] if draft.options.has_end and "end" not in draft.chosen else ["start"]
    if len(found) > len(wanted):
        raise draft.either("start", found)
    guessed = dict(zip(wanted, found, strict=False))
    if len(found) > 1 and draft.table.names:  # one of them may be a date of birth
        why = f"the names do not say that columns {' and '.join(map(draft.table.column, found))} span a stay"
        raise unclear(draft.table, why, [reading_of(draft.table, **guessed)])
    draft.chosen |= {role: [i] for role, i in guessed.items()}


def _labels_left_over(draft: _StayDraft) -> None:
    """The one column that is left for one role, or with no header the two that are left for both."""
    missing = [role for role in _label_roles(draft.of_pairs) if role not in draft.chosen]
    left = [i for i in draft.unused if not draft.columns[i].clock and not draft.columns[i].calendar]
    if not missing or len(left) != len(missing) or "start" not in draft.chosen:
        return
    is_named = len(missing) == 1 or not draft.table.names
    draft.chosen |= {role: [i] for role, i in zip(missing, left, strict=True)}
    if draft.of_pairs:
        return
    who, place = draft.chosen["who"], draft.chosen["place"]
    as_stays = reading_of(draft.table, who=who, place=place)
    if overlap(draft.columns[who[0]], draft.columns[place[0]]) > SHARED_PEOPLE:
        why = f"column {draft.table.column(place[0])} could hold places, or the people who were met"
        raise unclear(draft.table, why, [as_stays, reading_of(draft.table, source=who, target=place)])
    if not is_named:
        why = "it is not clear which column holds the people, and which the places"
        raise unclear(draft.table, why, [as_stays, reading_of(draft.table, who=place, place=who)])


def _check_roles(draft: _StayDraft) -> None:
    """Refuse a table that lacks a role, and a column that has two."""
    table, chosen = draft.table, draft.chosen
    if missing := [role for role in (*_label_roles(draft.of_pairs), "start") if role not in chosen]:
        options = " and ".join(f"`{role}_column`" for role in missing)
        why = f"no column is plainly the {' or the '.join(missing).replace('who', 'person')}"
        raise unclear(table, why, _SET_ALL if len(missing) > 2 else f"Set {options} to a name or a position from 1.")
    if "end" not in chosen and draft.options.needs_end:
        way_out = "Set `end_column`. If the rows are events that have no end, set `within` to how long each lasts."
        raise unclear(table, "no column is plainly the end", way_out)
    roles: dict[tuple[int, ...], str] = {}
    for role, positions in chosen.items():
        if (other := roles.setdefault(tuple(positions), role)) != role:
            column = table.column(positions[0])
            raise InputError(f"{table.name}: column {column} is both `{other}_column` and `{role}_column`. Choose two.")


def _spelled(draft: _StayDraft, role: str) -> tuple[list[int], list[str]]:
    """All the columns of the start or the end, and how each is written."""
    profile = draft.profile
    profile.parts = _with_date_or_clock(draft, role)
    profile.joined = False
    if isinstance(suffixes := zone_after_clock(profile), Choice):
        profile.parts = list(suffixes.parts)
    spelling = spelling_of_parts(profile)
    return profile.parts, list(spelling.kinds) if isinstance(spelling, Choice) else []


def _with_date_or_clock(draft: _StayDraft, role: str) -> list[int]:
    """A clock with the table's one date, or a date with the clock that follows it."""
    parts, unused = draft.chosen[role], draft.unused
    column = draft.columns[parts[0]]
    if len(parts) > 1:
        return parts
    if column.clock:
        days = [i for i in [*unused, draft.chosen["start"][0]] if _holds_days(draft, i)]
        if len(days) == 1:
            return [*days, *parts]
        if days or not draft.options.time_format:
            why = f"column {draft.table.column(parts[0])} holds times of day, and no one column is their date"
            way_out = f"Set `{role}_column` to DATE+CLOCK. If all are on one day, set `time_format`, as in '%H:%M'."
            raise unclear(draft.table, why, way_out)
    following = parts[0] + 1
    is_clock = following in unused and draft.columns[following].clock and role_of(draft.names[following]) != "duration"
    return [*parts, following] if is_clock and _holds_days(draft, parts[0]) else parts
