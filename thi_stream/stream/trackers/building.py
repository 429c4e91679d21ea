"""Build a large window's incremental state on another thread, while the stream goes on with sweeps."""

import threading
from collections import deque
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...kernels.arcs import arcs_of, oriented
from ...options import IndexOptions
from ..rows import Rows, as_edges

if TYPE_CHECKING:
    from ...kernels.incremental.update import Changes, IncrementalKernel

SMALLEST_FOR_A_THREAD = 200_000
"""With fewer edges, building takes too short a time to be felt."""
NO_BUDGET = 2**62

Step = tuple[list[Rows], list[Rows], int]
"""The edges that were added, those that expired, and the number of nodes after that."""


def updated(kernel: "IncrementalKernel", step: Step, options: IndexOptions, budget: int) -> "Changes | None":
    added, expired, nodes = step
    arcs = oriented(as_edges(np.concatenate(added + expired)), options.direction, options.undirected)
    return kernel.update(arcs, sum(map(len, added)) * (1 + options.undirected), nodes, budget)


class Builder:
    """It builds from a window's edges and their index, and then applies the `steps` that the window has taken since.

    Once it is no longer `busy`, `kernel` is None if the state could not be built. A fork or a copy finds it so too.
    """

    def __init__(self, rows: Rows, values: NDArray[np.uint32], options: IndexOptions) -> None:
        self.steps: deque[Step] = deque()
        self.kernel: IncrementalKernel | None = None
        self._thread: threading.Thread | None = None
        if len(rows) < SMALLEST_FOR_A_THREAD:
            self._build(rows, values, options)
        else:
            self._thread = threading.Thread(target=self._build, args=(rows.copy(), values, options), daemon=True)
            self._thread.start()

    @property
    def busy(self) -> bool:
        return bool(self._thread and self._thread.is_alive())

    def __getstate__(self) -> dict[str, Any]:
        return {"steps": deque(), "kernel": None, "_thread": None}

    def _build(self, rows: Rows, values: NDArray[np.uint32], options: IndexOptions) -> None:
        from ...kernels.incremental.update import IncrementalKernel

        kernel = IncrementalKernel.build(arcs_of(as_edges(rows), options.direction, options.undirected), values)
        while kernel and self.steps:
            kernel = kernel if updated(kernel, self.steps.popleft(), options, NO_BUDGET) else None
        self.kernel = kernel
