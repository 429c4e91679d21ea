"""The alerts of a feed, and all that they remember."""

from collections.abc import Iterable
from itertools import chain

from ...checkpoint import Alert
from ...options import StreamOptions
from ..changes import ReportedValues, Update
from ..nodes import NodeTable
from .lookout import Lookout
from .peaks import Peaks
from .rule import Past, is_forgotten, sentence


class AlertMemory:
    """The peaks of all graphs in the last thirty periods, so labels and graphs that have gone are forgotten.

    Attributes:
        period: The period of the latest checkpoint, or None before the first.
    """

    def __init__(self, stream: StreamOptions) -> None:
        self.period: int | None = None
        self._stream = stream
        self._remembered: dict[tuple[str | None, int], list[Peaks]] = {}
        """By graph and order, what no lookout holds any more."""
        self._lookouts: dict[str | None, list[Lookout]] = {}
        self._unsaved: list[Peaks] | None = None
        """What lookouts have left behind since `mark_saved`. It is None while nobody saves step by step."""
        self._followed: set[str | None] = set()
        """The graphs whose lookouts have had a checkpoint since then."""

    def alerts_of(
        self, graph: str | None, period: int, update: Update, reported: ReportedValues, table: NodeTable
    ) -> list[Alert]:
        """The alerts of a graph's next checkpoint, whose `update` has not been applied to `reported` yet."""
        if self.period is None or period > self.period:
            self._begin(period)
        if graph not in self._lookouts:
            self._lookouts[graph] = self._new_lookouts(graph, period, reported.whole(len(table.keys)), table)
        self._followed.add(graph)
        window = self._stream.window
        assert window
        alerts = []
        for lookout in self._lookouts[graph]:
            for node, value, usual in lookout.follow(update):
                text = sentence(str(node), lookout.order, value, usual, lookout.past.periods, window)
                alerts.append(Alert(node=node, order=lookout.order, value=value, usual=usual, text=text))
        return alerts

    def release(self, graph: str | None) -> None:
        """Let go of a graph's ids and values, which are about to change without a checkpoint."""
        for lookout in self._lookouts.pop(graph, ()):
            self._remember(lookout.peaks())
            if self._unsaved is not None and (unsaved := lookout.unsaved_peaks()):
                self._unsaved.append(unsaved)
        self._followed.discard(graph)

    def follow(self, stream: StreamOptions) -> None:
        """Go on with other options. An order that has no alerts any more is forgotten."""
        self._release_all()
        self._stream = stream
        self._remembered = {key: some for key, some in self._remembered.items() if key[1] in stream.alert}

    def forget(self) -> None:
        """Start afresh, since the periods have another length from now on."""
        self._release_all()
        self._remembered = {}
        self.period = None

    def all_peaks(self) -> list[Peaks]:
        open_peaks = (lookout.peaks() for lookout in chain.from_iterable(self._lookouts.values()))
        return [*chain.from_iterable(self._remembered.values()), *open_peaks]

    def unsaved_peaks(self) -> list[Peaks]:
        """What `all_peaks` has gained since `mark_saved`."""
        lookouts = chain.from_iterable(self._lookouts[graph] for graph in self._followed)
        return [*(self._unsaved or ()), *filter(None, (lookout.unsaved_peaks() for lookout in lookouts))]

    def mark_saved(self) -> None:
        """Start to collect what is new from here on."""
        for graph in self._followed:
            for lookout in self._lookouts[graph]:
                lookout.mark_saved()
        self._followed = set()
        self._unsaved = []

    def restore(self, saved: Iterable[Peaks]) -> None:
        for peaks in saved:
            self._remember(peaks)
        if self._remembered:
            self._begin(max(peaks.period for peaks in self.all_peaks()))

    def _new_lookouts(self, graph: str | None, period: int, start: Update, table: NodeTable) -> list[Lookout]:
        lookouts = []
        for order in self._stream.alert:
            past = Past(self._remembered.get((graph, order), []), period, self._stream.alert_factor)
            lookouts.append(Lookout(graph, order, period, past, table, start))
        return lookouts

    def _remember(self, peaks: Peaks) -> None:
        self._remembered.setdefault((peaks.graph, peaks.order), []).append(peaks)

    def _release_all(self) -> None:
        for graph in list(self._lookouts):
            self.release(graph)

    def _begin(self, period: int) -> None:
        """End the open period of all graphs, and forget the periods that are too old from now on."""
        self._release_all()
        self.period = period
        kept = ((key, _still_needed(some, period)) for key, some in self._remembered.items())
        self._remembered = {key: some for key, some in kept if some}
        if self._unsaved:
            self._unsaved = _still_needed(self._unsaved, period)


def _still_needed(some: list[Peaks], now: int) -> list[Peaks]:
    return [peaks for peaks in some if not is_forgotten(peaks.period, now)]
