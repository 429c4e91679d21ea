"""A replay whose boundaries are split into ranges, each computed by a Dask worker with the overlap that it needs."""

import time
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from msgspec import Struct

from thi_stream.checkpoint import Checkpoint
from thi_stream.edges import Labels
from thi_stream.index import Summary
from thi_stream.large import LabelFile, LabelUnion, StoredLog
from thi_stream.snapshot import Table, snapshot_of
from thi_stream.state import converted
from thi_stream.stores import shown_path
from thi_stream.stream import ONLY, Partition

from ..run.job import BACKFILL, Job
from ..run.outbox import NO_SNAPSHOT
from ..sources import Delivery, Source, Start
from ..sources.finite import check_same_log
from .digests import digest_in_order
from .ranges import Excerpt, Extent, Span, compute_range, cut_points, span_of, survey
from .workers import Workers

RANGES_A_WORKER = 4
MOST_SLICES_A_RANGE = 4
"""A small log is cut finer than its ranges, so that a worker reads little that it does not need."""


class BackfillPosition(Struct):
    """How far a backfill has come.

    `closed` is the last boundary delivered, as a fraction. `counts` are the repeats and the uncovered edges.

    `sequences` has the last sequence of each graph that has a name. Earlier releases saved a `digest_in_order`.
    """

    digest: str
    sequence: int
    closed: str | None
    counts: list[int]
    sequences: dict[str, int] = {}
    is_digest_in_order: bool = True


class Backfill(Source):
    """A source that delivers the workers' finished checkpoints in order.

    Only a few ranges are under way at a time, which bounds memory. Workers read their edges from the log's files if
    those are `shared`. Otherwise this process reads each range and sends it.
    """

    identity = BACKFILL

    def __init__(self, sources: Sequence[str], log: StoredLog, job: Job, workers: Workers, shared: bool) -> None:
        self.name = ", ".join(map(shown_path, sources))
        self._sources = sources
        # Each worker has a core of its own.
        self._job = replace(job, index=replace(job.index, threads=job.index.threads or 1))
        self._workers = workers
        self._shares_files = shared
        self._running: deque[tuple[Span, Any]] = deque()
        self._closed: str | None = None
        self._sequences: dict[str | None, int] = {}
        self._counts = [0, 0]
        most_edges = log.room.slice_edges(0, job.index.undirected)
        self._ranges = max(RANGES_A_WORKER * workers.size, log.edges // most_edges)
        self._survey(log, min(most_edges, log.edges // (MOST_SLICES_A_RANGE * RANGES_A_WORKER * workers.size) + 1))

    def seek(self, position: Any, start: Start) -> None:
        cuts = cut_points(self._extents, self._ranges)
        if position is not None:
            saved = converted(position, BackfillPosition)
            digest = digest_in_order(self._sources, self._job.reading) if saved.is_digest_in_order else self._digest
            check_same_log(self.name, saved.digest, digest)
            self._sequences = {None: saved.sequence}
            self._sequences.update(saved.sequences.items())
            self._counts = saved.counts
            self._closed = saved.closed
            if self._closed is not None:
                cuts = [Fraction(self._closed), *(cut for cut in cuts if cut > Fraction(self._closed))]
        self._spans = deque(span_of(*pair, self._extents, self._job) for pair in pairwise(cuts))
        self._total = max(len(self._spans), 1)
        self._summarise()

    def poll(self) -> Sequence[Delivery]:
        while self._spans and len(self._running) < self._workers.tasks_ahead:
            self._start(self._spans.popleft())
        if not self._running:
            return []
        span, future = self._running[0]
        if not (done := self._workers.poll([future])):
            return []
        self._running.popleft()
        found, *counts = done[1]
        self._closed = str(span.last)
        self._counts = [mine + more for mine, more in zip(self._counts, counts, strict=True)]
        self.share_done = 1 - (len(self._spans) + len(self._running)) / self._total
        self._summarise()
        return [[self._in_sequence(checkpoint, table) for checkpoint, table in found]]

    def position(self) -> BackfillPosition:
        return BackfillPosition(
            digest=self._digest,
            sequence=self._sequences.get(None, 0),
            closed=self._closed,
            counts=self._counts,
            sequences={graph: sequence for graph, sequence in self._sequences.items() if graph is not None},
            is_digest_in_order=False,
        )

    def partitions(self) -> dict[str, Partition]:
        return {ONLY: Partition(time.monotonic(), ended=not self._spans and not self._running)}

    def close(self) -> None:
        self._running.clear()

    def _survey(self, log: StoredLog, slice_edges: int) -> None:
        """Sort the log, cut it into slices, and find what each of them holds."""
        each: Any = self._workers.map if self._shares_files else map

        def placed(labels: Labels) -> LabelFile | Labels:
            return LabelFile.write(labels, log.room.new_path()) if self._shares_files else labels

        graphs = None if log.sample.graphs is None else placed(log.sample.graphs.labels)
        self._whole = Excerpt(log.slices(slice_edges, each=each), placed(log.sample.labels), graphs)
        excerpts = [self._whole._replace(slices=[piece]) for piece in self._whole.slices]
        self._extents: list[Extent] = []
        nodes = LabelUnion()
        for extent, codes in each(partial(survey, self._job), excerpts):
            self._extents.append(extent)
            nodes.codes_of(Labels(np.asarray(codes), True))
            log.room.report("finding the ranges", len(self._extents) / len(excerpts))
        self.nodes = len(nodes.labels)
        self._digest = f"{log.edges} {sum(extent.hashes for extent in self._extents) % 2**64:x}"

    def _start(self, span: Span) -> None:
        slices = [
            piece for piece, extent in zip(self._whole.slices, self._extents, strict=True) if extent.overlaps(span)
        ]
        if not slices:  # no window of this range has an edge
            return
        excerpt = self._whole._replace(slices=slices)
        edges = excerpt if self._shares_files else excerpt.read(span)
        self._running.append((span, self._workers.submit(compute_range, edges, span, self._job)))

    def _in_sequence(self, checkpoint: Checkpoint, table: Table | None) -> Checkpoint:
        """A worker's checkpoint as the next of its graph."""
        sequence = self._sequences[checkpoint.graph] = self._sequences.get(checkpoint.graph, 0) + 1
        snapshot = NO_SNAPSHOT if table is None else snapshot_of(table, self._job.index.order)
        return replace(checkpoint, sequence=sequence, snapshot=snapshot)

    def _summarise(self) -> None:
        summaries = [extent.summary for extent in self._extents]
        (repeats, uncovered) = self._counts
        timed = [extent for extent in self._extents if extent.summary.edges]
        first = last = None
        if timed:
            first = min(timed, key=lambda extent: extent.times[0]).summary.first
            last = max(timed, key=lambda extent: extent.times[-1]).summary.last
        self.summary = Summary(
            edges=sum(summary.edges for summary in summaries) - repeats,
            self_loops=sum(summary.self_loops for summary in summaries),
            repeats=repeats,
            uncovered=uncovered + sum(summary.uncovered for summary in summaries),
            first=first,
            last=last,
        )
