"""Tell from all of a log's labels whether "bo, cy" is one node or two."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import from_numpy, from_texts, to_numpy
from ..edges.cells import Cells
from ..edges.columns import Columns
from ..edges.ids import NO_VALUE, IdKind, as_ids
from ..edges.interning import interned, label_part, text_bytes
from ..errors import InputError, quoted
from .blocks import NO_SPLIT
from .node_lists import one_edge_a_row

SEPARATORS = ",;|"
_THOUSANDS = r"^\d{1,3}(,\d{3})+$"


def separated_label(labels: pa.Array) -> tuple[str, str] | None:
    """The first of these labels that has a separator in it, and that separator."""
    return next(((found[0].as_py(), mark) for mark in SEPARATORS if len(found := _holding(labels, mark))), None)


def both_readings(label: str, separator: str) -> str:
    return (
        f"{quoted(label)} could be one node or several. For several, set `split` to '{separator}'. "
        f"For one, set `split` to {NO_SPLIT}."
    )


def separator_of(labels: pa.Array, decide: bool) -> str | None:
    """The separator whose parts are nodes in their own right. Where that is in doubt, it raises `InputError`.

    Without `decide`, these are only some of the log's labels, so any sign of a separator is a doubt.
    """
    for separator in SEPARATORS:
        joined = _holding(labels, separator)
        if not len(joined):
            continue
        lists = pc.split_pattern(joined, separator)
        parts = pc.utf8_trim_whitespace(lists.flatten())
        owners = to_numpy(pc.list_parent_indices(lists))
        known = np.bincount(owners, to_numpy(pc.is_in(parts, labels)), len(joined))
        sizes = np.bincount(owners, to_numpy(pc.binary_length(parts)) > 0, len(joined))
        complete = np.count_nonzero((known == sizes) & (sizes > 1))
        grouped = pc.all(pc.match_substring_regex(joined, _THOUSANDS)).as_py()
        if decide and not grouped and complete > 1 and 2 * complete > len(joined):
            return separator
        mostly_known = 2 * np.count_nonzero((known > 0) & (sizes > 1)) > len(joined)
        if (mostly_known and (complete or sizes.max() > sizes.min())) or _parts_change_places(parts, owners):
            raise InputError(both_readings(joined[int(known.argmax())].as_py(), separator))
    return None


def split_at(columns: Columns, separator: str, kind: IdKind) -> Columns:
    """The same log with an edge for each node of a label."""
    texts = columns.labels.texts()
    ends = (texts.take(from_numpy(codes)) for codes in (columns.sources, columns.targets))
    cells, rows = one_edge_a_row(Cells(next(ends), next(ends), None), separator)
    parts = []
    for column in (cells.source, cells.target):
        part, causes = as_ids(*label_part(column), kind)
        if causes:
            raise InputError(f"{causes[min(causes)]} To see the row, set `split` to '{separator}'.")
        parts.append(part)
    labels, (sources, targets) = interned(parts)
    return columns.take(rows)._replace(labels=labels, sources=sources, targets=targets)


def words_for_no_value(labels: pa.Array) -> list[str]:
    return list(labels.filter(pc.is_in(labels, from_texts(NO_VALUE))).tolist())


def _parts_change_places(parts: pa.Array, owners: NDArray[np.int64]) -> bool:
    """Whether most labels have a part that comes first in one label and later in another. Surnames do not."""
    leading = np.diff(owners, prepend=-1) > 0
    firsts, others = (parts.filter(from_numpy(mask)) for mask in (leading, ~leading))
    moving = to_numpy(pc.is_in(parts, firsts)) & to_numpy(pc.is_in(parts, others))
    words = moving & to_numpy(pc.match_substring_regex(parts, r"\pL"))
    return bool(2 * len(np.unique(owners[words])) > max(owners[-1] + 1, 3))


def _holding(labels: pa.Array, separator: str) -> pa.Array:
    if not len(labels) or separator.encode() not in text_bytes(labels)[1].tobytes():
        return labels[:0]
    return labels.filter(pc.match_substring(labels, separator))
