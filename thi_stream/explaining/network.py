"""The covered edges in the forms that `explain` and the studies need."""

from dataclasses import replace
from fractions import Fraction
from typing import Any, TypedDict, Unpack

import numpy as np
from numpy.typing import NDArray

from ..edges.columns import Columns
from ..edges.edges import Edges, columns_of, edges_from
from ..errors import InputError
from ..index import covered_edges
from ..kernels.arcs import Arcs, in_arc_order, oriented
from ..kernels.layers.links import Layer, link
from ..kernels.solve import solve
from ..lazy import cached_property
from ..options import index_options
from ..reading import as_edges
from ..time.ticks import Ticks
from ..time.values import Length, Time, decimals


class Coverage(TypedDict, total=False):
    """The keywords of `temporal_h_index` that say which edges count, and how the index is computed."""

    direction: str
    undirected: bool
    dedupe: bool
    duration: Length | None
    time_unit: str | None
    algorithm: str
    threads: int | None
    start: Time | None
    end: Time | None


class Network:
    """The covered edges of a log, in the order of their arcs.

    The log is `Edges`, or whatever `read_edges` takes. Its nodes are those that a covered edge touches, numbered
    in the order of their text.
    """

    def __init__(self, edges: Any, order: int, **coverage: Unpack[Coverage]) -> None:
        start = coverage.pop("start", None)
        end = coverage.pop("end", None)
        columns = columns_of(as_edges(edges))
        self.options = index_options(order, **coverage)  # type: ignore[misc]
        covered, self.clock, self.summary = covered_edges(columns, self.options, start, end)
        if not len(covered.times):
            raise InputError("there are no edges to study. Check the log, `start` and `end`.")
        used = np.zeros(len(columns.labels), np.bool_)
        used[covered.sources] = used[covered.targets] = True
        codes = np.flatnonzero(used)
        codes = codes[columns.labels.take(codes).text_order()]
        numbers = np.zeros(len(used), np.int32)
        numbers[codes] = np.arange(len(codes))
        self.labels = columns.labels.take(codes)
        self.size = len(codes)
        numbered = covered._replace(sources=numbers[covered.sources], targets=numbers[covered.targets])
        self.edges = in_arc_order(numbered, self.options.direction)

    @cached_property
    def arcs(self) -> Arcs:
        """The arcs, newest first, in the order of `edges`."""
        return oriented(self.edges, self.options.direction, self.options.undirected)

    @cached_property
    def digits_used(self) -> int:
        """The decimals that the covered edges need. Edges that do not count may have made the ticks finer."""
        unit = int(np.gcd.reduce(np.append(self.edges.times, self.edges.durations)))
        return decimals(Fraction(unit, 10**self.clock.digits))

    def arcs_in(self, digits: int) -> Arcs:
        """`arcs`, in ticks of this many decimals, which must hold every time. Finer ones count from the first edge."""
        edges = self.edges
        factor = 10 ** abs(digits - self.clock.digits)
        if digits > self.clock.digits:
            scaled = edges._replace(
                times=(edges.times - edges.times.min()) * factor, durations=edges.durations * factor
            )
        else:
            scaled = edges._replace(times=edges.times // factor, durations=edges.durations // factor)
        return oriented(scaled, self.options.direction, self.options.undirected)

    @cached_property
    def layer(self) -> Layer:
        """The arcs, grouped by source and linked."""
        return link(self.arcs, self.size)

    @cached_property
    def arc_at(self) -> NDArray[np.intp]:
        """`arc_at[slot - 1]` is the arc in a slot of the layer."""
        return np.argsort(self.arcs.source, kind="stable")

    @cached_property
    def slot_of(self) -> NDArray[np.uint32]:
        """Each arc's slot in the layer."""
        slots = np.empty(len(self.arc_at), np.uint32)
        slots[self.arc_at] = np.arange(1, len(slots) + 1)
        return slots

    def values(self, order: int, direction: str | None = None) -> NDArray[np.uint32]:
        """The index as `values[n, node]`, for the orders up to `order`."""
        options = replace(self.options, order=order, direction=direction or self.options.direction)
        return solve(self.edges, self.size, options).values

    def among(self, chosen: NDArray[np.bool_]) -> Edges:
        """The covered edges between these nodes, oldest first."""
        edges = self.edges.where(chosen[self.edges.sources] & chosen[self.edges.targets])
        edges = edges.take(np.argsort(edges.times, kind="stable"))
        dates, digits = self.clock.dates, self.clock.digits
        lengths = np.broadcast_to(edges.durations, len(edges.times)).astype(np.int64)
        durations = Ticks(lengths, digits, dates) if lengths.any() else None
        ends = edges.sources.astype(np.int32), edges.targets.astype(np.int32)
        return edges_from(Columns(self.labels, *ends, Ticks(edges.times, digits, dates), durations))
