"""Save a stream so that a commit costs what changed.

New edges go to a segment of their own, and the graphs that changed go to the manifest. Segments are merged, and
dropped when their edges have left the window. The online kernel keeps no edges, so its pi lists are saved whole
whenever the edges since the last time take more room than they do. The alerts' peaks that have risen go to a segment
too, which is dropped when its periods are forgotten.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np
from msgspec.structs import replace

from ...edges.labels import Labels, Names
from ...kernels.arcs import time_order
from ...state.schema import Progress, Segment, State
from ...state.segments import SegmentFolder
from ..alerts.peaks import Peaks
from ..alerts.rule import oldest_remembered
from ..feed import Feed
from ..graphs import Graph
from ..processor import Processor
from ..rows import Keys, LabelledEdges, as_edges, as_rows
from .states import latest_progress, state_without_graphs
from .stored_edges import joined_edges, restored_edges, saved_edges
from .stored_peaks import merged_peaks, restored_peaks, saved_peaks

GRAPHS_IN_MANIFEST = 16
OLD_BYTES_IN_MANIFEST = 2**15
"""Last records that would be written again and again go to a segment, once they take more than this."""
MERGED_AT_ONCE = 8
"""Segments of about one size are merged when there are this many, so an edge is rewritten only a few times."""
SEGMENTS_A_WINDOW = 8
"""No segment grows beyond this share of all edges, so that few expired ones are kept."""
FEWEST_ROWS, MOST_ROWS = 256, 2**20
"""The bounds of that size."""
STALE_SHARE = 0.9
"""A segment is rewritten once this share has expired, since one edge from far ahead must not keep all the others."""
SMALLEST_JOURNAL_BYTES = 2**16


class Journal:
    """The segments of one processor's state. `saved` is the manifest that the processor was restored from, if any."""

    def __init__(self, folder: SegmentFolder, processor: Processor, saved: State | None) -> None:
        self.segments: list[Segment] = list(saved.segments) if saved else []
        self._recent: dict[Graph, Progress] = {progress.graph: progress for progress in saved.graphs} if saved else {}
        self._in_segments: dict[Graph, int] = {}
        """The sequence of a graph's last record, where that is large and a segment has it."""
        self._folder = folder
        self._processor = processor
        if saved and not saved.timelines:
            processor.feed.mark_saved()

    def manifest(self, records: Mapping[Graph, bytes]) -> State:
        """The state to save, once what is new is written to its segments. `records` are the graphs' last ones."""
        state = state_without_graphs(self._processor)
        feed = self._processor.feed
        if feed.unsaved is None or self._outgrew_pi_lists(feed):
            self.segments = self._write_everything(feed) + self._write_peaks(feed.alerts.all_peaks())
            self._recent = {}
            self._in_segments = {}
            changed = feed.graphs.progress_of_all(feed.closed)
        else:
            if feed.unsaved:
                self.segments += self._write_edges(joined_edges(feed.unsaved))
            self.segments += self._write_peaks(feed.alerts.unsaved_peaks())
            changed = feed.graphs.progress_since_saved(feed.closed)
        self._note_progress(changed, records)
        feed.mark_saved()
        self._folder.sync()
        return replace(state, segments=list(self.segments), graphs=list(self._recent.values()))

    def keeps_earlier_boundaries(self) -> bool:
        """Whether the next manifest will only add to the segments, so that earlier snapshots can be made from it."""
        feed = self._processor.feed
        return feed.unsaved is not None and feed.scale is not None and not self._outgrew_pi_lists(feed)

    def tidy(self, needed_from: int | None) -> None:
        """Merge small segments and drop expired ones, but keep the edges that the boundary `needed_from` covers.

        Call it after a manifest is saved. What it merges or drops leaves the disk once the next one is.
        """
        self._folder.keep_only(self.segments)
        self._drop_expired(needed_from)
        self._merge_edges()
        self._merge_graphs()
        self._tidy_peaks()

    def _note_progress(self, changed: list[Progress], records: Mapping[Graph, bytes]) -> None:
        """Put the changed graphs into the manifest, or all recent ones into a segment if that would get too large."""
        before = {graph: progress.sequence for graph, progress in self._recent.items()}
        for some in changed:
            is_saved = self._in_segments.get(some.graph) == some.sequence
            self._recent[some.graph] = replace(some, record=None if is_saved else records.get(some.graph))
        old = [some for graph, some in self._recent.items() if some.record and before.get(graph) == some.sequence]
        is_heavy = sum(len(some.record or b"") for some in old) > OLD_BYTES_IN_MANIFEST
        if is_heavy:
            self._in_segments = {some.graph: some.sequence for some in old}
        if is_heavy or len(self._recent) > GRAPHS_IN_MANIFEST:
            self.segments.append(self._folder.write("graphs", list(self._recent.values()), len(self._recent)))
            self._recent = {}

    def _of_kind(self, kind: str) -> list[Segment]:
        return [segment for segment in self.segments if segment.kind == kind]

    def _outgrew_pi_lists(self, feed: Feed) -> bool:
        """Whether the edges since the pi lists were saved take more room than saving those again would."""
        if feed.stream.window is not None:
            return False
        since, whole = (sum(segment.size for segment in self._of_kind(kind)) for kind in ("edges", "timelines"))
        return since > max(whole, SMALLEST_JOURNAL_BYTES) and any(some.online for some in feed.timelines.values())

    def _write_everything(self, feed: Feed) -> list[Segment]:
        timelines = list(feed.timelines.values())
        if any(timeline.online for timeline in timelines):
            return [self._folder.write("timelines", [timeline.export() for timeline in timelines], len(timelines))]
        parts = []
        for timeline in timelines:
            rows, kept_for = timeline.all_rows()
            if len(rows):
                name = Labels.of([str(timeline.graph)], False)
                graphs = Names(name, np.zeros(len(rows), np.int32)) if feed.many else None
                parts.append(LabelledEdges(as_edges(rows), timeline.nodes.labels(), graphs, kept_for))
        self.segments = []
        return self._write_edges(joined_edges(parts)) if parts else []

    def _most_rows(self, more: int = 0) -> int:
        """The size that a segment of edges should have at most, once `more` edges are saved."""
        rows = more + sum(segment.rows for segment in self._of_kind("edges"))
        return min(max(rows // SEGMENTS_A_WINDOW, FEWEST_ROWS), MOST_ROWS)

    def _leaving_times(self, stored: LabelledEdges) -> Keys:
        scale = self._processor.feed.scale
        assert scale
        return scale.schedule.leave(as_rows(stored.ticks))

    def _write_edges(self, stored: LabelledEdges) -> list[Segment]:
        """Write one segment or, if there are too many edges for one, several that follow each other in time."""
        count = len(stored.ticks.times)
        most = self._most_rows(count)
        if count > 2 * most:
            by_time = stored.take(time_order(stored.ticks.times))
            pieces = [by_time.take(slice(start, start + most)) for start in range(0, count, most)]
            return [self._write_segment(joined_edges([piece])) for piece in pieces]
        return [self._write_segment(stored)]

    def _write_segment(self, stored: LabelledEdges) -> Segment:
        leaving = self._leaving_times(stored)
        rank = int(STALE_SHARE * len(leaving))
        return self._folder.write("edges", saved_edges(stored), len(leaving), int(np.partition(leaving, rank)[rank]))

    def _replace(self, old: list[Segment], new: list[Segment]) -> None:
        self.segments = [segment for segment in self.segments if segment not in old] + new

    def _drop_expired(self, needed_from: int | None) -> None:
        feed = self._processor.feed
        if feed.scale is None or feed.scale.schedule.window is None or feed.closed is None:
            return
        reached = feed.last_taken_boundary()
        if needed_from is not None:
            reached = min(reached, needed_from)
        oldest = feed.scale.schedule.far_end(reached)
        for segment in self._of_kind("edges"):
            if segment.stale_from is not None and segment.stale_from < oldest:
                stored = restored_edges(self._folder.read(segment))
                live = self._leaving_times(stored) >= oldest
                self._replace([segment], self._write_edges(joined_edges([stored.take(live)])) if live.any() else [])

    def _merge_edges(self) -> None:
        """Merge small segments whose sizes lie within a factor of eight."""
        most = self._most_rows()
        by_size: dict[int, list[Segment]] = defaultdict(list)
        for segment in self._of_kind("edges"):
            if 2 * segment.rows <= most:
                alike = by_size[_size_class(segment)]
                alike.append(segment)
                if len(alike) == MERGED_AT_ONCE or sum(some.rows for some in alike) > most // 2:
                    merged = joined_edges([restored_edges(self._folder.read(some)) for some in alike])
                    self._replace(alike, [self._write_segment(merged)])
                    alike.clear()

    def _merge_graphs(self) -> None:
        """Merge the newest segments of graphs. A later one overrides an earlier one, so only neighbours are merged."""
        while len(pair := self._of_kind("graphs")[-2:]) == 2 and pair[0].rows <= 2 * pair[1].rows:
            latest = latest_progress(map(self._folder.read, pair))
            self._replace(pair, [self._folder.write("graphs", list(latest.values()), len(latest))])

    def _write_peaks(self, parts: Iterable[Peaks]) -> list[Segment]:
        """Write one segment, or none if there are no peaks."""
        merged = merged_peaks(parts)
        if not merged:
            return []
        rows = sum(1 + len(peaks.values) for peaks in merged)
        return [self._folder.write("peaks", list(map(saved_peaks, merged)), rows, max(p.period for p in merged))]

    def _tidy_peaks(self) -> None:
        """Drop the forgotten periods, and leave one segment for each that has ended, and a few for the open one."""
        now = self._processor.feed.alerts.period
        if now is None:
            return
        by_period: dict[int, list[Segment]] = defaultdict(list)
        for segment in self._of_kind("peaks"):
            by_period[segment.stale_from or 0].append(segment)
        for period, segments in by_period.items():
            if period < oldest_remembered(now):
                self._replace(segments, [])
                continue
            merging = segments if period < now else _worth_merging(segments)
            if len(merging) > 1:
                parts = (restored_peaks(saved) for segment in merging for saved in self._folder.read(segment))
                self._replace(merging, self._write_peaks(parts))


def _worth_merging(segments: list[Segment]) -> list[Segment]:
    """Enough segments whose sizes lie within a factor of eight, or none."""
    by_size: dict[int, list[Segment]] = defaultdict(list)
    for segment in segments:
        by_size[_size_class(segment)].append(segment)
    return next((alike for alike in by_size.values() if len(alike) >= MERGED_AT_ONCE), [])


def _size_class(segment: Segment) -> int:
    return segment.rows.bit_length() // 3
