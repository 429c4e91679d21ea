"""Every kernel, on each of its paths, against the literal definition."""

import random
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from tests.strategies import ALGORITHMS, all_orders, clean, edges_of, expected_orders, logs, variants
from thi_stream.kernels import recursive
from thi_stream.kernels.arcs import TickEdges, arcs_of, oriented, time_order
from thi_stream.kernels.incremental import update as incremental
from thi_stream.kernels.layers import sweep as layers
from thi_stream.kernels.pi_lists import online
from thi_stream.kernels.pi_lists.batches import extend_lists
from thi_stream.kernels.solve import solve
from thi_stream.options import index_options


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@given(logs(), st.integers(0, 5), variants)
def test_every_algorithm_equals_the_definition(algorithm, log, order, variant):
    index = thi.temporal_h_index(edges_of(log), order, algorithm=algorithm, **variant)
    assert all_orders(index) == expected_orders(clean(log), order, **variant)


@given(logs(), variants, st.integers(1, 4), st.sampled_from([1, 60, 10**6]), st.integers(1, 3), st.integers(1, 4))
def test_threads_pruning_and_each_change_of_width_change_nothing(log, variant, threads, per_call, narrow, wider):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layers, "WORK_PER_THREAD", 1)
        patch.setattr(layers, "WORK_PER_PRUNING", 0)
        patch.setattr(layers, "WORK_PER_CALL", per_call)
        patch.setattr(layers, "WIDTHS", ((np.uint8, narrow, 0), (np.uint16, narrow + wider, 0), (np.uint32, 2**32, 0)))
        index = thi.temporal_h_index(edges_of(log), 7, threads=threads, **variant)
    assert all_orders(index) == expected_orders(clean(log), 7, **variant)


def busy_edges(seed, count, nodes, longest):
    """A hub and a few others, whose values grow far enough to double rings and fill chains."""
    rng = np.random.default_rng(seed)
    sources = rng.integers(0, nodes, count) * (rng.random(count) < 0.6)
    targets = (sources + rng.integers(1, nodes, count)) % nodes
    return TickEdges(sources, targets, np.sort(rng.integers(0, count // 2, count)), rng.integers(0, longest + 1, count))


def swept(edges, nodes, order, direction="out", algorithm="auto"):
    return solve(edges, nodes, index_options(order, direction, algorithm=algorithm))


@pytest.mark.parametrize(("order", "longest"), [(3, 0), (32, 9), (33, 0), (70, 2)])
def test_the_pi_lists_agree_with_the_layers_on_large_values_and_across_a_save(order, longest, monkeypatch):
    monkeypatch.setattr(online, "WORK_PER_CALL", 500)
    edges, kernel = busy_edges(order, 700, 4, longest), online.OnlineKernel(order)
    values = np.zeros((order + 1, 4), np.uint32)
    for start in range(0, 700, 100):
        until = -online.NEVER if start == 600 else online.NEVER
        kernel.feed(oriented(edges.take(slice(start, start + 100)), "in", False), 4, False, until)
        nodes, found = kernel.changes()
        values[:, nodes] = found
        saved, kernel = kernel.export(), online.OnlineKernel(order)
        kernel.restore(saved)
    assert values[1].max() > 64
    assert values.tolist() == swept(edges, 4, order, "in").values.tolist()


@pytest.mark.parametrize("direction", ["out", "in"])
@pytest.mark.parametrize("longest", [0, 15])
@pytest.mark.parametrize("nodes", [3, 12])
def test_updates_agree_with_sweeps_while_a_window_slides(direction, longest, nodes):
    edges, rng = busy_edges(nodes, 520, nodes, longest), random.Random(1)
    low, high = 0, 260
    values, present, _ = swept(edges.take(slice(low, high)), nodes, 4, direction)
    kernel = incremental.IncrementalKernel.build(arcs_of(edges.take(slice(low, high)), direction, False), values)
    while high < 500:
        added, removed = rng.choice([0, 1, 1, 3, 20]), rng.choice([0, 1, 1, 3, 20])
        step = edges.take(np.r_[high : high + added, low : low + removed])
        low, high = low + removed, high + added
        changes = kernel.update(oriented(step, direction, False), added, nodes, 10**9)
        values[:, changes.nodes], present[changes.nodes] = changes.values, changes.present
        expected = swept(edges.take(slice(low, high)), nodes, 4, direction)
        assert (values.tolist(), present.tolist()) == (expected.values.tolist(), expected.present.tolist())


def test_an_update_gives_up_when_order_1_outgrows_the_degrees_that_it_counts():
    pair = TickEdges(np.arange(40) % 2, 1 - np.arange(40) % 2, np.arange(40), 0)
    first = pair.take(slice(2))
    kernel = incremental.IncrementalKernel.build(arcs_of(first, "out", False), swept(first, 2, 1).values)
    assert kernel.update(oriented(pair.take(slice(2, 10)), "out", False), 8, 2, 10**9) is not None
    assert kernel.update(oriented(pair.take(slice(10, 40)), "out", False), 30, 2, 10**9) is None


def test_the_recursion_can_pause_and_go_on(monkeypatch):
    monkeypatch.setattr(recursive, "STEPS_PER_CALL", 1)
    edges = busy_edges(1, 80, 4, 2)
    assert swept(edges, 4, 5, algorithm="recursive").values.tolist() == swept(edges, 4, 5).values.tolist()


@given(st.lists(st.integers(-5, 5) | st.integers(-(2**62), 2**62), max_size=12), st.booleans())
def test_time_order_sorts(times, descending):
    array = np.array(times, np.int64)
    assert array[time_order(array, descending)].tolist() == sorted(times, reverse=descending)


@pytest.mark.parametrize(("order", "nodes", "ties"), [(0, 4, 1), (3, 4, 50), (33, 30, 2)])
def test_batches_extend_the_pi_lists_as_single_arcs_do(order, nodes, ties, monkeypatch):
    monkeypatch.setattr(online, "SMALLEST_BATCH", 100)
    monkeypatch.setattr(online, "ARCS_A_NODE", 4)
    batches = []
    monkeypatch.setattr(online, "extend_lists", lambda *given: batches.append(1) or extend_lists(*given))
    edges = busy_edges(order, 1500, nodes, 0)
    edges = edges._replace(times=edges.times // ties, durations=0)
    kernel = online.OnlineKernel(order)
    for start, stop in pairwise([0, 400, 410, 1000, 1500]):
        kernel.feed(oriented(edges.take(slice(start, stop)), "in", False), nodes, False, -online.NEVER)
    assert np.array_equal(kernel.changes()[1], swept(edges, nodes, order, "in").values)
    assert len(batches) >= 3


@pytest.mark.parametrize("largest", [254, 255, 256, 257])
def test_values_at_the_real_limit_of_eight_bits(largest):
    """Three layers, each fully joined to the next and later than it, in a log so long that bytes are tried."""
    width = np.arange(largest)
    sources = np.concatenate([np.repeat(width, largest) + layer * largest for layer in range(3)])
    targets = np.concatenate([np.tile(width, largest) + (layer + 1) * largest for layer in range(3)])
    singles = 4 * largest + np.arange(layers.WIDTHS[0][2])
    edges = thi.Edges(
        np.append(sources, singles),
        np.append(targets, singles + len(singles)),
        np.append(sources // largest, np.zeros_like(singles)),
    )
    index = thi.temporal_h_index(edges, 3, threads=1)
    found = [[index.at(order)[layer * largest] for layer in range(3)] for order in range(4)]
    assert found == [[largest] * (3 - order) + [0] * order for order in range(4)]
