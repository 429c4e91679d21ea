"""A history as a table, with a row for each value that is not 0."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import from_numpy, from_texts, ranges_from
from ..edges.labels import Labels
from ..errors import InputError
from ..limits import MAX_TABLE_ROWS
from ..snapshot import ranked_codes, table_of
from ..time.values import decimals
from .boundaries import Cover, cover_of, covers_between
from .changelog import ChangeLog, Stretches, count_boundaries
from .times import time_column

MOST_PREVIEWED_CHECKPOINTS = 1000


class GraphRows(NamedTuple):
    """One graph's rows. Row i gives the node `nodes[i]` the value `values[i]` at `covers[places[i]]`."""

    covers: list[Cover]
    places: NDArray[np.intp]
    nodes: pa.Array
    values: NDArray[np.uint32]


def checkpoint_rows(log: ChangeLog) -> GraphRows:
    """The rows of each checkpoint."""
    return _ranked_rows(list(map(cover_of, log.entries)), log.stretches(), log.labels())


def boundary_rows(log: ChangeLog, assumed_every: Fraction) -> GraphRows:
    """The rows of each boundary. One that closed without a record has those of the checkpoint before it."""
    entries = log.entries
    stretches = log.stretches()
    opened = np.bincount(stretches.first, minlength=len(entries) + 1)
    closed = np.bincount(stretches.stop, minlength=len(entries) + 1)
    sizes = (opened - closed).cumsum()[:-1].tolist()
    counts = count_boundaries(entries, assumed_every)
    # A checkpoint that has no rows needs no copies, so a gap of years costs nothing.
    counts = [max(count, 1) if size else 1 for count, size in zip(counts, sizes, strict=True)]
    rows = sum(count * size for count, size in zip(counts, sizes, strict=True))
    if rows > MAX_TABLE_ROWS:
        raise InputError(
            f"with `all_boundaries` the table would have {rows:,} rows, over the limit of {MAX_TABLE_ROWS:,}. "
            "Leave it out, or raise `every`."
        )
    covers = []
    for position, (entry, count) in enumerate(zip(entries, counts, strict=True)):
        covers.append(cover_of(entry))
        if count > 1:
            covers += covers_between(entry, entries[position + 1], count - 1, entry.every or assumed_every)
    first_place = np.cumsum([0, *counts])
    spread = stretches._replace(first=first_place[stretches.first], stop=first_place[stretches.stop])
    return _ranked_rows(covers, spread, log.labels())


def first_rows(log: ChangeLog, count: int) -> GraphRows:
    """At most the first `count` of the `checkpoint_rows`. Its time does not grow with the length of the log."""
    covers = []
    places: list[int] = []
    codes: list[int] = []
    values: list[int] = []
    for position, entry in enumerate(islice(log.entries, MOST_PREVIEWED_CHECKPOINTS)):
        covers.append(cover_of(entry))
        all_values = log.values(position)
        positive = np.flatnonzero(all_values)
        highest = positive[ranked_codes(table_of(log.snapshot(position, 0)), count=count - len(codes))]
        places += [position] * len(highest)
        codes += highest.tolist()
        values += all_values[highest].tolist()
        if len(codes) == count:
            break
    nodes = log.labels().take(np.array(codes, np.intp)).to_arrow()
    return GraphRows(covers, np.array(places, np.intp), nodes, np.array(values, np.uint32))


def history_table(graphs: Mapping[str | None, GraphRows]) -> pa.Table:
    """The rows of one graph or more as a table. Graphs that have names get a column for them."""
    cover_columns = _cover_columns([cover for rows in graphs.values() for cover in rows.covers])
    has_names = any(graph is not None for graph in graphs)
    parts = []
    earlier = 0
    for graph, rows in graphs.items():
        places = from_numpy(rows.places + earlier)
        columns = {name: column.take(places) for name, column in cover_columns.items()}
        columns["node"] = rows.nodes
        columns["value"] = from_numpy(rows.values.astype(np.int64))
        if has_names:
            columns = {"graph": from_texts([graph or ""]).take(from_numpy(np.zeros_like(rows.places))), **columns}
        parts.append(pa.Table.from_arrays(list(columns.values()), list(columns)))
        earlier += len(rows.covers)
    return pa.concat_tables(parts)


def _ranked_rows(covers: list[Cover], stretches: Stretches, labels: Labels) -> GraphRows:
    """A row for each place of each stretch: by place, then highest first, then by text.

    The stretches are ranked once, and a stable sort by place keeps that ranking within each boundary.
    """
    codes, values, first, stop = stretches
    text_rank = np.argsort(labels.text_order())
    falling = ~values  # unsigned values cannot be negated
    ranked = np.lexsort((text_rank[codes], falling))
    lengths = (stop - first)[ranked]
    places = ranges_from(first[ranked], lengths)
    by_place = np.argsort(places, kind="stable")
    stretch = np.repeat(ranked, lengths)[by_place]
    return GraphRows(covers, places[by_place], labels.take(codes[stretch]).to_arrow(), values[stretch])


def _cover_columns(covers: Sequence[Cover]) -> dict[str, pa.Array]:
    """The columns `sequence`, `start` and `end`, with a row for each cover."""
    starts = [cover.start for cover in covers]
    ends = [cover.end for cover in covers]
    known = [time for time in starts + ends if time]
    kinds = {time.in_seconds for time in known}
    if len(kinds) > 1:
        raise InputError("the times changed between dates and numbers at a reset, so they fit no one column.")
    dates = True in kinds
    digits = max((decimals(time.value) for time in known), default=0)
    columns = {"sequence": from_numpy(np.array([cover.sequence for cover in covers], np.int64))}
    for name, times in (("start", starts), ("end", ends)):
        try:
            columns[name] = time_column([time.value if time else None for time in times], dates, digits)
        except OverflowError:
            raise InputError(
                "the records' times have too many digits to fit one column. If they come from a folder, its "
                "changes.jsonl may be damaged: restore it."
            ) from None
    return columns
