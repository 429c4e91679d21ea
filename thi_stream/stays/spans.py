"""The arithmetic of stays: which of them overlap, and at which times their people meet. All times are ticks."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..reading.blocks import places as numbered_items
from ..reading.direction import distinct


class Intervals(NamedTuple):
    """From `starts` until just before `ends`, each of `who` is with one of `others`: a place, or a second person."""

    who: NDArray[np.int32]
    others: NDArray[np.int32]
    starts: NDArray[np.int64]
    ends: NDArray[np.int64]

    def take(self, rows: Any) -> "Intervals":
        return Intervals._make(column[rows] for column in self)


class Crowding(NamedTuple):
    """By each place's code, the edges that it would give before repeats are dropped, and its most stays at once."""

    edges: NDArray[np.float64]
    most_at_once: NDArray[np.int64]


def crowding(stays: Intervals, step: int, codes: int) -> Crowding:
    """Count each place's edges without making them, in one sweep over the starts and the ends. No stay is empty."""
    places = np.tile(stays.others, 2)
    times = np.concatenate([stays.ends, stays.starts])
    changes = np.repeat([-1, 1], len(stays.starts))
    order = np.lexsort([times, places])  # it is stable, so at one time the ends come first
    places, times, changes = places[order], times[order], changes[order]
    present = np.cumsum(changes)  # it is back at 0 after each place
    multiples_until_next = np.diff(_multiples_before(times, step).astype(np.uint64), append=np.uint64(0))
    at_multiples = present * (present - 1.0) * multiples_until_next
    on_arrival = 2.0 * (present - 1) * ((changes == 1) & (times % step != 0))
    most_at_once = np.zeros(codes, np.int64)
    np.maximum.at(most_at_once, places, present)
    return Crowding(np.bincount(places, at_multiples + on_arrival, codes).astype(np.float64), most_at_once)


def meetings_in(stays: Intervals) -> Intervals:
    """The overlap of each two stays at one place, with the second person in `others`. No stay is empty."""
    stays = stays.take(np.lexsort((stays.starts, stays.others)))
    count = len(stays.starts)
    ranks = np.unique(np.concatenate([stays.starts, stays.ends]), return_inverse=True)[1]
    keys = np.tile(stays.others.astype(np.int64), 2) << 32 | ranks
    # A stay overlaps those right after it, up to the first that starts when it has ended or is at another place.
    partners = np.searchsorted(keys[:count], keys[count:]) - np.arange(1, count + 1)
    earlier, offsets = numbered_items(partners)
    later = earlier + 1 + offsets
    ends = np.minimum(stays.ends[earlier], stays.ends[later])
    return Intervals(stays.who[earlier], stays.who[later], stays.starts[later], ends)


def sample_counts(meetings: Intervals, step: int) -> NDArray[np.int64]:
    """How often each meeting is sampled: at its start, and at each later multiple of `step`. None is empty."""
    return _multiples_before(meetings.ends, step) - meetings.starts // step


def sampled(meetings: Intervals, step: int) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.int64]]:
    """The sources, targets and times of the distinct contacts, by time and then by pair, each in both directions."""
    lower, higher = np.minimum(meetings.who, meetings.others), np.maximum(meetings.who, meetings.others)
    pairs, pair_of = np.unique(lower.astype(np.int64) << 32 | higher, return_inverse=True)
    rows, samples = numbered_items(sample_counts(meetings, step))
    starts = meetings.starts[rows]
    times = np.maximum((starts // step + samples) * step, starts)
    del starts, samples
    moments = distinct(times)
    contacts = distinct(np.searchsorted(moments, times) << 32 | pair_of[rows])
    del rows, times
    people = np.stack([pairs >> 32, pairs & 0xFFFFFFFF], axis=1).astype(np.int32)[contacts & 0xFFFFFFFF]
    return people.ravel(), people[:, ::-1].ravel(), np.repeat(moments[contacts >> 32], 2)


def _multiples_before(times: NDArray[np.int64], step: int) -> NDArray[np.int64]:
    """The number of the first multiple of `step` that is not before each time."""
    return -(-times // step)
