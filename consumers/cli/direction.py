"""Say so when a log that is read as directed looks undirected."""

import numpy as np
from numpy.typing import NDArray

from thi_stream.edges import Columns

from ..log import log

LEAST_EDGES = 10
"""Fewer show no habit."""
SAMPLES = (2**12, 2**21)
"""How many of the first edges are looked at. Most directed logs show an answer among the first few."""


def note_direction(columns: Columns, undirected: bool) -> None:
    if not undirected and (sign := sign_of_no_direction(columns)):
        log.warning(
            f"the edges look undirected: {sign}. They are read as one-way. "
            "If each row is a contact between two nodes, pass `undirected`."
        )


def sign_of_no_direction(columns: Columns) -> str | None:
    for size in SAMPLES:
        sources = columns.sources[:size].astype(np.int64)
        targets = columns.targets[:size].astype(np.int64)
        proper = sources != targets
        sources = sources[proper]
        targets = targets[proper]
        # The lowest bit is the direction, so a pair that comes in both gives neighbours that differ in it alone.
        pairs = np.sort(np.minimum(sources, targets) << 32 | np.maximum(sources, targets) << 1 | (sources < targets))
        if ((pairs[1:] ^ pairs[:-1]) == 1).any():
            return None
    if len(sources) < LEAST_EDGES:
        return None
    among = f" among the first {size:,}" if len(columns.sources) > size else ""
    if _smaller_first(columns, sources, targets):
        return f"the smaller id is always first{among}"
    return f"no pair of nodes comes in both directions{among}"


def _smaller_first(columns: Columns, sources: NDArray[np.int64], targets: NDArray[np.int64]) -> bool:
    labels = columns.labels
    ranks = labels.keys if labels.numeric else np.argsort(labels.text_order())
    return bool((ranks[sources] < ranks[targets]).all())
