"""What a replay must know of its whole log: how many nodes it has, and whether it is the log of the saved state."""

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from thi_stream.edges import Columns, Labels
from thi_stream.large import StoredLog, sample_of

HASHED_AT_ONCE = 2**15
"""So many edges' hashes stay in the processor's cache."""


def count_nodes(log: Columns | StoredLog) -> int:
    """The number of nodes, with each graph's counted apart."""
    used = np.zeros(len(sample_of(log).labels), np.bool_)
    pairs = np.zeros(0, np.int64)
    for columns in _parts(log, "counting nodes"):
        proper = columns.sources != columns.targets
        if columns.graphs is None:
            for ends in (columns.sources, columns.targets):
                used[ends if proper.all() else ends[proper]] = True
        else:
            graphs = columns.graphs.codes[proper].astype(np.int64) << 32
            pairs = np.concatenate([pairs, graphs | columns.sources[proper], graphs | columns.targets[proper]])
            pairs.sort()
            pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    return int(used.sum()) + len(pairs)


def unordered_digest_of(log: Columns | StoredLog) -> str:
    """A digest of the edges, which depends neither on their order nor on how their labels were coded.

    It covers the labels that are used, and the sum of a hash of each edge.
    """
    sample = sample_of(log)
    graph_labels = Labels.of([], False) if sample.graphs is None else sample.graphs.labels
    used_nodes = np.zeros(len(sample.labels), np.bool_)
    used_graphs = np.zeros(len(graph_labels), np.bool_)
    for columns in _parts(log, "listing labels"):
        used_nodes[columns.sources] = True
        used_nodes[columns.targets] = True
        if columns.graphs is not None:
            used_graphs[columns.graphs.codes] = True
    node_ranks, node_texts = _ranked_by_text(sample.labels, used_nodes)
    graph_ranks, graph_texts = _ranked_by_text(graph_labels, used_graphs)
    total = 0
    for columns in _parts(log, "taking the log's digest"):
        for start in range(0, len(columns.sources), HASHED_AT_ONCE):
            some = columns.take(slice(start, start + HASHED_AT_ONCE))
            total += int(_hashes(some, node_ranks, graph_ranks).sum())
    units = [f"{ticks.digits} {ticks.in_seconds}" for ticks in (sample.times, sample.durations) if ticks is not None]
    return hashlib.sha256(" ".join([node_texts, graph_texts, *units, str(total % 2**64)]).encode()).hexdigest()


def _parts(log: Columns | StoredLog, doing: str) -> Iterator[Columns]:
    return log.in_runs(doing) if isinstance(log, StoredLog) else iter([log])


def _ranked_by_text(labels: Labels, used: NDArray[np.bool_]) -> tuple[NDArray[np.uint64], str]:
    """Each used label's rank among those, by its code, and a digest of their texts."""
    order = labels.text_order()
    order = order[used[order]]
    ranks = np.zeros(len(labels), np.uint64)
    ranks[order] = np.arange(len(order))
    return ranks, hashlib.sha256("\0".join(labels.take(order).texts().tolist()).encode()).hexdigest()


def _hashes(columns: Columns, node_ranks: NDArray[np.uint64], graph_ranks: NDArray[np.uint64]) -> NDArray[np.uint64]:
    ends = node_ranks.take(columns.sources) << np.uint64(32) | node_ranks.take(columns.targets)
    fields = [ends, columns.times.values.astype(np.uint64)]
    if columns.durations is not None:
        fields.append(columns.durations.values.astype(np.uint64))
    if columns.graphs is not None:
        fields.append(graph_ranks.take(columns.graphs.codes))
    hashes = np.zeros(len(ends), np.uint64)
    for field in fields:
        hashes ^= field
        _scramble(hashes)
    return hashes


def _scramble(numbers: NDArray[np.uint64]) -> None:
    """One step of SplitMix64, in place. Saved state depends on it."""
    numbers += np.uint64(0x9E3779B97F4A7C15)
    numbers ^= numbers >> np.uint64(30)
    numbers *= np.uint64(0xBF58476D1CE4E5B9)
    numbers ^= numbers >> np.uint64(27)
    numbers *= np.uint64(0x94D049BB133111EB)
    numbers ^= numbers >> np.uint64(31)
