import io

import pytest

from tests.conftest import ROOT
from tests.released.runs import (
    ALERT_FIRST,
    ALERT_LOG,
    ENGINES,
    FIRST,
    GRAPH_LOG,
    alerting_engine,
    edge_rows,
    engine_halves,
    graph_rows,
    many_engines,
)
from tests.strategies import records
from thi_stream import Engine, Engines

SAVED = sorted((ROOT / "tests/fixtures").glob("format-*/*.thi"))


def test_each_kind_of_engine_has_a_fixture_in_each_format():
    assert {(path.parent.name, path.stem) for path in SAVED} == {
        (f"format-{n}", name) for n in (1, 2, 3, 4) for name in ENGINES
    }


@pytest.mark.parametrize("path", SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_saved_engine_opens_and_goes_on_exactly(path):
    first, second = engine_halves(path.stem)
    fresh = Engine(3, watch=[(2, 2)], **ENGINES[path.stem])
    fresh.push_many(first)
    Engine.load(path).save(again := io.BytesIO())
    loaded = Engine.load(io.BytesIO(again.getvalue()))
    assert (loaded.snapshot().to_arrow(), loaded.stats) == (fresh.snapshot().to_arrow(), fresh.stats)
    assert records(loaded.push_many(second) + loaded.flush()) == records(fresh.push_many(second) + fresh.flush())
    assert loaded.snapshot().to_arrow() == fresh.snapshot().to_arrow()
    assert len(loaded.snapshot()) == 5


def test_a_saved_engine_remembers_what_its_alerts_need():
    fresh = alerting_engine()
    fresh.push_many(edge_rows(ALERT_LOG[:ALERT_FIRST]))
    second = edge_rows(ALERT_LOG[ALERT_FIRST:])
    checkpoints = Engine.load(ROOT / "tests/fixtures/format-4/alerts/engine.thi").push_many(second)
    assert records(checkpoints) == records(fresh.push_many(second))
    assert [alert.node for some in checkpoints for alert in some.alerts if alert.order == 0] == ["n2"]


def test_saved_engines_of_many_graphs_open_and_go_on_exactly():
    fresh = many_engines()
    fresh.push_many(graph_rows(GRAPH_LOG[:FIRST]))
    loaded = Engines.load(ROOT / "tests/fixtures/format-2/many/engines.thi")
    assert loaded.stats == fresh.stats
    second = graph_rows(GRAPH_LOG[FIRST:])
    assert records(loaded.push_many(second) + loaded.flush()) == records(fresh.push_many(second) + fresh.flush())
    assert [len(loaded.snapshot(graph)) for graph in "ab"] == [5, 5]
