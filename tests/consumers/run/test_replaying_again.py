"""A replay of a file on a state that exists."""

import shutil

import pytest

from tests.rig.logs import lines_in, write_log

ROWS = [("x", "a", "b", 1), ("y", "b", "c", 2), ("x", "c", "a", 13), ("x", "a", "b", 14)]


@pytest.fixture
def replay(thi, tmp_path):
    log = write_log(
        tmp_path / "log.jsonl", [dict(zip(("g", "source", "target", "time"), row, strict=True)) for row in ROWS]
    )
    options = "--order", 0, "--every", 10, "--window", 10, "--state", tmp_path / "state"
    return lambda *more: thi("replay", log, *options, *more)


@pytest.mark.parametrize(
    ("first", "reset", "again", "windows"),
    [
        (["--start", 14], ["--start", 14], [], [(20, 1)]),
        ([], ["--start", 14], ["--start", 2], [(10, 1), (20, 2)]),
        ([], ["--start", "latest"], [], []),
        (["--start", 14], [], [], [(10, 2), (20, 2)]),
    ],
)
def test_a_replay_with_no_start_takes_that_of_the_reset(thi, replay, tmp_path, first, reset, again, windows):
    out = "--out-dir", tmp_path / "out"
    replay(*out, *first)
    before = len(lines_in(tmp_path / "out/changes.jsonl"))
    thi("state", "reset", tmp_path / "state", *reset)
    assert [replay(*out, *again).returncode for _ in range(2)] == [0, 0]
    assert [(r["end"], r["edges"]) for r in lines_in(tmp_path / "out/changes.jsonl")[before:]] == windows


@pytest.mark.parametrize(("first", "then"), [([], ["--graph-column", "g"]), (["--graph-column", "g"], [])])
def test_a_reset_does_not_let_the_graph_column_come_or_go(thi, replay, tmp_path, first, then):
    replay(*first)
    thi("state", "reset", tmp_path / "state")
    refused = replay(*then)
    assert (refused.stdout, "--graph-column. Even a reset cannot" in refused.stderr) == ("", True)
    assert '"reset":true' in replay(*first).stdout


@pytest.mark.parametrize("graphs", [[], ["--graph-column", "g"]])
def test_output_is_refused_where_the_folder_lacks_earlier_records(replay, tmp_path, graphs):
    replay(*graphs)
    refused = replay(*graphs, "--out-dir", tmp_path / "out", "--output", tmp_path / "history.csv")
    assert (refused.returncode, "lacks the records 1 to 2" in refused.stderr) == (2, True)
    assert not (tmp_path / "history.csv").exists()


def test_output_has_the_records_of_earlier_starts(replay, tmp_path):
    replay("--out-dir", tmp_path / "out")
    replay("--out-dir", tmp_path / "out", "--output", tmp_path / "history.jsonl")
    assert [row["node"] for row in lines_in(tmp_path / "history.jsonl")] == ["a", "b", "a", "c"]


def test_another_where_is_named_as_a_cause(replay):
    replay("--where", "g=x")
    assert "another --where" in replay("--where", "g=y").stderr


@pytest.mark.slow
def test_dask_and_a_reset_are_refused_together_since_the_sequence_would_start_again(thi, replay, tmp_path):
    on_dask = "--dask", "local", "--threads", 1
    assert replay(*on_dask).returncode == 0
    assert "is from a run with --dask" in thi("state", "reset", tmp_path / "state").stderr
    shutil.rmtree(tmp_path / "state")
    replay()
    thi("state", "reset", tmp_path / "state")
    refused = replay(*on_dask)
    assert (refused.stdout, "Leave out --dask" in refused.stderr) == ("", True)
