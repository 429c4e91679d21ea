"""The layouts that a stream's first records may have, by the rules for files."""

from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple, TypeGuard

from msgspec import structs

from ...edges.ids import id_kind
from ...errors import DoubtError, InputError
from ...limits import MAX_LINE_BYTES
from ..blocks import RawTable, ReadOptions, shown
from ..formats.delimited_rows import Dialect, fields_of, repeats_header, stripped
from ..formats.dialects import sniff, uncommented
from ..formats.graph_xml import looks_like_xml
from ..formats.headerless import has_blanks
from ..formats.json import object_table
from ..formats.objects import Objects, column_at, objects_in, path_of, paths_in, values_at
from ..formats.pajek import looks_like_pajek
from ..guessing.checks import awaits_more_rows
from ..guessing.column_names import words_of
from ..guessing.column_roles import choose_layout, described
from ..guessing.column_values import values_of
from ..guessing.headers import is_like_a_header, names_columns, time_like
from ..guessing.roles_by_value import has_rival_time
from ..guessing.stay_signs import stays_note
from ..guessing.time_units import DAY_SECONDS
from ..layout import NEEDED, Layout, matches
from .decoder import RecordOptions, is_json, message_text, named_layout


class Guess(NamedTuple):
    """A layout that records may have. `note` says how they would be read.

    It is not `sure` while another column could hold the times. `above` are the lines before the table's first row.
    With `one_day`, the times may yet start again on the next day.
    """

    layout: Layout
    note: str | None = None
    sure: bool = True
    above: tuple[bytes, ...] = ()
    one_day: bool = False


def guesses(values: Sequence[bytes], options: RecordOptions, refusals: list[InputError]) -> Iterator[Guess]:
    """The layouts that these records may have, the likelier first. Why a format gave none goes to `refusals`."""
    if options.lines and (kind := _whole_file_format(b"\n".join(values[:50]))):
        refusals.append(InputError(f"{options.name} is {kind}, which must be read whole. Use thi replay."))
        return
    found = objects_of(values if options.form != "csv" else [], options)
    mostly_objects = 2 * len(set(found.records.tolist())) > len(values)
    named = named_layout(options)
    ends = (values_at(found.objects, (named.paths or [])[named.roles[role]]) for role in ("source", "target"))
    named = named._replace(ids=id_kind(shown(label) for column in ends for label in column))
    if not options.lines:
        texts = [value for value in map(message_text, values) if not is_json(value)]
        prose = 2 * sum(has_blanks(text[:1000]) for text in texts) > len(values) or options.form == "csv"
        named = named._replace(prose=prose)
        yield Guess(named)
    try:
        if found.objects and not options.record_time:
            guess = _of_objects(found, options)
            yield guess._replace(layout=guess.layout._replace(prose=named.prose))
    except InputError as error:
        if mostly_objects or not has_readings(error):  # a stray object among lines raises no doubt
            refusals.append(error)
    if not options.lines:
        return
    if found.objects:
        yield Guess(named, f"{options.name}: JSON Lines, with the fields {', '.join(named.fields.values())}")
    elif options.form != "csv" and values and values[0].strip() in (b"[", b"{"):
        cause = "is JSON that runs over several lines. Use thi replay, or put each edge on one line, as jq -c does."
        refusals.append(InputError(f"{options.name} {cause}"))
    try:
        if options.form != "json" and not mostly_objects:
            yield _of_delimited([value for value in values if not value.startswith(b"{")] or values, options)
    except InputError as error:
        refusals.append(error)


def has_readings(error: InputError) -> TypeGuard[DoubtError]:
    """Whether the records could be read in several ways, as against in none."""
    return isinstance(error, DoubtError) and bool(error.readings)


def objects_of(values: Sequence[bytes], options: RecordOptions) -> Objects:
    texts = values if options.parse else [text if is_json(text) else b"" for text in map(message_text, values)]
    return objects_in(texts, options.longest, options.parse, names=options.reading.names)


def unwanted_records(values: Sequence[bytes], options: RecordOptions) -> tuple[set[int], int]:
    """The records whose objects all fail `where`, and how many objects those are."""
    objects, records, *_ = objects_of(values, options)
    where = options.reading.where
    matching = matches([column_at(objects, path_of(name)) for name, _ in where], len(objects), where)
    unwanted = set(records.tolist()) - set(records[matching].tolist())
    return unwanted, sum(record in unwanted for record in records.tolist())


def is_header(line: bytes) -> bool:
    """Whether a stream's line could name a table's columns."""
    return not is_json(line) and is_like_a_header(line.decode(errors="replace"))


def under_new_header(line: bytes, layout: Layout, options: RecordOptions) -> Layout | None:
    """Where a later file starts with a header that has the columns in other places, the layout for that file."""
    dialect = layout.dialect
    if dialect is None or not dialect.names:
        return None
    names = stripped(fields_of(uncommented(line.decode(errors="surrogateescape")), dialect.delimiter))
    if repeats_header(names, dialect) or any(map(time_like, names)):
        return None
    old = dialect.names
    by_name: dict[str, Any] = {f"{role}_column": old[at] for role, at in layout.roles.items() if at < len(old)}
    table = RawTable(options.name, names, [])
    moved = structs.replace(dialect, names=names, width=len(names), short_header=False)
    for reading in (replace(options.reading, **by_name), options.reading):
        with suppress(InputError, ValueError):
            if names_columns(names, reading):
                rest = [names.index(old[at]) for at in layout.rest]
                node_parts = {role: [names.index(old[at]) for at in parts] for role, parts in layout.node_parts.items()}
                roles = choose_layout(table, reading).roles
                fields = _field_names(table, roles)
                return layout._replace(roles=roles, rest=rest, node_parts=node_parts, fields=fields, dialect=moved)
    return None


def _of_objects(found: Objects, options: RecordOptions) -> Guess:
    """The layout of objects. Only the fields that most records have count, so that an odd one has no say."""
    firsts = [value for value, item in zip(found.objects, found.items.tolist(), strict=True) if not item]
    seen = Counter(path for value in firsts for path in paths_in([value]))
    paths = [path for path, count in seen.items() if 2 * count > len(firsts)]
    if not paths:
        raise InputError(f"{options.name}: its first JSON records have no fields in common.")
    optional = [options.reading.columns.get("duration"), *(name for name, _ in options.reading.where)]
    if isinstance(paths[0][0], str):
        paths += [path_of(name) for name in optional if isinstance(name, str) and not name.isdigit()]
    table = object_table(options.name, found.objects, paths, ["JSON Lines" if options.lines else "objects"])
    return _guess(table, None, options.reading)


def _of_delimited(lines: Sequence[bytes], options: RecordOptions) -> Guess:
    how: list[str] = []
    lines = [line for line in lines if len(line) <= MAX_LINE_BYTES]
    texts = [line.decode(errors="surrogateescape") + "\n" for line in lines]
    dialect, start, sample, _ = sniff(texts, how, options.reading)
    if dialect.names:  # titles above a header are rejected, which reports them
        how = [way for way in how if "title" not in way]
    table = RawTable(options.name, dialect.names, sample, how=how)
    if not table.width:
        raise InputError(f"{options.name}: its first lines hold no rows. Check what writes to it.")
    return _guess(table, dialect, options.reading)._replace(above=tuple(lines[:start]))


def _whole_file_format(start: bytes) -> str | None:
    if looks_like_pajek(start):
        return "a Pajek network"
    return "XML" if looks_like_xml(start[:100].decode(errors="replace")) else None


def _guess(table: RawTable, dialect: Dialect | None, reading: ReadOptions) -> Guess:
    layout = choose_layout(table, reading)
    paths = None if dialect else table.paths
    layout = layout._replace(fields=_field_names(table, layout.roles), dialect=dialect, paths=paths)
    note = f"{table.name}: {', '.join(table.how)}; {described(table, layout)}"
    if advice := stays_note(table, layout):
        note += f"; {advice}"
    is_checked = reading.columns.keys() >= {*NEEDED} or not awaits_more_rows(table, layout)
    if "time" in reading.columns:
        return Guess(layout, note, sure=is_checked)
    one_day = _shows_one_day(table, layout)
    has_rival = not table.names and has_rival_time(table, layout.roles["time"])
    return Guess(layout, note, sure=is_checked and not one_day and not has_rival, one_day=one_day)


def _shows_one_day(table: RawTable, columns: Layout) -> bool:
    """Whether an unused column of days has one value so far, beside times that are small enough to lie within a day."""
    days = [i for i, name in enumerate(table.names or ()) if "day" in words_of(name) and i not in columns.positions]
    if not days or columns.rest:
        return False
    times = values_of([row[columns.roles["time"]] for row in table.sample]).numbers
    day_values = [values_of([row[i] for row in table.sample]) for i in days]
    return bool(times) and max(times) <= DAY_SECONDS and any(len(day.distinct) == 1 for day in day_values)


def _field_names(table: RawTable, roles: dict[str, int]) -> dict[str, str]:
    return {role: table.column(position) for role, position in roles.items()}
