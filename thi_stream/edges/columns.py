"""Edges as columns of codes and ticks, and how raw values become them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..time.ticks import Ticks
from .labels import Labels, Names


class Columns(NamedTuple):
    """Edges in their input order, self-loops included. `labels` may hold labels that no edge uses."""

    labels: Labels
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    times: Ticks
    durations: Ticks | None
    graphs: Names | None = None

    def take(self, rows: Any) -> "Columns":
        """The rows that a slice, a mask or an array of positions selects."""
        durations = None if self.durations is None else self.durations.take(rows)
        graphs = None if self.graphs is None else self.graphs.take(rows)
        return Columns(self.labels, self.sources[rows], self.targets[rows], self.times.take(rows), durations, graphs)
