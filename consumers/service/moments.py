"""A graph at one of its checkpoints, from whatever is still there of it."""

import threading
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
from fastapi import HTTPException
from numpy.typing import NDArray

from thi_stream.edges import Edges, clean_label, columns_of
from thi_stream.errors import InputError
from thi_stream.explaining import Explainer
from thi_stream.index import index_log
from thi_stream.options import parse_option, time_adjustment, whole_number
from thi_stream.over_time import ChangeLog
from thi_stream.snapshot import Snapshot, table_of
from thi_stream.stream import published_values
from thi_stream.time import Exact, TimeValue, as_time

from ..log import as_flags, log
from .covered import covered_in
from .published import Event, Served

KEPT_MOMENTS = 3
"""The dashboard asks several questions of one checkpoint, and compares it with the one before and one more."""
HISTORY = 60


class FromLog(NamedTuple):
    """What the whole log gives of a checkpoint or, as `misfit`, why it cannot be the log that the run read."""

    edges: Edges | None = None
    snapshot: Snapshot | None = None
    misfit: str | None = None


class Moment:
    """One graph at one checkpoint.

    The records always give the engine's order. Lower ones take a snapshot that is still held, or the edges.
    """

    def __init__(self, served: Served, graph: str | None, event: Event) -> None:
        self.graph = graph
        self.event = event
        self.sequence = event.sequence
        self.options = served.published.options_at(graph, event.sequence) or served.index
        self._served = served
        self._held = served.published.held(graph, event.sequence)
        self._explaining = threading.Lock()

    @cached_property
    def values(self) -> Snapshot:
        """The snapshot at the engine's order. It may lack the nodes that have 0."""
        if self._held:
            return self._held.snapshot
        changes, position = self._in_changes()
        return changes.snapshot(position, self.options.order)

    @cached_property
    def whole(self) -> Snapshot | None:
        """All nodes at all orders, if they can be had."""
        if self._held:
            return self._held.snapshot
        if (stored := self._served.published.stored(self.graph, self.sequence)) is not None:
            return stored
        return self._from_log.snapshot

    @cached_property
    def edges(self) -> Edges | None:
        if self._held and self._held.edges:
            return self._held.edges()
        return self._from_log.edges

    @property
    def misfit(self) -> str | None:
        return self._from_log.misfit

    @property
    def why_no_edges(self) -> str:
        return self.misfit or f"The edges of checkpoint {self.sequence} are not held. {self._served.why_no_log}"

    @cached_property
    def _from_log(self) -> FromLog:
        whole_log = self._served.whole_log()
        if whole_log is None:
            return FromLog()
        interval = self._served.published.interval_at(self.graph, self.sequence)
        try:
            edges = covered_in(whole_log, self.options, interval, self.event.heading)
        except InputError as error:
            return self._without_log(str(error))
        snapshot = index_log(columns_of(edges), replace(self.options, duration=None, dedupe=False))[0]
        if published_values(snapshot) != published_values(self.values):
            return self._without_log("it gives other values than the records.")
        return FromLog(edges, snapshot)

    def _without_log(self, cause: str) -> FromLog:
        misfit = (
            f"The log is not used for checkpoint {self.sequence}: {cause} It may have changed since the run. "
            "Give the log that the run read as `edges`, with the run's options for reading."
        )
        log.warning(misfit)
        return FromLog(misfit=as_flags(misfit))

    def at(self, order: int | None, with_zeros: bool = False) -> Snapshot:
        """The snapshot at an order. `with_zeros` asks for the nodes that have 0 too, where they can be had."""
        order = self.options.order if order is None else whole_number("the order", order, 0, self.options.order)
        if order == self.options.order:
            return self.whole if with_zeros and self.whole is not None else self.values
        if self.whole is None:
            way_out = self.misfit or (
                "For lower ones, run with --out-dir and --keep-snapshots all, and use thi serve; "
                "or give thi serve the log as --edges."
            )
            kept = f"Of checkpoint {self.sequence}, only order {self.options.order} is kept."
            raise HTTPException(404, f"{kept} {way_out}")
        return self.whole.at(order)

    def has_order(self, order: int) -> bool:
        return order == self.options.order or (order < self.options.order and self.whole is not None)

    def trend(self, node: str, order: int) -> list[dict[str, int]]:
        """A node's values up to this checkpoint: from the records at the engine's order, else from held snapshots."""
        published = self._served.published
        if order < self.options.order:
            earlier = [held for held in published.all_held(self.graph) if held.sequence < self.sequence]
            seen = [*((held.sequence, held.snapshot.at(order)) for held in earlier), (self.sequence, self.at(order))]
            return [{"sequence": sequence, "value": snapshot.get(node, 0)} for sequence, snapshot in seen]
        changes = published.changes(self.graph)
        stop = max(self.sequence - changes.entries[0].sequence + 1, 1)
        values = changes.series(node, max(stop - HISTORY, 0), stop).tolist()
        return [{"sequence": n, "value": value} for n, value in enumerate(values, self.sequence - len(values) + 1)]

    def unlabelled(self, order: int | None) -> NDArray[np.uint32]:
        """The values that `at` has, and perhaps some zeros. It spares gathering the labels."""
        if self._held or order not in (None, self.options.order):
            return np.asarray(table_of(self.at(order)).values[-1])
        changes, position = self._in_changes()
        return changes.values(position)

    def _in_changes(self) -> tuple[ChangeLog, int]:
        changes = self._served.published.changes(self.graph)
        position = changes.position_of(self.sequence)
        if position is None:
            raise HTTPException(404, "That checkpoint has just left the history that is held. Ask for a later one.")
        return changes, position

    def explained(self, node: str, order: int, depth: int, width: int) -> dict[str, Any] | None:
        with self._explaining:
            return self._explainer.explain(node, order).to_dict(depth, width) if self._explainer else None

    @cached_property
    def _explainer(self) -> Explainer | None:
        return Explainer.of(self.edges, self.options.direction, self.options.undirected) if self.edges else None


class Moments:
    """The finder of the checkpoint that a query asks for. It keeps the last few moments."""

    def __init__(self, served: Served) -> None:
        self._served = served
        self._kept = lru_cache(KEPT_MOMENTS)(partial(Moment, served))
        self._log = served.whole_log()

    def _moment(self, graph: str | None, event: Event) -> Moment:
        if (whole_log := self._served.whole_log()) is not self._log:  # what the old log lacked, this one may have
            self._log = whole_log
            self._kept.cache_clear()
        return self._kept(graph, event)

    def before(self, moment: Moment) -> Moment | None:
        """The moment of the checkpoint before, if that is held."""
        found = self._served.published.between(moment.graph, moment.sequence - 1, moment.sequence - 1)
        return self._moment(moment.graph, found[0]) if found else None

    def bound(self, name: str, text: str | None, moment: Moment) -> TimeValue | None:
        """A time that a query gives as text, of the same kind as the times of the moment's edges."""
        time = self._parsed(name, text)
        return as_time(self._in_data_unit(time, self._served.published.changes(moment.graph))) if time else None

    def _parsed(self, name: str, text: str | None) -> Exact | None:
        return parse_option(name, text, time_adjustment(self._served.timezone, None, None).in_zone)

    def named(self, graph: str | None) -> str | None:
        many = self._served.many
        if many == (graph is None):
            raise HTTPException(
                400, "Give graph=NAME; /api/graphs lists them." if many else "There is only one graph. Leave graph out."
            )
        return graph if graph is None else str(clean_label(graph))

    def find(self, graph: str | None, sequence: int | None, at: str | None) -> Moment:
        """The moment that a sequence or a time names. With neither, it is the latest."""
        published = self._served.published
        graph = self.named(graph)
        if sequence is not None and at is not None:
            raise HTTPException(400, "A sequence and a time both choose the checkpoint. Give one of them.")
        time = self._parsed("at", at)
        view = published.views.get(graph)
        if view is None:
            raise HTTPException(404, f"There is no checkpoint{' of that graph' if graph else ''} yet.")
        if sequence is None and time is None:
            return self._moment(graph, view.event)
        if time:
            changes = published.changes(graph)
            position = changes.position_at(self._in_data_unit(time, changes))
            sequence = 0 if position is None else changes.entries[position].sequence
        assert sequence is not None
        if found := published.between(graph, sequence, sequence):
            return self._moment(graph, found[0])
        first = published.first_sequence(graph)
        missing = "No checkpoint that is held ends by then." if time else f"Checkpoint {sequence} is not held."
        earlier = " For earlier ones, use thi serve on the run's --out-dir." if first > 1 else ""
        raise HTTPException(404, f"{missing} There are {first} to {view.event.sequence}.{earlier}")

    def _in_data_unit(self, time: Exact, changes: ChangeLog) -> Exact:
        """A time in the unit of the records.

        A date may stand for a Unix time, since the dashboard shows those as dates.
        """
        numbers = not changes.entries[-1].covers_until.in_seconds
        return Exact(time.value, False) if numbers and self._served.in_seconds else time
