"""A finite log that has been read whole, in the feed's time order."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from time import monotonic
from typing import Any

import numpy as np
from msgspec import Struct

from thi_stream.edges import Columns, Labels
from thi_stream.errors import StateError
from thi_stream.state import converted
from thi_stream.stream import ONLY, Partition

from . import Delivery, Source, Start

ROWS_PER_POLL = 2**18
PACED_POLLS = 2000
"""A paced replay delivers its log in about this many polls."""


class LogPosition(Struct):
    """How many rows have been delivered, and the digest of the log that they came from."""

    rows: int
    digest: str


class LogSource(Source):
    """A source that delivers a whole log in the feed's time order."""

    identity = "log"

    def __init__(self, name: str, columns: Columns, newest_first: bool, paced: bool = False) -> None:
        self.name = name
        self.nodes = count_nodes(columns)
        self._next = 0
        self._columns = columns.in_time_order(newest_first)
        self._step = max(1, len(columns.sources) // PACED_POLLS) if paced else ROWS_PER_POLL

    def seek(self, position: Any, start: Start) -> None:
        if position is not None:
            saved = converted(position, LogPosition)
            check_same_log(self.name, saved.digest, self._digest)
            self._next = saved.rows
        elif start.at_latest:
            self._next = len(self._columns.sources)

    def poll(self) -> Sequence[Delivery]:
        rows = self._columns.take(slice(self._next, self._next + self._step))
        self._next += len(rows.sources)
        self.share_done = self._next / max(len(self._columns.sources), 1)
        return [rows] if len(rows.sources) else []

    def position(self) -> LogPosition:
        return LogPosition(self._next, self._digest)

    def partitions(self) -> dict[str, Partition]:
        return {ONLY: Partition(monotonic(), ended=self._next == len(self._columns.sources))}

    @cached_property
    def _digest(self) -> str:
        return digest_of(self._columns)


def check_same_log(name: str, saved: str, digest: str) -> None:
    if saved != digest:
        raise StateError(
            f"the saved state comes from another log than {name}, or the log is now read otherwise, as with another "
            "`where`. Give that log and those options, or a new `state`, or start over with thi state reset. "
            "To follow a log that grows, use thi consume."
        )


def count_nodes(columns: Columns) -> int:
    """The number of nodes, with each graph's counted apart."""
    proper = columns.sources != columns.targets
    used = np.zeros(len(columns.labels), np.bool_)
    if columns.graphs is not None:
        graphs = columns.graphs.codes[proper].astype(np.int64) << 32
        pairs = np.sort(np.concatenate([graphs | columns.sources[proper], graphs | columns.targets[proper]]))
        return int(np.count_nonzero(np.diff(pairs, prepend=-1)))
    for ends in (columns.sources, columns.targets):
        used[ends if proper.all() else ends[proper]] = True
    return int(used.sum())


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
