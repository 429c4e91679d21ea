import io
import sys
from importlib import import_module
from math import exp

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import kendalltau

import thi_stream as thi
from tests import reference
from tests.strategies import clean, edges_of, logs, variants
from thi_stream import analysis
from thi_stream.analysis.reachability import plan_sweep, reach_counts
from thi_stream.analysis.sir import Model, Simulator
from thi_stream.analysis.static import StaticGraph
from thi_stream.analysis.tglib import WALK_WEIGHT, TemporalGraph
from thi_stream.analysis.verdict import CONTACTS, verdict_on
from thi_stream.explaining.network import Network

PAPER = thi.Edges(*zip(*reference.PAPER_EXAMPLE.split(), strict=True))


def random_edges(seed, nodes=150, count=900):
    rng = np.random.default_rng(seed)
    return thi.Edges(*rng.integers(0, nodes, (2, count)), rng.integers(-50, 50, count), rng.integers(0, 5, count))


def reached(edges, source):
    earliest = {source: -999}
    for u, v, t, a in sorted(edges, key=lambda edge: edge[2]):
        if earliest.get(u, 999) <= t:
            earliest[v] = min(earliest.get(v, 999), a)
    return set(earliest)


def test_the_papers_static_table():
    static = StaticGraph(Network(PAPER, 0))
    assert ["".join(map(str, static.h_index(n))) for n in (1, 2)] == ["2223343322", "2223333322"]


def test_the_static_measures_agree_with_networkx():
    network = Network(random_edges(1, count=300), 0)
    static, graph = (
        StaticGraph(network),
        nx.Graph(zip(network.edges.sources.tolist(), network.edges.targets.tolist(), strict=True)),
    )
    core, nodes = nx.core_number(graph), range(network.size)
    assert static.h_index(1).tolist() != static.h_index(1000).tolist() == [core[v] for v in nodes]
    assert static.coreness_plus().tolist() == [sum(core[x] for w in graph[v] for x in graph[w]) for v in nodes]
    pulls = [
        sum(core[v] * core[w] / d**2 for w, d in nx.single_source_shortest_path_length(graph, v, 3).items() if d)
        for v in nodes
    ]
    assert static.gravity(np.arange(network.size), static.core_numbers, 3) == pytest.approx(pulls)


def test_kh_cores_count_the_edges_of_a_pair_in_both_directions_together():
    log = "ab1 ba2 bc1 bc2 ca1 ac2 cd1 dc2 de1"
    static = StaticGraph(Network(thi.Edges(*zip(*log.split(), strict=True)), 0))
    assert [static.kh_core_numbers(h).tolist() for h in (1, 2, 3)] == [[2, 2, 2, 1, 1], [2, 2, 2, 1, 0], [0] * 5]


def test_temporalgraphlib_has_the_conventions_that_we_take():
    theirs = TemporalGraph(Network(thi.Edges(["c", "b", "a", "x"], ["d", "c", "b", "c"], [7, 4, 1, 7]), 0))
    assert theirs.closeness(np.arange(5)) == pytest.approx([1 + 1 / 4 + 1 / 7, 1 + 1 / 4, 1, 0, 1])
    through = theirs.walk_centrality()
    assert through[[0, 3, 4]].tolist() == [0, 0, 0]
    assert through[1] == pytest.approx(through[2])
    assert 0 < through[1] <= 1 + WALK_WEIGHT


@given(logs(), variants, st.integers(1, 4))
def test_the_order_pseudo_degeneracy_is_exact(log, variant, k):
    assume(clean(log))
    index = thi.temporal_h_index(edges_of(log), 60, **variant)
    expected = max((n for n in range(61) if index.at(n).pseudocore(k)), default=None)
    assert analysis.orders(edges_of(log), 1, k, **variant).order_pseudo_degeneracy == expected


def test_orders_lists_the_pseudocores_and_says_why_it_suggests_one():
    study = analysis.orders(PAPER, 4, undirected=True)
    assert [(row.order, row.sizes) for row in study.rows] == [
        (1, [(3, 1), (2, 3), (1, 7), (0, 10)]),
        (2, [(1, 6), (0, 10)]),
        (4, [(1, 1), (0, 10)]),
    ]
    assert (study.suggested_order, study.rule[:12]) == (1, "no order has")
    assert analysis.orders(thi.Edges(["a"], ["b"], [1])).suggested_order == 1


@given(logs(20))
def test_reachability_scores_equal_their_definition(log):
    assume(edges := clean(log))
    index = reference.index(edges, 1)
    for score in analysis.reachability(edges_of(log), [1]).decompositions["temporal H-index, order 1"]:
        core = {node for node in index if index[node] >= score.k}
        assert score.global_score == pytest.approx(sum(len(reached(edges, u)) for u in core) / len(core) / len(index))
        assert score.local_score == pytest.approx(sum(len(reached(edges, u) & core) for u in core) / len(core) ** 2)


@pytest.mark.parametrize("undirected", [False, True])
def test_reachability_agrees_with_temporalgraphlib_and_with_a_certain_epidemic(undirected, monkeypatch):
    monkeypatch.setattr(import_module("thi_stream.analysis.reachability"), "MOST_WORDS", 1)
    network = Network(random_edges(3), 0, undirected=undirected)
    nodes, theirs = np.arange(network.size), TemporalGraph(network)
    ours, within = reach_counts(plan_sweep(network), nodes % 7)
    assert ours.tolist() == [
        theirs.library.number_of_reachable_nodes(theirs.edges, v, theirs.interval) for v in theirs.ids
    ]
    assert within.sum() == ours.sum()
    certain = Simulator(network, Model(recovery="never", infected_at="first-contact")).mean_sizes(nodes, [1.0], 2, 0)
    assert certain[0].tolist() == ours.tolist()


@pytest.mark.parametrize(
    ("log", "model", "expected"),
    [
        ("ab0 bc4", Model(1, "never", "first-contact"), 1 + 0.5 + 0.25),
        ("ab0 ab2 bc1", Model(1, "never", "first-contact"), 1 + 0.75 + 0.25),
        ("ab0 ac0 bd1 cd1", Model(1, "never", "first-contact"), 2 + 1 - 0.75**2),
        ("ab0 bc4", Model(2, "time", "first-contact"), 1 + 0.5 + 0.25 * exp(-4 / 2)),
        ("ab0 bc1", Model(1, "rate", "first-contact"), 1 + 0.5 + 0.25 * exp(-1)),
        ("ab0 ac8", Model(2, "rate", "first-contact"), 1 + 0.5 + 0.5 * exp(-8 / 4)),
        ("xy0 ab2 bc4", Model(1, "never", "start"), 1 + 0.5 + 0.25),
        ("xy0 ab8", Model(2, "rate", "start"), 1 + 0.5 * exp(-8 / 4)),
        ("xy0 ab2 xy8", Model(1, "never", "random"), 1 + 0.5 * 2 / 8),
        ("xy0 ab8", Model(2, "rate", "random"), 1 + 0.5 * 4 / 8 * (1 - exp(-8 / 4))),
    ],
)
def test_sir_agrees_with_sizes_worked_out_exactly(log, model, expected):
    simulator = Simulator(Network(thi.Edges(*zip(*log.split(), strict=True)), 0), model)
    assert simulator.mean_sizes(np.array([0]), [0.5], 200_000, 1).item() == pytest.approx(expected, abs=0.01)


def test_spreaders_is_seeded_and_does_not_depend_on_the_threads():
    one, two, other = (
        analysis.spreaders(random_edges(4), [1, 2], runs=20, nu=1, seed=seed, threads=n)
        for seed, n in ((0, 1), (0, 2), (1, 2))
    )
    assert one == two != other
    assert len(one.kendall) == 15
    assert one.kendall["temporal H-index, order 2"][-1] > one.kendall["k-core"][-1]


@pytest.mark.parametrize("direction", ["out", "in"])
def test_spreaders_does_not_depend_on_the_size_of_a_tick(direction):
    edges = [edge._replace(duration=edge.duration // 3) for edge in random_edges(6, 20, 150)]
    coarse, fine = (
        analysis.spreaders(thi.Edges(*zip(*edges, *loop, strict=True)), 2, runs=20, nu=2, direction=direction)
        for loop in ([], [(1, 1, 0.001, 0)])
    )
    assert coarse == fine


@pytest.mark.parametrize("step", [2**31, 2**60])
def test_temporalgraphlib_takes_times_beyond_32_bits_in_their_order(step):
    edges = thi.Edges(list("abcd"), list("bcde"), [-4 * step, 1 - 4 * step, 4 * step - 1, 4 * step - 1])
    closeness = TemporalGraph(Network(edges, 0)).closeness(np.arange(5))
    assert closeness == pytest.approx([1 + 1 / 2, 1, 1, 1, 0])
    assert closeness[1] > closeness[2]  # b reaches d, though late


def test_the_mean_infectious_time_is_a_length():
    edges = thi.Edges(["a", "b"], ["b", "c"], ["2024-01-01T10:00", "2024-01-01T11:00"])
    study = analysis.spreaders(edges, 1, betas=1, runs=20_000, nu="1h", recovery="time", infected_at="first-contact")
    assert study.outbreaks == [pytest.approx([2 + exp(-1), 2, 1], abs=0.02)]
    for options, cause in (({"recovery": "time"}, "bare number"), ({"nu": "1h"}, "a rate with no unit")):
        with pytest.raises(thi.InputError, match=cause):
            analysis.spreaders(edges, **options)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: analysis.orders(PAPER, 100_000), "`max_order`"),
        (lambda: analysis.spreaders(PAPER, betas="high"), "`beta`"),
        (lambda: analysis.reachability(PAPER, 1.5), "`order`"),
        (lambda: analysis.plot(thi.explain(PAPER, "a")), "cannot draw"),
        (lambda: PAPER.among("ab"), "a set of nodes"),
    ],
)
def test_a_wrong_argument_is_named(call, cause):
    with pytest.raises(thi.InputError, match=cause):
        call()


def test_a_study_that_would_take_hours_says_so_first():
    with pytest.raises(thi.InputError, match=r"would take about .* hours. Set `sample` to"):
        analysis.spreaders(random_edges(5), runs=10**11)
    assert len(analysis.spreaders(random_edges(5), runs=2, sample=30).nodes) == 30


def test_a_pseudocores_communities_are_its_components():
    study = analysis.cores(PAPER, 2, undirected=True)
    assert (study.k, study.communities, len(study.edges)) == (1, [list("adefgj")], 8)
    apart = thi.Edges(*zip(*["ab1", "ba2", "xy1", "yz2", "zx3"], strict=True))
    assert analysis.cores(apart, 0, 1).communities == [list("xyz"), list("ab")]


@pytest.mark.parametrize("study", [analysis.orders, analysis.reachability, analysis.cores, analysis.spreaders])
def test_each_study_draws_even_on_one_edge(study):
    analysis.plot(study(thi.Edges(["$a"], ["b"], [1]))).savefig(content := io.BytesIO(), format="png")
    assert content.getvalue().startswith(b"\x89PNG")


def test_a_missing_extra_gives_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.stats", None)
    with pytest.raises(thi.Error, match=r"comes with the extra 'analysis'.* pip install "):
        analysis.orders(PAPER)


def test_spreaders_ranks_by_contacts_and_by_the_mean_over_windows_as_long_as_an_infection():
    edges = random_edges(4, nodes=60)
    study = analysis.spreaders(edges, 1, betas=0.5, runs=50, nu=20, recovery="time", window_order=2)
    assert study.windows == (2, 20, 5)
    means = thi.history(edges, 2, window=20, every=5).mean()
    contacts = thi.temporal_h_index(edges, 0)
    for name, ranking in (("temporal H-index, order 2, mean over windows", means), ("contacts (order 0)", contacts)):
        expected = kendalltau([ranking[node] for node in study.nodes], study.outbreaks[0]).statistic
        assert study.kendall[name] == [pytest.approx(expected)]
    pairs = [(means[node], contacts[node]) for node in study.nodes]
    refined = kendalltau([sorted(pairs).index(pair) for pair in pairs], study.outbreaks[0]).statistic
    assert study.kendall["temporal H-index, order 2, mean over windows, ties by contacts"] == [pytest.approx(refined)]
    assert study.verdict.best == max(study.mean_kendall, key=study.mean_kendall.get)


def test_a_verdict_tells_a_real_lead_from_noise():
    rng = np.random.default_rng(0)
    sizes = rng.normal(size=(1, 300))
    good, alike, poor = (sizes[0] + rng.normal(0, blur, 300) for blur in (0.5, 0.5, 3))
    verdict = verdict_on({"good": good, "alike": alike, CONTACTS: poor}, sizes, 0)
    assert [lead.clear for lead in verdict.leads] == [False, True]
    assert 'over "contacts (order 0)" is beyond the noise' in verdict.sentence
    assert verdict_on({"good": good, CONTACTS: poor}, np.ones((1, 300)), 0).best is None


def test_spreaders_goes_on_without_temporalgraphlib(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytglib", None)
    study = analysis.spreaders(PAPER, runs=5)
    assert "gravity" in study.kendall
    assert "temporal closeness" not in study.kendall
    assert "temporalgraphlib" in study.notes[0]


def test_the_cores_plot_names_its_nodes_and_marks_the_pseudocore():
    figure = analysis.plot(analysis.cores(PAPER, 2, undirected=True), names={"a": "Ana"})
    assert sorted(text.get_text() for text in figure.axes[0].texts) == ["Ana", *"bcdefghij"]
    assert len(figure.axes[0].collections[-1].get_offsets()) == 6
    assert figure.legends[0].get_texts()[0].get_text() == "the (2, 1)-pseudocore: 6 nodes"
