"""The highest values that nodes had in one period."""

from collections.abc import Iterable
from dataclasses import dataclass
from operator import itemgetter

import numpy as np
from numpy.typing import NDArray

from ...edges.labels import Labels
from ...lazy import cached_property

LEADERS = 10
"""A node raises no alert while this many others have had a higher peak."""

LeadingPeaks = list[tuple[str, int]]
"""Labels as text, each with a peak."""


@dataclass(frozen=True, eq=False)
class Peaks:
    """Some nodes' peaks at one order of one graph, and the labels of those that raised an alert.

    A period may have several of these, and a node's peak is then the highest in any. One with no nodes still says that
    the period had a checkpoint. Nodes are known by label, since their ids do not outlive the window.
    """

    graph: str | None
    order: int
    period: int
    labels: Labels
    values: NDArray[np.uint32]
    alerted: list[str]

    @cached_property
    def leaders(self) -> LeadingPeaks:
        return leaders_among(self.labels, self.values)

    def peak_of(self, label: str) -> int:
        code = self.labels.find(label)
        return 0 if code is None else int(self.values[code])


def leaders_among(labels: Labels, values: NDArray[np.uint32]) -> LeadingPeaks:
    """The nodes with the highest values. Ties are cut anywhere, which changes no value among the leaders."""
    codes = np.arange(len(values)) if len(values) <= LEADERS else values.argpartition(-LEADERS)[-LEADERS:]
    return list(zip(map(str, labels.take(codes).nodes()), values.take(codes).tolist(), strict=True))


def highest_by_label(leaders: Iterable[tuple[str, int]]) -> dict[str, int]:
    return dict(sorted(leaders, key=itemgetter(1)))  # of a repeated key, the last value stays


def last_leaders_value(leaders: dict[str, int]) -> int:
    """The tenth highest value, or 0 if there are fewer."""
    return sorted(leaders.values())[-LEADERS] if len(leaders) >= LEADERS else 0
