"""Tuples, frames and single pushes mean the same edges."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest

import thi_stream as thi

FINE = [("a", "b", 0.1 + 0.2), ("b", "c", 1717200000.123456)]
NAMES = ["source", "target", "time"]


@pytest.mark.parametrize("given", [FINE, pd.DataFrame(FINE, columns=NAMES), pl.DataFrame(FINE, NAMES, orient="row")])
def test_resolution_floors_times_that_would_not_fit_without_it(given):
    engine = thi.Engine(0, resolution=0.001)
    engine.push_many(given)
    assert [edge.time for edge in engine.edges()] == [0.3, 1717200000.123]
    assert thi.history(given, order=0, every=10, resolution=0.001).to_arrow()["end"][-1].as_py() == 1717200010


def test_many_graphs_take_the_resolution_and_the_zone_once():
    engines = thi.Engines(0, resolution="1h", timezone="Asia/Kolkata")
    engines.push_many([("g", "a", "b", "2024-01-01T12:10")])
    engines.push_many(pd.DataFrame([("g", "a", "b", "2024-01-01T12:40")], columns=["graph", *NAMES]))
    assert [f"{edge.time:%H:%M}" for edge in engines.edges("g")] == ["06:00", "07:00"]


def test_only_a_whole_log_is_floored_without_a_resolution():
    history = thi.history(FINE, order=0, every=10)
    assert history.to_arrow() == thi.history(thi.Edges(*zip(*FINE, strict=True)), order=0, every=10).to_arrow()
    assert "floored to 9 decimals" in history.notes[0]
    with pytest.raises(thi.InputError, match="set `resolution`"):
        thi.Engine(0).push_many(FINE)


@pytest.mark.parametrize("missing", [float("nan"), np.float32("nan"), np.timedelta64("NaT", "s"), pd.NaT, pd.NA])
def test_nan_is_no_duration(missing):
    rows = [("a", "b", 1, missing), ("b", "c", 2, timedelta(seconds=1)), ("c", "d", 4, missing)]
    late = []
    one_by_one, at_once = thi.Engine(2, on_late=late.append), thi.Engine(2)
    for row in [*rows, ("d", "e", 0, missing)]:
        one_by_one.push(*row)
        one_by_one.snapshot()
    at_once.push_many(rows)
    assert [edge.duration for edge in at_once.edges()] == [edge.duration for edge in one_by_one.edges()] == [0, 1, 0]
    assert late == [thi.Edge("d", "e", 0)]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame, dict])
def test_a_frame_follows_the_rules_of_tuples(frame):
    columns = {"source": ["a", "b"], "target": ["b", "c"], "time": [1, 5], "duration": [2.0, float("nan")]}
    engine = thi.Engine(2)
    engine.push_many(frame(columns))
    assert [edge.duration for edge in engine.edges()] == [2, 0]

    fine = frame(dict(zip(NAMES, map(list, zip(*FINE, strict=True)), strict=True)))
    history = thi.history(fine, order=0, every=10)
    assert history.to_arrow() == thi.history(FINE, order=0, every=10).to_arrow()
    assert "floored to 9 decimals" in history.notes[-1]

    with pytest.raises(thi.InputError, match=r'(?s)row 2, column "duration".*Fix the row\.$'):
        engine.push_many(frame(columns | {"duration": [1, -1]}))


def test_a_bad_tuple_is_named_by_its_place():
    with pytest.raises(thi.InputError, match='edge 2, duration: cannot read "soon"'):
        thi.Engine().push_many([("a", "b", 1), ("b", "c", 2, "soon")])
