"""Whatever stops a run, each checkpoint comes out once."""

import itertools
import json
import random
import resource
import shutil
import sys
import time
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from tests.conftest import ROOT
from tests.consumers.conftest import OPTIONS
from tests.rig.logs import lines_in, random_log, write_log
from tests.rig.processes import Running

CRASHING = (sys.executable, Path(__file__).with_name("crashing.py"))


def folded(records):
    values = {node: new for record in records for node, (_, new) in record["changes"].items()}
    return {node: value for node, value in values.items() if value}


def index_in(broker, prefix):
    latest = {record.key.decode(): record.value for record in broker.read(f"{prefix}.index")}
    return {node: int(value) for node, value in latest.items() if value is not None}


@pytest.mark.slow
def test_a_crash_at_each_step_of_a_commit_loses_and_repeats_nothing(thi, broker, replayed, tmp_path):
    log = random_log(90, nodes=4)
    path, expected, places = write_log(tmp_path / "log", log), replayed(log), []
    for step in itertools.count(1):
        folder = tmp_path / str(step)
        arguments = (
            "replay",
            path,
            *OPTIONS,
            "--state",
            folder / "state",
            "--out-dir",
            folder,
            "--publish",
            broker.url(f"crash{step}{tmp_path.name}"),
        )
        with Running(step, *arguments, command=CRASHING) as crashed:
            assert crashed.process.wait(90) == -9, crashed.log
            places.append(crashed.log.split("dying before ")[1].strip())
        assert (again := thi(*arguments)).returncode == 0, again.stderr
        assert lines_in(folder / "changes.jsonl") == broker.values(f"crash{step}{tmp_path.name}.changes") == expected
        assert index_in(broker, f"crash{step}{tmp_path.name}") == folded(expected)
        assert sorted(file.name for file in (folder / "snapshots").iterdir()) == [
            f"{n:012d}.parquet" for n in (1, 2, 3)
        ]
        if "keep_only" in places[:-1]:  # into the second commit
            break
    assert set(places) == {
        *("sync", "replace", "_write", "begin_transaction", "commit_transaction", "publish", "committed", "keep_only")
    }


@pytest.mark.slow
def test_kill_9_at_random_moments_loses_and_repeats_nothing(broker, replayed, tmp_path):
    log, topic, rng = random_log(6000), broker.topic(3), random.Random(0)
    expected, changes = replayed(log)[:-1], tmp_path / "changes.jsonl"
    arguments = (
        "consume",
        broker.url(topic),
        *OPTIONS,
        "--state",
        tmp_path / "state",
        "--out-dir",
        tmp_path,
        "--publish",
        broker.url(topic),
    )
    for start in range(0, len(log), 1000):
        with Running(*arguments) as running:
            for at in range(start, start + 1000, 100):
                broker.send(topic, [*log[at : at + 100], b"junk"], lambda i: i % 3)
                if at == start + 100:
                    running.until(lambda: len(lines_in(changes)) > start // 30)  # noqa: B023
            time.sleep(rng.random() / 5)
    with Running(*arguments) as running:
        running.until(
            lambda: len(lines_in(changes)) == len(expected) and len(lines_in(tmp_path / "rejects.jsonl")) == 60
        )
        assert running.stop() == 0
    assert lines_in(changes) == broker.values(f"{topic}.changes") == expected
    assert (
        len({reject["origin"] for reject in broker.values(f"{topic}.rejects")})
        == len(broker.read(f"{topic}.rejects"))
        == 60
    )


@pytest.fixture
def finished(thi, tmp_path):
    """The arguments of a replay that has run to its end."""
    arguments = [
        "replay",
        write_log(tmp_path / "log", random_log(600)),
        *OPTIONS,
        "--state",
        tmp_path / "state",
        "--out-dir",
        tmp_path / "out",
    ]
    assert thi(*arguments, "--keep-snapshots", 2).returncode == 0
    return arguments


def test_the_last_snapshots_are_kept_and_a_finished_replay_adds_nothing(thi, finished, tmp_path):
    records, files = lines_in(tmp_path / "out/changes.jsonl"), sorted((tmp_path / "out/snapshots").iterdir())
    table = pq.read_table(files[-1])
    assert ([file.stem for file in files], table.column_names) == (
        ["000000000019", "000000000020"],
        ["node", "h0", "h1", "h2", "h3", "sequence", "start", "end"],
    )
    assert {row["node"]: row["h3"] for row in table.to_pylist() if row["h3"]} == folded(records)
    assert thi(*finished).stdout == ""
    assert lines_in(tmp_path / "out/changes.jsonl") == records


@pytest.mark.slow
def test_state_refuses_what_would_change_the_results(thi, finished, tmp_path):
    state = tmp_path / "state" / "state.thi"
    saved = state.read_bytes()

    def refusal(*arguments):
        result = thi(*arguments)
        assert (result.returncode, result.stdout) == (2, "")
        return result.stderr

    assert '--order: "3" then, "4" now\n  --undirected: not set then, set now' in refusal(
        *finished, "--order", 4, "--undirected"
    )
    assert "holds the output of an earlier run" in refusal(*finished, "--state", tmp_path / "fresh")
    assert "is not the folder that the saved state" in refusal(*finished, "--out-dir", tmp_path / "mistyped")
    assert thi(*finished, "--algorithm", "stream", "--threads", 1).returncode == 0
    saved = state.read_bytes()
    write_log(tmp_path / "log", random_log(600, seed=1))
    assert "comes from another log" in refusal(*finished)
    assert state.read_bytes() == saved
    state.write_bytes(saved[:-1])
    assert "state.thi is damaged" in refusal(*finished)
    assert state.read_bytes() == saved[:-1]


def test_output_may_be_moved_away_but_not_cut(thi, finished, tmp_path):
    (tmp_path / "out/changes.jsonl").write_text("{}\n")
    assert "changes.jsonl has 3 bytes where" in thi(*finished).stderr
    (tmp_path / "out/changes.jsonl").write_text("")
    assert "has been moved away; starting a new one" in thi(*finished).stderr


def test_a_second_process_on_the_same_state_is_refused(thi, tmp_path):
    arguments = ("consume", write_log(tmp_path / "log", random_log(100)), *OPTIONS, "--state", tmp_path / "state")
    with Running(*arguments) as running:
        running.until(lambda: running.records)
        second = thi(*arguments)
    assert second.returncode == 2
    assert "in use by another process" in second.stderr


@pytest.mark.slow
@pytest.mark.parametrize("room", [1000, 20_000])
def test_a_full_disk_stops_it_with_the_state_intact(thi, replayed, tmp_path, room):
    """A limit on the size of files fails a write halfway, as a full disk does: of the state, or of the changes."""
    log = random_log(3000)
    expected = replayed(log)
    arguments = (
        "replay",
        write_log(tmp_path / "log", log),
        *OPTIONS,
        "--state",
        tmp_path / "state",
        "--out-dir",
        tmp_path,
        "--keep-snapshots",
        0,
    )
    full = thi(*arguments, "--speed", 10**6, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room)))
    assert full.returncode == 1
    assert f"{'state.thi' if room == 1000 else 'changes.jsonl'}: File too large" in full.stderr
    assert thi(*arguments).returncode == 0
    assert lines_in(tmp_path / "changes.jsonl") == expected


def with_graphs(log):
    return [edge | {"g": f"g{edge['time'] % 3 if edge['time'] < 20 else edge['time'] % 2}"} for edge in log]


def test_a_consumers_state_and_output_of_format_1_open_and_go_on(thi, replayed, tmp_path):
    """The fixture is a run on the first 250 of these lines that was stopped with an outbox still saved."""
    log = with_graphs(random_log(400, nodes=5))
    shutil.copytree(ROOT / "tests/fixtures/format-1/consumer", tmp_path / "run")
    folders = ("--state", tmp_path / "run/state", "--out-dir", tmp_path / "run/out")
    result = thi(
        "consume",
        "-",
        *OPTIONS,
        "--graph-column",
        "g",
        *folders,
        input="".join(json.dumps(edge) + "\n" for edge in log),
    )
    assert "first 250 lines are skipped" in result.stderr
    assert lines_in(tmp_path / "run/out/changes.jsonl") == replayed(log, "--graph-column", "g")
