"""A consumer's state and output of each format open, and the run goes on exactly."""

import shutil

import pytest

from tests.conftest import ROOT
from tests.consumers.in_process import undisturbed
from tests.consumers.run.test_segments import crashes_during
from tests.consumers.sources.test_following import as_csv
from tests.consumers.test_scaling_out import by_graph
from tests.released.runs import FIRST, GRAPH_LOG, LOG, OPTIONS, TIMESTAMP_MS
from tests.rig.logs import lines_in, write_log
from tests.rig.processes import Running
from thi_stream.consumers.cli.main import _run
from thi_stream.state import read_versioned_state

EXPECTED = undisturbed(LOG)


def copied(name, version, tmp_path):
    """The flags for a copy of a fixture."""
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}" / name, tmp_path / "run", symlinks=True)
    return folders(tmp_path / "run")


def folders(run):
    return "--state", run / "state", "--out-dir", run / "out", "--keep-snapshots", 2


@pytest.mark.parametrize("version", [1, 2])
def test_a_followed_file(version, tmp_path):
    (path := tmp_path / "edges.csv").write_text(f"from,to,ts\n{as_csv(LOG[:FIRST])}junk\n{as_csv(LOG[FIRST:])}")
    with Running("consume", path, *OPTIONS, *copied("file", version, tmp_path)) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1])
        assert running.stop() == 0
    assert [reject["record"] for reject in lines_in(tmp_path / "run/out/rejects.jsonl")] == ["junk"]
    assert read_versioned_state(tmp_path / "run/state/state.thi")[0] == 2


def test_a_crash_at_each_step_of_the_migration_loses_nothing(tmp_path, monkeypatch):
    """The fixture is a replay that was killed in the middle of a commit."""
    path = write_log(tmp_path / "edges.jsonl", LOG)
    monkeypatch.setattr("os.fsync", lambda _: None)

    def replay(run):
        assert _run(list(map(str, ["replay", path, *OPTIONS, *folders(run), "--quiet"]))) == 0

    copied("replay", 1, tmp_path)
    original = (tmp_path / "run/state/state.thi").read_bytes()
    crashes = crashes_during(lambda: replay(tmp_path / "run"), tmp_path / "run", monkeypatch)
    assert {read_versioned_state(crashed / "state/state.thi")[0] for crashed in crashes} == {1, 2}
    for crashed in crashes:
        replay(crashed)
        assert lines_in(crashed / "out/changes.jsonl") == EXPECTED
        assert (crashed / "state/state.format-1.thi").read_bytes() == original


def fill(broker, topic, log):
    broker.send(broker.topic(2, topic), log, lambda i: i % 2, timestamp=TIMESTAMP_MS)


def test_kafka_with_an_outbox_that_was_never_published(broker, tmp_path):
    flags = copied("kafka", 1, tmp_path)
    fill(broker, "edges", LOG)
    with Running("consume", broker.url("edges"), *OPTIONS, *flags, "--publish", broker.url("edges")) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1])
        assert running.stop() == 0
    assert broker.values("edges.changes") == EXPECTED[:-1]


def test_a_group(broker, tmp_path):
    def written():
        return [record for path in (tmp_path / "run/out").glob("*/changes.jsonl") for record in lines_in(path)]

    flags = (*copied("group", 1, tmp_path), "--graph-column", "g", "--group", "g")
    fill(broker, "graphs", GRAPH_LOG)
    with Running("consume", broker.url("graphs"), *OPTIONS, *flags) as running:
        running.until(lambda: by_graph(written()) == by_graph(undisturbed(GRAPH_LOG)[:-2]))
        assert (running.stop(), "rejected" in running.log) == (0, False)
