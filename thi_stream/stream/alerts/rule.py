"""Which rise is an alert, and its sentence."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain

from ...errors import counted
from ...time.grammar import DAY_SECONDS
from ...time.values import Exact
from ..schedule import Schedule
from .peaks import LeadingPeaks, Peaks, highest_by_label, last_leaders_value

USUAL_PERIODS = 28
"""A node's usual value is its highest in this many periods before the previous one.

The previous one is left out, because a window that reaches back into it may hold the start of the same burst.
"""
REMEMBERED_PERIODS = USUAL_PERIODS + 1
LEARNING_PERIODS = 8
"""A graph raises no alert unless it remembers a checkpoint from at least this many periods ago."""
LEAST_VALUE = 3
_UNITS = (("day", DAY_SECONDS), ("hour", 3600), ("minute", 60), ("second", 1))


def period_of(boundary: int, schedule: Schedule) -> int:
    """The number of a boundary's period, which does not depend on the size of the ticks."""
    assert schedule.every
    assert schedule.window
    if schedule.calendar:
        return schedule.calendar.step_at(boundary) * schedule.every // schedule.window
    return (boundary - schedule.offset) // schedule.window


def is_forgotten(period: int, now: int) -> bool:
    return period < now - REMEMBERED_PERIODS


class Past:
    """What the rule needs in one period, from the remembered peaks of one graph at one order.

    Attributes:
        has_learnt: Whether it reaches back far enough for any alert.
        periods: How many periods the usual values come from.
        bar: The least value of an alert. It only rises within a period.
        silent: The labels that have raised an alert in this period or the previous one.
    """

    def __init__(self, remembered: Sequence[Peaks], period: int, factor: Fraction) -> None:
        age = period - min((peaks.period for peaks in remembered), default=period)
        recent = [peaks for peaks in remembered if peaks.period >= period - 1]
        self.has_learnt = age >= LEARNING_PERIODS
        self.periods = age - 1
        self.bar = LEAST_VALUE
        self.silent = {label for peaks in recent for label in peaks.alerted}
        self._factor = factor.as_integer_ratio()
        self._usual = [peaks for peaks in reversed(remembered) if peaks.period < period - 1]
        self._usual_at_least = highest_by_label(chain.from_iterable(peaks.leaders for peaks in self._usual))
        """What is known so far of some nodes' usual values. It spares most rises a search of all periods."""
        self._leaders = self._usual_at_least.copy()
        self.raise_bar([leader for peaks in recent for leader in peaks.leaders])

    def raise_bar(self, leaders: LeadingPeaks) -> None:
        """Take note of the highest peaks of another period."""
        for label, peak in leaders:
            if peak > self._leaders.get(label, 0):
                self._leaders[label] = peak
        self.bar = max(LEAST_VALUE, last_leaders_value(self._leaders))

    def rules_out(self, label: str, value: int) -> bool:
        """Whether it is known without a search that this value raises no alert."""
        if value < self.bar or label in self.silent:
            return True
        numerator, denominator = self._factor
        return value * denominator < numerator * self._usual_at_least.get(label, 0)

    def usual_if_alert(self, label: str, value: int) -> int | None:
        """The node's usual value if a rise to this value is an alert, and otherwise None."""
        if self.rules_out(label, value):
            return None
        usual = 0
        for peaks in self._usual:
            if (peak := peaks.peak_of(label)) > usual:
                self._usual_at_least[label] = usual = peak
                if self.rules_out(label, value):
                    return None
        return usual


def sentence(label: str, order: int, value: int, usual: int, periods: int, window: Exact) -> str:
    """An alert in words. It starts with the label as it is, so that a sink can put a safe spelling in its place."""
    before = f"at most {usual:,}" if usual else "0"
    return f"{label} rose to {value:,} at order {order}, from {before} in the {_length_of(periods, window)} before."


def _length_of(periods: int, window: Exact) -> str:
    if window.in_seconds:
        for unit, seconds in _UNITS:
            if window.value % seconds == 0:
                return counted(periods * (window.value // seconds), unit)
    return counted(periods, "window")
