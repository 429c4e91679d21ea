"""A backfill's ranges: where to cut, which edges a range needs, and what a worker does with them.

Times here are exact fractions of the data's unit, since each process finds its own size of tick.
"""

from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from math import ceil
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thi_stream.checkpoint import Checkpoint
from thi_stream.edges import Columns, Labels
from thi_stream.index import Summary
from thi_stream.large import LabelFile, Slice, concatenated
from thi_stream.snapshot import Snapshot, Table, table_of
from thi_stream.stream import Admission, EdgeBatch, Feed, Processor, count_dropped
from thi_stream.time import DAY_SECONDS, Ticks, check_kind, in_data_unit

from ..run.job import Job
from .digests import sum_of_hashes

SAMPLED_TIMES = 256


class Span(NamedTuple):
    """The boundaries after `before` up to `last`, in feed time. They need the times from `start` to `stop`."""

    before: Fraction
    last: Fraction
    start: Fraction
    stop: Fraction

    def holds(self, times: Ticks) -> NDArray[np.bool_]:
        start, stop = (ceil(time * 10**times.digits) for time in (self.start, self.stop))
        return np.asarray((times.values >= start) & (times.values < stop))


class Excerpt(NamedTuple):
    """Some slices of a stored log, and where their labels are: in files for a worker, or in this process's memory."""

    slices: list[Slice]
    nodes: LabelFile | Labels
    graphs: LabelFile | Labels | None

    def coded(self, span: Span | None = None) -> Columns:
        """The edges with the codes of the whole log and no labels, or those of them that a span needs."""
        pieces = (piece.read() for piece in self.slices)
        return concatenated([piece.take(span.holds(piece.times)) if span else piece for piece in pieces])

    def labelled(self, columns: Columns) -> Columns:
        """Such edges with only the labels that they use."""
        nodes, (sources, targets) = _renumbered(self.nodes, columns.sources, columns.targets)
        graphs = columns.graphs
        if graphs is not None and self.graphs is not None:
            names, [codes] = _renumbered(self.graphs, graphs.codes)
            graphs = graphs._replace(labels=names, codes=codes)
        return columns._replace(labels=nodes, sources=sources, targets=targets, graphs=graphs)

    def read(self, span: Span) -> Columns:
        return self.labelled(self.coded(span))


def _renumbered(labels: LabelFile | Labels, *columns: NDArray[np.int32]) -> tuple[Labels, list[NDArray[np.int32]]]:
    """The labels that these columns use, and the columns as places among those."""
    places = np.zeros(max(column.max(initial=0) for column in columns) + 1, np.int32)
    for column in columns:
        places[column] = 1
    used = np.flatnonzero(places)
    places[used] = np.arange(len(used))
    return labels.take(used), [places.take(column) for column in columns]


class Extent(NamedTuple):
    """What a slice of a log holds.

    `times` are evenly spaced from its first to its last. `boundaries` are those before each of them and at its end, in
    feed time.
    """

    summary: Summary
    times: list[Fraction]
    boundaries: list[Fraction]
    dates: bool
    hashes: int
    """The `sum_of_hashes` of its edges, if the job has a state."""

    def overlaps(self, span: Span) -> bool:
        return bool(self.times) and self.times[0] < span.stop and self.times[-1] >= span.start


class ComputedRange(NamedTuple):
    """A range's checkpoints, and how many of its own edges are repeats and uncovered.

    Each graph's checkpoints are numbered from 1. Those whose snapshots a sink may keep come with their tables.
    """

    checkpoints: list[tuple[Checkpoint, Table | None]]
    repeats: int = 0
    uncovered: int = 0


def survey(job: Job, excerpt: Excerpt) -> tuple[Extent, NDArray[np.int64]]:
    """A slice's extent, and its nodes by their codes in the whole log, with a graph's code in the high bits."""
    coded = excerpt.coded()
    proper = coded.take(coded.sources != coded.targets)
    ends = np.concatenate([proper.sources, proper.targets])
    if proper.graphs is None:
        nodes = np.flatnonzero(np.bincount(ends))
    else:
        nodes = np.unique(np.tile(proper.graphs.codes, 2).astype(np.int64) << 32 | ends)
    return _extent_of(excerpt.labelled(coded), job), nodes


def _extent_of(columns: Columns, job: Job) -> Extent:
    admission = _admitted(Processor(Feed(job.index, job.stream, job.many)), columns)
    batch, loops, passed_over = admission.accepted, admission.self_loops, admission.passed_over
    hashes = sum_of_hashes(columns) if job.state else 0
    if batch is None:
        return Extent(Summary(self_loops=loops, uncovered=passed_over), [], [], False, hashes)
    schedule, times = batch.scale.schedule, np.sort(batch.ticks.times)
    sampled = times[np.linspace(0, len(times) - 1, SAMPLED_TIMES).round().astype(np.int64)].tolist()
    boundaries = [schedule.boundary_at(schedule.position(time)) for time in sampled]
    boundaries.append(schedule.last_boundary_for(batch.ticks, sampled[0], sampled[-1]))
    first, last = schedule.clock.value(sampled[0]), schedule.clock.value(sampled[-1])
    summary = Summary(edges=len(times), self_loops=loops, repeats=0, uncovered=passed_over, first=first, last=last)
    exact = ([Fraction(ticks, 10**schedule.clock.digits) for ticks in some] for some in (sampled, boundaries))
    return Extent(summary, next(exact), next(exact), schedule.clock.dates, hashes)


def cut_points(extents: Sequence[Extent], ranges: int) -> list[Fraction]:
    """Boundaries with about as many edges between each two, from before the first edge to the input's end."""
    timed = [extent for extent in extents if extent.times]
    for extent in timed:
        check_kind(extent.dates, timed[0].dates, "a time")
    weighted = sorted((boundary, extent.summary.edges) for extent in timed for boundary in extent.boundaries[:-1])
    if not weighted:
        return []
    totals = np.cumsum([weight for _, weight in weighted])
    chosen = totals.searchsorted(np.arange(ranges) * totals[-1] / ranges).tolist()
    return sorted({*(weighted[i][0] for i in chosen), max(extent.boundaries[-1] for extent in timed)})


def span_of(before: Fraction, last: Fraction, extents: Sequence[Extent], job: Job) -> Span:
    assert job.stream.window
    window = in_data_unit("window", job.stream.window, any(extent.dates for extent in extents), job.index.time_unit)
    if job.stream.calendar:
        window += window / job.stream.window.value * DAY_SECONDS  # no change of the clocks adds more than a day
    if job.stream.newest_first:
        return Span(before, last, start=-last, stop=window - before)
    return Span(before, last, start=before - window, stop=last)


def compute_range(edges: Excerpt | Columns, span: Span, job: Job) -> ComputedRange:
    feed = Feed(job.index, job.stream, job.many)
    processor = Processor(feed)
    admission = _admitted(processor, edges.read(span) if isinstance(edges, Excerpt) else edges)
    batch = admission.accepted
    if batch is None:
        return ComputedRange([])
    before, last = map(batch.scale.schedule.clock.ticks, span[:2])
    processor.accept(admission)
    # What the boundary before the range covers is what the last checkpoint before it covered.
    feed.skip_to(before)
    found: list[tuple[Checkpoint, Table | None]] = []
    kept: dict[str | None, deque[tuple[int, Snapshot]]] = {}
    most_kept = None if job.kept is None else max(job.kept, 1)
    for checkpoint in feed.close(last):
        kept.setdefault(checkpoint.graph, deque(maxlen=most_kept)).append((len(found), checkpoint.snapshot))
        found.append((replace(checkpoint, snapshot=None), None))  # type: ignore[arg-type]
    for place, snapshot in chain.from_iterable(kept.values()):
        found[place] = found[place][0], table_of(snapshot)
    own = batch.take(batch.positions >= before)
    if own.graphs is not None and job.index.dedupe:  # equal edges of two graphs are no repeats
        ends = own.graphs.codes.astype(np.int64) << 32 | np.stack([own.ticks.sources, own.ticks.targets])
        sources, targets = np.unique(ends, return_inverse=True)[1].reshape(2, -1).astype(np.int32)
        own = own._replace(ticks=own.ticks._replace(sources=sources, targets=targets))
    return ComputedRange(found, *count_dropped(own, job.index))


def _admitted(processor: Processor, columns: Columns) -> Admission:
    admission = processor.admit(EdgeBatch(columns))
    admission.raise_if_rejected()
    return admission
