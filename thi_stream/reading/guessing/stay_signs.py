"""The signs by which a table shows that it holds stays, and not edges."""

from ...edges.ids import NO_VALUE
from ..blocks import RawTable
from ..layout import Layout
from .column_names import role_of
from .column_values import Values, overlap, values_of
from .draft import ENDS
from .stay_names import bound_among_words, stay_role_of

NO_END = frozenset(word for word in (*NO_VALUE, "", "NaT") if not word.startswith("#"))
"""What an empty end is written as. A spreadsheet's error, such as #REF!, is a bad row."""
SHARED_PEOPLE = 0.3
"""The overlap above which two columns may both hold people."""
_ROWS_FOR_A_NOTE = 200


def stays_note(table: RawTable, layout: Layout | None) -> str | None:
    """The advice to use `thi contacts`, for a table that was given as edges and whose names are those of stays."""
    names = table.names or []
    roles = list(map(stay_role_of, names))
    if "who" not in roles or "place" not in roles:
        return None
    rows = table.sample[:_ROWS_FOR_A_NOTE]
    columns = [without_gaps(values_of([row[i] for row in rows])) for i in range(table.width)]
    bounds = list(map(bound_of, names, columns))
    # A trip departs and then arrives, while a stay starts with its arrival.
    if "start" not in bounds or "end" not in bounds[bounds.index("start") :]:
        return None
    if {role_of(name) for name, bound in zip(names, bounds, strict=True) if not bound} >= set(ENDS):
        return None
    if layout and all(roles[layout.roles[end]] != "place" for end in ENDS):
        source, target = (columns[layout.roles[end]] for end in ENDS)
        if overlap(source, target) > SHARED_PEOPLE:
            return None
    who, place = (table.column(roles.index(role)) for role in ("who", "place"))
    return (
        f"this looks like a table of stays, with a person in column {who} and a place in column {place}. Read as "
        "edges, it does not link the people who met. For their contacts, run thi contacts, or thi.contacts in Python."
    )


def without_gaps(column: Values) -> Values:
    """A column's profile, in which words such as NULL count as empty cells."""
    if column.distinct.isdisjoint(NO_END):
        return column
    return values_of(["" if cell in NO_END else cell for cell in column.cells])


def bound_of(name: str, column: Values) -> str | None:
    """Whether a column is the start or the end, by its name. Its values must be times, unless it has none."""
    role = stay_role_of(name)
    if role in ("start", "end") and (column.timed or column.clock or not column.distinct):
        return role
    return bound_among_words(name) if column.calendar or column.clock else None
