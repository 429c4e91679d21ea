"""A trace equals the literal reference, and each of its rows has a walk behind it."""

from fractions import Fraction
from itertools import pairwise
from math import inf

from hypothesis import assume, given
from hypothesis import strategies as st

import thi_stream as thi
from tests.strategies import edges_of, logs, variants
from tests.tracing import reference

INSTANT = Fraction(1, 100)
"""The reference has no edge without a duration, so one that is shorter than any tick stands for it."""
limits = st.fixed_dictionaries({"max_wait": st.none() | st.integers(0, 6), "max_hops": st.none() | st.integers(1, 3)})


def for_the_reference(log, undirected):
    edges = [(u, v, t, t + (d or INSTANT)) for u, v, t, d in log if u != v]
    return edges + [(v, u, t, a) for u, v, t, a in edges] if undirected else edges


def expected_times(log, node, direction, undirected, max_wait, max_hops):
    edges = for_the_reference(log, undirected)
    found = reference.trace(edges, node, direction, inf if max_wait is None else max_wait, max_hops or inf)
    return {other: round(time) for other, time in found.items()}


def rows_of(found):
    return {row["node"]: row for row in found.to_arrow().to_pylist()}


@given(logs(), variants, limits)
def test_the_times_are_those_of_the_reference(log, variant, limits):
    assume(log)
    node = log[0][0]
    found = thi.trace(edges_of(log), node, **variant, **limits)
    times = {other: row["time"] for other, row in rows_of(found).items()}
    assert times == expected_times(log, node, **variant, **limits)
    assert list(times.values()) == sorted(times.values())


@given(logs(), variants, limits)
def test_each_row_has_a_walk_within_the_limits_and_no_shorter_one(log, variant, limits):
    assume(log)
    node = log[0][0]
    found = thi.trace(edges_of(log), node, **variant, **limits)
    edges = for_the_reference(log, variant["undirected"])
    for other, row in rows_of(found).items():
        walk = [(u, v, t, t + (d or INSTANT)) for u, v, t, d in found.path(other)]
        assert set(walk) <= set(edges)
        assert row["hops"] == len(walk) <= (limits["max_hops"] or inf)
        for before, after in pairwise(walk):
            assert before[1] == after[0]
            assert 0 <= after[2] - before[3] <= (inf if limits["max_wait"] is None else limits["max_wait"])
        if variant["direction"] == "out":
            assert (walk[0][0], walk[-1][0], walk[-1][1], round(walk[-1][3])) == (node, row["via"], other, row["time"])
        else:
            assert (walk[0][0], walk[0][1], walk[-1][1], walk[0][2]) == (other, row["via"], node, row["time"])
        if len(walk) > 1:
            shorter = expected_times(log, node, **variant, max_wait=limits["max_wait"], max_hops=len(walk) - 1)
            assert shorter.get(other) != row["time"]


@given(logs(), variants, limits)
def test_several_origins_reach_each_node_as_the_best_of_them_does(log, variant, limits):
    assume(log)
    origins = set(log[0][:2])
    best = min if variant["direction"] == "out" else max
    each = [expected_times(log, node, **variant, **limits) for node in origins]
    expected = {node: best(one[node] for one in each if node in one) for node in set().union(*each) - origins}
    found = thi.trace(edges_of(log), origins, **variant, **limits)
    assert {node: row["time"] for node, row in rows_of(found).items()} == expected


def test_a_longer_walk_serves_once_the_shorter_one_has_waited_too_long():
    log = [("a", "c", 1), ("a", "b", 4), ("b", "c", 5), ("c", "d", 7)]
    assert rows_of(thi.trace(log, "a"))["d"]["hops"] == 2
    assert rows_of(thi.trace(log, "a", max_wait=2))["d"]["hops"] == 3
    assert "d" not in thi.trace(log, "a", max_wait=2, max_hops=2)
