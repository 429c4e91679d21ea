from collections import Counter

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.strategies import clean, edges_of, labels, logs, variants


@given(logs(25), variants, labels, st.integers(0, 3))
def test_every_explanation_holds_against_the_raw_edges(log, variant, node, order):
    edges, outward = clean(log), variant["direction"] == "out"
    assume(any(node in edge[:2] for edge in edges))
    if variant["undirected"]:
        edges += [(v, u, t, a) for u, v, t, a in edges]
    # Written outward, with what can still follow an arrival.
    arcs = edges if outward else [(v, u, -a, -t) for u, v, t, a in edges]

    def value(at, time, n):
        return reference.index([arc for arc in arcs if arc[2] >= time], n).get(at, 0)

    def walks_below(steps, at, time, n):
        used = []
        for step in steps:
            t, a = step.time, step.time + 1 if step.arrival is None else step.arrival
            used.append((at, step.node, t, a) if outward else (at, step.node, -a, -t))
        assert len(used) == k
        assert Counter(used) <= Counter(arc for arc in arcs if arc[2] >= time)
        if not n:
            return k
        assert all(step.value == value(step.node, arc[3], n - 1) >= k for step, arc in zip(steps, used, strict=True))
        return k + sum(walks_below(step.steps, step.node, arc[3], n - 1) for step, arc in zip(steps, used, strict=True))

    why = thi.explain(edges_of(log), node, order, **variant)
    k, own = why.value, [arc for arc in arcs if arc[0] == node]
    assert (k, why.edges) == (value(node, -999, order), len(own))
    assert why.walks == walks_below(why.steps, node, -999, order)
    assert not order or why.above == sum(value(v, a, order - 1) > k for _, v, _, a in own) <= k


def test_a_tree_with_more_leaves_than_atoms_is_walked_lazily():
    why = thi.explain(thi.Edges([0] * 3000, [1] * 3000, range(3000)), 0, 200, undirected=True)
    step = why.steps[0]
    for _ in range(200):
        step = step.steps[-1]
    assert (why.value, step.order, why.to_dict(1)["walks"]) == (14, None, "2.534e230")
    with pytest.raises(thi.InputError, match="Lower `depth`"):
        why.to_dict(10)


def test_an_unknown_node_is_named():
    with pytest.raises(thi.InputError, match='no covered edge touches the node "z"'):
        thi.explain(thi.Edges(["a"], ["b"], [1]), "z")
