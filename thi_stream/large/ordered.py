"""A log in time order, a piece at a time, whether it is in memory or on disk."""

from collections.abc import Iterator

from ..edges.columns import Columns
from .stored import Slice, StoredLog


class OrderedLog:
    """A log that has been sorted by time. The edges of one moment lie in one piece, in no particular order.

    A log on disk must not be sorted by another key while its pieces are read.
    """

    def __init__(self, log: Columns | StoredLog, newest_first: bool) -> None:
        self._newest_first = newest_first
        self._slices: list[Slice] = []
        self.log = log
        if isinstance(log, StoredLog):
            self.edges = log.edges
            self._slices = log.slices(log.room.slice_edges(nodes=0))
            if newest_first:
                self._slices.reverse()
        else:
            self.edges = len(log.sources)
            self.log = log.in_time_order(newest_first)

    def pieces(self, start: int = 0) -> Iterator[Columns]:
        """The edges after the first `start`. No piece is empty."""
        if not isinstance(self.log, StoredLog):
            if start < self.edges:
                yield self.log.take(slice(start, None))
            return
        for piece in self._slices:
            if start < piece.edges:
                yield self.log.labelled(piece.read()).in_time_order(self._newest_first).take(slice(start, None))
            start = max(start - piece.edges, 0)
