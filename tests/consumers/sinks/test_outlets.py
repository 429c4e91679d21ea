"""A webhook's receiver and the reader of standard output may fail, and the other sinks go on."""

import json
import signal
import subprocess

import pytest

from tests.consumers.conftest import OPTIONS
from tests.consumers.in_process import undisturbed
from tests.rig.logs import append, as_json_lines, lines_in, random_log, write_log
from tests.rig.processes import THI, Running, wait_for
from tests.rig.web import web_server

LOG = random_log(900)


def test_a_webhook_gets_each_move_in_order_across_an_outage_and_a_kill(tmp_path):
    def receive(request):
        if status == 200:
            received.append(json.loads(request.body))
        return status, b""

    received, status = [], 200
    expected = undisturbed(LOG, watch=[(2, 3)])[:-1]
    moves = [record for record in expected if record["pseudocores"][0]["entered"] or record["pseudocores"][0]["left"]]
    path, changes = write_log(tmp_path / "log", LOG[:300]), tmp_path / "changes.jsonl"
    with web_server(receive) as url:
        arguments = ("consume", path, *OPTIONS[:-1], "2:3", "--state", tmp_path / "state", "--out-dir", tmp_path)
        arguments += ("--webhook", f"{url.replace('//', '//me:hunter2@')}/hook/hunter2?key=hunter2")
        with Running(*arguments) as running:
            running.until(lambda: received)
            status = 503
            append(path, as_json_lines(LOG[300:]))
            running.until(lambda: lines_in(changes) == expected and "status 503" in running.log)
            assert "hunter2" not in running.log
        status = 200
        with Running(*arguments) as running:
            running.until(lambda: received[-1] == moves[-1])
    assert list({record["sequence"]: record for record in received}.values()) == moves
    assert 3 < len(moves) < len(expected)
    assert not any(b"hunter2" in file.read_bytes() for file in tmp_path.rglob("*") if file.is_file())


@pytest.mark.parametrize("reader", ["leaves", "stalls"])
@pytest.mark.slow
def test_the_folder_goes_on_without_the_reader_of_standard_output(reader, tmp_path):
    log = random_log(30_000)
    arguments = ["consume", write_log(tmp_path / "log", log), *OPTIONS, "--out-dir", tmp_path / "out"]
    with subprocess.Popen([THI, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            if reader == "leaves":
                process.stdout.close()
            wait_for(lambda: len(lines_in(tmp_path / "out/changes.jsonl")) == 999)
        finally:
            process.terminate()
        assert process.wait(30) == 0


def test_after_a_hangup_it_goes_on_in_a_new_file(tmp_path):
    path, changes = write_log(tmp_path / "log", LOG[:100]), tmp_path / "out/changes.jsonl"
    with Running("consume", path, *OPTIONS, "--out-dir", changes.parent) as running:
        running.until(lambda: len(running.records) == 3)
        changes.rename(tmp_path / "old")
        running.process.send_signal(signal.SIGHUP)
        running.until(changes.exists)
        append(path, as_json_lines(LOG[100:]))
        running.until(lambda: lines_in(tmp_path / "old") + lines_in(changes) == undisturbed(LOG)[:-1])
