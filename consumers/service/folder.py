"""A run's folder, as the service sees it."""

import time
from collections import defaultdict
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from thi_stream.arrays import to_numpy
from thi_stream.edges import Columns, Labels
from thi_stream.errors import InputError
from thi_stream.files import refusing_damage
from thi_stream.options import IndexOptions, index_options
from thi_stream.over_time import ChangeLog, FolderReader, Found, Interval, RunSettings
from thi_stream.snapshot import Snapshot, Table, snapshot_of
from thi_stream.time import Exact

from ..log import log
from ..node_attributes import NodeAttributes
from ..run.outbox import heading_of
from ..run.status import Status
from ..sinks.directory import SNAPSHOTS
from ..sinks.snapshots import snapshot_name
from .published import MOST_EVENTS, Event, Published, Served, View

_WAY_OUT = "Restore it, or delete it."


class Archived(NamedTuple):
    """A record, with the options and the interval that the run had when it made it."""

    event: Event
    options: IndexOptions
    interval: Interval


class Archive(Published):
    """What a run has published to its folder, with every record. A graph's sequences have no gaps and start at 1."""

    def __init__(self) -> None:
        super().__init__()
        self._all: dict[str | None, list[Archived]] = {}
        self._logs: dict[str | None, ChangeLog] = defaultdict(ChangeLog)
        self._folders: dict[str | None, Path] = {}

    def add(self, found: Found, options: IndexOptions, interval: Interval) -> None:
        graph = found.record.graph
        event = Event(found.record.sequence, found.line.rstrip())
        found.append_to(self._logs[graph])
        self._folders[graph] = found.folder
        self._all.setdefault(graph, []).append(Archived(event, options, interval))
        self.views[graph] = View(event, [])

    def events(self, graph: str | None, after: int = 0) -> list[Event]:
        last = len(self._all.get(graph, ()))
        return self.between(graph, after + 1 if after else last - MOST_EVENTS + 1, last)

    def between(self, graph: str | None, first: int, last: int) -> list[Event]:
        return [kept.event for kept in self._all.get(graph, [])[max(first - 1, 0) : max(last, 0)]]

    def first_sequence(self, graph: str | None) -> int:
        return 1

    def changes(self, graph: str | None) -> ChangeLog:
        return self._logs[graph]

    def options_at(self, graph: str | None, sequence: int) -> IndexOptions:
        return self._all[graph][sequence - 1].options

    def interval_at(self, graph: str | None, sequence: int) -> Interval:
        return self._all[graph][sequence - 1].interval

    def stored(self, graph: str | None, sequence: int) -> Snapshot | None:
        path = self._folders[graph] / SNAPSHOTS / snapshot_name(graph, sequence)
        orders = [f"h{n}" for n in range(self.options_at(graph, sequence).order + 1)]
        try:
            with refusing_damage(path, _WAY_OUT):
                table = pq.ParquetFile(path, page_checksum_verification=True).read(["node", *orders], use_threads=False)
                table.validate(full=True)
                if any(column.null_count for column in table.columns):
                    raise ValueError("a label or a value is missing")
                nodes = table["node"].combine_chunks().cast(pa.large_string())
                values = np.array([to_numpy(table[name].combine_chunks().cast(pa.uint32())) for name in orders])
        except FileNotFoundError:
            return None
        return snapshot_of(Table(Labels(nodes, integers=False), values), len(orders) - 1)


class ServedFolder:
    """A run's folder, followed as it grows.

    A `time_unit` or a `timezone` that is given replaces that of run.json, which older folders lack.
    """

    def __init__(self, folder: Path, time_unit: str | None = None, timezone: str | None = None) -> None:
        self.status = Status(str(folder))
        self._reader = FolderReader(folder)
        self._archive = Archive()
        self._time_unit = time_unit
        self._timezone = timezone
        index = index_options(time_unit=time_unit)
        self._served = Served(
            index, (), False, False, lambda: self.status, self._archive, from_folder=True, timezone=timezone
        )
        self._interval = Interval()
        self.resolution: Exact | None = None
        """That of the last record."""
        self._settings: RunSettings | None = None
        self.catch_up()

    def served(self, attributes: NodeAttributes) -> Served:
        self._served.attributes = attributes
        return self._served

    def use_log(self, columns: Columns) -> None:
        if self._archive.views and self._served.many != (columns.graphs is not None):
            way = "Give the run's" if self._served.many else "The run has one graph, so leave out"
            raise InputError(f"`edges` must be read as the run read them. {way} `graph_column`.")
        in_order = columns.in_time_order()
        self._served.whole_log = lambda: in_order

    def explain_missing_log(self, reason: str) -> None:
        self._served.why_no_log = reason

    def catch_up(self) -> None:
        status = self.status
        for found in self._reader.read():
            self._follow_options(found)
            self._archive.add(found, self._served.index, self._interval)
            status.checkpoints += 1
            status.event_time = found.record.start if found.record.end is None else found.record.end
            status.published_at = status.heard_at = time.monotonic()
        status.turned_at = status.caught_up_at = time.monotonic()

    def _follow_options(self, found: Found) -> None:
        served = self._served
        record = found.record
        settings = found.settings
        before = served.index, served.watch, served.many
        if settings and settings != self._settings:
            dates = isinstance(record.end or record.start, str)
            index = index_options(settings.order, settings.direction, settings.undirected, settings.dedupe)
            served.index = replace(
                index, duration=_length(settings.duration, dates), time_unit=self._time_unit or settings.time_unit
            )
            served.timezone = self._timezone or settings.timezone
            self.resolution = _length(settings.resolution, dates)
            self._interval = Interval(*(None if t is None else Fraction(t) for t in (settings.start, settings.end)))
            served.in_seconds = settings.in_seconds
        elif not settings and not self.status.checkpoints:
            served.index = index_options(_order_of_snapshots(found.folder), time_unit=self._time_unit)
        self._settings = settings
        served.watch = tuple(core.watch for core in heading_of(found.line).pseudocores)
        served.many = record.graph is not None
        if before != (served.index, served.watch, served.many):
            self.status.started_at = time.time()  # an open dashboard then starts over


def _length(stored: Decimal | None, dates: bool) -> Exact | None:
    return None if stored is None else Exact(Fraction(stored), dates)


def _order_of_snapshots(folder: Path) -> int:
    """The order that the snapshots show, for a folder with no run.json."""
    path = next((folder / SNAPSHOTS).glob("**/[0-9]*.parquet"), None)
    order = index_options().order
    if path:
        with refusing_damage(path, _WAY_OUT):
            order = sum(name.startswith("h") for name in pq.ParquetFile(path).schema_arrow.names) - 1
            if order < 0:
                raise ValueError("it has no column of values")
    log.warning(f"{folder} does not say how it was made, so it is shown as the outward index at order {order}")
    return order
