"""The alerts' peaks as saved state holds them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from ...edges.interning import interned_as_one
from ...state.schema import SavedPeaks
from ..alerts.peaks import Peaks
from .stored_edges import restored_labels, saved_labels, used_labels


def saved_peaks(peaks: Peaks) -> SavedPeaks:
    return SavedPeaks(peaks.graph, peaks.order, peaks.period, saved_labels(peaks.labels), peaks.values, peaks.alerted)


def restored_peaks(saved: SavedPeaks) -> Peaks:
    labels = restored_labels(saved.labels)
    if saved.values.shape != (len(labels),):
        raise ValueError("the peaks do not match their labels")
    return Peaks(saved.graph, saved.order, saved.period, labels, saved.values, saved.alerted)


def merged_peaks(parts: Iterable[Peaks]) -> list[Peaks]:
    """The same peaks, as one `Peaks` for each graph, order and period."""
    alike: dict[tuple[str | None, int, int], list[Peaks]] = defaultdict(list)
    for part in parts:
        alike[part.graph, part.order, part.period].append(part)
    return list(map(_joined, alike.values()))


def _joined(parts: list[Peaks]) -> Peaks:
    first = parts[0]
    alerted = [label for part in parts for label in part.alerted]
    filled = [part for part in parts if len(part.values)] or [first]
    if len(filled) == 1:
        return replace(filled[0], alerted=alerted)
    labels, codes = interned_as_one([used_labels(part.labels, np.arange(len(part.labels))) for part in filled])
    values = np.zeros(len(labels), np.uint32)
    np.maximum.at(values, codes, np.concatenate([part.values for part in filled]))
    return Peaks(first.graph, first.order, first.period, labels, values, alerted)
