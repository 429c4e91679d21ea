import json
import random
import time

import pytest
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from tests.consumers.conftest import OPTIONS
from tests.consumers.run.test_recovery import folded, index_in
from tests.rig.logs import lines_in, random_log, write_log
from tests.rig.processes import Running, free_port
from thi_stream.consumers.kafka.cluster import cluster_at
from thi_stream.consumers.kafka.messages import PART_BYTES

LOG = random_log(1500)


def records_of(result):
    assert result.returncode == 0, result.stderr
    return list(map(json.loads, result.stdout.splitlines()))


@pytest.mark.parametrize(
    "more", [[], ["--newest-first"], ["--newest-first", "--window", "all"], ["--direction", "in", "--window", "all"]]
)
def test_skewed_partitions_give_the_records_of_the_same_log_as_a_file(thi, broker, replayed, more):
    topic, rng = broker.topic(4), random.Random(0)
    broker.send(topic, LOG, lambda i: 2 if i > 1400 and i % 2 else int(rng.random() < 0.1))
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, *more)) == replayed(LOG, *more)


@pytest.mark.slow
@pytest.mark.parametrize("more", [[], ["--newest-first"]])
def test_produce_loads_a_log_with_its_dates_and_durations(thi, broker, tmp_path, more):
    log = [
        edge | {"time": f"2024-05-01T10:{edge['time'] // 60:02}:{edge['time'] % 60:02}.5", "d": f"{i % 4}s"}
        for i, edge in enumerate(LOG)
    ]
    path, url = write_log(tmp_path / "log", log[::-1]), broker.url(tmp_path.name)
    assert (
        "sent 1,500 edges in 215 records"
        in thi("produce", path, url, "--partitions", 3, "--batch", 7, "--duration-column", "d").stderr
    )
    options = ("--every", "30s", *more)
    assert (
        records_of(thi("replay", url, *options))
        == records_of(thi("replay", path, *options, "--duration-column", "d"))
        != []
    )


def test_any_form_and_compression_and_only_committed_records(thi, broker, replayed):
    topic = broker.topic()
    for i, compression in enumerate(["gzip", "lz4", "snappy", "zstd"]):
        edges = LOG[i * 300 : i * 300 + 300]
        lines = "\n".join(f"{e['source']}{', ;|'[i]}{e['target']}{', ;|'[i]}{e['time']}" for e in edges[200:])
        broker.send(topic, [*edges[:100], None, edges[100:200], lines.encode()], compression_type=compression)
    producer = broker.producer(transactional_id=topic)
    producer.init_transactions()
    for edges, end in ((LOG[1200:], producer.commit_transaction), (LOG[1490:], producer.abort_transaction)):
        producer.begin_transaction()
        producer.produce(topic, json.dumps(edges).encode())
        producer.flush()
        end()
    result = thi("replay", broker.url(topic), *OPTIONS)
    assert records_of(result) == replayed(LOG)
    assert "rejected" not in result.stderr


def test_fields_can_be_renamed_and_the_time_can_be_the_records(thi, broker):
    topic = broker.topic()
    broker.send(topic, [b'{"call": {"a": 1, "b": 2}}'], timestamp=int(time.time()) // 60 * 60_000 + 1)
    [record] = records_of(
        thi(
            "replay",
            broker.url(topic),
            "--every",
            "1m",
            "--order",
            0,
            "--record-time",
            "--source-column",
            "call.a",
            "--target-column",
            "call.b",
        )
    )
    assert (record["changes"], record["end"][-4:]) == ({"1": [0, 1]}, ":00Z")


def test_bad_records_go_to_the_rejects_topic_and_lateness_is_judged_in_each_partition(broker, replayed):
    topic, good = broker.topic(2), {"source": "n1", "target": "n2", "time": 499}
    bad = [
        b"{",
        b"",
        b"\xff\xfe",
        b'{"source": "a"}',
        b"[" * 2000,
        b"a b 499 4",
        json.dumps(good | {"time": 5}).encode(),
    ]
    broker.send(
        topic, [*LOG[::2], *bad, b'[7, {"time": 1e999, "source": 1, "target": 2}, %s]' % json.dumps(good).encode()], 0
    )
    broker.send(topic, LOG[1::2], 1)
    with Running("consume", broker.url(topic), *OPTIONS, "--publish", broker.url(topic), "--group", topic) as running:
        running.until(lambda: len(running.records) == 49)
        running.until(lambda: broker.offsets(topic, topic, 2) == [758, 750])
        assert running.stop() == 0
    rejects = broker.values(f"{topic}.rejects")
    assert broker.values(f"{topic}.changes") == replayed([*LOG, good])[:-1]
    assert [reject["origin"] for reject in rejects[:7]] == [f"{topic} partition 0, offset {750 + i}" for i in range(7)]
    assert [reject.get("record") for reject in rejects[6:]] == [
        bad[6].decode(),
        "7",
        '{"time": 1e999, "source": 1, "target": 2}',
    ]


@pytest.mark.slow
def test_an_idle_partition_is_released_and_what_that_closed_stays_closed(broker, replayed, tmp_path):
    topic = broker.topic(2)
    arguments = ("consume", broker.url(topic), *OPTIONS, "--state", tmp_path / "state", "--out-dir", tmp_path)
    broker.send(topic, LOG[:100])
    with Running(*arguments, "--idle-timeout", "never") as running:
        running.says(f"{topic} partition 1 holds the next boundary back")
        assert running.records == []
    with Running(*arguments, "--idle-timeout", "0.5s") as running:
        running.until(lambda: len(running.records) == 3)
        assert f"{topic} partition 1 has been quiet" in running.log
    broker.send(topic, LOG[:1], 1)
    with Running(*arguments) as running:
        [reject] = running.until(lambda: lines_in(tmp_path / "rejects.jsonl"))
    assert reject["reason"].startswith("late")
    assert lines_in(tmp_path / "changes.jsonl") == replayed(LOG)[:3]


def test_neither_misfits_at_the_start_nor_a_partition_of_junk_stop_a_consumer(broker):
    topic = broker.topic(2)
    broker.send(topic, [LOG[0] | {"time": "2024-01-01"}] * 20 + LOG[:100])
    with Running("consume", broker.url(topic), *OPTIONS, "--idle-timeout", "2s") as running:
        running.until(lambda: broker.send(topic, [b"ping"], 1) or time.sleep(0.7) or running.records)
        assert "the options fit none of the edges so far" in running.log


def test_a_partition_that_is_added_later_is_read(broker, replayed):
    topic = broker.topic()
    broker.send(topic, LOG[:100])
    with Running("consume", broker.url(topic), *OPTIONS) as running, broker.admin() as admin:
        running.until(lambda: running.records)
        admin.create_partitions([NewPartitions(topic, 2)])[topic].result()
        running.says("now also reading")
        broker.send(topic, LOG[100:], lambda i: i % 2)
        running.until(lambda: len(running.records) == 49)
        assert running.records == replayed(LOG)[:-1]


@pytest.mark.slow
def test_a_fast_partition_is_paused(broker):
    topic, edges = broker.topic(2), random_log(1000)
    broker.send(topic, ([edge | {"time": edge["time"] + 1000 * i} for edge in edges] for i in range(600)))
    with Running("consume", broker.url(topic), *OPTIONS, "--idle-timeout", "never") as running:
        running.says("holds the next boundary back")
        running.stop()
        assert 200_000 < int(running.log.splitlines()[-1].split()[1].replace(",", "")) < 300_000


@pytest.mark.slow
def test_a_checkpoint_too_large_for_one_record_arrives_in_parts(thi, broker, tmp_path):
    log = [{"source": f"{'é' * 40}{n}", "target": "z", "time": n // 15_000} for n in range(15_002)]
    options = ("--order", 0, "--every", 1, "--window", 1, "--watch", "0:1", "--publish", broker.url(tmp_path.name))
    expected = records_of(thi("replay", write_log(tmp_path / "log", log), *options))
    whole = []
    for part in broker.values(f"{tmp_path.name}.changes"):
        if part.pop("part") == 1:
            whole.append(part)
        else:
            whole[-1]["changes"] |= part["changes"]
            for side in ("entered", "left"):
                whole[-1]["pseudocores"][0][side] += part["pseudocores"][0][side]
        assert part.pop("parts") > 2
    assert whole == expected
    assert max(len(record.value) for record in broker.read(f"{tmp_path.name}.changes")) <= PART_BYTES
    assert index_in(broker, tmp_path.name) == folded(expected)
    assert "holds the output of an earlier run" in thi("replay", tmp_path / "log", *options).stderr


def grow(path, edges):
    """Add those that the log lacks."""
    with path.open("a") as file:
        file.writelines(json.dumps(edge) + "\n" for edge in edges[len(lines_in(path)) :])


@pytest.mark.slow
def test_of_two_runs_on_one_prefix_the_second_to_publish_stops(broker, replayed, tmp_path):
    paths, publish = [tmp_path / name for name in "ab"], ("--publish", broker.url(tmp_path.name))
    for path in paths:
        write_log(path, LOG[:1])
    with Running("consume", paths[0], *OPTIONS, *publish) as first:
        first.says("JSON Lines")
        with Running("consume", paths[1], *OPTIONS, *publish) as second:
            second.says("JSON Lines")
            grow(paths[0], LOG[:31])
            first.until(lambda: first.records)
            grow(paths[1], LOG[:1] + random_log(100, seed=1))
            assert second.process.wait(60) == 2
            assert "another run has published" in second.log
        grow(paths[0], LOG)
        first.until(lambda: len(first.records) == 49)
    assert broker.values(f"{tmp_path.name}.changes") == replayed(LOG)[:-1]


@pytest.mark.parametrize("group_first", [False, True])
@pytest.mark.slow
def test_a_prefix_is_not_shared_by_runs_with_and_without_a_group(thi, broker, tmp_path, group_first):
    broker.send(topic := broker.topic(), [edge | {"g": "a"} for edge in LOG[:100]])
    alone = ("consume", broker.url(topic), *OPTIONS, "--graph-column", "g", "--publish", broker.url(topic))
    first, second = (alone, (*alone, "--group", topic, "--state", tmp_path))[:: -1 if group_first else 1]
    with Running(*first) as running:
        running.until(lambda: running.records)
        running.stop()
    assert "holds the output of an earlier run" in thi(*second).stderr


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("compression_type = bogus", "codec"),
        ("security_protocol = SSL\nssl_cafile = nowhere.pem", "the file that ssl_cafile names"),
        ("security_protocol = SASL_PLAINTEXT\nsasl_mechanism = PLAIN", "needs sasl_plain_username"),
    ],
)
def test_a_bad_client_setting_is_named(thi, broker, tmp_path, settings, message):
    (config := tmp_path / "client").write_text(settings)
    result = thi("consume", "-", *OPTIONS, "--publish", broker.url("unused"), "--kafka-config", config, input="")
    assert (bool(result.returncode), message in result.stderr, "Traceback" in result.stderr) == (True, True, False)


def delete_records(broker, topic):
    broker.send(topic, LOG[100:300])
    with broker.admin() as admin:
        [deleted] = admin.delete_records([TopicPartition(topic, 0, 200)]).values()
        deleted.result()


def recreate(count):
    def fault(broker, topic):
        broker.delete(topic)
        broker.send(broker.topic(name=topic), LOG[300 : 300 + count])

    return fault


@pytest.mark.parametrize(
    ("fault", "message"),
    [(delete_records, "offsets 100 to 199 were deleted"), (recreate(50), "recreated"), (recreate(500), "recreated")],
)
@pytest.mark.slow
def test_a_gap_stops_it_until_it_is_accepted(thi, broker, tmp_path, fault, message):
    topic = broker.topic()
    arguments = ("consume", broker.url(topic), *OPTIONS, "--state", tmp_path)
    broker.send(topic, LOG[:100])
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        running.stop()
    fault(broker, topic)
    refused = thi(*arguments)
    assert (refused.returncode, refused.stdout) == (1, "")
    assert message in refused.stderr
    assert "--accept-gap" in refused.stderr
    with Running(*arguments, "--accept-gap") as running:
        assert running.until(lambda: running.records)[0]["sequence"] == 4


@pytest.mark.slow
def test_a_broker_that_was_never_there_and_a_missing_topic_are_errors_with_no_secret(thi, broker, tmp_path):
    config = tmp_path / "client.properties"
    config.write_text(
        "security.protocol=SASL_PLAINTEXT\nsasl_mechanism = PLAIN\n"
        'sasl_plain_username=me\nsasl_plain_password="hunter2"\nbootstrap_timeout_ms=1000'
    )
    result = thi("consume", f"kafka://127.0.0.1:{free_port()}/t", *OPTIONS, "--kafka-config", config)
    assert (result.returncode, "cannot use Kafka at 127.0.0.1" in result.stderr, "hunter2" in result.stderr) == (
        1,
        True,
        False,
    )
    assert cluster_at("kafka://a:1/t", config).settings.client["sasl_plain_password"] == "hunter2"
    assert "hunter2" not in repr(cluster_at("kafka://a:1/t", config))
    assert 'there is no topic "nothing"' in thi("replay", broker.url("nothing"), *OPTIONS).stderr
    config.write_text("ssl_password = hunter2\n")
    broker.send(topic := broker.topic(), LOG[:50])
    assert records_of(thi("replay", broker.url(topic), *OPTIONS, "--kafka-config", config, "--state", tmp_path))
    assert b"hunter2" not in (tmp_path / "state.thi").read_bytes()
