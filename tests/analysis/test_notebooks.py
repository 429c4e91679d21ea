import inspect
from functools import partial

import pandas as pd
import pytest

import thi_stream as thi
from thi_stream import analysis

FRAME = pd.DataFrame({"source": ["<b>", "<b>", "bo", "x"], "target": ["bo", "cy", "cy", "y"], "time": [1, 2, 3, 4]})
STUDIES = [analysis.orders, analysis.reachability, analysis.cores, partial(analysis.spreaders, runs=2)]


@pytest.mark.parametrize("study", [*STUDIES, partial(thi.explain, node="bo")])
def test_a_frame_or_a_path_gives_what_its_edges_give(study, tmp_path):
    FRAME.to_csv(tmp_path / "log.csv", index=False)
    assert study(FRAME).to_dict() == study(tmp_path / "log.csv").to_dict() == study(thi.read_edges(FRAME)).to_dict()


@pytest.mark.parametrize("name", sorted(set(analysis.__all__) - {"plot"}))
def test_help_shows_every_keyword_of_the_index_with_its_default(name):
    function = getattr(analysis, name)
    parameters = inspect.signature(function).parameters
    for keyword, of_the_index in inspect.signature(thi.temporal_h_index).parameters.items():
        if keyword not in ("order", "memory", "temp_dir"):  # a study holds its whole log
            assert parameters[keyword].default == of_the_index.default
    assert [keyword for keyword in parameters if f" {keyword}: " not in function.__doc__] == []


@pytest.mark.parametrize("study", STUDIES)
def test_each_result_is_a_frame_a_page_and_a_figure(study):
    result = study(FRAME)
    assert list(result.to_pandas()) == result.to_arrow().column_names
    assert "<table>" in result._repr_html_()
    assert "<b>" not in result._repr_html_()
    assert len(repr(result)) < 80
    assert len(result.plot().axes) == len(analysis.plot(result).axes) > 0


def test_the_table_of_cores_gives_each_member_its_community():
    table = analysis.cores(FRAME, 0, 1).to_arrow().to_pydict()
    assert table["node"] == ["<b>", "bo", "x", "cy", "y"]
    assert table["community"] == [0, 0, 1, None, None]


def test_the_table_of_spreaders_starts_with_the_best_ranking():
    study = analysis.spreaders(FRAME, betas=[0.5, 1], runs=50)
    best = study.verdict.best
    assert list(study.to_arrow().to_pylist()[0].values()) == [best, study.mean_kendall[best], *study.kendall[best]]


def test_the_plot_of_orders_suggests_none():
    legend = analysis.orders(FRAME).plot().axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()] == ["distinct pseudocores", "pseudo-degeneracy"]
