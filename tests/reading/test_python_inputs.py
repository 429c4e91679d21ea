"""What programs give `read_edges`."""

import csv

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pytest

import thi_stream as thi
from tests.reading.streams import exact
from tests.reading.test_formats import ROWS
from tests.reading.test_text import PLAIN

FRAME = pd.DataFrame(ROWS)
GRAPH = nx.MultiDiGraph([(u, v, {"timestamp": t, "weight": 9}) for u, v, t in PLAIN])
INPUTS = {
    "lazy": lambda: pl.DataFrame(ROWS).lazy(),
    "Dask": lambda: dd.from_pandas(FRAME, npartitions=2),
    "integer names": lambda: pd.DataFrame(PLAIN),
    "their to_dict": lambda: pd.DataFrame(PLAIN).to_dict(),
    **{
        f"to_dict {shape}": lambda shape=shape: FRAME.to_dict(shape)
        for shape in ("dict", "list", "series", "split", "tight", "records", "index")
    },
    "tuples": lambda: PLAIN,
    "named tuples": lambda: FRAME[["time", "target", "source"]].itertuples(),
    "record array": lambda: FRAME.to_records(),
    "bytes": lambda: np.array(PLAIN, [("u", "S1"), ("v", "S1"), ("t", "i8")]),
    "generator": lambda: (row for row in ROWS),
    "frames": lambda: (FRAME[i : i + 1] for i in (0, 1)),
    "Series": lambda: FRAME.set_index(["source", "target"]).time,
    "csv.reader": lambda: csv.reader(["to,from,time", "b,a,1", "", "c,b,2"]),
    "graph": lambda: GRAPH,
    "its edges": lambda: GRAPH.edges(data=True),
    "Edges": lambda: thi.Edges(*zip(*PLAIN, strict=True)),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_each_kind_of_input_gives_the_same_edges(kind):
    assert exact(thi.read_edges(INPUTS[kind]())) == PLAIN


def test_integers_are_names_where_they_cannot_be_positions():
    frame = pd.DataFrame(PLAIN)
    assert exact(thi.read_edges(frame, source_column=0, target_column=1, time_column=2)) == PLAIN
    assert exact(thi.read_edges(frame, source_column=1, target_column=2, time_column=3)) == PLAIN


def test_integers_that_seem_to_be_meant_as_names_stop():
    with pytest.raises(thi.InputError, match="seem to be in the column that is named 3"):
        thi.read_edges(pd.DataFrame([(0, 5, 6, 1_700_000_000)]), source_column=1, target_column=2, time_column=3)


@pytest.mark.parametrize(
    "given", [None, 7, b"a,b,1", object(), [1, 2, 3], {"u": 1, "v": 2}, np.arange(3)], ids=range(7)
)
def test_anything_else_is_told_what_is_taken(given):
    with pytest.raises(thi.InputError, match=r"Give a path, .* or a NetworkX graph"):
        thi.read_edges(given)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"columns": ["source", "target", "time"], "data": [[1, 2]]}, "row 1 .* each of the 3 columns"),
        (pd.Series([1, 2]), "a Series, which is one column"),
        (pl.Series([1, 2]), "a Series, which is one column"),
        (nx.DiGraph([("a", ("b", "c"), {"time": 1})]), "Relabel its nodes"),
    ],
    ids=range(4),
)
def test_a_refusal_names_the_cause(given, message):
    with pytest.raises(thi.InputError, match=message):
        thi.read_edges(given)


def test_a_lazy_frame_that_fails_is_an_input_error(tmp_path):
    with pytest.raises(thi.InputError, match="cannot be computed: No such file"):
        thi.read_edges(pl.scan_csv(tmp_path / "none.csv"))


def test_a_pushed_frame_keeps_its_labels_as_push_does():
    engine = thi.Engine(order=0, every=10, window=10)
    engine.push_many({"source": ["1", "2"], "target": ["NA", "a@x, b@x"], "time": [1, 2]})
    assert set(engine.flush()[-1].snapshot) == {"1", "2", "NA", "a@x, b@x"}
