"""Tracing in the library, the engine and the command."""

import io
from datetime import UTC, datetime

import pytest

import thi_stream as thi
from tests.consumers.cli.test_commands import on_a_terminal

DAYS = [("ana", "bo", "2024-05-01"), ("bo", "cy", "2024-05-04"), ("cy", "di", "2024-05-04"), ("cy", "ed", "2024-05-09")]


@pytest.fixture
def log(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("source,target,time\n" + "".join(f"{u},{v},{t}\n" for u, v, t in DAYS))
    return path


@pytest.mark.parametrize(
    ("options", "reached"),
    [
        ({}, ["bo", "cy", "ed"]),
        ({"max_wait": "3d"}, ["bo", "cy"]),
        ({"max_wait": "71h"}, ["bo"]),
        ({"max_wait": "71h", "duration": "1h"}, ["bo", "cy"]),
        ({"max_hops": 1}, ["bo"]),
        ({"end": "2024-05-05"}, ["bo", "cy"]),
        ({"start": "2024-05-02"}, []),
    ],
)
def test_the_options_limit_the_walks(options, reached):
    assert list(thi.trace(DAYS, "ana", **options)) == reached


def test_dates_stay_dates_and_integers_stay_integers():
    assert thi.trace(DAYS, "ana").to_pandas()["time"][0] == datetime(2024, 5, 1, tzinfo=UTC)
    assert thi.trace([(1, 2, 0.5)], "1").to_arrow().to_pylist() == [{"node": 2, "time": 0.5, "hops": 1, "via": 1}]


@pytest.mark.parametrize(
    ("node", "options", "words"),
    [
        ("nobody", {}, 'the node "nobody"'),
        ([], {}, "no node to trace from"),
        ("ana", {"max_wait": 3}, "`max_wait` is a bare number"),
        ("ana", {"max_wait": "-1d"}, "negative"),
        ("ana", {"max_hops": 0}, "`max_hops`"),
        ("ana", {"direction": "up"}, "`direction`"),
    ],
)
def test_bad_input_is_named(node, options, words):
    with pytest.raises(thi.InputError, match=words):
        thi.trace(DAYS, node, **options)


def test_a_wait_with_a_unit_does_not_take_milliseconds_for_seconds():
    log = [("a", "b", 1_700_000_000_000), ("b", "c", 1_700_000_002_000)]
    with pytest.raises(thi.InputError, match="time_unit"):
        thi.trace(log, "a", max_wait="2s")
    assert list(thi.trace(log, "a", max_wait="2s", time_unit="ms")) == ["b", "c"]


def test_there_is_no_path_to_a_node_that_is_not_reached():
    with pytest.raises(thi.InputError, match="not among"):
        thi.trace(DAYS, "ana").path("di")


def test_an_engine_traces_its_window_in_its_direction_with_its_duration():
    engine = thi.Engine(direction="in", window=10, every=10, duration=2)
    engine.push_many([("z", "a", 1), ("a", "b", 11), ("x", "b", 13), ("b", "c", 14), ("c", "d", 25)])
    assert list(engine.trace("c")) == ["a", "b"]
    assert list(engine.trace("a", "out", max_wait=0)) == ["b"]


def test_labels_stay_text_in_a_plot_and_in_a_notebook():
    found = thi.trace([("$a^{", "<b>$\\x$", 1)], "$a^{")
    axes = found.plot()
    axes.figure.savefig(io.BytesIO())
    assert [label.get_text() for label in axes.get_yticklabels()] == ["$a^{", "<b>$\\x$"]
    assert "<b>" not in found._repr_html_()


def test_the_command_pipes_every_row_and_draws(thi, log, tmp_path):
    result = thi("trace", log, "ed", "--direction", "in", "--max-hops", 2, "--plot", tmp_path / "tree.svg")
    assert result.stdout.splitlines() == [
        "node,time,hops,via",
        "bo,2024-05-04T00:00:00Z,2,cy",
        "cy,2024-05-09T00:00:00Z,1,ed",
    ]
    assert "ed is reached by 2 nodes" in (tmp_path / "tree.svg").read_text()


def test_the_command_gives_a_path(thi, log):
    assert thi("trace", log, "ana", "--path", "cy").stdout.splitlines()[1:] == [
        "ana,bo,2024-05-01T00:00:00Z",
        "bo,cy,2024-05-04T00:00:00Z",
    ]


def test_an_empty_trace_says_when_the_log_runs(thi, log):
    assert "runs from 2024-05-01T00:00:00Z to 2024-05-09" in thi("trace", log, "ana", "--start", "2025-05-01").stderr


def test_a_terminal_is_told_of_the_rows_that_are_left_out(log):
    shown = on_a_terminal("trace", log, "ana", "--top", "1")
    assert "To see the other 2" in shown
    assert "cy" not in shown.split("via")[1]
