"""Edges as a segment holds them: with the labels that they use, and no others."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ...edges.interning import LabelPart, interned, interned_as_one, text_bytes
from ...edges.labels import Labels, Names
from ...kernels.arcs import TickEdges
from ...state.schema import SavedEdges, SavedLabels
from ..rows import LabelledEdges, joined_kept_for


def joined_edges(parts: Sequence[LabelledEdges]) -> LabelledEdges:
    """The parts end to end, with only the labels that they use. There is at least one part, and none is empty."""
    ticks = [part.ticks for part in parts]
    labels, ends = interned(
        [used_labels(part.labels, np.append(part.ticks.sources, part.ticks.targets)) for part in parts]
    )
    sources, targets = np.concatenate([codes.reshape(2, -1) for codes in ends], axis=1)
    durations = ticks[0].durations
    if not all(isinstance(some.durations, int) for some in ticks) or any(s.durations != durations for s in ticks):
        durations = np.concatenate([np.broadcast_to(some.durations, len(some.times)) for some in ticks])
    graphs = parts[0].graphs and Names(*interned_as_one([used_labels(*part.graphs) for part in parts if part.graphs]))
    times = np.concatenate([some.times for some in ticks])
    kept_for = joined_kept_for([part.kept_for for part in parts], (len(some.times) for some in ticks))
    return LabelledEdges(TickEdges(sources, targets, times, durations), labels, graphs, kept_for)


def saved_edges(edges: LabelledEdges) -> SavedEdges:
    (sources, targets, times, durations), labels, graphs, kept_for = edges
    assert labels is not None
    return SavedEdges(
        labels=saved_labels(labels),
        sources=sources,
        targets=targets,
        times=times,
        durations=None if isinstance(durations, int) else durations,
        duration=durations if isinstance(durations, int) else 0,
        graph_labels=graphs and saved_labels(graphs.labels),
        graphs=graphs and graphs.codes,
        kept_for=kept_for,
    )


def restored_edges(saved: SavedEdges) -> LabelledEdges:
    durations = saved.duration if saved.durations is None else saved.durations
    graphs = None
    if saved.graph_labels is not None and saved.graphs is not None:
        graphs = Names(restored_labels(saved.graph_labels), saved.graphs)
    ticks = TickEdges(saved.sources, saved.targets, saved.times, durations)
    return LabelledEdges(ticks, restored_labels(saved.labels), graphs, saved.kept_for)


def used_labels(labels: Labels | None, codes: NDArray[np.integer]) -> LabelPart:
    """A column of codes, with only the labels that it uses."""
    assert labels is not None
    if labels.numeric:
        return LabelPart(labels.keys[codes], None, labels.integers)
    used = labels.used_by(codes)
    places = np.empty(len(labels), np.int32)
    places[used] = np.arange(len(used))
    return LabelPart(places[codes], labels.take(used).keys, labels.integers)


def saved_labels(labels: Labels) -> SavedLabels:
    if labels.numeric:
        return SavedLabels(_narrowed(labels.keys), None, labels.integers)
    ends, content = text_bytes(labels.keys)
    return SavedLabels(_narrowed(ends - ends[0]), content[ends[0] : ends[-1]].tobytes(), labels.integers)


def restored_labels(saved: SavedLabels) -> Labels:
    numbers = saved.numbers.astype(np.int64)
    if saved.text is None:
        return Labels(numbers, saved.integers)
    texts = pa.Array.from_buffers(
        pa.large_string(), len(numbers) - 1, [None, *map(pa.py_buffer, (numbers, saved.text))]
    )
    texts.validate(full=True)
    return Labels(texts, saved.integers)


def _narrowed(numbers: NDArray[np.integer]) -> NDArray[np.integer]:
    """The numbers in 32 bits each, if they fit."""
    small = numbers.min(initial=0) >= 0 and numbers.max(initial=0) < 2**31
    return numbers.astype(np.int32 if small else np.int64)
