"""What a notebook's user does: frames in, and frames, tables and plots out."""

import inspect
import io
from datetime import timedelta
from xml.etree import ElementTree

import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import thi_stream as thi

ROWS = [("ana", "bo", 1), ("bo", "cy", 2), ("cy", "ana", 12)]
FRAME = pd.DataFrame(ROWS, columns=["source", "target", "time"])
ODD_LABELS = ["<b>bold</b>", "$a^^b$", "_hidden"]
ODD_LOG = [(label, "z", 1) for label in ODD_LABELS]


def written(path, frame=FRAME):
    frame.to_csv(path, index=False)
    return path


INPUTS = {
    "pandas": lambda folder: FRAME,
    "polars": lambda folder: pl.from_pandas(FRAME),
    "lazy": lambda folder: pl.from_pandas(FRAME).lazy(),
    "arrow": lambda folder: pa.table(FRAME),
    "reader": lambda folder: pa.table(FRAME).to_reader(),
    "path": lambda folder: written(folder / "log.csv"),
    "text of a path": lambda folder: str(written(folder / "log.csv")),
    "paths": lambda folder: (written(folder / f"{i}.csv", FRAME[i : i + 2]) for i in (0, 2)),
    "open file": lambda folder: io.StringIO(FRAME.to_csv(index=False)),
    "frames": lambda folder: [FRAME[:2], FRAME[2:]],
    "dictionaries": lambda folder: FRAME.to_dict("records"),
    "generator": lambda folder: iter(ROWS),
    "graph": lambda folder: nx.DiGraph([(u, v, {"time": time}) for u, v, time in ROWS]),
}
CALLS = {
    "index": lambda edges: dict(thi.temporal_h_index(edges, 1)),
    "history": lambda edges: thi.history(edges, 1, every=10).to_arrow().to_pylist(),
    "features": lambda edges: thi.features(edges, every=10).to_pylist(),
    "push_many": lambda edges: [checkpoint.to_dict() for checkpoint in thi.Engine(1, every=10).push_many(edges)],
}


@pytest.mark.parametrize("make", INPUTS.values(), ids=INPUTS)
@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_what_takes_edges_takes_what_read_edges_takes(call, make, tmp_path):
    assert call(make(tmp_path)) == call(thi.read_edges(ROWS))


@pytest.mark.parametrize("function", [thi.temporal_h_index, thi.history, thi.features, thi.read_edges])
def test_help_shows_every_keyword(function):
    for parameter in inspect.signature(function).parameters.values():
        assert parameter.kind is not parameter.VAR_KEYWORD
        assert f"{parameter.name}: " in function.__doc__


def test_a_doubt_about_the_columns_says_whose_keywords_settle_it():
    with pytest.raises(thi.InputError, match="keywords of read_edges"):
        thi.temporal_h_index([(i % 7, i + 7, i) for i in range(40)])


def test_pandas_and_polars_keep_a_snapshots_values():
    index = thi.temporal_h_index(ROWS, 1)
    values = {"ana": 1, "bo": 1, "cy": 0}
    assert dict(pd.DataFrame(index).to_numpy().tolist()) == values
    assert pd.Series(index).to_dict() == values
    assert FRAME["source"].map(index).tolist() == [1, 1, 0]
    assert FRAME["source"].isin(index).all()
    assert FRAME.set_index("source").assign(h=index)["h"].to_dict() == values
    assert pl.DataFrame(index).to_dicts() in ([values], index.to_arrow().to_pylist())
    assert pa.table(index) == index.to_arrow()
    assert (index == values, dict(index), list(index)) == (True, values, list(values))
    assert pd.DataFrame(thi.temporal_h_index([(7, 8, 1)], 0)).to_numpy().tolist() == [[7, 1], [8, 0]]


def results_of(log):
    return [
        thi.Edges(*([edge[i] for edge in log] for i in range(3))),
        thi.temporal_h_index(log, 0),
        thi.history(log, 0, every=10),
    ]


def cells_of(result):
    page = ElementTree.fromstring(f"<div>{result._repr_html_()}</div>")
    return [["".join(cell.itertext()) for cell in row] for row in page.iter("tr")]


@pytest.mark.parametrize(
    "log", [ODD_LOG, [], [(f"n{i % 7}", f"n{i + 7}", i) for i in range(40)]], ids=["odd", "empty", "long"]
)
def test_a_result_is_a_frame_and_shows_its_first_rows_as_text(log):
    for result in results_of(log):
        table = result.to_arrow()
        assert result.to_pandas().equals(table.to_pandas())
        first_rows = [list(map(str, row.values())) for row in table.slice(0, 10).to_pylist()]
        expected = [["" if cell == "None" else cell for cell in row] for row in first_rows]
        assert cells_of(result) == [table.column_names, *expected]
        assert "$a" not in result._repr_html_()


def test_a_repr_never_makes_the_whole_table(monkeypatch):
    edges, index, past = results_of([(f"n{i}", f"n{i + 1}", i) for i in range(1000)])
    monkeypatch.setattr(index, "to_arrow", None)
    monkeypatch.setattr(past, "to_arrow", None)
    monkeypatch.setattr(edges, "to_arrow", None)
    assert "and 990 more rows" in edges._repr_html_()
    assert "and 991 more rows" in index._repr_html_()
    assert "all_boundaries=True" in past._repr_html_()


def test_a_repr_gives_dates_and_durations_as_people_write_them():
    edges = thi.Edges(["a"], ["b"], ["2024-05-01T10:00"], [timedelta(seconds=90)])
    assert cells_of(edges)[1] == ["a", "b", "2024-05-01 10:00:00Z", "0:01:30"]
    assert cells_of(thi.history(edges, 0, every="1d"))[1] == ["1", "", "2024-05-02 00:00:00Z", "a", "1"]


def test_plots_draw_on_the_given_axes_and_labels_stay_text():
    _, index, past = results_of(ODD_LOG)
    figure = Figure()
    bars, lines = figure.subplots(2)
    assert index.plot(3, ax=bars) is bars
    assert past.plot(ax=lines) is lines
    figure.savefig(io.BytesIO())  # as a formula, one of the labels would raise here
    assert [label.get_text() for label in bars.get_yticklabels()] == sorted(ODD_LABELS)
    assert [bar.get_width() for bar in bars.patches] == [1, 1, 1]
    assert [label.get_text() for label in lines.get_legend().get_texts()] == sorted(ODD_LABELS)


def test_a_plot_with_no_axes_makes_a_figure_even_of_nothing():
    for result in results_of([])[1:]:
        figure = result.plot().figure
        figure.savefig(io.BytesIO())
        assert pyplot.fignum_exists(figure.number)
        pyplot.close(figure)


def test_a_history_draws_the_chosen_nodes_oldest_first():
    past = thi.history([(1, 2, 1), (1, 2, 35)], 0, every=10, newest_first=True)
    [line] = past.plot("1", ax=Figure().subplots()).lines
    assert line.get_xydata().tolist() == [[0, 2], [10, 1], [30, 1]]
    with pytest.raises(thi.InputError, match='the node "3"'):
        past.plot([1, 3])
