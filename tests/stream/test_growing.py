"""With no boundaries, the online kernel gets its edges in long batches. No result shows that."""

import io

import numpy as np
import pytest

import thi_stream as thi
from tests.strategies import all_orders
from thi_stream.kernels.pi_lists.online import OnlineKernel
from thi_stream.stream.trackers import growing

FEEDS = [{"newest_first": True}, {"direction": "in"}, {"direction": "in", "undirected": True}]


def calls_of_ten(options, count=200):
    """The times of the second half have decimals, and oldest first some edges have durations."""
    rng = np.random.default_rng(0)
    edges = []
    for i in range(count):
        source, step = rng.integers(1, 6, 2).tolist()
        time = i // 2 + 0.5 * (i >= count // 2)
        edge = source, (source + step) % 6
        edges.append((*edge, -time) if options.get("newest_first") else (*edge, time, i % 3 * 4))
    return [edges[start : start + 10] for start in range(0, count, 10)]


def reloaded(engine):
    engine.save(file := io.BytesIO())
    return thi.Engine.load(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize("options", FEEDS)
@pytest.mark.parametrize("through", [lambda engine: engine, reloaded])
def test_a_snapshot_or_a_save_counts_the_gathered_edges_first(options, through):
    gathering, held = thi.Engine(3, **options), thi.Engine(3, algorithm="recursive", **options)
    for number, edges in enumerate(calls_of_ten(options), 1):
        gathering.push_many(edges)
        held.push_many(edges)
        if number % 4 == 0:
            assert all_orders(through(gathering).snapshot()) == all_orders(held.snapshot())


def test_edges_are_gathered_only_up_to_a_limit(monkeypatch):
    batches, feed = [], OnlineKernel.feed

    def noted(kernel, arcs, *arguments, **keywords):
        batches.append(len(arcs.source))
        feed(kernel, arcs, *arguments, **keywords)

    engine = thi.Engine(3, newest_first=True)
    engine.push(0, 1, 0)
    engine.snapshot()
    monkeypatch.setattr(growing, "GATHERED_EDGES", 25)
    monkeypatch.setattr(OnlineKernel, "feed", noted)
    for edges in calls_of_ten({"newest_first": True})[:10]:
        engine.push_many(edges)
    assert batches == [30, 30, 30]
