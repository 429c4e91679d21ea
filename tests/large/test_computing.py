"""A log that goes through the disk in tiny slices has the index of the reference."""

from itertools import pairwise

from hypothesis import given
from hypothesis import strategies as st

from tests.strategies import all_orders, clean, edges_of, expected_orders, logs, variants
from thi_stream.edges import columns_of
from thi_stream.index import index_log
from thi_stream.large import Room
from thi_stream.large.room import BYTES_A_SLICE_EDGE
from thi_stream.large.stored import RunCollector
from thi_stream.options import index_options

bounds = st.none() | st.integers(-8, 8)


def stored(log, room, cuts):
    """The log on disk, from pieces that each have their own codes, and may have no durations."""
    collector = RunCollector(room)
    for start, stop in pairwise([0, *sorted(cuts), None]):
        collector.add(columns_of(edges_of(log[start:stop])))
    return collector.log()


@given(logs(), variants, st.booleans(), st.integers(1, 12), st.sets(st.integers(1, 30), max_size=3), bounds, bounds)
def test_the_index_and_the_summary_do_not_depend_on_the_slices(log, variant, dedupe, slice_edges, cuts, start, end):
    if start is not None and end is not None:
        start, end = sorted([start, end])
    options = index_options(3, **variant, dedupe=dedupe)
    with Room(slice_edges * BYTES_A_SLICE_EDGE) as room:
        snapshot, summary = index_log(stored(log, room, cuts), options, start, end)
    edges = clean(log, dedupe, variant["undirected"])
    covered = [edge for edge in edges if (start is None or edge[2] >= start) and (end is None or edge[3] <= end)]
    assert all_orders(snapshot) == expected_orders(covered, 3, **variant)
    assert summary == index_log(columns_of(edges_of(log)), options, start, end)[1]


def test_pieces_with_other_digits_and_other_kinds_of_label_become_one_log():
    log = [(1, 2, 1, 0), (2, 3, 2, 1), ("2", "x", 1.25, 0.5), ("x", "3", 1.75, 0), (3, 1, 3, 0)]
    with Room(BYTES_A_SLICE_EDGE) as room:
        snapshot, _ = index_log(stored(log, room, {2, 4}), index_options(3))
    assert all_orders(snapshot) == all_orders(index_log(columns_of(edges_of(log)), index_options(3))[0])
    assert snapshot["1"] == 1
