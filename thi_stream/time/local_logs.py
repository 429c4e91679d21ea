"""The repeated hours of a whole log in local time. Unlike a stream, it can be asked first whether it is sorted."""

from datetime import tzinfo
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import counted
from .repeated_hour import NOT_LOCAL, STEP_BACK, Crossing, RepeatedSpan, doubt_about, repeated_spans

MOST_OUT_OF_PLACE = 0.1
"""A log in which a larger share of the rows around a repeated span is far out of place counts as unsorted."""
NEIGHBOURS = 100
"""This many rows on each side of a repeated span show whether the log is sorted there."""
SHOWN_NOTES = 5
"""A log may have a note for each file and each year, and this many are shown."""

_UNSORTED = "the rows are not in time order"
_NO_STEP_BACK = "the rows' times do not step back"
_ONLY_A_PIECE = "a worker sees only a piece of the log"


class HourNote(NamedTuple):
    """How the rows of one repeated span were read, and whether that is in doubt."""

    text: str
    is_doubt: bool = True
    is_unsorted: bool = False


def later_rows(zone: tzinfo, local: NDArray[np.int64]) -> tuple[NDArray[np.bool_], list[HourNote]]:
    """Which of a file's local seconds have the later of two readings, and a note on each repeated span."""
    is_later = np.zeros(len(local), np.bool_)
    notes = []
    rows = np.flatnonzero(local != NOT_LOCAL)
    local = local[rows]
    for span in repeated_spans(zone, local):
        inside = np.flatnonzero(span.holds(local))
        crossing = Crossing(span, falling=_is_falling(local, span))
        later = np.array(crossing.follow(local[inside].tolist()), np.bool_)
        if not crossing.first_rows:
            continue
        if not _is_sorted(local, inside, later, crossing):
            notes.append(_all_earlier(span, _UNSORTED, len(inside))._replace(is_unsorted=True))
        elif crossing.second is None:
            notes.append(_all_earlier(span, _NO_STEP_BACK, len(inside)))
        else:
            is_later[rows[inside]] = later
            notes.append(_told_apart(crossing, later))
    return is_later, notes


def notes_on_a_piece(zone: tzinfo, local: NDArray[np.int64]) -> list[HourNote]:
    """What is said of rows in a repeated span, where the rows before them are not known."""
    cause = f"{_ONLY_A_PIECE}, so all edges of that time are taken as the earlier"
    return [HourNote(doubt_about(span, cause)) for span in repeated_spans(zone, local)]


def shown_notes(notes: list[HourNote]) -> list[str]:
    """The first few notes, with the doubts before the others, and how many more there are."""
    ranked = sorted(notes, key=lambda note: not note.is_doubt)
    shown = [note.text for note in ranked[:SHOWN_NOTES]]
    if others := ranked[SHOWN_NOTES:]:
        doubts = sum(note.is_doubt for note in others)
        shown.append(f"{counted(len(others), 'more note')} on repeated hours, with {counted(doubts, 'doubt')}")
    return shown


def _is_falling(local: NDArray[np.int64], span: RepeatedSpan) -> bool:
    """Whether the log runs newest first. No single step counts for much, and a long one inside the span for nothing."""
    half = STEP_BACK * span.length
    steps = np.diff(local)
    is_inside = span.holds(local)
    may_be_the_change = is_inside[1:] & is_inside[:-1] & (np.abs(steps) >= half)
    return bool(np.clip(steps[~may_be_the_change], -half, half).sum() < 0)


def _is_sorted(
    local: NDArray[np.int64], inside: NDArray[np.intp], later: NDArray[np.bool_], crossing: Crossing
) -> bool:
    """Whether the log is nearly in order around the span, once the rows `inside` it have these readings."""
    start, length = crossing.span
    if crossing.strays > MOST_OUT_OF_PLACE * len(inside):
        return False

    between = local[inside[0] : inside[-1] + 1]
    is_far = (between < start - length) | (between >= start + 2 * length)
    if is_far.mean() > MOST_OUT_OF_PLACE:  # as in a log that is sorted by node first
        return False

    first = max(inside[0] - NEIGHBOURS, 0)
    around = local[first : inside[-1] + 1 + NEIGHBOURS]
    elapsed = around + length * (around >= start + length)
    elapsed[inside - first] += length * later
    steps = -np.diff(elapsed) if crossing.falling else np.diff(elapsed)
    return bool(np.count_nonzero(steps <= -STEP_BACK * length) <= MOST_OUT_OF_PLACE * len(steps))


def _all_earlier(span: RepeatedSpan, cause: str, edges: int) -> HourNote:
    return HourNote(doubt_about(span, f"{cause}, so the earlier time is taken for {counted(edges, 'edge')}"))


def _told_apart(crossing: Crossing, later: NDArray[np.bool_]) -> HourNote:
    outcome = f"the order of the rows gives the later time to {later.sum():,} of {counted(len(later), 'edge')}"
    if crossing.strays:
        return HourNote(doubt_about(crossing.span, f"{outcome}, with {crossing.strays:,} too far out of order to tell"))
    return HourNote(f"the clocks showed {crossing.span} twice, and {outcome}", is_doubt=False)
