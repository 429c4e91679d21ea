"""Many graphs and consumer groups."""

import json
import signal
from contextlib import ExitStack

import pytest
from msgspec.structs import replace

from tests import reference
from tests.conftest import ROOT
from tests.consumers.conftest import OPTIONS
from tests.rig.logs import by_graph, lines_in, random_log, write_log
from tests.rig.processes import Running
from thi_stream.consumers.run.saved import load
from thi_stream.consumers.run.store import FencedError, Lease, Store
from thi_stream.state import read_state

pytestmark = pytest.mark.slow

GRAPHS = ["../up", "a b", "7", "ward/1", "é", "z"]


@pytest.mark.parametrize("backwards", [False, True])
def test_each_graph_has_its_own_records_on_a_shared_clock(replayed, tmp_path, backwards):
    # One graph falls quiet, drains, and comes back.
    log = [edge | {"g": GRAPHS[i % (2 if 200 < i < 700 else 3)]} for i, edge in enumerate(random_log(900, nodes=5))]
    more = ("--graph-column", "g", "--out-dir", tmp_path / "out", *["--newest-first"] * backwards)
    for graph, found in by_graph(replayed(log, *more)).items():
        edges = [(e["source"], e["target"], e["time"], e["time"] + 1) for e in log if e["g"] == graph]
        assert found == [
            {"graph": graph} | record for record in reference.checkpoints(edges, 3, 10, 40, backwards, [(2, 2)])
        ]
    assert [len(folder.name) for folder in (tmp_path / "out/snapshots").iterdir()] == [32] * 3


def test_a_graph_whose_window_has_emptied_keeps_only_its_sequence(replayed, tmp_path):
    log = [edge | {"g": "quiet" if edge["time"] < 5 else "busy"} for edge in random_log(300)]
    quiet = by_graph(replayed(log, "--graph-column", "g", "--state", tmp_path))["quiet"]
    assert [record["edges"] for record in quiet] == [15, 0]
    feed = load(Store(tmp_path)).processor.feed
    progress = feed.graphs.resting["quiet"]
    assert (list(feed.timelines), progress.sequence, progress.baseline) == (["busy"], 2, None)


def test_an_old_owner_can_save_nothing(tmp_path):
    def state(by):
        return replace(read_state(ROOT / "tests/fixtures/format-1/window.thi"), run=by)

    old = Lease(tmp_path / "p", lambda: None)
    old.save(state("old"))
    new = Lease(tmp_path / "p", lambda: None)
    with pytest.raises(OSError, match="No such file"):
        old.save(state("old again"))
    with pytest.raises(OSError, match="No such file"):
        old.segments.write("graphs", [], 0)
    assert (read_state(new.path).run, old.owned()) == ("old", False)
    with pytest.raises(FencedError):  # paused between its check and its rename
        Lease(tmp_path / "p", lambda: Lease(tmp_path / "p", lambda: None))


def test_a_group_survives_a_join_a_kill_and_a_pause(thi, broker, replayed, tmp_path):
    log = [edge | {"g": f"g{i % 12}"} for i, edge in enumerate(random_log(6000, nodes=5, step=12))]
    topic = broker.topic(4)
    expected = by_graph(record for record in replayed(log, "--graph-column", "g") if record["end"] < 500)
    folders = (
        "--state",
        tmp_path / "state",
        "--out-dir",
        tmp_path / "out",
        "--publish",
        broker.url(topic),
        "--keep-snapshots",
        1,
    )
    arguments = ("consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--group", topic, *folders)

    def start(name):
        (tmp_path / name).write_text(f"session_timeout_ms=4000\nclient_id={name}")
        return stack.enter_context(Running(*arguments, "--kafka-config", tmp_path / name))

    def written():
        return [record for path in (tmp_path / "out").glob("*/changes.jsonl") for record in lines_in(path)]

    def produce(fifth):
        part = write_log(tmp_path / "part", log[1200 * fifth : 1200 * (fifth + 1)])
        assert thi("produce", part, broker.url(topic), "--graph-column", "g").returncode == 0

    def caught_up(member, fifth):
        member.until(lambda: len(written()) == 12 * (10 * fifth + 9))

    with ExitStack() as stack:
        first, second = start("first"), start("second")
        produce(0)
        for member in (first, second):
            member.says("took over")
        caught_up(first, 0)
        third = start("third")
        produce(1)
        third.says("took over")
        produce(2)
        first.stop(signal.SIGKILL)
        caught_up(third, 2)
        produce(3)
        second.process.send_signal(signal.SIGSTOP)
        produce(4)
        caught_up(third, 4)
        taken = second.log.count("took over")
        second.process.send_signal(signal.SIGCONT)
        second.until(lambda: second.log.count("took over") > taken)
        assert [second.stop(), third.stop()] == [0, 0]
    assert by_graph(written()) == by_graph(broker.values(f"{topic}.changes")) == expected
    assert len(list((tmp_path / "out").iterdir())) == 4
    assert {json.loads(record.key)[0] for record in broker.read(f"{topic}.index")} == set(expected)


def test_a_stray_record_does_not_claim_a_graph(broker, replayed, tmp_path):
    log, topic = [edge | {"g": "a"} for edge in random_log(100)], broker.topic(2)
    broker.send(topic, [*(edge | {"g": "b"} for edge in random_log(30)), log[0], log[-1] | {"g": "b"}], 1)
    arguments = ("consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--group", topic, "--state", tmp_path)
    with Running(*arguments) as running:
        running.until(lambda: running.records)
        before = len(running.records)
        broker.send(topic, log)
        running.until(lambda: [record for record in running.records[before:] if record["edges"] == 90])
        assert "rejected" not in running.log


def test_a_graph_on_two_partitions_is_reported(broker, tmp_path):
    topic = broker.topic(2)
    broker.send(topic, [edge | {"g": "split"} for edge in random_log(10)], lambda i: i % 2)
    with Running(
        "consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--group", topic, "--state", tmp_path
    ) as running:
        running.until(lambda: running.log.count(f"rejected {topic}") == 5)
        assert 'the graph "split" is on two partitions' in running.log
