"""The note on a log that looks undirected. A small or one-sided log shows nothing, so it takes strong evidence."""

import numpy as np
from numpy.typing import NDArray

from ..edges.columns import Columns

SAMPLES = (2**12, 2**17)
"""How many of the first edges are looked at. Most directed logs show an answer among the first few."""
FEWEST_SORTED_PAIRS = 10
"""So many pairs with the smaller id first come about by chance once in a thousand logs."""
SHARE_ON_BOTH_SIDES = 0.4
"""Where fewer nodes are both sources and targets, the log joins two kinds of things, such as users and items."""
ROWS_A_PAIR = 4
"""Contacts are recorded again and again. Flights, calls and citations between one pair are fewer."""
MISSING_ANSWERS = 30
"""How many pairs would come in both directions if each node chose its partners at random."""
SHARE_IN_RUNS = 0.3
"""Sensors write a contact again at each step for as long as it lasts, which gives at least this share of the rows."""


def direction_note(columns: Columns) -> str | None:
    """The advice to count each edge both ways, if the log's first edges call for it."""
    for size in SAMPLES:
        sources = columns.sources[:size].astype(np.int64)
        targets = columns.targets[:size].astype(np.int64)
        is_proper = sources != targets
        rows = (sources << 32 | targets)[is_proper]
        pairs = distinct(rows)
        sources, targets = pairs >> 32, pairs & 0xFFFFFFFF
        if len(distinct(np.minimum(pairs, targets << 32 | sources))) < len(pairs):
            return None
    if len(pairs) < FEWEST_SORTED_PAIRS:
        return None
    nodes, ends = np.unique(np.stack([sources, targets]), return_inverse=True)
    sources, targets = ends.reshape(2, -1)
    leaving, entering = (np.bincount(end, minlength=len(nodes)) for end in (sources, targets))
    if np.count_nonzero(leaving * entering) < SHARE_ON_BOTH_SIDES * len(nodes):
        return None
    labels = columns.labels.take(nodes)
    ranks = labels.keys if labels.numeric else np.argsort(labels.text_order())
    expected_answers = (leaving[targets] * entering[sources]).sum() / len(pairs)
    if (ranks[sources] < ranks[targets]).all():
        sign = "the smaller id is always first"
    elif len(rows) >= ROWS_A_PAIR * len(pairs) and (
        expected_answers >= MISSING_ANSWERS or _is_sampled(rows, columns.times.values[:size][is_proper])
    ):
        sign = "pairs of nodes meet again and again, but never in the other direction"
    else:
        return None
    among = f" among the first {size:,}" if len(columns.sources) > size else ""
    return (
        f"the edges look undirected: {sign}{among}. They are read as one-way. "
        "If each row is a contact between two nodes, set `undirected`."
    )


def _is_sampled(pairs: NDArray[np.int64], times: NDArray[np.int64]) -> bool:
    """Whether many rows follow one of the same pair after one and the same length of time."""
    order = np.lexsort([times, pairs])
    gaps = np.diff(times[order])[np.diff(pairs[order]) == 0]
    counts = np.unique(gaps[gaps > 0], return_counts=True)[1]
    return bool(counts.max(initial=0) >= SHARE_IN_RUNS * len(pairs))


def distinct(numbers: NDArray[np.int64]) -> NDArray[np.int64]:
    """The distinct numbers in rising order. A sort is quicker here than `np.unique`, which hashes."""
    ordered = np.sort(numbers)
    is_new = np.ones(len(ordered), np.bool_)
    is_new[1:] = ordered[1:] != ordered[:-1]
    return np.compress(is_new, ordered)
