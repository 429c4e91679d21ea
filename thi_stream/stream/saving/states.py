"""A processor as saved state, and the processor that goes on from saved state."""

import dataclasses
from collections.abc import Iterable, Iterator
from itertools import chain

from msgspec.structs import replace

from ...snapshot import Snapshot
from ...state.schema import Progress, Records, State
from ...state.segments import SegmentFolder
from ..feed import Feed
from ..graphs import Graph
from ..processor import Processor
from ..trackers.costs import MEASURED_COSTS, CostModel
from .stored_edges import restored_edges
from .stored_peaks import merged_peaks, restored_peaks, saved_peaks


def state_without_graphs(processor: Processor) -> State:
    """The options, the clocks and what the stream has settled. Its size does not depend on the edges."""
    processor.feed.graphs.distribute()
    return State(processor.feed.export(), processor.watermark.clocks, processor.settled, processor.unsettled)


def whole_state(processor: Processor) -> State:
    """State that needs no segments."""
    feed = processor.feed
    state = state_without_graphs(processor)
    timelines = [timeline.export() for timeline in feed.timelines.values()]
    peaks = list(map(saved_peaks, merged_peaks(feed.alerts.all_peaks())))
    return replace(state, graphs=feed.graphs.progress_of_all(feed.closed), timelines=timelines, peaks=peaks)


def graphs_in(state: State, folder: SegmentFolder | None) -> dict[Graph, Progress]:
    """The latest that is saved of each graph."""
    older = [folder.read(segment) for segment in state.segments if folder and segment.kind == "graphs"]
    return latest_progress([*older, state.graphs])


def latest_progress(saves: Iterable[Iterable[Progress]]) -> dict[Graph, Progress]:
    """Each graph's progress after these saves. A later one leaves out a record that an earlier one has already."""
    latest: dict[Graph, Progress] = {}
    for progress in chain.from_iterable(saves):
        earlier = latest.get(progress.graph)
        if earlier and progress.record is None and earlier.sequence == progress.sequence:
            progress = replace(progress, record=earlier.record)
        latest[progress.graph] = progress
    return latest


def restored(
    state: State, folder: SegmentFolder | None, graphs: dict[Graph, Progress], costs: CostModel = MEASURED_COSTS
) -> Processor:
    """The processor that was saved. Segments hold no values of a window, so each graph's are computed again."""
    resting = {graph: replace(progress, record=None) for graph, progress in graphs.items()}
    feed = Feed(state.feed.index, state.feed.stream, state.feed.many, resting, costs)
    timelines = list(state.timelines)
    peaks = list(state.peaks)
    edges = None
    if folder and state.segments:
        timelines += chain.from_iterable(folder.read(some) for some in state.segments if some.kind == "timelines")
        peaks += chain.from_iterable(folder.read(some) for some in state.segments if some.kind == "peaks")
        by_age = sorted((some for some in state.segments if some.kind == "edges"), key=lambda s: s.stale_from or 0)
        edges = (restored_edges(folder.read(segment)) for segment in by_age)
    feed.restore(state.feed, timelines, edges)
    feed.alerts.restore(merged_peaks(map(restored_peaks, peaks)))
    return Processor(feed, state.partitions, state.settled, state.held)


def restarted(processor: Processor, many: bool | None = None, unsettled: list[Records] | None = None) -> Processor:
    """A processor with no edges, no clock and nothing settled, whose graphs remember what they last published."""
    old = processor.feed
    many = old.many if many is None else many
    resting = {graph: replace(progress, boundary=None) for graph, progress in old.graphs.resting.items()}
    resting |= {graph: timeline.progress_after_reset() for graph, timeline in old.timelines.items()}
    feed = Feed(old.index, dataclasses.replace(old.stream, start=None), many, resting if many == old.many else {})
    feed.stay_silent_until(old.silent_until)
    return Processor(feed, unsettled=unsettled)


def snapshots_at(state: State, folder: SegmentFolder, wanted: list[tuple[Graph, int]]) -> Iterator[Snapshot]:
    """Graphs' snapshots at earlier boundaries, in rising order, whose edges the segments still hold."""
    unmoved = {graph: replace(progress, boundary=None) for graph, progress in graphs_in(state, folder).items()}
    feed = restored(state, folder, unmoved).feed
    for graph, boundary in wanted:
        if graph in feed.timelines:
            feed.timelines[graph].skip(boundary)
        yield feed.snapshot(graph)
