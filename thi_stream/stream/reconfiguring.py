"""Go on from saved state with other options, or start its window and its clock again."""

from dataclasses import replace

from ..errors import InputError
from ..limits import MAX_TICKS
from ..options import IndexOptions, StreamOptions
from ..state.schema import Progress
from ..time.ticks import too_fine
from .baseline import baseline_of, watch_name, with_new_watches
from .feed import Feed
from .processor import Processor
from .schedule import schedule_for
from .tick_size import Scale
from .timeline import Timeline


def reconfigure(processor: Processor, index: IndexOptions, stream: StreamOptions) -> None:
    """The caller has checked that only those options differ which may.

    Once edges have been taken, they are the watches, the lateness, the guards and the unit of the times.
    """
    feed = processor.feed
    before = feed.stream
    rewatched = stream.watch != before.watch
    scale = _scale_for(feed, index, stream)
    if scale and feed.scale and _covers_otherwise(scale, feed.scale):
        for timeline in feed.timelines.values():
            timeline.baseline = baseline_of(timeline.snapshot(), before.watch, timeline.baseline)
    if rewatched or feed.scale is None:
        feed.journal = None
    feed.use(index, stream)
    if scale:
        feed.adopt(scale)
    if rewatched:
        added = [pair for pair in stream.watch if pair not in before.watch]
        for timeline in feed.timelines.values():
            timeline.rewatch()
            if added:
                timeline.baseline = with_new_watches(timeline.baseline, added)
        kept = {watch_name(*pair) for pair in stream.watch}
        graphs: list[Progress | Timeline] = [*feed.resting.values(), *feed.timelines.values()]
        for graph in graphs:
            if graph.baseline:
                graph.baseline.members = {name: nodes for name, nodes in graph.baseline.members.items() if name in kept}


def restarted(processor: Processor, many: bool | None = None) -> Processor:
    """A processor with no edges, no clock and nothing settled, whose graphs remember what they last published."""
    old = processor.feed
    feed = Feed(old.index, replace(old.stream, start=None), old.many if many is None else many)
    graphs = [Progress(graph.graph, graph.sequence, None, graph.baseline) for graph in old.resting.values()]
    for timeline in old.timelines.values():
        baseline = baseline_of(timeline.snapshot(), old.stream.watch, timeline.baseline)
        baseline.reset = True
        graphs.append(Progress(timeline.graph, timeline.sequence, None, baseline))
    feed.resting.update({progress.graph: progress for progress in graphs if feed.many == old.many})
    return Processor(feed)


def _scale_for(feed: Feed, index: IndexOptions, stream: StreamOptions) -> Scale | None:
    if (old := feed.scale) is None:
        return None
    schedule = schedule_for(stream, index.time_unit, old.schedule.clock)
    more = schedule.clock.digits - old.digits
    if old.reach * 10**more > MAX_TICKS:
        raise InputError(too_fine(old.schedule.clock.value(old.reach), schedule.clock.digits))
    needed = schedule_for(stream, index.time_unit, old.schedule.clock._replace(digits=old.time_digits)).clock.digits
    return Scale(schedule, max(old.reach * 10**more, schedule.longest), needed)


def _covers_otherwise(new: Scale, old: Scale) -> bool:
    lengths = (old.schedule.every, old.schedule.window)
    return (new.schedule.every, new.schedule.window) != tuple(n and new.converted(n, old.digits) for n in lengths)
