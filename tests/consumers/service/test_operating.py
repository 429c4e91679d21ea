"""It says when it is not working, and it works behind a proxy and inside another application."""

import json
import re
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.conftest import ROOT
from tests.consumers.conftest import OPTIONS
from tests.rig.logs import append, as_json_lines, random_log, write_log
from tests.rig.processes import Running, free_port, listens
from tests.rig.tools import need
from thi_stream.consumers.run.status import PROBLEMS, Status

pytestmark = pytest.mark.slow

LOG = random_log(300)
RULES = ROOT / "examples/deploy/alerts.yml"


@pytest.fixture
def served(tmp_path):
    path, port = write_log(tmp_path / "log", LOG[:100]), free_port()
    with Running("consume", path, *OPTIONS, "--http", port, "--http-host", "thi.example") as running:
        running.until(lambda: len(running.records) == 3)
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client:
            yield running, client, path


def test_bad_input_makes_it_unready_with_a_reason_but_leaves_it_alive(served):
    running, client, path = served
    append(path, "junk\n" * 200)
    running.until(lambda: client.get("/readyz").status_code == 503)
    health = client.get("/healthz")
    assert (health.status_code, health.json()["status"]) == (200, "rejecting")
    assert "not valid JSON" in health.json()["reason"]
    metrics = client.get("/metrics").text
    assert 'thi_problem{problem="rejecting"} 1.0' in metrics
    for series in re.findall(r"thi_\w+(?:\{.*?\})?", RULES.read_text()):
        assert f"\n{series} " in metrics
    append(path, as_json_lines(LOG[100:]))
    running.until(lambda: client.get("/readyz").status_code == 200)


def test_a_blocked_sink_and_a_long_silence_are_problems():
    long_ago = time.monotonic() - 100
    blocked = Status("", publishing=("`publish`", long_ago))
    silent = Status("", unpublished_since=long_ago, longest_silence=60)
    assert [list(status.problems) for status in (blocked, silent, Status(""))] == [
        ["sink blocked"],
        ["not publishing"],
        [],
    ]


def test_a_partition_whose_times_lag_is_named(broker):
    topic, port = broker.topic(2), free_port()
    broker.send(topic, LOG)
    broker.send(topic, LOG[:10], 1)
    quick = "from thi_stream.consumers.run import reporting; reporting.FAR_BEHIND_SECONDS = 0.5\n"
    command = (sys.executable, "-c", f"{quick}from thi_stream.consumers.cli.main import main; main()")
    with Running("consume", broker.url(topic), *OPTIONS, "--http", port, command=command) as running:
        running.until(lambda: listens(port))
        running.until(lambda: "reason" in httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).json())
        health = httpx.get(f"http://127.0.0.1:{port}/healthz", trust_env=False).json()
    assert (health["status"], health["reason"].startswith(f"{topic} partition 1 holds")) == ("held back", True)


def test_health_answers_while_500_event_streams_are_open(served):
    _, client, _ = served
    with ExitStack() as stack:
        streams = [
            stack.enter_context(socket.create_connection(("127.0.0.1", client.base_url.port))) for _ in range(500)
        ]
        for stream in streams:
            stream.sendall(b"GET /api/events HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n")
        assert {stream.recv(12) for stream in streams} == {b"HTTP/1.1 200"}
        assert client.get("/healthz").status_code == 200


def test_each_problem_fires_its_alert_and_has_its_place_in_the_runbook(tmp_path):
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": f'thi_problem{{problem="{problem}"}}', "values": "0 1x10"}],
            "promql_expr_test": [
                {
                    "expr": f'count(ALERTS{{alertstate="firing", alertname="Thi{problem.title().replace(" ", "")}"}})',
                    "eval_time": "8m",
                    "exp_samples": [{"labels": "{}", "value": 1}],
                }
            ],
        }
        for problem in PROBLEMS
    ]
    (tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    for command in (["check", "rules", RULES], ["test", "rules", tmp_path / "tests.yml"]):
        result = subprocess.run([need("promtool"), *command], capture_output=True, text=True)
        assert result.returncode == 0, result.stdout + result.stderr
    alerts = re.findall(r"alert: (\w+)", RULES.read_text())
    assert set(alerts) == set(
        re.findall(r"^### (Thi\w+)", (ROOT / "docs/operating/runbook.md").read_text(), re.MULTILINE)
    )


def test_the_dashboard_behind_nginx_under_a_name_and_a_path(served, tmp_path):
    running, client, path = served
    port = free_port()
    [location] = re.findall(r"```nginx\n(.*?)```", (ROOT / "docs/operating/security.md").read_text(), re.DOTALL)
    folders = "".join(f"{kind}_temp_path {tmp_path};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    server = f"listen 127.0.0.1:{port}; {location.replace('8080', str(client.base_url.port))}"
    (config := tmp_path / "nginx.conf").write_text(
        f"daemon off; master_process off; pid {tmp_path}/pid; events {{}}"
        f"http {{ access_log off; {folders} server {{ {server} }} }}"
    )
    with Running("-c", config, "-e", "stderr", command=[need("nginx")]) as nginx, sync_playwright() as playwright:
        nginx.until(lambda: listens(port))
        arguments = ["--host-resolver-rules=MAP thi.example 127.0.0.1", "--no-proxy-server"]
        page = playwright.chromium.launch(executable_path=need("chromium"), args=arguments).new_page()
        failed = []
        page.on("response", lambda response: response.ok or failed.append(response.url))
        page.goto(f"http://thi.example:{port}/thi/")
        expect(page.locator("body")).to_contain_text("n11")
        append(path, as_json_lines({"source": "newcomer", "target": "n1", "time": 34} for _ in range(40)))
        append(path, as_json_lines(LOG[100:130]))
        running.until(lambda: len(running.records) == 4)
        expect(page.locator("body")).to_contain_text("newcomer", timeout=20_000)
        assert failed == []
    assert client.get("/api/status", headers={"host": "other.example"}).status_code == 400


def test_the_example_of_an_application_serves_its_engine():
    port = free_port()
    with (
        Running(port, command=(sys.executable, ROOT / "examples/embedded_service.py")) as running,
        httpx.Client(base_url=f"http://127.0.0.1:{port}", trust_env=False) as client,
    ):
        running.until(lambda: listens(port))

        def published():
            client.post("/calls", params={"source": "ana", "target": "bo"})
            return client.get("/thi/api/checkpoint").is_success

        running.until(published)
        assert client.get("/thi/api/checkpoint").json()["nodes"] == 2
        assert "<title>" in client.get("/thi/").text
        assert re.search(r"thi_checkpoints_total [1-9]", client.get("/metrics").text)
