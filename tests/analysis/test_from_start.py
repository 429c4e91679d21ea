import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.stats import kendalltau

import thi_stream as thi
from tests.analysis.test_studies import random_edges
from tests.strategies import clean, edges_of, logs, variants
from thi_stream import analysis
from thi_stream.analysis.from_start import BitSetSimulator
from thi_stream.analysis.sir import Model, Simulator
from thi_stream.analysis.verdict import CONTACTS, TIES_BY_LOWER_ORDERS, verdict_on
from thi_stream.explaining.network import Network

FROM_START = {"infected_at": "start", "recovery": "never"}


def literal_outbreak(arcs, passes, source):
    """Go forward in time from one source, contact by contact."""
    ill_since = {source: -np.inf}
    for u, v, departure, arrival, passed in sorted(zip(*arcs, passes, strict=True), key=lambda arc: arc[2]):
        if passed and ill_since.get(u, np.inf) <= departure:
            ill_since[v] = min(ill_since.get(v, np.inf), arrival)
    return len(ill_since)


def literal_means(network, beta, runs, seed):
    coins = [np.random.default_rng([seed, run]).random(len(network.arcs.source)) for run in range(runs)]
    return [
        np.mean([literal_outbreak(network.arcs, tossed < beta, source) for tossed in coins])
        for source in range(network.size)
    ]


@given(logs(30), variants, st.sampled_from([0, 0.3, 0.7, 1]), st.integers(0, 9))
def test_one_pass_gives_the_outbreaks_of_a_literal_simulation_with_the_same_coins(log, variant, beta, seed):
    assume(clean(log))
    network = Network(edges_of(log), 0, **variant)
    sizes = BitSetSimulator(network).mean_sizes(np.arange(network.size), [beta], 3, seed)
    assert sizes[0].tolist() == literal_means(network, beta, 3, seed)


def test_so_it_does_with_more_nodes_than_a_word_has_bits():
    study = analysis.spreaders(random_edges(1), 1, betas=0.6, runs=1, seed=5, undirected=True, **FROM_START)
    assert study.outbreaks == [literal_means(Network(random_edges(1), 0, undirected=True), 0.6, 1, 5)]


def test_both_simulators_give_the_same_means():
    network = Network(random_edges(2, nodes=12, count=60), 0)
    nodes = np.arange(network.size)
    by_events = Simulator(network, Model(**FROM_START)).mean_sizes(nodes, [0.4], 20_000, 0)
    assert BitSetSimulator(network).mean_sizes(nodes, [0.4], 3000, 0) == pytest.approx(by_events, abs=0.2)


def test_the_threads_do_not_change_the_result():
    one, two = (analysis.spreaders(random_edges(4), 2, betas=0.5, runs=70, threads=n, **FROM_START) for n in (1, 2))
    assert one == two


def test_a_study_that_would_take_hours_suggests_fewer_runs():
    with pytest.raises(thi.InputError, match=r"would take about .* hours. Set `runs` to"):
        analysis.spreaders(random_edges(5), runs=10**11, **FROM_START)


def test_recovery_after_an_infection_at_the_start_gets_a_note():
    assert "only its early contacts" in analysis.spreaders(random_edges(5), runs=1, infected_at="start").notes[0]


def test_ties_go_to_the_lower_orders_and_never_to_the_labels():
    edges = random_edges(4, nodes=100, count=400)
    study = analysis.spreaders(edges, 3, betas=0.5, runs=20, **FROM_START)
    index = thi.temporal_h_index(edges, 3)
    keys = [[index.at(order)[node] for order in (3, 2, 1, 0)] for node in study.nodes]
    expected = kendalltau([sorted(keys).index(key) for key in keys], study.outbreaks[0]).statistic
    assert study.kendall["temporal H-index, order 3, ties by lower orders"] == [pytest.approx(expected)]


def test_a_ranking_is_no_rival_of_its_own_refinement():
    sizes = np.arange(30.0)[None]
    rankings = {"index" + TIES_BY_LOWER_ORDERS: sizes[0], "index": sizes[0] // 2, CONTACTS: sizes[0] // 10}
    assert [lead.over for lead in verdict_on(rankings, sizes, 0).leads] == [CONTACTS]


def test_a_ranking_that_only_equals_counting_is_not_named_the_best():
    sizes = np.arange(30.0)[None]
    assert verdict_on({"index": sizes[0], CONTACTS: sizes[0]}, sizes, 0).best == CONTACTS
