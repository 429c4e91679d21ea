"""The index of a window whose edges are held: updated where the step is short, swept where that is cheaper."""

from dataclasses import replace
from math import inf
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...kernels.layers.sweep import KERNELS as SWEEP_KERNELS
from ...options import IndexOptions
from ...state.schema import SavedTimeline
from ..changes import Update
from ..rows import NO_ROWS, Keys, RowQueue, Rows, rescaled
from ..schedule import Schedule
from .building import Builder, updated
from .sweeping import Sweeper

if TYPE_CHECKING:
    from ...kernels.incremental.update import IncrementalKernel

SMALLEST_WINDOW = 1000
"""A window with fewer edges is swept in about the time that an update takes to start."""
LONGEST_STEP = 0.02
"""The largest share of the window that may come or go in a step that is tried as an update."""
SHORT_STEPS = 4
"""Building the incremental state costs a few sweeps, so this many short steps in a row come first."""
WORK_PER_VALUE = 14
"""What an update costs for each arc, order and unit of value, in slots of a sweep. Real networks give 5 to 30."""
BUDGET = 3
"""An update is given up once it has cost this many sweeps."""
SHORTEST_SWEEP = 1e-6
"""In seconds. A coarse clock may show less."""


class WindowTracker:
    def __init__(self, options: IndexOptions, schedule: Schedule) -> None:
        SWEEP_KERNELS[np.uint32].require()
        self._options = options
        self._schedule = schedule
        self._held = RowQueue()
        self._sweeper = Sweeper(schedule.newest_first)
        self._kernel: IncrementalKernel | None = None
        self._builder: Builder | None = None
        self._added: list[Rows] = []
        self._expired: list[Rows] = []
        self._step = self._short_steps = self._sweep_work = 0
        self._usual_step = 0.0
        self._longest_step = LONGEST_STEP
        self._patience = SHORT_STEPS
        self._swept_edge_seconds = inf
        self._savings = 0.0
        """The time that updates have saved, in sweeps."""

    @property
    def edges(self) -> int:
        return len(self._held)

    @property
    def rows(self) -> Rows:
        return self._held.rows

    def due(self, rows: Rows, enter: Keys) -> Keys:
        """From which boundary on `move` wants each of these edges."""
        return enter

    def next_change(self) -> int | None:
        """The first feed time at which the covered edges change without a new one."""
        first, window = self._held.first_key, self._schedule.window
        return None if first is None or window is None else first + window + 1

    def move(self, due: Rows, boundary: int, nodes: int) -> bool:
        """Go on to a boundary. Returns whether the covered edges changed."""
        schedule = self._schedule
        if len(due):
            self._hold(due)
        expired = NO_ROWS if schedule.window is None else self._held.pop_through(boundary - schedule.window - 1)
        self._step += len(due) + len(expired)
        self._sweeper.moved(due, expired)
        if self._step > self._longest_step * len(self._held):
            self._forget()
        elif (self._kernel or self._builder) and (len(due) or len(expired)):
            self._added.append(due)
            self._expired.append(expired)
        return bool(len(due) or len(expired))

    def report(self, nodes: int) -> Update:
        """What has changed since the last report."""
        short = self._step <= self._longest_step * len(self._held) and len(self._held) >= SMALLEST_WINDOW
        self._short_steps = self._short_steps + 1 if short else 0
        self._usual_step += (self._step - self._usual_step) / min(max(self._short_steps, 1), 32)
        self._take_built()
        update = self._updated(nodes) or self._swept(nodes)
        self._added = []
        self._expired = []
        self._step = 0
        return update

    def replace(self, rows: Rows) -> None:
        """Hold these edges, which are the present ones under other ids or ticks."""
        self._forget()
        self._sweeper.forget()
        self._held = RowQueue()
        self._hold(rows)

    def rescale(self, schedule: Schedule, digits: int) -> None:
        self._schedule = schedule
        self.replace(rescaled(self.rows, digits))

    def export(self, saved: SavedTimeline) -> None:
        saved.window = self.rows

    def restore(self, saved: SavedTimeline) -> None:
        assert saved.window is not None
        self.replace(saved.window)

    def _hold(self, rows: Rows) -> None:
        schedule = self._schedule
        self._held.add(schedule.enter(rows) if schedule.window is None else schedule.leave(rows), rows)

    def _forget(self) -> None:
        self._kernel = self._builder = None
        self._added = []
        self._expired = []

    def _take_built(self) -> None:
        """The builder may have ended just before the last steps reached it."""
        if self._builder is None or self._builder.busy:
            return
        kernel, steps = self._builder.kernel, self._builder.steps
        self._builder = None
        if kernel and all(updated(kernel, step, self._options, BUDGET * self._sweep_work) for step in steps):
            self._kernel = kernel
        else:
            self._patience *= 2
            self._short_steps = 0

    def _updated(self, nodes: int) -> Update | None:
        if not self._kernel:
            return None
        self._sweeper.forget()
        started = perf_counter()
        changes = updated(self._kernel, (self._added, self._expired, nodes), self._options, BUDGET * self._sweep_work)
        sweeps = (perf_counter() - started) / (self._swept_edge_seconds * max(len(self._held), 1))
        # A pause of the whole process must not count as the update's cost.
        self._weigh(min(sweeps, BUDGET + 1) if changes else BUDGET + 1)
        if not changes:
            self._forget()
            return None
        return Update(changes.nodes, changes.present, changes.values)

    def _weigh(self, sweeps: float) -> None:
        """An update took as long as so many sweeps. Once updates have lost time, wait for shorter steps, and longer."""
        credit = 2 * SHORT_STEPS
        self._savings = min(self._savings + 1 - sweeps, credit)
        if self._savings == credit:
            self._patience = SHORT_STEPS
        elif self._savings < -credit:
            self._longest_step = self._step / max(len(self._held), 1) / 2
            self._patience *= 2
            self._savings = self._short_steps = 0
            self._forget()

    def _promising(self, values: NDArray[np.uint32]) -> bool:
        """Whether an update would beat a sweep. An arc moves a share of its source's steps, at each order."""
        degrees = values[0].astype(np.float64)
        middle = values[len(values) // 2]
        typical_value = float((degrees * middle).sum()) / max(float(degrees.sum()), 1)
        arcs = self._usual_step * (1 + self._options.undirected)
        return bool(len(self._held)) and arcs * len(values) * typical_value * WORK_PER_VALUE <= self._sweep_work

    def _swept(self, nodes: int) -> Update:
        options = self._options
        # While the builder has a core, threads that meet at every order would only wait for each other.
        sweeping = replace(options, threads=max(options.thread_count - 1, 1)) if self._builder else options
        started = perf_counter()
        values, present, self._sweep_work = self._sweeper.sweep(self.rows, nodes, sweeping)
        if not self._builder:
            # One slow sweep says little, since other work may have had the core.
            seconds = max(perf_counter() - started, SHORTEST_SWEEP) / max(len(self._held), 1)
            self._swept_edge_seconds = min(seconds, 1.2 * self._swept_edge_seconds)
        self._longest_step = min(LONGEST_STEP, self._longest_step * 1.01)
        if self._builder and self._added:
            self._builder.steps.append((self._added, self._expired, nodes))
        elif not self._builder and self._is_worth_building(values):
            self._builder = Builder(self.rows, values, options)
            self._savings -= SHORT_STEPS
        return Update(None, present, values)

    def _is_worth_building(self, values: NDArray[np.uint32]) -> bool:
        if self._options.algorithm != "auto" or self._short_steps < self._patience or not self._promising(values):
            return False
        from ...kernels.incremental.update import KERNELS

        return KERNELS.available()
