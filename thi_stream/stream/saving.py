"""Between a processor and its saved state."""

from collections.abc import Iterable, Iterator
from itertools import chain

from msgspec.structs import asdict, replace

from ..snapshot import Snapshot
from ..state.schema import Progress, SavedFeed, SavedScale, State
from ..state.segments import SegmentFolder
from ..time.scale import Clock
from .feed import Feed
from .graphs import Graph
from .processor import Processor
from .schedule import Schedule, schedule_for
from .stored_edges import StoredEdges
from .tick_size import Scale


def state_without_graphs(processor: Processor) -> State:
    """The options, the clocks and what the stream has settled. Its size does not depend on the edges."""
    feed = processor.feed
    if feed.graphs:
        feed.graphs.distribute()
    scale = feed.scale
    saved = SavedFeed(
        index=feed.index,
        stream=feed.stream,
        many=feed.many,
        scale=scale and SavedScale(scale.schedule.clock.dates, scale.digits, scale.time_digits, scale.reach),
        closed=feed.closed,
        end=feed.end,
        span=feed.span,
        counts=feed.counts,
        with_durations=feed.with_durations,
        integers=feed.graphs.integers if feed.graphs else True,
    )
    return State(saved, processor.watermark.clocks, processor.settled, processor.held)


def whole_state(processor: Processor) -> State:
    state = state_without_graphs(processor)
    feed = processor.feed
    state.graphs = list(progress_of_all(feed))
    state.timelines = [timeline.export() for timeline in feed.timelines.values()]
    return state


def progress_of_all(feed: Feed) -> Iterator[Progress]:
    yield from (replace(progress, boundary=None) for progress in feed.resting.values())
    yield from (timeline.progress(feed.closed) for timeline in feed.timelines.values())


def graphs_in(state: State, folder: SegmentFolder | None) -> dict[Graph, Progress]:
    """The latest that is saved of each graph."""
    older = [folder.read(segment) for segment in state.segments if folder and segment.kind == "graphs"]
    return latest_progress([*older, state.graphs])


def latest_progress(saves: Iterable[Iterable[Progress]]) -> dict[Graph, Progress]:
    """A later save overrides an earlier one, but leaves out a record that the earlier one has already."""
    latest: dict[Graph, Progress] = {}
    for progress in chain.from_iterable(saves):
        earlier = latest.get(progress.graph)
        same_record = earlier and progress.record is None and earlier.sequence == progress.sequence
        latest[progress.graph] = replace(progress, record=earlier.record) if earlier and same_record else progress
    return latest


def schedule_of(saved: SavedFeed) -> Schedule | None:
    if (scale := saved.scale) is None:
        return None
    return schedule_for(saved.stream, saved.index.time_unit, Clock(scale.dates, scale.digits))


def restored(state: State, folder: SegmentFolder | None, graphs: dict[Graph, Progress]) -> Processor:
    """The values of a window are not saved in segments, so each graph's are computed again."""
    saved = state.feed
    feed = Feed(saved.index, saved.stream, saved.many)
    feed.with_durations = saved.with_durations
    feed.resting.update({graph: replace(progress, record=None) for graph, progress in graphs.items()})
    if saved.scale and (schedule := schedule_of(saved)):
        feed.adopt(Scale(schedule, saved.scale.reach, saved.scale.time_digits))
        _restore_timelines(feed, state, folder, graphs)
    feed.closed = saved.closed
    feed.end = saved.end
    feed.span = list(saved.span)
    for name, count in asdict(saved.counts).items():
        setattr(feed.counts, name, count)
    processor = Processor(feed, state.partitions)
    processor.settled = state.settled
    processor.held = state.held
    return processor


def snapshots_at(state: State, folder: SegmentFolder, wanted: list[tuple[Graph, int]]) -> Iterator[Snapshot]:
    """Graphs' snapshots at earlier boundaries, in rising order, whose edges the segments still hold."""
    unmoved = {graph: replace(progress, boundary=None) for graph, progress in graphs_in(state, folder).items()}
    feed = restored(state, folder, unmoved).feed
    for graph, boundary in wanted:
        if graph in feed.timelines:
            feed.timelines[graph].skip(boundary)
        yield feed.snapshot(graph)


def _restore_timelines(feed: Feed, state: State, folder: SegmentFolder | None, graphs: dict[Graph, Progress]) -> None:
    target = feed.graphs
    assert target
    target.integers = state.feed.integers
    stored = [folder.read(segment) for segment in state.segments if folder and segment.kind == "timelines"]
    for timelines in [state.timelines, *stored]:
        for timeline in timelines:
            target.timeline(timeline.graph).restore(timeline)
    if folder and state.segments:
        for segment in sorted((s for s in state.segments if s.kind == "edges"), key=lambda s: s.stale_from or 0):
            target.add_edges(*StoredEdges.restored(folder.read(segment)))
        target.distribute()
        for graph, timeline in target.timelines.items():
            if (boundary := graphs[graph].boundary) is not None:
                timeline.skip(boundary)
                timeline.snapshot()
    target.reschedule()
    target.touched.clear()
