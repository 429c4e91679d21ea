"""The commands give the same bytes through the disk as in memory."""

import random
import signal

import pytest

from tests.consumers.cli.test_commands import on_a_terminal
from tests.rig.logs import lines_in, write_log
from tests.rig.processes import Running
from thi_stream.consumers.cli.display import TimeLeft
from thi_stream.consumers.cli.main import _run
from thi_stream.consumers.run.loop import Pipeline
from thi_stream.consumers.sources import finite

STREAM = ["--order", "2", "--every", "10", "--window", "40"]
ON_DISK = ["--memory", "5kB"]


@pytest.fixture
def log(tmp_path, monkeypatch):
    """Shuffled, with ties, durations and two graphs."""
    (tmp_path / "temp").mkdir()
    monkeypatch.setenv("THI_TEMP_DIR", str(tmp_path / "temp"))
    pick = random.Random(0).randrange
    edges = [
        {"source": pick(12), "target": pick(12), "time": pick(300), "duration": pick(9), "g": "xy"[pick(2)]}
        for _ in range(900)
    ]
    yield str(write_log(tmp_path / "log.jsonl", edges))
    assert not list((tmp_path / "temp").iterdir())


def replay(log, folder, *flags):
    assert _run(["replay", log, *STREAM, "--quiet", "--out-dir", str(folder), *map(str, flags)]) == 0
    return (folder / "changes.jsonl").read_bytes()


@pytest.mark.parametrize(
    "flags",
    [
        ["--watch", "1:2", "--alert", "0", "--speed", "1e9"],
        ["--newest-first", "--dedupe", "--undirected"],
        ["--graph-column", "g", "--direction", "in"],
    ],
)
def test_records_history_and_report_are_those_of_a_run_in_memory(log, tmp_path, flags):
    results = []
    for name, memory in (("held", []), ("stored", ON_DISK)):
        history, report = tmp_path / f"{name}.csv", tmp_path / f"{name}.html"
        records = replay(log, tmp_path / name, *flags, *memory, "--output", history, "--report", report)
        results.append((records, history.read_bytes(), report.read_bytes()))
    assert results[0] == results[1]


@pytest.mark.parametrize("flags", [[], ["--graph-column", "g", "--break-ties"]])
def test_the_means_are_those_of_a_run_in_memory(log, tmp_path, flags):
    for name, memory in (("held.csv", []), ("stored.csv", ON_DISK)):
        assert _run(["compute", log, *STREAM, *flags, *memory, "--output", str(tmp_path / name)]) == 0
    assert (tmp_path / "held.csv").read_bytes() == (tmp_path / "stored.csv").read_bytes()


@pytest.mark.parametrize(("before", "after"), [(ON_DISK, []), ([], ON_DISK), (ON_DISK, ["--memory", "9kB"])])
def test_a_killed_replay_goes_on_with_any_memory(log, tmp_path, before, after):
    out, state = tmp_path / "out", ["--state", tmp_path / "state"]
    with Running("replay", log, *STREAM, *state, *before, "--out-dir", out, "--speed", 30) as killed:
        killed.until(lambda: len(killed.records) >= 3)
        assert killed.stop(signal.SIGKILL) == -signal.SIGKILL
    assert len(lines_in(out / "changes.jsonl")) < 30
    assert replay(log, out, *state, *after) == replay(log, tmp_path / "undisturbed")


def test_state_that_ends_within_a_moment_goes_on_although_the_log_no_longer_fits(log, tmp_path, monkeypatch):
    """Earlier releases saved such positions."""
    out, state = tmp_path / "out", ["--state", tmp_path / "state"]

    def first_turn_only(pipeline, turn=Pipeline.turn):
        turn(pipeline)
        pipeline.commit()
        raise KeyboardInterrupt

    def old_position(source):
        return {"rows": source._position.rows, "digest": finite.digest_of(source._ordered.log)}

    def within_a_moment(pieces, _):
        columns = next(pieces)
        times = columns.times.values
        yield columns.take(slice(next(row for row in range(400, 900) if times[row - 1] == times[row])))

    with monkeypatch.context() as patch:
        patch.setattr(Pipeline, "turn", first_turn_only)
        patch.setattr(finite.LogSource, "position", old_position)
        patch.setattr(finite, "_whole_moments", within_a_moment)
        with pytest.raises(KeyboardInterrupt):
            replay(log, out, *state)
    assert finite.counts_ties_in_order(tmp_path / "state")
    assert replay(log, out, *state, *ON_DISK) == replay(log, tmp_path / "undisturbed")
    assert not finite.counts_ties_in_order(tmp_path / "state")


def test_a_terminal_shows_one_note_and_the_same_leaders(log):
    held, stored = (on_a_terminal("replay", log, *STREAM, *memory) for memory in ([], ON_DISK))
    assert stored.count("goes through temporary files") == 1
    assert held.split("The leaders")[1].splitlines()[:13] == stored.split("The leaders")[1].splitlines()[:13]


def test_the_time_left_follows_the_pace_of_the_present_phase():
    left = TimeLeft()
    seen = [(None, 0), (0.5, 1), (0.6, 2), (0.75, 101), (0.0, 102), (0.01, 202)]
    assert [left.text(share, now) for share, now in seen] == ["", "", "", ", 0:01:40 left", "", ", 2:45:00 left"]
