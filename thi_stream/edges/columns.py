"""Edges as columns of codes and ticks."""

from datetime import tzinfo
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Code, refuse_rows
from ..kernels.arcs import time_order
from ..time.adjustment import Adjustment
from ..time.grammar import FOLDED
from ..time.local_logs import later_rows, shown_notes
from ..time.numbers import Exacts
from ..time.ticks import Ticks, too_fine
from .labels import Labels, Names
from .local_times import local_seconds


class Columns(NamedTuple):
    """Edges in their input order, self-loops included. `labels` may hold labels that no edge uses."""

    labels: Labels
    sources: NDArray[np.int32]
    targets: NDArray[np.int32]
    times: Ticks
    durations: Ticks | None
    graphs: Names | None = None
    zoneless: NDArray[np.int8] | None = None
    """Marks the dates that named no zone, as in `WrittenTime`. An engine with a `timezone` moves them."""

    def take(self, rows: Any) -> "Columns":
        """The rows that a slice, a mask or an array of positions selects."""
        durations = None if self.durations is None else self.durations.take(rows)
        graphs = None if self.graphs is None else self.graphs.take(rows)
        zoneless = None if self.zoneless is None else self.zoneless[rows]
        times = self.times.take(rows)
        return Columns(self.labels, self.sources[rows], self.targets[rows], times, durations, graphs, zoneless)

    def with_used_labels(self) -> "Columns":
        """The same edges, without the labels that none of them uses."""
        used = self.labels.used_by(self.sources, self.targets)
        sources = used.searchsorted(self.sources).astype(np.int32)
        targets = used.searchsorted(self.targets).astype(np.int32)
        return self._replace(labels=self.labels.take(used), sources=sources, targets=targets)

    def in_time_order(self, newest_first: bool = False) -> "Columns":
        return self.take(time_order(self.times.values, descending=newest_first))

    def local_seconds(self) -> NDArray[np.int64]:
        """The whole seconds of each date that named no zone and no `fold`, or `NOT_LOCAL`."""
        return local_seconds(Exacts.of(*self.times, zoneless=0 if self.zoneless is None else self.zoneless))

    def folded_by_order(self, zone: tzinfo | None) -> tuple["Columns", list[str]]:
        """A whole log in which the order of the rows has marked the later times of a repeated hour, and the notes."""
        if zone is None or self.zoneless is None or (self.zoneless == FOLDED).any():
            return self, []
        is_later, notes = later_rows(zone, self.local_seconds())
        return self._replace(zoneless=np.where(is_later, np.int8(FOLDED), self.zoneless)), shown_notes(notes)

    def adjusted(self, adjustment: Adjustment) -> "Columns":
        """These edges with their times in the adjustment's zone and resolution."""
        if adjustment.resolution is None and (adjustment.zone is None or self.zoneless is None):
            return self
        values, digits, dates = self.times
        zoneless = False if self.zoneless is None else self.zoneless
        times = adjustment.applied(Exacts.of(values, digits, dates, zoneless=zoneless))
        digits = int(times.places.max(initial=0))
        refuse_rows(~times.fit(digits), Code.NEEDS_RESOLUTION, lambda row: too_fine(self.times.value(row), digits))
        return self._replace(times=Ticks(times.floored(digits), digits, dates), zoneless=None)
