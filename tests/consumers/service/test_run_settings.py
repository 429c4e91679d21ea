"""The service reads times and the log as the run did."""

import dataclasses
import io
import json

import pytest
from starlette.testclient import TestClient

from tests.consumers.service.test_service import get, opened, served
from tests.rig.logs import write_log
from thi_stream import Engine
from thi_stream.consumers.cli.options import ReadingFlags
from thi_stream.consumers.run.noted_log import NotedReading, note_of
from thi_stream.consumers.service import asgi_app

NOON = 1717243200000
IN_MILLISECONDS = "--order", 1, "--every", "1m", "--window", "2m", "--time-unit", "ms", "--resolution", "1s"


def chain(folder, times):
    edges = [{"source": f"n{i}", "target": f"n{i + 1}", "time": time} for i, time in enumerate(times)]
    return write_log(folder / "log.jsonl", edges)


def test_at_is_in_the_zone_of_the_run(tmp_path):
    log = chain(tmp_path, ["2024-03-01T12:00", "2024-03-02T12:00"])
    options = "--every", "1d", "--timezone", "Asia/Tokyo", "--offset=-9h", "--out-dir", tmp_path / "out"
    with served("replay", log, *options) as live:
        live.says("still serving")
        with served("serve", tmp_path / "out", "--edges", log) as folder:
            for running in (live, folder):
                times = "2024-03-02T20:00", "2024-03-02T20:00Z"
                assert [get(running, "api/checkpoint", at=time)["sequence"] for time in times] == [1, 2]
                assert get(running, "api/moves", since_time=times[0])["since"]["sequence"] == 1
            assert get(folder, "api/top", sequence=1, order=0, n=1)["nodes"] == [{"node": "n0", "value": 1}]


def test_a_loaded_engine_is_served_in_its_zone_from_its_next_checkpoint_on():
    engine = Engine(0, every="1d", timezone="Asia/Tokyo", offset="-9h")
    engine.push_many([("a", "b", "2024-02-29T12:00"), ("a", "b", "2024-03-01T12:00")])
    engine.save(file := io.BytesIO())
    engine = Engine.load(io.BytesIO(file.getvalue()))
    client = TestClient(asgi_app(engine))
    assert client.get("/api/top").status_code == 404
    engine.push("a", "c", "2024-03-02T12:00")
    engine.flush()
    assert client.get("/api/checkpoint?at=2024-03-02T20:00").json()["sequence"] == 2
    core = client.get("/api/pseudocore?k=top1").json()
    assert (core["k"], core["members"]) == (3, ["a"])
    assert client.get("/api/pseudocore?k=0").json()["size"] == 3


@pytest.fixture
def floored_run(thi, tmp_path):
    """The first two edges chain only if they are not floored. Returns the arguments that serve it."""
    log = chain(tmp_path, [NOON + 100, NOON + 200, NOON + 61_000])
    thi("replay", log, *IN_MILLISECONDS, "--out-dir", tmp_path / "out", "--keep-snapshots", 0)
    return "serve", tmp_path / "out", "--edges", log


def test_the_log_is_read_in_the_unit_and_the_resolution_of_the_run(floored_run):
    with served(*floored_run) as running:
        assert get(running, "api/node", id="n0", sequence=1)["values"] == [1, 0]


def test_an_older_run_file_needs_the_flags_and_a_log_read_otherwise_is_not_used(floored_run, tmp_path):
    path = tmp_path / "out/run.json"
    [settings] = json.loads(path.read_text())["settings"]
    added = "time_unit", "timezone", "resolution", "start", "end"
    path.write_text(json.dumps({"settings": [{name: settings[name] for name in settings if name not in added}]}))
    with served(*floored_run, "--time-unit", "ms", "--resolution", "1s") as running:
        assert get(running, "api/node", id="n0", sequence=1)["values"] == [1, 0]
    with served(*floored_run) as running:
        assert "other values" in json.load(opened(running, "api/top", sequence=1, order=0))["detail"]


def test_serve_finds_the_log_and_reads_it_as_the_run_did_or_says_why_not(thi, tmp_path):
    log = tmp_path / "log.csv"
    rows = "x,y,t,kind\nb,a,1,mail\nc,b,2,mail\nc,a,3,call\n"
    log.write_text(rows)
    reading = "--source-column", "y", "--target-column", "x", "--time-column", "t", "--where", "kind=mail"
    thi("replay", log, *reading, "--order", 1, "--every", 10, "--out-dir", tmp_path / "out")

    def traced(*flags):
        with served("serve", tmp_path / "out", *flags) as running:
            assert get(running, "api/top", n=1)["nodes"] == [{"node": "a", "value": 1}]
            found = json.load(opened(running, "api/trace", id="a"))
            return found.get("detail") or [(row["node"], row["hops"]) for row in found["reached"]]

    assert traced() == [("b", 1), ("c", 2)]
    log.write_text(rows + "d,c,4,mail\n")
    assert "It may have changed since the run" in traced()
    log.write_text("private,words\n")
    assert "can no longer be read" in (reason := traced())
    assert "private" not in reason
    log.unlink()
    assert f"no longer at {log}" in traced()
    (tmp_path / "moved").mkdir()
    (tmp_path / "moved/log.csv").write_text(rows)
    assert traced("--edges", tmp_path / "moved/log.csv") == [("b", 1), ("c", 2)]


@pytest.mark.parametrize("source", ["-", "kafka://ana:secret@localhost:9092/t", "https://localhost/log?token=secret"])
def test_only_files_are_noted_since_an_address_may_hold_a_secret(source):
    assert note_of([source], {}, None) is None


def test_every_option_for_reading_is_noted_or_among_the_settings():
    flags = {field.name for field in dataclasses.fields(ReadingFlags)}
    assert flags - set(NotedReading.__struct_fields__) == {"timezone", "resolution"}


def test_serve_reads_the_log_of_a_live_run_again_as_it_grows(tmp_path):
    log = chain(tmp_path, [1, 2, 11])
    with served("consume", log, "--every", 10, "--window", 10, "--out-dir", tmp_path / "out") as live:
        live.until(lambda: live.records)
        with served("serve", tmp_path / "out") as running:
            with log.open("a") as file:
                file.write('{"source": "n3", "target": "z", "time": 12}\n{"source": "y", "target": "z", "time": 21}\n')
            running.until(lambda: opened(running, "api/trace", id="n2", sequence=2).status == 200)
            assert [row["node"] for row in get(running, "api/trace", id="n2")["reached"]] == ["n3", "z"]


def test_the_log_is_cut_to_the_start_and_the_end_of_the_run(tmp_path):
    log = chain(tmp_path, [1, 5, 12, 15])
    options = "--order", 1, "--every", 10, "--start", 5, "--end", 15, "--keep-snapshots", 0
    with served("replay", log, *options, "--out-dir", tmp_path / "out") as live:
        live.says("still serving")
        with served("serve", tmp_path / "out", "--edges", log) as folder:
            for running in (live, folder):
                found = [get(running, "api/pseudocore", k=1, order=0, sequence=n)["members"] for n in (1, 2)]
                assert found == [["n1"], ["n1", "n2"]]
    with served("serve", tmp_path / "out", "--edges", chain(tmp_path, [5, 6, 7])) as running:
        cause = "it has 3 edges there, but the record has 1"
        assert cause in json.load(opened(running, "api/top", sequence=1, order=0))["detail"]
        running.says(cause)


def test_the_network_can_fall_back_to_the_highest_order_at_which_somebody_has_a_value():
    engine = Engine(8, every=10, window=10)
    client = TestClient(asgi_app(engine))
    engine.push_many([("a", "b", 1), ("b", "c", 2), ("c", "d", 11)])
    assert client.get("/api/network").json()["nodes"] == []
    network = client.get("/api/network?fallback=true").json()
    assert (network["order"], network["nodes"]) == (1, [{"node": "a", "value": 1}])
