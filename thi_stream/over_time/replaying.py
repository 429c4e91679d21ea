"""The history of a log, from the engine."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import tzinfo
from fractions import Fraction
from typing import Any

from ..any_engine import processor_of
from ..checkpoint import Checkpoint
from ..edges.columns import Columns
from ..edges.edges import columns_of
from ..edges.labels import Labels
from ..engine import Engine
from ..errors import InputError, RowError
from ..index import index_log
from ..large import OrderedLog, Room, StoredLog, read_if_paths, sample_of
from ..options import Watch
from ..snapshot import table_of
from ..stream.feed import Feed
from ..stream.processor import Processor
from ..stream.pushing.given import given_edges
from ..time.ticks import Ticks
from ..time.values import Exact, Length, finest_digits, in_data_unit
from .changelog import ChangeLog
from .result import History, with_degrees
from .tally import MeanTally

LEAST_BATCH = 2048
STEPS_A_WINDOW = 4
"""For a mean over windows whose `every` is not given."""


def history(
    edges: Any,
    order: int = 8,
    direction: str = "out",
    *,
    every: Length | None = None,
    window: Length | None = None,
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    offset: Length = 0,
    timezone: str | tzinfo | None = None,
    calendar: bool = False,
    resolution: Length | None = None,
    newest_first: bool = False,
    text_labels: bool = False,
    with_durations: bool = False,
    watch: Iterable[Watch] = (),
    lateness: Length = 0,
    late: str = "reject",
    on_late: Callable[..., object] | None = None,
    max_jump: Length | None = None,
    max_ahead: Length | None = None,
    memory: int | str | None = None,
    temp_dir: str | os.PathLike[str] | None = None,
) -> History:
    """The index of a log at every checkpoint. Its time grows with what changed, not with nodes times checkpoints.

    A boundary that covers the same edges as the one before it has no checkpoint. For a table with a row for every
    boundary and every active node, zeros included, use `features`.

    Args:
        edges: Anything that `Engine.push_many` takes, in any order: `Edges`, tuples, a data frame or a path.
        order: How many steps ahead the index looks.
        direction: "out" for who can spread something, or "in" for who can catch it.
        every: The length between two boundaries. It must be given.
        window: The length that a checkpoint covers. With None, it covers all edges so far.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges, which may then have none of their own.
        time_unit: What numeric times count: "s", "ms", "us" or "ns". It matters only beside a length with a unit.
        algorithm: "auto", "stream" or "recursive". All give the same values.
        threads: How many threads to use. With None, all cores.
        offset: Boundaries are the multiples of `every` plus this length, which may be negative.
        timezone: The zone of dates that name none, such as "Europe/Paris". With None they are UTC.
        calendar: `every` and `window` are whole days of the calendar in `timezone`.
        resolution: Floor each time to a multiple of this length.
        newest_first: Go back in time, from the newest edge.
        text_labels: Give every label as text.
        with_durations: As for `Engine`. A whole log shows by itself whether it has durations.
        watch: As for `Engine`. A history does not hold the pseudocores.
        lateness: As for `Engine`. A whole log is sorted first, so none of its edges is late.
        late: As for `Engine`.
        on_late: As for `Engine`.
        max_jump: As for `Engine`.
        max_ahead: An edge dated further than this after the wall clock raises `InputError`.
        memory: The most memory for a path's edges outside the window, in bytes or as in "2GB". A longer log goes
            through the disk. With None, a quarter of what the machine or the container allows.
        temp_dir: The folder for such a log's temporary files. With None, the system's.

    >>> past = history([("ana", "bo", 1), ("bo", "cy", 2), ("cy", "di", 12)], order=1, window=20, every=10)
    >>> past.mean()
    {'ana': 1.0, 'bo': 0.5}
    """
    if every is None:
        raise InputError("`every` is missing. Give the time between checkpoints, such as 1h or 1d.")
    engine = Engine(
        order,
        direction,
        every=every,
        window=window,
        undirected=undirected,
        dedupe=dedupe,
        duration=duration,
        time_unit=time_unit,
        algorithm=algorithm,
        threads=threads,
        offset=offset,
        timezone=timezone,
        calendar=calendar,
        resolution=resolution,
        newest_first=newest_first,
        text_labels=text_labels,
        with_durations=with_durations,
        watch=watch,
        lateness=lateness,
        late=late,
        on_late=on_late,
        max_jump=max_jump,
        max_ahead=max_ahead,
    )
    processor = processor_of(engine)
    feed = processor.feed
    with Room.of(memory, temp_dir) as room:
        log, notes = _whole_log(edges, processor, room)
        past = replayed(processor, log, notes)
        degrees, _ = index_log(log, replace(feed.index, order=0, algorithm="auto"))
    return with_degrees(past, table_of(degrees))


def _whole_log(given: Any, processor: Processor, room: Room) -> tuple[Columns | StoredLog, tuple[str, ...]]:
    """The log with its times and labels as the processor's options want them, and the notes on it."""
    feed = processor.feed
    log, notes = read_if_paths(given, room, feed.adjustment)
    if isinstance(log, StoredLog):
        if feed.stream.text_labels:
            log.sample = log.sample._replace(labels=Labels(log.sample.labels.keys, integers=False))
        return log, notes
    edges = given_edges(log, processor, whole_log=True)
    columns, notes_on_hours = columns_of(edges).folded_by_order(feed.adjustment.zone)
    return columns.adjusted(feed.adjustment)._replace(zoneless=None), (*edges.notes, *notes_on_hours)


def default_every(window: Exact, times: Ticks, time_unit: str | None) -> Exact:
    """A quarter of the window. If the times leave no room for its digits, it is cut to the finest tick that fits."""
    length = in_data_unit("window", window, times.in_seconds, time_unit)
    step = length / STEPS_A_WINDOW
    tick = Fraction(1, 10 ** max(finest_digits(max(times.largest, length)), 0))
    if step % tick == 0:
        return Exact(window.value / STEPS_A_WINDOW, window.in_seconds)
    return Exact(min(max(step // tick, 1) * tick, length), times.in_seconds)


def replayed(processor: Processor, log: Columns | StoredLog, notes: tuple[str, ...] = ()) -> History:
    """Feed a whole log to a processor that has had no edges. A log on disk must have been adjusted as it was read."""
    feed = processor.feed
    logs: dict[str | None, ChangeLog] = defaultdict(ChangeLog)
    every = None
    for checkpoint in _checkpoints(processor, log):
        every = every or _every_in(feed, log)
        logs[checkpoint.graph].append(
            checkpoint,
            feed.index.order,
            every,
            feed.stream.newest_first,
            feed.stream.calendar,
            feed.stream.timezone,
            feed.index.time_unit,
        )
    return History(logs, notes)


def tallied(
    processor: Processor, log: Columns | StoredLog, report_share: Callable[[float], None]
) -> dict[str | None, MeanTally]:
    """`replayed` for a caller that needs only each graph's means. A graph with no checkpoint has an empty tally."""
    feed = processor.feed
    tallies: dict[str | None, MeanTally] = {}
    for checkpoint in _checkpoints(processor, log, report_share):
        if checkpoint.graph not in tallies:
            tallies[checkpoint.graph] = MeanTally(_every_in(feed, log), feed.stream.newest_first, feed.stream.calendar)
        tallies[checkpoint.graph].add(checkpoint)
    return defaultdict(MeanTally, tallies)


def _every_in(feed: Feed, log: Columns | StoredLog) -> Fraction:
    """`every` in the unit of the log's times."""
    assert feed.stream.every
    return in_data_unit("every", feed.stream.every, sample_of(log).times.in_seconds, feed.index.time_unit)


def _checkpoints(
    processor: Processor, log: Columns | StoredLog, report_share: Callable[[float], None] = lambda _: None
) -> Iterator[Checkpoint]:
    feed = processor.feed
    try:
        if not isinstance(log, StoredLog):
            log = log.adjusted(feed.adjustment)._replace(zoneless=None)
        ordered = OrderedLog(log, feed.stream.newest_first)
        if sample_of(log).durations is not None:
            feed.expect_durations()
        taken = 0
        for batch in _batches(ordered, feed):
            report_share(taken / ordered.edges)
            processor.take_edges(batch)
            taken += len(batch.sources)
            yield from processor.close_due()
        yield from processor.finish()
    except RowError as error:
        raise InputError(error.cause) from None


def _batches(ordered: OrderedLog, feed: Feed) -> Iterator[Columns]:
    """A sweep pays for each known label, so no batch brings many more edges than the window has."""
    for piece in ordered.pieces():
        taken = 0
        while taken < len(piece.sources):
            covered = sum(timeline.edges for timeline in feed.timelines.values())
            size = max(covered, LEAST_BATCH)
            yield piece.take(slice(taken, taken + size))
            taken += size
