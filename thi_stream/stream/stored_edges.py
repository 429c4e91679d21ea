"""Edges as a segment holds them: with the labels that they use, and no others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..edges.interning import LabelPart, interned, interned_as_one, text_bytes
from ..edges.labels import Labels, Names
from ..kernels.arcs import TickEdges
from ..state.schema import SavedEdges, SavedLabels


class StoredEdges(NamedTuple):
    edges: TickEdges
    labels: Labels
    graphs: Names | None

    def take(self, rows: Any) -> "StoredEdges":
        return StoredEdges(self.edges.take(rows), self.labels, None if self.graphs is None else self.graphs.take(rows))

    @classmethod
    def joined(cls, parts: Sequence["StoredEdges"]) -> "StoredEdges":
        """At least one part, each with at least one edge."""
        edges = [part.edges for part in parts]
        sizes = [len(some.times) for some in edges]
        labels, ends = interned(
            [_used(part.labels, np.append(part.edges.sources, part.edges.targets)) for part in parts]
        )
        sources, targets = np.concatenate([codes.reshape(2, -1) for codes in ends], axis=1)
        durations = edges[0].durations
        if not all(isinstance(some.durations, int) and some.durations == durations for some in edges[::-1]):
            durations = np.concatenate(
                [np.broadcast_to(some.durations, n) for some, n in zip(edges, sizes, strict=True)]
            )
        graphs = None
        if parts[0].graphs is not None:
            graphs = Names(*interned_as_one([_used(*part.graphs) for part in parts if part.graphs is not None]))
        return cls(
            TickEdges(sources, targets, np.concatenate([some.times for some in edges]), durations), labels, graphs
        )

    def saved(self) -> SavedEdges:
        sources, targets, times, durations = self.edges
        return SavedEdges(
            labels=_saved_labels(self.labels),
            sources=sources,
            targets=targets,
            times=times,
            durations=None if isinstance(durations, int) else durations,
            duration=durations if isinstance(durations, int) else 0,
            graph_labels=None if self.graphs is None else _saved_labels(self.graphs.labels),
            graphs=None if self.graphs is None else self.graphs.codes,
        )

    @classmethod
    def restored(cls, saved: SavedEdges) -> "StoredEdges":
        durations = saved.duration if saved.durations is None else saved.durations
        graphs = None
        if saved.graph_labels is not None and saved.graphs is not None:
            graphs = Names(_restored_labels(saved.graph_labels), saved.graphs)
        return cls(
            TickEdges(saved.sources, saved.targets, saved.times, durations), _restored_labels(saved.labels), graphs
        )


def _used(labels: Labels, codes: NDArray[np.integer]) -> LabelPart:
    if labels.numeric:
        return LabelPart(labels.keys[codes], None, labels.integers)
    used = labels.used_by(codes)
    places = np.empty(len(labels), np.int32)
    places[used] = np.arange(len(used))
    return LabelPart(places[codes], labels.take(used).keys, labels.integers)


def _saved_labels(labels: Labels) -> SavedLabels:
    if labels.numeric:
        return SavedLabels(_narrowed(labels.keys), None, labels.integers)
    ends, content = text_bytes(labels.keys)
    return SavedLabels(_narrowed(ends - ends[0]), content[ends[0] : ends[-1]].tobytes(), labels.integers)


def _restored_labels(saved: SavedLabels) -> Labels:
    numbers = saved.numbers.astype(np.int64)
    if saved.text is None:
        return Labels(numbers, saved.integers)
    texts = pa.Array.from_buffers(
        pa.large_string(), len(numbers) - 1, [None, *map(pa.py_buffer, (numbers, saved.text))]
    )
    texts.validate(full=True)
    return Labels(texts, saved.integers)


def _narrowed(numbers: NDArray[np.integer]) -> NDArray[np.integer]:
    small = numbers.min(initial=0) >= 0 and numbers.max(initial=0) < 2**31
    return numbers.astype(np.int32 if small else np.int64)
