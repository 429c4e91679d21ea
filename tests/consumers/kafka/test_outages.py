"""A broker that stops and comes back."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from msgspec import to_builtins

from tests.consumers.conftest import OPTIONS
from tests.consumers.kafka.test_topics import LOG, grow
from tests.rig.logs import lines_in, write_log
from tests.rig.processes import Running, wait_for
from thi_stream.consumers.kafka.cluster import cluster_at
from thi_stream.consumers.kafka.sink import KafkaSink
from thi_stream.consumers.kafka.topics import create_topics
from thi_stream.consumers.run.outbox import Outbox
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.errors import StateError


@pytest.mark.slow
def test_changes_may_be_moved_away_after_a_stop_that_left_kafka_behind(own_broker, replayed, tmp_path):
    changes = tmp_path / "out/changes.jsonl"
    path, folders = write_log(tmp_path / "log", LOG[:31]), ("--state", tmp_path / "state", "--out-dir", changes.parent)
    arguments = ("consume", path, *OPTIONS, *folders, "--publish", own_broker.url("p"))
    own_broker.start()
    with Running(*arguments) as running:
        running.until(lambda: running.records)
        own_broker.stop()
        grow(path, LOG[:61])
        running.until(lambda: len(lines_in(changes)) == 2)
        assert (running.stop(), "the next start publishes them" in running.log) == (0, True)
    changes.rename(tmp_path / "old")
    grow(path, LOG[:91])
    own_broker.start()
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 2)
    assert lines_in(tmp_path / "old") + lines_in(changes) == own_broker.values("p.changes") == replayed(LOG)[:3]


@pytest.mark.slow
def test_a_broker_that_goes_away_is_retried(own_broker, replayed):
    own_broker.start().send(topic := own_broker.topic(), LOG[:700])
    with Running("consume", own_broker.url(topic), *OPTIONS, "--publish", own_broker.url(topic)) as running:
        running.until(lambda: len(running.records) == 23)
        own_broker.stop()
        running.says("lost the broker")
        own_broker.start().send(topic, LOG[700:])
        running.until(lambda: len(running.records) == 49)
        running.says("is back")
        assert own_broker.values(f"{topic}.changes") == replayed(LOG)[:-1]
        own_broker.stop()
        assert running.stop() == 0


@pytest.mark.parametrize("restarted", [False, True])
@pytest.mark.slow
def test_a_broker_that_lost_an_acknowledged_commit_is_not_published_to(own_broker, tmp_path, restarted):
    data = tmp_path / "broker"
    cluster = cluster_at(own_broker.url("p"), None).watched("sink", Status(""), Stop())
    sink, successor = (KafkaSink(cluster, "", lambda: True) for _ in range(2))

    def commit(number):
        sink.publish(Outbox(number, rejects=bytearray(b"%d\n" % number)))
        sink.close()

    try:
        own_broker.start()
        sink.open(None, 1)
        commit(1)
        own_broker.stop()
        shutil.copytree(data, tmp_path / "backup")
        own_broker.start()
        commit(2)
        own_broker.stop()
        shutil.rmtree(data)
        (tmp_path / "backup").rename(data)
        own_broker.start()
        with pytest.raises(StateError, match=r"is at commit 1, but this run is at 2: the brokers lost"):
            successor.open(to_builtins(sink.position()), 3) if restarted else commit(3)
        assert own_broker.values("p.rejects") == [1]
    finally:
        sink.close()
        successor.close()


@pytest.mark.slow
def test_a_broker_that_goes_away_between_two_steps_of_setting_up_is_retried(own_broker, tmp_path):
    status = Status("")
    (config := tmp_path / "client").write_text("bootstrap_timeout_ms = 500")
    source, sink = (
        cluster_at(own_broker.url("t"), config).watched(side, status, Stop()) for side in ("source", "sink")
    )
    own_broker.start()
    source.reach(source.admin).close()
    own_broker.stop()
    with ThreadPoolExecutor(1) as pool:
        created = pool.submit(sink.reach, lambda: create_topics(sink, {"t": {"num_partitions": 2}}))
        wait_for(lambda: created.done() or status.phase == "broker lost")
        own_broker.start()
        assert created.result(60)["t"].partitions == [0, 1]
    assert status.phase != "broker lost"
