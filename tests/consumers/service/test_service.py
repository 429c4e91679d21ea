"""The API, health and metrics of a real process."""

import json
import re
import socket
import time
import urllib.error
import urllib.request
from contextlib import contextmanager
from urllib.parse import urlencode

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.consumers.conftest import OPTIONS
from tests.consumers.run.test_recovery import folded
from tests.rig.logs import random_log, write_log
from tests.rig.processes import Running
from thi_stream import Edges, Engine
from thi_stream.consumers.run.outbox import Outbox
from thi_stream.consumers.run.status import Status
from thi_stream.consumers.service.published import Published

ODD = ["<img src=x onerror=alert(1)>", "../a b"]
LOG = [
    edge | {side: {"n0": ODD[0], "n1": ODD[1]}.get(edge[side], edge[side]) for side in ("source", "target")}
    for edge in random_log(900, nodes=6)
]


@contextmanager
def served(*arguments, port=0):
    with Running(*arguments, "--http", port) as running:
        running.url = running.until(lambda: re.search(r"http://\S+/", running.log))[0]
        yield running


def opened(running, path, headers=None, method="GET", **query):
    request = urllib.request.Request(f"{running.url}{path}?{urlencode(query)}", headers=headers or {}, method=method)
    try:
        return urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=60)
    except urllib.error.HTTPError as error:
        return error


def get(running, path, **query):
    with opened(running, path, **query) as response:
        assert response.status == 200, response.read()
        return json.load(response)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    with served("replay", write_log(tmp_path_factory.mktemp("served") / "log", LOG), *OPTIONS) as running:
        running.says("still serving")
        yield running


def test_the_apis_values_equal_the_published_records(finished):
    records, values = finished.records, folded(finished.records)
    assert get(finished, "api/checkpoint") == records[-1]
    assert get(finished, "api/top", n=4)["nodes"] == [
        {"node": node, "value": values[node]} for node in sorted(values, key=lambda v: (-values[v], v))[:4]
    ]
    pages = [get(finished, "api/pseudocore", order=2, k=2, limit=4, offset=offset) for offset in (0, 4)]
    assert [page["next_offset"] for page in pages] == [4, None]
    assert (
        len({*pages[0]["members"], *pages[1]["members"]}) == pages[0]["size"] == records[-1]["pseudocores"][0]["size"]
    )
    for label in ODD:
        node = get(finished, "api/node", id=label)
        assert node["values"][3] == node["explanation"]["value"] == values[label]
        assert [point["value"] for point in node["history"]] == [
            folded(records[: i + 1]).get(label, 0) for i in range(len(records))
        ]
    assert "/api/pseudocore" in get(finished, "openapi.json")["paths"]


def test_events_resume_from_the_last_id(finished):
    with opened(finished, "api/events", {"Last-Event-ID": "27"}) as stream:
        lines = [stream.readline().decode() for _ in range(8)]
    assert [lines[2], lines[5]] == ["id: 28\n", "id: 29\n"]
    assert json.loads(lines[3].removeprefix("data: ")) == finished.records[27]


def test_an_id_from_another_run_gets_a_gap(finished):
    with opened(finished, "api/events", {"Last-Event-ID": "999"}) as stream:
        assert [stream.readline() for _ in range(6)][2::3] == [b"event: gap\n", b"id: 1\n"]


def test_an_event_is_not_seen_before_its_snapshot(monkeypatch):
    engine = Engine(every=1)
    feed = engine._processor.feed
    published = Published()
    seen = []
    monkeypatch.setattr(feed, "covered", lambda graph: seen.append(len(published.events(graph))))
    outbox = Outbox(1, feed=feed)
    outbox.add(engine.push_many(Edges(["a", "b"], ["b", "c"], [0, 1]))[0], keep=1)
    published.post(outbox)
    assert seen == [0]
    assert [event.sequence for event in published.events(None)] == [published.views[None].event.sequence] == [1]


def test_graphs_that_have_emptied_are_forgotten(tmp_path):
    log = [{"u": "a", "v": "b", "t": 10 * n, "g": n} for n in range(300)]
    with served("replay", write_log(tmp_path / "log", log), *OPTIONS, "--graph-column", "g") as running:
        running.says("still serving")
        assert get(running, "api/graphs")["count"] == 100 + 4


@pytest.mark.slow
def test_history_is_bounded_and_a_client_that_takes_nothing_is_dropped(tmp_path):
    log = [{"u": f"{n:0300}", "v": "z", "t": n // 30} for n in range(36_000)]
    with served(
        "replay", write_log(tmp_path / "log", log), "--every", 1, "--window", 1, "--order", 0, "--quiet"
    ) as running:
        running.says("still serving")
        with opened(running, "api/events", {"Last-Event-ID": "1"}) as stream:
            time.sleep(12)
            with pytest.raises(Exception, match=r"IncompleteRead|reset") as caught:
                stream.read()
    assert caught.value.partial.startswith(b'retry: 1000\n\nevent: gap\ndata: {"after":1,"next":201}')


def test_metrics_parse_and_name_no_node(finished):
    text = opened(finished, "metrics").read().decode()
    samples = {
        (s.name, *s.labels.values()): s.value for family in text_string_to_metric_families(text) for s in family.samples
    }
    last = finished.records[-1]
    assert samples["thi_edges_read_total",] == len(LOG)
    assert samples["thi_checkpoints_total",] == samples["thi_checkpoint_latency_seconds_count",] == last["sequence"]
    assert (samples["thi_window_edges",], samples["thi_pseudocore_size", "2", "2"]) == (
        last["edges"],
        last["pseudocores"][0]["size"],
    )
    assert "n2" not in text


@pytest.mark.parametrize(
    ("path", "query", "status", "reason"),
    [
        ("api/top", {"n": -1}, 422, "n: "),
        ("api/top", {"order": 4}, 400, "from 0 to 3"),
        ("api/top", {"graph": "x"}, 400, "only one graph"),
        ("api/node", {"id": "nobody"}, 404, "touches that node"),
        ("api/node", {"id": "N3"}, 404, 'Did you mean "n3"?'),
        ("api/trace", {"id": "N3"}, 404, 'Did you mean "n3"?'),
        ("api/node", {"id": " "}, 400, "empty"),
        ("api/pseudocore", {}, 422, "k: "),
    ],
)
def test_bad_parameters_get_a_reason(finished, path, query, status, reason):
    response = opened(finished, path, **query)
    assert response.status == status
    assert reason in json.load(response)["detail"]


def test_a_foreign_host_header_is_refused_and_pages_carry_a_policy(finished):
    assert opened(finished, "api/top", {"Host": "elsewhere.example"}).status == 400
    assert "default-src 'none'" in opened(finished, "").headers["content-security-policy"]


def test_a_token_guards_all_data(tmp_path):
    with served("replay", write_log(tmp_path / "log", LOG), *OPTIONS, "--http-token", "s3cret") as running:
        for path in ("api/status", "api/events", "metrics"):
            statuses = [
                opened(running, path, {"Authorization": f"Bearer {token}"}).status for token in ("", "s3cre", "s3cret")
            ]
            assert statuses == [401, 401, 200]
        assert opened(running, "healthz").status == opened(running, "healthz", method="HEAD").status == 200
        assert "s3cret" not in running.log


def test_an_open_address_needs_a_token_and_a_taken_port_is_an_error_before_reading(thi):
    assert "needs --http-token" in thi("replay", "nowhere", *OPTIONS, "--http", "0.0.0.0:0").stderr
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = thi("replay", "nowhere", *OPTIONS, "--http", taken.getsockname()[1])
    assert (result.returncode, "already in use" in result.stderr) == (2, True)


def test_a_restarted_consumer_serves_its_last_checkpoint_at_once(tmp_path):
    arguments = (
        "consume",
        write_log(tmp_path / "log", [edge | {"g": ODD[1]} for edge in LOG]),
        *OPTIONS,
        "--graph-column",
        "g",
        "--state",
        tmp_path,
    )
    with served(*arguments) as running:
        running.until(lambda: len(running.records) == 29)
        before = [get(running, path, graph=ODD[1]) for path in ("api/checkpoint", "api/top", "api/graphs")]
        running.stop()
    with served(*arguments) as running:
        running.until(lambda: opened(running, "readyz").status == 200)
        assert [get(running, path, graph=ODD[1]) for path in ("api/checkpoint", "api/top", "api/graphs")] == before


@pytest.mark.slow
def test_health_tells_a_lost_broker(own_broker):
    broker = own_broker.start()
    with served("consume", broker.url(broker.topic()), *OPTIONS) as running:
        running.until(lambda: get(running, "healthz") == {"status": "running"})
        broker.stop()
        running.until(lambda: get(running, "healthz") == {"status": "broker lost"})
        assert opened(running, "readyz").status == 503


@pytest.mark.parametrize(
    ("old", "phase"),
    [(None, "running"), ("heard_at", "idle"), ("caught_up_at", "catching up"), ("turned_at", "stalled")],
)
def test_the_phases_are_told_apart(old, phase):
    now = time.monotonic()
    assert Status("", **{"caught_up_at": now} | ({old: now - 1000} if old else {})).phase == phase
