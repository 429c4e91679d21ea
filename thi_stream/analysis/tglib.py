"""Temporal closeness and temporal walk centrality, from temporalgraphlib."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..extras import optional
from .network import Network

WALK_WEIGHT = 0.01
"""Alpha and beta of the walk centrality. The paper gives none, and with much larger ones the counts overflow."""


class TemporalGraph:
    """The library loads only files, numbers the nodes its own way, and takes a walk's edge at or after an arrival."""

    def __init__(self, network: Network) -> None:
        self.library, arcs = optional("pytglib", "analysis"), network.arcs
        rows = np.stack(
            [arcs.source, arcs.target, arcs.departure - arcs.departure.min() + 1, arcs.arrival - arcs.departure]
        )
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(path := Path(folder, "edges.txt"), rows.T[::-1], "%d")
            self.edges = self.library.load_ordered_edge_list(str(path))
        self.ids = np.argsort(np.array(list(self.edges.getReverseNodeMap())))
        self.interval = (0, int((rows[2] + rows[3]).max()))

    def closeness(self, nodes: NDArray[np.intp], progress: Callable[[float], object] = float) -> NDArray[np.float64]:
        """The sum of 1 / the duration of the fastest walk to each other node, in ticks."""
        fastest, found = self.library.Distance_Type.Fastest, list[float]()
        for node in self.ids[nodes].tolist():
            progress(len(found) / len(nodes))
            found.append(self.library.temporal_closeness(self.edges, node, self.interval, fastest))
        return np.array(found)

    def walk_centrality(self) -> NDArray[np.float64]:
        """The weighted walks that pass through each node."""
        return np.array(list(self.library.temporal_walk_centrality(self.edges, WALK_WEIGHT, WALK_WEIGHT)))[self.ids]
