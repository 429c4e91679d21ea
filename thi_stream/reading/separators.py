"""Tell from all of a log's labels whether "bo, cy" is one node or two."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import from_numpy, from_texts, to_numpy
from ..edges.cells import Cells
from ..edges.columns import Columns
from ..edges.ids import IdKind, as_ids, no_value_texts
from ..edges.interning import interned, label_part, text_bytes
from ..edges.printed_lists import printed_list
from ..errors import DoubtError, InputError, quoted
from .blocks import NO_SPLIT, SAMPLE_ROWS
from .node_lists import TOO_MANY_EDGES, TooMany, one_edge_a_row

SEPARATORS = ",;|"
_NAMED_ADDRESS = r"^[^<>]*<([^<>@ ]+@[^<>@ ]+)>$"
_THOUSANDS = r"^\d{1,3}(,\d{3})+$"


def separated_label(labels: pa.Array) -> tuple[str, str] | None:
    """The first of these labels that has a separator in it, and that separator."""
    return next(((found[0].as_py(), mark) for mark in SEPARATORS if len(found := _holding(labels, mark))), None)


def both_readings(label: str, separator: str) -> str:
    return (
        f"{quoted(label)} could be one node or several. For several, set `split` to '{separator}'. "
        f"For one, set `split` to {NO_SPLIT}."
    )


def _split_doubt(label: str, separator: str) -> DoubtError:
    error = DoubtError(both_readings(label, separator))
    error.readings = [{"split": separator}, {"split": NO_SPLIT}]
    return error


def separator_of(labels: pa.Array, decide: bool) -> str | None:
    """The separator whose parts are nodes in their own right. Where that is in doubt, it raises `DoubtError`.

    Without `decide`, these are only some of the log's labels, so any sign of a separator is a doubt.
    """
    if _brackets_hold_nodes(labels, decide):
        return ","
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
        doubtful = mostly_known and (complete or sizes.max() > sizes.min())
        if doubtful or _parts_change_places(parts, owners) or _parts_recombine(parts, owners, sizes):
            raise _split_doubt(joined[int(known.argmax())].as_py(), separator)
    return None


def split_at(columns: Columns, separator: str, kind: IdKind) -> Columns:
    """The same log with an edge for each node of a label."""
    texts = columns.labels.texts()
    ends = (texts.take(from_numpy(codes)) for codes in (columns.sources, columns.targets))
    cells, rows = one_edge_a_row(Cells(next(ends), next(ends), None), separator)
    if isinstance(cells.target, list) and any(isinstance(node, TooMany) for node in cells.target):
        raise InputError(f"{TOO_MANY_EDGES} To see the row, set `split` to '{separator}'.")
    parts = []
    for column in (cells.source, cells.target):
        part, causes = as_ids(*label_part(column), kind)
        if causes:
            raise InputError(f"{causes[min(causes)]} To see the row, set `split` to '{separator}'.")
        parts.append(part)
    labels, (sources, targets) = interned(parts)
    if rows is not None:
        columns = columns.take(rows)
    return columns._replace(labels=labels, sources=sources, targets=targets)


def words_for_no_value(labels: pa.Array) -> list[str]:
    return list(labels.filter(pc.is_in(labels, no_value_texts())).tolist())


def spellings_of_one_address(labels: pa.Array) -> tuple[str, str] | None:
    """Two labels with the same mail address, as `Ana <a@x.org>` and `a@x.org` are."""
    named = _holding(labels, "<")
    named = named.filter(pc.match_substring_regex(named, _NAMED_ADDRESS))
    if not len(named):
        return None
    spellings = pa.concat_arrays([named, labels.filter(pc.is_in(labels, _addresses(named)))])
    codes = to_numpy(_addresses(spellings).dictionary_encode().indices)
    counts = np.bincount(codes)
    rows = np.flatnonzero(codes == counts.argmax())[:2].tolist()
    return (spellings[rows[0]].as_py(), spellings[rows[1]].as_py()) if len(rows) > 1 else None


def _addresses(labels: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(labels, _NAMED_ADDRESS, r"\1")


def _brackets_hold_nodes(labels: pa.Array, decide: bool) -> bool:
    """Whether labels such as `{bo,cy}` and `(3, 4)` are lists. Tuples of one length are nodes, as in a grid."""
    opened = _starting_with_bracket(labels) if len(labels) else labels
    if not len(opened):
        return False
    lists = {text: found.nodes for text in opened[:SAMPLE_ROWS].tolist() if (found := printed_list(text))}
    items = from_texts([node for nodes in lists.values() for node in nodes if isinstance(node, str)])
    known = set(labels.filter(pc.is_in(labels, items)).tolist())
    complete = [text for text, nodes in lists.items() if nodes and all(str(node) in known for node in nodes)]
    several = [text for text, nodes in lists.items() if len(nodes) > 1]
    if not several:
        return False
    if decide and len(complete) > 1 and 2 * len(complete) > len(lists):
        return True
    tuple_sizes = {len(nodes) for text, nodes in lists.items() if text[0] == "("}
    like_a_grid = all(text[0] == "(" for text in several) and len(tuple_sizes) == 1
    common = 10 * len(several) * len(opened) >= len(labels) * min(len(opened), SAMPLE_ROWS)
    if 2 * len(set(complete).intersection(several)) >= len(several) or (common and not like_a_grid):
        raise _split_doubt(several[0], ",")
    return False


def _starting_with_bracket(labels: pa.Array) -> pa.Array:
    ends, data = text_bytes(labels)
    return labels.filter(from_numpy(np.isin(data.take(ends[:-1], mode="clip"), list(b"([{"))))


def _parts_recombine(parts: pa.Array, owners: NDArray[np.int64], sizes: NDArray[np.number]) -> bool:
    """Whether the number of parts varies freely, and most labels have only parts that other labels have too."""
    if 4 * np.bincount(sizes.astype(np.int64)).max() > 3 * len(sizes):
        return False
    codes = to_numpy(parts.dictionary_encode().indices)
    holders = np.bincount(np.unique(owners.astype(np.int64) * len(codes) + codes) % len(codes))
    shared = (holders[codes] > 1) & _have_letters(parts)
    return bool(2 * np.count_nonzero((np.bincount(owners, shared, len(sizes)) == sizes) & (sizes > 1)) > len(sizes))


def _parts_change_places(parts: pa.Array, owners: NDArray[np.int64]) -> bool:
    """Whether most labels have a part that comes first in one label and later in another. Surnames do not."""
    leading = np.diff(owners, prepend=-1) > 0
    firsts, others = (parts.filter(from_numpy(mask)) for mask in (leading, ~leading))
    moving = to_numpy(pc.is_in(parts, firsts)) & to_numpy(pc.is_in(parts, others))
    words = moving & _have_letters(parts)
    return bool(2 * len(np.unique(owners[words])) > max(owners[-1] + 1, 3))


def _have_letters(parts: pa.Array) -> NDArray[np.bool_]:
    return to_numpy(pc.match_substring_regex(parts, r"\pL"))


def _holding(labels: pa.Array, separator: str) -> pa.Array:
    if not len(labels) or separator.encode() not in text_bytes(labels)[1].tobytes():
        return labels[:0]
    return labels.filter(pc.match_substring(labels, separator))
