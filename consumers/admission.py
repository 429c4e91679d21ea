"""Judge a partition's records in their order: each edge goes to the feed, or to the rejects."""

import time
from collections.abc import Callable
from fractions import Fraction
from math import floor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from thi_stream.edges.builder import Builder, Cells, joined
from thi_stream.edges.columns import Columns
from thi_stream.errors import InputError, RowError, quoted
from thi_stream.stream.feed import Feed
from thi_stream.stream.tick_size import unit_option
from thi_stream.time.parsing import Spelling
from thi_stream.time.scale import check_seconds
from thi_stream.time.values import record_value, time_value

from .log import log
from .run.outbox import Reject
from .run.status import Status
from .sources import Records
from .watermark import WallClock, Watermark, units_per_second

MISFITS_BEFORE_STOPPING = 3
"""If this many edges, and no others, have come that the options do not fit, the options are wrong and not the edges."""

Verdicts = dict[int, str]


class Rules(NamedTuple):
    """`foreign` says why a graph does not belong here, or gives None. `may_stop` is for options that fit no edge."""

    time_format: str | None = None
    wall: WallClock = WallClock()
    foreign: Callable[[str], str | None] | None = None
    may_stop: bool = True


class Admission:
    def __init__(self, feed: Feed, watermark: Watermark, rules: Rules, status: Status) -> None:
        self._feed, self._watermark, self._rules, self._status = feed, watermark, rules, status
        self._spelling = Spelling(rules.time_format)
        self._misfits: list[str] = []
        self._warned = False

    def take_sorted(self, columns: Columns) -> None:
        """Edges of a log that was read whole. Whatever is wrong with them stops the run."""
        try:
            self._add("", columns, alone=True)
        except RowError as error:
            raise InputError(error.cause) from None

    def take(self, records: Records) -> list[Reject]:
        decoded = records.decoded
        verdicts = self._judge(records.partition, decoded.cells, decoded.fields) if len(decoded.records) else {}
        refused = decoded.broken + [
            (int(decoded.records[row]), int(decoded.items[row]), why) for row, why in verdicts.items()
        ]
        self._status.rejected += len(refused)
        return [
            Reject(records.origin(record) + f", item {item + 1}" * (item > 0), why, decoded.content(record, item))
            for record, item, why in sorted(refused, reverse=self._feed.stream.newest_first)
        ]

    def check_options(self, misfits: int = 1) -> None:
        if not self._feed.accepted and len(self._misfits) >= misfits and not self._warned:
            if self._rules.may_stop:
                raise InputError(self._misfits[0])
            log.warning(f"the options fit none of the edges so far, which are all rejected: {self._misfits[0]}")
            self._warned = True

    def _judge(self, partition: str, cells: Cells, fields: dict[str, str]) -> Verdicts:
        """Rows that are bad only beside others are found by halving, so that batching decides nothing."""
        count = len(cells.source)
        part, faults = Builder(self._spelling).convert(cells)
        verdicts = {row: f"column {fields[fault.role]}: {fault.cause}" for row, fault in faults.items()}
        if count == 1 or not any(fault.relative for fault in faults.values()):
            good = np.delete(np.arange(count), list(faults))
            try:
                return verdicts | {
                    int(good[row]): why for row, why in self._admit(partition, joined([part]), count == 1).items()
                }
            except InputError as error:
                if count == 1:
                    cause = error.cause if isinstance(error, RowError) else str(error)
                    self._misfits += [cause] * (len(self._misfits) < MISFITS_BEFORE_STOPPING)
                    self.check_options(MISFITS_BEFORE_STOPPING)
                    return {0: cause}
        half = count // 2
        first, second = (self._judge(partition, cells.take(rows), fields) for rows in (slice(half), slice(half, None)))
        return first | {half + row: why for row, why in second.items()}

    def _admit(self, partition: str, columns: Columns, alone: bool) -> Verdicts:
        verdicts = self._too_far_ahead(columns) | self._foreign(columns)
        if not verdicts:
            return self._add(partition, columns, alone)
        kept = np.delete(np.arange(len(columns.sources)), list(verdicts))
        return verdicts | {int(kept[row]): why for row, why in self._add(partition, columns.take(kept), alone).items()}

    def _add(self, partition: str, columns: Columns, alone: bool) -> Verdicts:
        feed, verdicts = self._feed, {}
        batch = feed.prepare(columns)
        if batch and not alone and (feed.scale is None or batch.scale.factor_from(feed.scale) > 1):
            raise InputError("only an edge that is judged alone may set the clock, since a rejected one must not")
        feed.self_loops += len(columns.sources) - (len(batch.origin) if batch else 0)
        if batch and partition:
            closed = self._watermark.closed_before(partition, batch)
            late = batch.positions < closed
            for i in np.flatnonzero(late).tolist():
                why = feed.why_late(int(batch.edges.times[i]), int(closed[i]), batch.scale)
                verdicts[int(batch.origin[i])] = f"late: {why} Raise `lateness` to wait for such edges."
            batch = batch.take(~late) if verdicts else batch
        if batch and len(batch.origin):
            feed.add(batch)
            self._watermark.saw(partition, batch)
            self._status.edges += len(batch.origin)
        self._status.late += len(verdicts)
        return verdicts

    def _too_far_ahead(self, columns: Columns) -> Verdicts:
        times, allowed = columns.times, self._rules.wall.max_ahead
        per_second = units_per_second(self._feed, times.in_seconds)
        if allowed is None or per_second is None:
            return {}
        if not self._feed.accepted and not times.in_seconds and not self._feed.index.time_unit:
            # Before the first edge, times that are all too large for seconds speak of a missing unit.
            check_seconds(unit_option(self._feed.index, self._feed.stream) or "", times, None)
        limit = floor((Fraction(time.time()) + allowed) * per_second * 10**times.digits)
        return {
            row: f"the time {quoted(record_value(time_value(int(times.values[row]), times.digits, times.in_seconds)))} "
            "is further in the future than `max_ahead`. Fix the sender's clock."
            for row in _rows(times.values > limit)
        }

    def _foreign(self, columns: Columns) -> Verdicts:
        if self._rules.foreign is None or columns.graphs is None:
            return {}
        labels, codes = columns.graphs
        used = np.unique(codes)
        causes = dict(zip(used.tolist(), map(self._rules.foreign, map(str, labels.take(used).nodes())), strict=True))
        refused = {code: cause for code, cause in causes.items() if cause}
        return {row: refused[codes[row]] for row in _rows(np.isin(codes, list(refused)))} if refused else {}


def _rows(mask: NDArray[np.bool_]) -> list[int]:
    return np.flatnonzero(mask).tolist()
