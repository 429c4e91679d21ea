"""Sweep a window, on the links of the last sweep where the step since then allows that."""

import numpy as np

from ...kernels.arcs import check_arcs
from ...kernels.layers.kept_links import KERNELS, KeptLinks
from ...kernels.solve import Solution, solve, solve_linked
from ...options import IndexOptions
from ..rows import DURATION, NO_ROWS, TIME, Rows, as_edges

SMALLEST_WINDOW = 8000
"""With fewer edges, linking them all takes less time than the calls that a step needs."""
LONGEST_STEP = 0.15
"""The largest share of the window that may come or go in a step for which the links are kept."""


class Sweeper:
    def __init__(self, newest_first: bool) -> None:
        self._newest_first = newest_first
        self._links: KeptLinks | None = None
        self._linked = 0
        self._last_time = 0
        self._step = 0
        self._expired = [NO_ROWS]

    def moved(self, due: Rows, expired: Rows) -> None:
        """Take note of the edges that have come and gone."""
        self._step += len(due) + len(expired)
        if self._links is None:
            return
        times = due[:, TIME]
        beyond = times < self._last_time if self._newest_first else times > self._last_time
        if self._step > LONGEST_STEP * self._linked or not beyond.all() or due[:, DURATION].any():
            self._drop_links()
        elif len(expired):
            self._expired.append(expired)

    def forget(self) -> None:
        """The window was updated in another way, or its edges have other ids or ticks."""
        self._drop_links()
        self._step = 0

    def sweep(self, rows: Rows, nodes: int, options: IndexOptions) -> Solution:
        """`rows` are the window's edges, in the order in which they will leave it."""
        is_short = self._step <= LONGEST_STEP * len(rows) and len(rows) > SMALLEST_WINDOW
        if self._links and is_short:
            expired = np.concatenate(self._expired)
            check_arcs(len(rows), options.undirected)
            self._links.step(as_edges(rows[self._linked - len(expired) :]), as_edges(expired), nodes)
        else:
            self._links = None
            edges = as_edges(rows)
            may_keep = is_short and options.algorithm == "auto" and isinstance(edges.durations, int)
            if not (may_keep and KERNELS.available()):
                self.forget()
                return solve(edges, nodes, options, may_compile=False)
            self._links = KeptLinks(edges, nodes, options, self._newest_first)
        self._linked = len(rows)
        self._last_time = int(rows[-1, TIME])
        self._step = 0
        self._expired = [NO_ROWS]
        return solve_linked(*self._links.layer(), options)

    def _drop_links(self) -> None:
        self._links = None
        self._expired = [NO_ROWS]
