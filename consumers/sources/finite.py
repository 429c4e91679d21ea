"""A finite log that has been read, into memory or onto the disk, in the feed's time order."""

import hashlib
import os
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path
from time import monotonic
from typing import Any

import numpy as np
from msgspec import Struct

from thi_stream.edges import Columns, Labels
from thi_stream.errors import StateError
from thi_stream.large import OrderedLog, StoredLog
from thi_stream.state import converted, expecting_state
from thi_stream.stream import ONLY, Partition

from ..run.job import THE_SOURCE
from ..run.saved import read_run
from ..run.store import Store
from . import Delivery, Source, Start
from .census import count_nodes, unordered_digest_of

__all__ = ["LogSource", "check_same_log", "count_nodes", "counts_ties_in_order", "digest_of"]

ROWS_PER_POLL = 2**18
PACED_POLLS = 2000
"""A paced replay delivers its log in about this many polls."""


class LogPosition(Struct):
    """How many rows have been delivered, and a digest of the log that they came from.

    With an `unordered_digest`, the rows end with a moment, so the order of equal times does not matter. Earlier
    releases stopped at any row, and their `digest` holds that order.
    """

    rows: int
    digest: str = ""
    unordered_digest: str = ""


class LogSource(Source):
    """A source that delivers a whole log in the feed's time order, and all edges of a moment at once.

    Its positions name the log only if it `is_saved`, since that takes two more passes over the edges.
    """

    identity = "log"

    def __init__(
        self, name: str, log: Columns | StoredLog, newest_first: bool, paced: bool = False, is_saved: bool = True
    ) -> None:
        self.name = name
        self.nodes = count_nodes(log)
        self._digest = unordered_digest_of(log) if is_saved else ""
        self._ordered = OrderedLog(log, newest_first)
        self._step = ROWS_PER_POLL
        if paced:
            self._step = min(max(1, self._ordered.edges // PACED_POLLS), ROWS_PER_POLL)
        self._position = LogPosition(0, unordered_digest=self._digest)
        self._batches: Iterator[Columns] = iter(())

    def seek(self, position: Any, start: Start) -> None:
        if position is not None:
            self._position = converted(position, LogPosition)
            self._check_same_log(self._position)
        elif start.at_latest:
            self._position = LogPosition(self._ordered.edges, unordered_digest=self._digest)
        self._batches = _whole_moments(self._ordered.pieces(self._position.rows), self._step)

    def poll(self) -> Sequence[Delivery]:
        batch = next(self._batches, None)
        rows = self._position.rows + (0 if batch is None else len(batch.sources))
        self._position = LogPosition(rows, unordered_digest=self._digest)
        self.share_done = rows / max(self._ordered.edges, 1)
        return [] if batch is None else [batch]

    def position(self) -> LogPosition:
        return self._position

    def partitions(self) -> dict[str, Partition]:
        return {ONLY: Partition(monotonic(), ended=self._position.rows == self._ordered.edges)}

    def _check_same_log(self, saved: LogPosition) -> None:
        if saved.unordered_digest:
            check_same_log(self.name, saved.unordered_digest, self._digest)
        else:
            assert not isinstance(self._ordered.log, StoredLog), "the caller has asked `counts_ties_in_order`"
            check_same_log(self.name, saved.digest, digest_of(self._ordered.log))


def _whole_moments(pieces: Iterator[Columns], rows: int) -> Iterator[Columns]:
    """Batches of so many rows, each with the rest of its last moment."""
    for piece in pieces:
        times = piece.times.values
        start = 0
        while start < len(times):
            last = min(start + rows, len(times)) - 1
            stop = bisect_left(times, True, lo=last, key=times[last].__ne__)
            yield piece.take(slice(start, stop))
            start = stop


def counts_ties_in_order(state: Path) -> bool:
    """Whether a state folder has a position of an earlier release, which only a log in memory can go on from."""
    store = Store(state)
    if not os.path.lexists(store.path):
        return False
    _, _, run = read_run(store)
    if run.options.get(THE_SOURCE) != LogSource.identity or run.source is None:
        return False
    with expecting_state(str(store.path)):
        return not converted(run.source, LogPosition).unordered_digest


def check_same_log(name: str, saved: str, digest: str) -> None:
    if saved != digest:
        raise StateError(
            f"the saved state comes from another log than {name}, or the log is now read otherwise, as with another "
            "`where`. Give that log and those options, or a new `state`, or start over with thi state reset. "
            "To follow a log that grows, use thi consume."
        )


def digest_of(columns: Columns) -> str:
    """A digest of the edges in their order.

    It goes by the labels' text, so it does not depend on how they were coded.
    """
    digest = hashlib.sha256()
    named: list[tuple[Labels, tuple[Any, ...]]] = [(columns.labels, (columns.sources, columns.targets))]
    if columns.graphs:
        named.append((columns.graphs.labels, (columns.graphs.codes,)))
    for labels, sides in named:
        order = labels.text_order()
        digest.update("\0".join(labels.take(order).texts().tolist()).encode())
        ranks = np.argsort(order).astype("<i4")
        for codes in sides:
            digest.update(ranks[codes].data)
    for ticks in filter(None, (columns.times, columns.durations)):
        digest.update(f"{ticks.digits} {ticks.in_seconds}".encode())
        digest.update(np.ascontiguousarray(ticks.values, "<i8").data)
    return digest.hexdigest()
