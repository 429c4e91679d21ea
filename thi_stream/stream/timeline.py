"""One graph's stream, in ticks: edges wait until a boundary wants them, and boundaries close into checkpoints."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import cast

import numpy as np
from msgspec.structs import replace
from numpy.typing import NDArray

from ..checkpoint import Alert, Checkpoint
from ..edges.columns import Columns
from ..edges.edges import Edges, edges_from
from ..edges.labels import Node
from ..kernels.arcs import first_copies
from ..options import IndexOptions, StreamOptions
from ..snapshot import Snapshot
from ..state.schema import Baseline, Counts, Progress, SavedTimeline
from ..time.numbers import shifted
from ..time.ticks import Ticks
from .alerts.memory import AlertMemory
from .alerts.rule import period_of
from .baseline import baseline_of, rewatched, starting_from
from .changes import ReportedValues, Update
from .nodes import NodeTable
from .rows import (
    DURATION,
    IN_TIME,
    NO_ROWS,
    SOURCE,
    TARGET,
    TIME,
    Keys,
    LabelledEdges,
    RowQueue,
    Rows,
    as_edges,
    as_rows,
    joined_kept_for,
    not_among,
    renumbered,
    rescaled,
)
from .schedule import Schedule
from .trackers import Tracker
from .trackers.costs import CostModel
from .trackers.window import WindowTracker

UNTIDY_LABELS, MOST_LABELS = 1.75, 2
"""Labels known for each one in use: from the first a timeline asks to be tidied, and at the second it does not wait."""
SPARE_LABELS = 256
"""So many more are never worth dropping."""


@dataclass(frozen=True)
class Setup:
    """What the timelines of one feed share."""

    index: IndexOptions
    stream: StreamOptions
    schedule: Schedule
    counts: Counts
    with_durations: bool
    costs: CostModel
    alerts: AlertMemory


class Timeline:
    """One graph's window, which moves from boundary to boundary. The caller has removed self-loops.

    A late edge comes with the boundary that it is kept for, and waits in a queue of its own.

    Attributes:
        reached: The last boundary that it has moved to.
        is_untidy: Whether it has labels to drop when there is time.
    """

    def __init__(self, setup: Setup, progress: Progress) -> None:
        self.nodes = NodeTable()
        self.graph = progress.graph
        self.sequence = progress.sequence
        self.baseline = progress.baseline
        self.reached = progress.boundary
        self.is_untidy = False
        self._wake_at: int | None = None
        self._setup = setup
        self._waiting = RowQueue()
        self._kept = RowQueue()
        self._late_edges = 0
        """How many kept edges the last move took in."""
        self._on_frontier = NO_ROWS
        self._reported = ReportedValues(setup.index.order, setup.stream.watch)
        self._unreported = False
        index, stream = setup.index, setup.stream
        runs_with_the_kernel = stream.newest_first == (index.direction == "out")
        grows = index.algorithm == "auto" and stream.window is None and runs_with_the_kernel
        self._tracker = self._new_tracker(online=grows and not self._needs_edges())

    @property
    def edges(self) -> int:
        return self._tracker.edges

    @property
    def waiting(self) -> int:
        return len(self._waiting) + len(self._kept)

    @property
    def online(self) -> bool:
        """Whether the online kernel keeps the index, which needs no edges held."""
        return not isinstance(self._tracker, WindowTracker)

    @property
    def can_expect_durations(self) -> bool:
        """Whether edges that are fed newest first may still begin to bring durations."""
        return not self.online or bool(self._setup.index.duration) or self._tracker.rows is not None

    def follow(self, setup: Setup) -> None:
        """Go on with another setup, which may have other ticks, other watches, or durations from now on."""
        before = self._setup
        if not setup.schedule.covers_like(before.schedule):
            self.baseline = baseline_of(self.snapshot(), before.stream.watch, self.baseline)
        self._setup = setup
        if setup.schedule != before.schedule:
            digits = setup.schedule.clock.digits - before.schedule.clock.digits
            self._on_frontier = rescaled(self._on_frontier, digits)
            self._tracker.rescale(setup.schedule, digits)
            self._requeue(rescaled(self._waiting.rows, digits))
            self._requeue_kept(shifted(self._kept.keys, digits), rescaled(self._kept.rows, digits))
            self._wake_at = None
        if setup.stream.watch != before.stream.watch:
            self._catch_up()
            self._report_from(self._reported.whole(len(self.nodes.keys)))
            self.baseline = rewatched(self.baseline, before.stream.watch, setup.stream.watch)
        if self.online and self._needs_edges() and (rows := self._tracker.rows) is not None:
            self._tracker = tracker = WindowTracker(setup.index, setup.schedule, setup.costs)
            tracker.replace(rows)

    def wake_at(self, boundary: int) -> None:
        """Publish at this boundary even if nothing has changed."""
        self._wake_at = boundary

    def continue_after(self, sequence: int) -> None:
        self.sequence = max(self.sequence, sequence)

    def add_edges(self, edges: LabelledEdges) -> None:
        ticks = edges.ticks
        if edges.labels is not None:
            sources, targets = self.nodes.ids_of(edges.labels, ticks.sources, ticks.targets)
            ticks = ticks._replace(sources=sources, targets=targets)
        self._add(as_rows(ticks), edges.kept_for)

    def add_numbered(self, rows: Rows, labels: list[Node], integers: bool, kept_for: Keys | None) -> None:
        """Add edges whose ends are positions in these distinct labels."""
        self._add(renumbered(rows, self.nodes.ids_of_distinct(labels, integers)), kept_for)

    def holds(self, rows: Rows) -> NDArray[np.bool_]:
        """Which of these edges it has already, covered or waiting. They differ from each other."""
        if not isinstance(self._tracker, WindowTracker):
            return np.zeros(len(rows), np.bool_)
        waiting = self._waiting.with_keys(self._setup.schedule.enter(rows))
        known = np.concatenate([self._tracker.rows_like(rows), waiting, self._kept.rows])
        return ~not_among(rows, known, self._setup.index.undirected)

    def next_change(self) -> int | None:
        """The first feed time at which anything can change."""
        times = self._waiting.first_key, self._kept.first_key, self._tracker.next_change(), self._wake_at
        return min([time for time in times if time is not None], default=None)

    def next_boundary(self) -> int | None:
        change = self.next_change()
        return None if change is None else self._setup.schedule.boundary_from(change)

    def close(self, last: int) -> Iterator[Checkpoint]:
        """Close the boundaries up to `last`. The timeline is whole between two checkpoints."""
        if self._setup.schedule.every is None:
            self.skip(last)
            return
        while (boundary := self.next_boundary()) is not None and boundary <= last:
            if self._move(boundary) or self._wake_at is not None:
                if self.edges in self._setup.costs.swept_in_pairs:
                    self._foresee(last)
                checkpoint = self._checkpoint(boundary)
                self._check_labels()
                yield checkpoint
        self._check_labels()

    def skip(self, boundary: int) -> None:
        """Go straight to a boundary and publish nothing. Call `snapshot` before the next checkpoint."""
        self._setup.alerts.release(self.graph)
        self._unreported |= self._move(boundary)
        self._check_labels()

    def refill(self, boundary: int) -> None:
        """`skip`, with the next checkpoint's changes counted from what was last published."""
        if self.baseline is None:
            self.baseline = baseline_of(self.snapshot(), self._setup.stream.watch, None)
        self.skip(boundary)

    def confirm_refill(self, boundary: int) -> None:
        """Publish this boundary once more if the window holds just what was published for it, to say so."""
        now = baseline_of(self.snapshot(), self._setup.stream.watch, Baseline(reset=True, edges=self.edges))
        if self.reached == boundary and self.baseline == now:
            self.wake_at(boundary)

    def snapshot(self) -> Snapshot:
        self._catch_up()
        return self._reported.snapshot(self.nodes)

    def covered(self) -> Callable[[], Edges] | None:
        """A function that any thread may call later for the snapshot's edges. None if they are not held."""
        if (covered_now := self._tracker.rows) is None:
            return None
        rows = covered_now.copy()
        labels = self.nodes.labels()
        dates, digits = self._setup.schedule.clock

        def unpack() -> Edges:
            by_time = rows[np.argsort(rows[:, TIME], kind="stable")]
            ids, codes = np.unique(by_time[:, :TIME], return_inverse=True)
            sources, targets = codes.reshape(-1, 2).T.astype(np.int32, order="C")
            times, durations = (Ticks(by_time[:, column].copy(), digits, dates) for column in (TIME, DURATION))
            lengths = durations if durations.values.any() else None
            return edges_from(Columns(labels.take(ids), sources, targets, times, lengths))

        return unpack

    def tidy(self) -> None:
        if self.is_untidy:
            self._drop_labels()

    def _drop_labels(self) -> None:
        """Forget the nodes that have left and renumber the others, so that memory follows the window."""
        tracker = self._tracker
        assert isinstance(tracker, WindowTracker)
        self._setup.alerts.release(self.graph)
        self.is_untidy = False
        known = len(self.nodes.keys)
        whole = self._reported.whole(known)
        used = whole.present.copy()
        for rows in (tracker.rows, self._waiting.rows, self._kept.rows, self._on_frontier):
            used[rows[:, SOURCE]] = used[rows[:, TARGET]] = True
        ids = np.flatnonzero(used)
        new_ids = np.cumsum(used) - 1
        self.nodes.keep(ids)
        tracker.replace(renumbered(tracker.rows, new_ids))
        self._requeue(renumbered(self._waiting.rows, new_ids))
        self._requeue_kept(self._kept.keys, renumbered(self._kept.rows, new_ids))
        self._on_frontier = renumbered(self._on_frontier, new_ids)
        self._report_from(Update(None, whole.present[ids], whole.values.take(ids, axis=1)))

    def progress(self, closed: int | None) -> Progress:
        """How far it has come. That lags behind the feed's `closed` boundary until all checkpoints have been taken."""
        change = self.next_change()
        boundary = closed if closed is None or change is None else min(closed, change - 1)
        return Progress(self.graph, self.sequence, boundary, self.baseline)

    def progress_after_reset(self) -> Progress:
        """What it must remember through a reset: its sequence, and what it has published."""
        baseline = baseline_of(self.snapshot(), self._setup.stream.watch, self.baseline)
        edges = baseline.edges if baseline.reset else self.edges
        return Progress(self.graph, self.sequence, None, replace(baseline, reset=True, edges=edges))

    def all_rows(self) -> tuple[Rows, Keys | None]:
        """The covered edges and the waiting ones, of a timeline that is not online, and their `kept_for`."""
        assert isinstance(self._tracker, WindowTracker)
        parts = [self._tracker.rows, self._waiting.rows, self._kept.rows]
        kept_for = joined_kept_for([None, None, self._kept.keys], map(len, parts)) if len(self._kept) else None
        return np.concatenate(parts), kept_for

    def export(self) -> SavedTimeline:
        self._catch_up()
        whole = self._reported.whole(len(self.nodes.keys))
        saved = SavedTimeline(
            self.graph, self.nodes.export(), self._waiting.rows, self._on_frontier, whole.present, whole.values
        )
        if len(self._kept):
            saved = replace(saved, kept=self._kept.rows, kept_for=self._kept.keys)
        return self._tracker.export(saved)

    def restore(self, saved: SavedTimeline) -> None:
        self._on_frontier = saved.on_frontier
        self.nodes.restore(saved.nodes)
        self._tracker = self._new_tracker(online=saved.window is None)
        self._tracker.restore(saved)
        self._requeue(saved.waiting)
        if saved.kept is not None and saved.kept_for is not None:
            self._requeue_kept(saved.kept_for, saved.kept)
        self._report_from(Update(None, saved.present, saved.values))
        self.follow(self._setup)

    def _add(self, rows: Rows, kept_for: Keys | None) -> None:
        if kept_for is not None:
            is_kept = kept_for != IN_TIME
            self._kept.add(kept_for[is_kept], rows[is_kept])
            rows = rows[~is_kept]
        schedule = self._setup.schedule
        enter = schedule.enter(rows)
        if schedule.window is not None and rows[:, DURATION].any() and not (fits := schedule.fits(rows, enter)).all():
            self._setup.counts.note_uncovered(len(rows) - int(fits.sum()))
            rows = rows[fits]
            enter = enter[fits]
        self._waiting.add(self._tracker.due(rows, enter), rows)

    def _needs_edges(self) -> bool:
        """Whether edges may come that need values which the online kernel has left behind.

        Those are late edges, and edges with durations that come newest first.
        """
        index, stream = self._setup.index, self._setup.stream
        return stream.keeps_late or (stream.newest_first and self._setup.with_durations and not index.duration)

    def _new_tracker(self, online: bool) -> Tracker:
        if not online:
            return WindowTracker(self._setup.index, self._setup.schedule, self._setup.costs)
        from .trackers.growing import GrowingTracker  # most runs never need the online kernel

        return GrowingTracker(self._setup.index, self._setup.schedule)

    def _report_from(self, whole: Update) -> None:
        self._reported = ReportedValues(self._setup.index.order, self._setup.stream.watch)
        self._reported.apply_quietly(whole, len(self.nodes.keys))

    def _requeue(self, rows: Rows) -> None:
        self._waiting = RowQueue()
        self._waiting.add(self._tracker.due(rows, self._setup.schedule.enter(rows)), rows)

    def _requeue_kept(self, kept_for: Keys, rows: Rows) -> None:
        self._kept = RowQueue()
        self._kept.add(kept_for.copy(), rows)

    def _move(self, boundary: int) -> bool:
        self.reached = boundary
        due = self._waiting.pop_through(boundary)
        if self._setup.index.dedupe and len(due):
            due = self._without_repeats(due, boundary)
        kept = self._kept.pop_through(boundary)
        if self._setup.index.dedupe and len(kept):
            kept = self._kept_without_repeats(kept, due)
        self._late_edges = len(kept)
        if len(kept):
            due = np.concatenate([kept, due])
        return self._tracker.move(due, boundary, len(self.nodes.keys))

    def _foresee(self, last: int) -> None:
        """Tell the tracker of the next boundary if that has closed too. Which edges are repeats is not known yet."""
        boundary = self.next_boundary()
        if boundary is None or boundary > last or self._setup.index.dedupe:
            return
        due, kept = self._waiting.peek_through(boundary), self._kept.peek_through(boundary)
        self._tracker.foresee(np.concatenate([kept, due]) if len(kept) else due, boundary)

    def _kept_without_repeats(self, kept: Rows, due: Rows) -> Rows:
        assert isinstance(self._tracker, WindowTracker)
        known = np.concatenate([self._tracker.rows_like(kept), due[np.isin(due[:, TIME], kept[:, TIME])]])
        fresh = kept[not_among(kept, known, self._setup.index.undirected)]
        self._setup.counts.note_repeats(len(kept) - len(fresh))
        return fresh

    def _without_repeats(self, due: Rows, boundary: int) -> Rows:
        """The due edges that are no copies. Copies fall due together, except on the frontier, where more may come."""
        rows = np.concatenate([self._on_frontier, due])
        first = first_copies(as_edges(rows), self._setup.index.undirected)
        fresh = due[first[len(self._on_frontier) :]]
        self._on_frontier = rows[first & (self._setup.schedule.position(rows[:, TIME]) >= boundary)]
        self._setup.counts.note_repeats(len(due) - len(fresh))
        return fresh

    def _checkpoint(self, boundary: int) -> Checkpoint:
        reported = self._reported
        nodes = self.nodes
        update = self._tracker.report(len(nodes.keys))
        alerts = self._alerts_at(boundary, update) if self._setup.stream.alert else []
        changes, pseudocores = reported.apply(update, nodes)
        self.sequence += 1
        self._wake_at = None
        start, end = self._setup.schedule.bounds(boundary)
        checkpoint = Checkpoint(
            sequence=self.sequence,
            start=start,
            end=end,
            edges=self._tracker.edges,
            nodes=reported.nodes,
            pseudo_degeneracy=reported.pseudo_degeneracy,
            changes=cast(dict[Node, tuple[int, int]], changes),  # it becomes one when it is read
            pseudocores=pseudocores,
            snapshot=reported.snapshot(nodes),
            graph=self.graph,
            late=self._late_edges,
            alerts=alerts,
        )
        if self.baseline:
            checkpoint = starting_from(self.baseline, checkpoint, self._setup.stream.watch)
            self.baseline = None
        return checkpoint

    def _alerts_at(self, boundary: int, update: Update) -> list[Alert]:
        memory = self._setup.alerts
        period = period_of(boundary, self._setup.schedule)
        alerts = memory.alerts_of(self.graph, period, update, self._reported, self.nodes)
        if not self.edges:  # one of many graphs now gives up its timeline, and gets other ids with its next edge
            memory.release(self.graph)
        return alerts

    def _catch_up(self) -> None:
        """Bring the reported values up to date with the boundaries that were skipped."""
        if self._unreported:
            self._reported.apply_quietly(self._tracker.report(len(self.nodes.keys)), len(self.nodes.keys))
            self._unreported = False

    def _check_labels(self) -> None:
        """Drop the labels that have left the window if there are too many, or ask to be tidied if there are many."""
        if self._setup.schedule.window is None:
            return
        unseen = self.waiting + (self.edges if self._unreported else 0)
        in_use = self._reported.nodes + 2 * unseen
        known = len(self.nodes.keys) - SPARE_LABELS
        if known > MOST_LABELS * in_use:
            self._drop_labels()
        elif known > UNTIDY_LABELS * in_use:
            self.is_untidy = True
