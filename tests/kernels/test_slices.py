"""The wavefront equals the reference wherever the slices are cut, also inside a tie or an arc's duration."""

from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tests.strategies import clean, expected_orders, logs
from thi_stream.kernels.arcs import Arcs, TickEdges, oriented
from thi_stream.kernels.slices.orders import empty_carry
from thi_stream.kernels.slices.wavefront import ArcSlice, count_orders, link_slices
from thi_stream.kernels.solve import solve
from thi_stream.options import index_options

NODES = "abcde"


def solved_in_slices(edges, nodes, order, cuts):
    """The values, which must be the same with no ceilings, with those of the order below, and with the tightest."""
    arcs = oriented(edges, "out", False)
    latest_first = np.argsort(-arcs.arrival, kind="stable")
    slices = []
    for start, stop in pairwise(sorted({0, len(latest_first), *(cut for cut in cuts if cut < len(latest_first))})):
        some = Arcs._make(column[latest_first[start:stop]] for column in arcs)
        slices.append(ArcSlice(some, int(some.arrival[-1])))
    linked = list(link_slices(slices, nodes))
    unbounded = final_values(linked, [empty_carry(nodes)] * (order + 1))
    for ceilings in ([unbounded[0], *unbounded[:-1]], unbounded):
        assert np.array_equal(final_values(linked, [empty_carry(nodes, some) for some in ceilings]), unbounded)
    return unbounded


def final_values(slices, carries):
    for linked in slices:
        _, carries = count_orders(linked, None, carries)
    return [carry.values for carry in carries]


@given(logs(), st.integers(0, 4), st.sets(st.integers(0, 40), max_size=20))
def test_any_slices_give_the_values_of_the_reference(log, order, cuts):
    edges = clean(log)
    rows = np.array([(NODES.index(u), NODES.index(v), t, a - t) for u, v, t, a in edges], np.int64).reshape(-1, 4)
    found = solved_in_slices(TickEdges(*rows.T), len(NODES), order, cuts)
    expected = [[values.get(node, 0) for node in NODES] for values in expected_orders(edges, order)]
    assert [values.tolist() for values in found] == expected


def test_hubs_with_long_lists_get_the_values_of_the_layers():
    rng = np.random.default_rng(0)
    sources = (30 * rng.random(20_000) ** 3).astype(np.int32)
    targets = (sources + rng.integers(1, 30, len(sources), np.int32)) % 30
    edges = TickEdges(sources, targets, rng.integers(0, 3000, len(sources)), rng.integers(0, 400, len(sources)))
    found = solved_in_slices(edges, 30, 6, range(0, len(sources), 1700))
    assert np.array_equal(found, solve(edges, 30, index_options(6)).values)
