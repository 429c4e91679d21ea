from collections import Counter

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.analysis.test_studies import random_edges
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


def nodes_in(steps):
    return {step.node for step in steps}.union(*(nodes_in(step.steps) for step in steps))


@given(logs(40), variants, labels, st.integers(0, 4))
def test_neighbours_and_their_counts_are_those_of_the_steps(log, variant, node, order):
    assume(any(node in edge[:2] for edge in clean(log)))

    def time_used(step):
        if variant["direction"] == "in":
            return -step.time
        return step.time + 0.5 if step.arrival is None else step.arrival

    def check(neighbours, steps):
        assert sorted(str(neighbour.node) for neighbour in neighbours) == sorted({str(step.node) for step in steps})
        values = [neighbour.value or 0 for neighbour in neighbours]
        assert values == sorted(values, reverse=True)
        for neighbour in neighbours:
            own = [step for step in steps if step.node == neighbour.node]
            times = [step.time for step in own]
            assert (neighbour.edges, neighbour.first, neighbour.last) == (len(own), min(times), max(times))
            tightest = max(own, key=time_used)
            assert (neighbour.order, neighbour.value) == (tightest.order, tightest.value)
            check(neighbour.neighbours, tightest.steps)

    why = thi.explain(edges_of(log), node, order, **variant)
    check(why.neighbours, why.steps)
    assert why.neighbour_count == len({step.node for step in why.steps})
    assert why.nodes_behind == len(nodes_in(why.steps) - {node})


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_the_nodes_behind_a_value_are_counted_in_a_network_with_many_choices(order):
    edges = random_edges(order, nodes=150, count=2000)
    for node in range(5):
        why = thi.explain(edges, node, order)
        assert why.nodes_behind == len(nodes_in(why.steps) - {node})


WARD = [("pat", "nurse", 1), ("pat", "nurse", 2), ("nurse", "bo", 3), ("nurse", "cy", 4), ("nurse", "cy", 5)]


def test_an_explanation_prints_one_line_for_each_neighbour():
    why = thi.explain(WARD, "pat", 1)
    assert repr(why) == "<Explanation: pat has the outward index 2 at order 1, from 1 neighbour>"
    assert str(why).splitlines() == [
        "pat has the outward index 2 at order 1.",
        "That rests on 2 edges to 1 neighbour.",
        "Each edge's other end has at least 2 at order 0, as of that edge.",
        "Down to order 0, the value rests on 3 other nodes in all.",
        "For 3, it would need 3 outgoing edges, and it has 2.",
        "",
        "└── to nurse, 2 edges from 1 to 2: at least 3 at order 0",
        "    ├── to bo, 1 edge at 3",
        "    └── to cy, 1 edge at 4",
    ]


def test_the_width_cuts_the_neighbours_in_json_and_not_their_counts():
    found = thi.explain(WARD, "pat", 1).to_dict(width=1)
    bo = {"node": "bo", "edges": 1, "first": 3, "last": 3, "value": None, "neighbours": []}
    assert found["neighbours"] == [{"node": "nurse", "edges": 2, "first": 1, "last": 2, "value": 3, "neighbours": [bo]}]
    assert (found["neighbour_count"], found["nodes_behind"]) == (1, 3)


def test_labels_stay_text_in_html():
    html = thi.explain([("<b>", "<script>", 1)], "<b>", 0)._repr_html_()
    assert "&lt;script&gt;" in html
    assert "<script>" not in html
    assert "<b>" not in html
