"""Refuse an enormous number of contacts before they are made, and say where they would come from."""

import numpy as np

from ..edges.labels import Labels
from ..errors import InputError, quoted
from ..limits import MAX_ARCS
from .spans import Intervals, crowding, sample_counts

MOST_EDGES_OF_A_PLACE = 10_000_000
"""A full ward of 30 beds, sampled each hour for a year, gives three quarters of this."""
MOST_EDGES = 50_000_000
"""Making this many takes about 2 GB."""
SHOWN_PLACES = 3


def check_stays(stays: Intervals, labels: Labels, step: int, allow_large: bool) -> None:
    """Refuse stays of which one place, or all together, would give too many edges."""
    edges, most_at_once = crowding(stays, step, len(labels))
    if _is_allowed(edges.sum(), edges.max(initial=0), allow_large):
        return
    largest = np.argsort(-edges, kind="stable")[: min(SHOWN_PLACES, np.count_nonzero(edges))]
    shown = [
        f"the place {quoted(place)} gives {edges[code]:,.0f}, with up to {most_at_once[code]:,} stays at once"
        for code, place in zip(largest, labels.take(largest).nodes(), strict=True)
    ]
    way_out = "Check those places and their ends. Choose a finer `place_column`, other rows with `where`, or a longer"
    raise _too_many(edges.sum(), shown, f"{way_out} `step`.")


def check_pairs(meetings: Intervals, labels: Labels, step: int, allow_large: bool) -> None:
    """Refuse a table of pairs of which one row, or all together, would give too many edges."""
    edges = 2.0 * sample_counts(meetings, step)
    if _is_allowed(edges.sum(), edges.max(initial=0), allow_large):
        return
    row = edges.argmax()
    one, other = map(quoted, labels.take(np.array([meetings.who[row], meetings.others[row]])).nodes())
    shown = [f"the longest meeting, of {one} and {other}, gives {edges[row]:,.0f}"]
    raise _too_many(edges.sum(), shown, "Check its end, or choose a longer `step`.")


def _is_allowed(total: float, largest: float, allow_large: bool) -> bool:
    if allow_large:
        return total <= MAX_ARCS
    return total <= MOST_EDGES and largest <= MOST_EDGES_OF_A_PLACE


def _too_many(total: float, shown: list[str], way_out: str) -> InputError:
    if total <= MAX_ARCS:
        way_out += " To make them all, set `allow_large`."
    else:
        way_out += f" No log can hold over {MAX_ARCS:,}."
    return InputError("\n  ".join([f"these rows would give {total:,.0f} edges. Of those:", *shown]) + f"\n{way_out}")
