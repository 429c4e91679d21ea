"""A consumer's state and output of each format open, and the run goes on exactly."""

import hashlib
import json
import re
import shutil
import uuid

import pytest
from confluent_kafka import TopicCollection

from tests.conftest import ROOT
from tests.consumers.in_process import undisturbed
from tests.consumers.run.test_segments import crashes_during
from tests.consumers.sources.test_following import as_csv
from tests.consumers.test_scaling_out import by_graph
from tests.released.runs import (
    ALERT_LOG,
    ALERT_OPTIONS,
    FIRST,
    GRAPH_LOG,
    LATE_LOG,
    LOG,
    OPTIONS,
    RECORDS_A_GRAPH,
    alerting_engine,
    edge_rows,
    folders,
    send,
)
from tests.rig.logs import lines_in, write_log
from tests.rig.processes import Running
from tests.rig.web import web_server
from tests.strategies import records
from thi_stream import Engine
from thi_stream.consumers.cli.main import _run
from thi_stream.state import read_versioned_state

EXPECTED = undisturbed(LOG)


def copied(name, version, tmp_path):
    """The flags for a copy of a fixture."""
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}" / name, tmp_path / "run", symlinks=True)
    return folders(tmp_path / "run")


@pytest.mark.parametrize("version", [1, 2])
def test_a_followed_file(version, tmp_path):
    (path := tmp_path / "edges.csv").write_text(f"from,to,ts\n{as_csv(LOG[:FIRST])}junk\n{as_csv(LOG[FIRST:])}")
    with Running("consume", path, *OPTIONS, *copied("file", version, tmp_path)) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1])
        assert running.stop() == 0
    assert [reject["record"] for reject in lines_in(tmp_path / "run/out/rejects.jsonl")] == ["junk"]
    assert read_versioned_state(tmp_path / "run/state/state.thi")[0] == 4


def test_a_crash_at_each_step_of_the_migration_loses_nothing(tmp_path, monkeypatch):
    """The fixture is a replay that was killed in the middle of a commit."""
    path = write_log(tmp_path / "edges.jsonl", LOG)
    monkeypatch.setattr("os.fsync", lambda _: None)

    def replay(run):
        assert _run(list(map(str, ["replay", path, *OPTIONS, *folders(run), "--quiet"]))) == 0

    copied("replay", 1, tmp_path)
    original = (tmp_path / "run/state/state.thi").read_bytes()
    crashes = crashes_during(lambda: replay(tmp_path / "run"), tmp_path / "run", monkeypatch)
    assert {read_versioned_state(crashed / "state/state.thi")[0] for crashed in crashes} == {1, 4}
    for crashed in crashes:
        replay(crashed)
        assert lines_in(crashed / "out/changes.jsonl") == EXPECTED
        assert (crashed / "state/state.format-1.thi").read_bytes() == original


def fill(broker, topic, log):
    send(broker, broker.topic(2, topic), log)


def adopt(broker, topic, run):
    """Put the topic's id in the saved states. Kafka draws it at random, and a run refuses a topic with another."""
    with broker.admin() as admin:
        drawn = admin.describe_topics(TopicCollection([topic]))[topic].result().topic_id
    halves = drawn.get_most_significant_bits() % 2**64, drawn.get_least_significant_bits() % 2**64
    field = f'"topic_id":"{uuid.UUID(int=halves[0] << 64 | halves[1])}"'.encode()
    for path in run.glob("state/**/state.thi"):
        body = re.sub(rb'"topic_id":"[-0-9a-f]{36}"', field, path.read_bytes()[:-32])
        path.write_bytes(body + hashlib.sha256(body).digest())


def test_kafka_with_an_outbox_that_was_never_published(broker, tmp_path):
    flags = copied("kafka", 1, tmp_path)
    fill(broker, "edges", LOG)
    with Running("consume", broker.url("edges"), *OPTIONS, *flags, "--publish", broker.url("edges")) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1])
        assert running.stop() == 0
    assert broker.values("edges.changes") == EXPECTED[:-1]


def test_kafka_with_the_topics_that_it_has_published(broker, tmp_path):
    flags = copied("kafka", 2, tmp_path)
    fill(broker, "edges-2", LOG)
    adopt(broker, "edges-2", tmp_path / "run")
    producer = broker.producer()
    for topic, messages in json.loads((tmp_path / "run/topics.json").read_text()).items():
        compacted = topic.endswith((".index", ".commits"))
        broker.topic(1, topic, {"cleanup.policy": "compact" if compacted else "delete"})
        for key, value in messages:
            producer.produce(topic, value, key)
    assert producer.flush(60) == 0
    with Running("consume", broker.url("edges-2"), *OPTIONS, *flags, "--publish", broker.url("edges-2")) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1])
        assert running.stop() == 0
    assert broker.values("edges-2.changes") == EXPECTED[:-1]
    index = {node.decode(): int(value) for node, value in dict(broker.read("edges-2.index")).items() if value}
    folded = {node: new for record in EXPECTED[:-1] for node, (_, new) in record["changes"].items()}
    assert index == {node: value for node, value in folded.items() if value}


@pytest.mark.parametrize(("version", "topic", "group"), [(1, "graphs", "g"), (2, "graphs-2", "g-2")])
def test_a_group(version, topic, group, broker, tmp_path):
    def written():
        return [record for path in (tmp_path / "run/out").glob("*/changes.jsonl") for record in lines_in(path)]

    flags = (*copied("group", version, tmp_path), "--graph-column", "g", "--group", group)
    fill(broker, topic, GRAPH_LOG)
    adopt(broker, topic, tmp_path / "run")
    with Running("consume", broker.url(topic), *OPTIONS, *flags) as running:
        running.until(lambda: by_graph(written()) == by_graph(undisturbed(GRAPH_LOG)[:-2]))
        assert (running.stop(), "rejected" in running.log) == (0, False)


@pytest.mark.parametrize("version", [2, 3, 4])
def test_many_graphs(version, tmp_path):
    path = write_log(tmp_path / "graphs.jsonl", GRAPH_LOG)
    with Running("consume", path, *OPTIONS, *copied("many", version, tmp_path), "--graph-column", "g") as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == undisturbed(GRAPH_LOG)[:-2])
        assert running.stop() == 0


@pytest.mark.parametrize("version", [3, 4])
def test_a_consumer_that_holds_late_edges(version, tmp_path):
    path = write_log(tmp_path / "late.jsonl", LATE_LOG)
    engine = Engine(3, every=10, window=40, watch=[(2, 2)], late="keep")
    expected = records(
        [some for edge in LATE_LOG for some in engine.push(edge["source"], edge["target"], edge["time"])]
    )
    with Running("consume", path, *OPTIONS, *copied("late", version, tmp_path), "--late", "keep") as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == expected)
        assert running.stop() == 0
    assert expected[RECORDS_A_GRAPH]["late"]


def test_a_consumer_with_alerts(tmp_path):
    path = write_log(tmp_path / "alerts.jsonl", ALERT_LOG)
    expected = records(alerting_engine().push_many(edge_rows(ALERT_LOG)))
    with Running("consume", path, *ALERT_OPTIONS, *copied("alerts", 4, tmp_path)) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == expected)
        assert running.stop() == 0


@pytest.mark.parametrize("version", [2, 3, 4])
def test_a_webhook_gets_the_records_that_waited_in_its_queue(version, tmp_path):
    """The release had delivered the first record."""
    moved = [record for record in EXPECTED[:-1] if any(c["entered"] or c["left"] for c in record["pseudocores"])]
    bodies = []

    def receive(request):
        bodies.append(json.loads(request.body))
        return 200, b""

    flags = copied("webhook", version, tmp_path)
    assert list((tmp_path / "run/state/webhook").iterdir())
    path = write_log(tmp_path / "edges.jsonl", LOG)
    with web_server(receive) as url, Running("consume", path, *OPTIONS, *flags, "--webhook", url) as running:
        running.until(lambda: lines_in(tmp_path / "run/out/changes.jsonl") == EXPECTED[:-1] and moved[-1] in bodies)
        assert running.stop() == 0
    assert bodies == moved[1:]
