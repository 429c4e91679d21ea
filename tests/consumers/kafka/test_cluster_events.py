"""Ordinary events on a cluster, and topics that somebody else made."""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from datetime import datetime

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from tests.consumers.conftest import OPTIONS
from tests.consumers.kafka.test_topics import LOG, records_of
from tests.consumers.run.test_recovery import index_in
from tests.rig.logs import as_json_lines, write_log
from tests.rig.processes import Running, wait_for
from tests.rig.tools import need

pytestmark = pytest.mark.slow


def test_a_partition_with_an_open_transaction_is_not_idle(broker, replayed):
    topic = broker.topic(2)
    producer = broker.producer(transactional_id=topic)
    producer.init_transactions()
    producer.begin_transaction()
    for edge in LOG[1:300:2]:
        producer.produce(topic, json.dumps(edge).encode(), partition=1)
    producer.flush()
    broker.send(topic, LOG[:300:2])
    with Running("consume", broker.url(topic), *OPTIONS, "--idle-timeout", "1s") as running:
        running.says("partition 1 holds the next boundary back")
        producer.commit_transaction()
        running.until(lambda: len(running.records) == 9)
        assert (running.records, "late" in running.log) == (replayed(LOG)[:9], False)


def test_a_wall_clock_that_steps_back_stops_nothing(broker, replayed, tmp_path):
    (shift := tmp_path / "shift").write_text("+0")
    settings = {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "FAKETIME_TIMESTAMP_FILE": str(shift), "FAKETIME_NO_CACHE": "1"}
    # The wrapper finds its library. Its own setting would outrank the file, and it would outlive a kill.
    library = subprocess.check_output([need("faketime"), "now", "printenv", "LD_PRELOAD"], text=True).strip()
    broker.send(topic := broker.topic(), LOG[:100])
    environment = os.environ | settings | {"LD_PRELOAD": library}
    with Running("consume", broker.url(topic), *OPTIONS, "--log-json", env=environment) as running:
        running.until(lambda: len(running.records) == 3)
        shift.write_text("-2d")
        for start in range(100, 400, 50):
            broker.send(topic, LOG[start : start + 50])
            time.sleep(0.8)
        running.until(lambda: len(running.records) == 13)
        assert (running.stop(), running.records) == (0, replayed(LOG)[:13])
        ended = datetime.fromisoformat(json.loads(running.log.splitlines()[-1])["time"])
        assert time.time() - ended.timestamp() > 86_400


def test_a_deleted_source_topic_is_reported_and_not_created_again(broker):
    broker.send(topic := broker.topic(), LOG[:100])
    with Running("consume", broker.url(topic), *OPTIONS) as running:
        running.until(lambda: running.records)
        broker.delete(topic)
        assert running.process.wait(60) == 1
        assert ("it no longer exists" in running.log, "Traceback" in running.log) == (True, False), running.log
    assert topic not in broker.topics()


def test_many_idle_partitions_take_a_few_lines_of_log(broker):
    broker.send(topic := broker.topic(40), LOG[:100])
    with Running("consume", broker.url(topic), *OPTIONS, "--idle-timeout", "1s") as running:
        running.until(lambda: len(running.records) == 3)
        assert len(running.log.splitlines()) < 8


@pytest.mark.parametrize(
    ("role", "config", "status", "message"),
    [
        ("changes", {"cleanup.policy": "compact"}, 2, "has cleanup.policy=compact"),
        ("changes", {"max.message.bytes": "200"}, 2, "has max.message.bytes=200"),
        ("commits", {"retention.ms": "86400000"}, 0, "retention.ms=86400000, so it will forget"),
    ],
)
def test_an_output_topics_settings_are_checked_at_the_start(thi, broker, tmp_path, role, config, status, message):
    prefix = tmp_path.name
    broker.topic(name=f"{prefix}.{role}", config=config)
    result = thi("replay", write_log(tmp_path / "log", LOG[:50]), *OPTIONS, "--publish", broker.url(prefix))
    assert (result.returncode, message in result.stderr, bool(result.stdout)) == (status, True, not status)


def test_records_are_cut_to_the_topics_own_limit(thi, broker, tmp_path):
    prefix = tmp_path.name
    broker.topic(name=f"{prefix}.changes", config={"max.message.bytes": "2000"})
    log = write_log(tmp_path / "log", [{"source": f"node-{n}", "target": "z", "time": 0} for n in range(500)])
    [record] = records_of(thi("replay", log, "--order", 0, "--every", 1, "--publish", broker.url(prefix)))
    parts = broker.values(f"{prefix}.changes")
    assert len(parts) > 4
    assert {node: change for part in parts for node, change in part["changes"].items()} == record["changes"]


def test_a_commits_topic_that_has_forgotten_our_place_does_not_refuse_the_state(thi, broker, replayed, tmp_path):
    prefix, path = tmp_path.name, write_log(tmp_path / "log", LOG[:100])
    broker.topic(name=f"{prefix}.commits", config={"retention.ms": "86400000"})
    arguments = ("consume", path, *OPTIONS, "--state", tmp_path / "state", "--publish", broker.url(prefix))
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        assert running.stop() == 0
    with broker.admin() as admin:
        [deleted] = admin.delete_records([TopicPartition(f"{prefix}.commits", 0, -1)]).values()
        deleted.result()
    write_log(path, LOG[:200])
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        assert "has removed which commit was published last" in running.log
    assert broker.values(f"{prefix}.changes") == replayed(LOG)[:6]


def test_a_stuck_member_gives_up_its_partitions_although_its_heartbeats_go_on(broker, replayed, tmp_path):
    log = [edge | {"g": "a"} for edge in LOG[:200]]
    topic = broker.topic()
    (config := tmp_path / "client").write_text("max.poll.interval.ms=5000\nsession.timeout.ms=4000")
    arguments = ("consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--group", topic)
    arguments += ("--state", tmp_path / "state", "--out-dir", tmp_path / "out", "--kafka-config", config)
    stuck = "import time; from thi_stream.consumers.run.pipeline import Pipeline\n"
    stuck += "Pipeline.turn = lambda self: time.sleep(600); from thi_stream.consumers.cli.main import main; main()"
    broker.send(topic, log)
    with ExitStack() as stack:
        stack.enter_context(Running(*arguments, command=(sys.executable, "-c", stuck))).says("took over")
        second = stack.enter_context(Running(*arguments))
        second.until(lambda: len(second.records) == 6, 60)
        assert second.records == replayed(log, "--graph-column", "g")[:6]


def test_start_latest_passes_over_what_the_topic_holds(broker, replayed, tmp_path):
    broker.send(topic := broker.topic(), LOG[:150])
    with Running("consume", broker.url(topic), *OPTIONS, "--start", "latest", "--state", tmp_path) as running:
        running.until((tmp_path / "state.thi").exists)
        broker.send(topic, LOG[150:300])
        running.until(lambda: len(running.records) == 4)
        assert running.records == replayed(LOG[150:300])[:4]


def test_a_partition_that_is_added_to_a_stopped_group_is_read_whole_despite_start_latest(broker, replayed, tmp_path):
    logs = {graph: [edge | {"g": graph} for edge in LOG[:100]] for graph in ("old", "new")}
    broker.send(topic := broker.topic(), logs["old"])
    group = ("--graph-column", "g", "--group", topic, "--state", tmp_path, "--start", "latest")
    with Running("consume", broker.url(topic), *OPTIONS, *group) as running:
        running.says("took over")
        running.stop()
        assert running.records == []
    with broker.admin() as admin:
        admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
    wait_for(lambda: len(broker.producer().list_topics(topic).topics[topic].partitions) == 2)
    broker.send(topic, logs["new"], 1)
    with Running("consume", broker.url(topic), *OPTIONS, *group) as running:
        running.until(lambda: len(running.records) == 3)
        assert running.records == replayed(logs["new"], "--graph-column", "g")[:3]


def test_a_topic_that_is_made_again_with_fewer_partitions_goes_on_once_the_gap_is_accepted(broker, tmp_path):
    broker.send(topic := broker.topic(2), LOG[:100], lambda i: i % 2)
    arguments = ("consume", broker.url(topic), *OPTIONS, "--state", tmp_path, "--idle-timeout", "never")
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        running.stop()
    broker.delete(topic)
    broker.send(broker.topic(name=topic), LOG[100:200])
    with Running(*arguments, "--accept-gap") as running:
        running.until(lambda: [record["end"] for record in running.records][-1:] == [60])


def test_a_prefix_that_is_added_to_a_state_gets_the_whole_index(thi, broker, tmp_path):
    log = [{"source": f"a{t}", "target": "b", "time": t} for t in range(45)]
    arguments = ("consume", "-", "--order=0", "--every=10", "--window=all", "--state", tmp_path)
    with Running(*arguments, stdin=subprocess.PIPE) as running:
        running.process.stdin.write(as_json_lines(log[:25]).encode())
        running.process.stdin.flush()
        running.until(lambda: len(running.records) == 2)
        running.stop()
    result = thi(*arguments, "--publish", broker.url(tmp_path.name), input=as_json_lines(log))
    assert (result.returncode, "starts in mid-run" in result.stderr) == (0, True)
    assert index_in(broker, tmp_path.name) == {edge["source"]: 1 for edge in log}


def test_settings_that_suit_only_some_of_the_clients_do_not_stop_the_others(thi, broker, replayed, tmp_path):
    (tmp_path / "client").write_text("max.in.flight.requests.per.connection=10\ngroup.instance.id=one\nlinger.ms=0.5")
    broker.send(topic := broker.topic(), LOG[:100])
    result = thi(
        "replay", broker.url(topic), *OPTIONS, "--publish", broker.url(topic), "--kafka-config", tmp_path / "client"
    )
    assert result.returncode == 0, result.stderr
    assert broker.values(f"{topic}.changes") == replayed(LOG[:100])


OUSTED_ONCE = """
from thi_stream.consumers.cli.main import main
from thi_stream.consumers.run import saved, store
read_run = saved.read_run
def ousted(lease):
    saved.read_run = read_run
    found = read_run(lease)
    store.Lease(lease.path.parent.parent, lambda: None)
    return found
saved.read_run = ousted
main()
"""


def test_a_member_that_loses_a_partition_while_it_restores_it_goes_on(broker, replayed, tmp_path):
    log = [edge | {"g": "a"} for edge in LOG[:200]]
    broker.send(topic := broker.topic(), log[:100])
    arguments = ("consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--group", topic, "--state", tmp_path)
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        running.stop()
    broker.send(topic, log[100:])
    with Running(*arguments, command=(sys.executable, "-c", OUSTED_ONCE)) as running:
        running.until(lambda: len(running.records) == 3)
        assert running.records == replayed(log, "--graph-column", "g")[3:6]
