"""One refused record holds up no other, and a receiver that refuses everything costs no record."""

import json
import socket
import tempfile
import threading
import time
from contextlib import closing, contextmanager
from email.message import Message
from email.utils import formatdate

import pytest

from tests.consumers.conftest import OPTIONS
from tests.rig.logs import random_log, write_log
from tests.rig.processes import wait_for
from tests.rig.web import web_server
from thi_stream.consumers.run.outbox import Outbox, encode
from thi_stream.consumers.run.signals import Stop
from thi_stream.consumers.run.status import Status
from thi_stream.consumers.sinks.webhook import Receiver, WebhookSink, sender
from thi_stream.consumers.sinks.webhook.receiver import LONGEST_RETRY_AFTER, Blame
from thi_stream.web import retry_after


def line(sequence, entered=("ana",), left=(), **more):
    core = {"order": 0, "k": 3, "size": len(entered), "entered": list(entered), "left": list(left)}
    counts = {"edges": 4, "nodes": 5, "pseudo_degeneracy": 4}
    record = {"sequence": sequence, "start": 0, "end": 10, **counts, "changes": {"ana": [0, 4]}, "pseudocores": [core]}
    return encode(record | more) + b"\n"


@pytest.fixture(autouse=True)
def short_pauses(monkeypatch):
    for name in ("SHORTEST_BACKOFF", "LONGEST_BACKOFF", "RATE_LIMIT_PAUSE"):
        monkeypatch.setattr(sender, name, 0.001)


class Hook:
    """A receiver whose `judge` gives the status for each decoded body."""

    def __init__(self, judge):
        self.judge = judge
        self.posts = 0
        self.taken = []
        self.status = Status("test")

    def answer(self, request):
        body = json.loads(request.body)
        status = self.judge(body)
        if status == 200:
            self.taken.append((body["sequence"], "brief") if "brief" in body else body["sequence"])
        self.posts += 1
        return status, b""

    @contextmanager
    def sending(self, state, *commits, format_name="record"):
        with (
            web_server(self.answer) as url,
            closing(WebhookSink(Receiver(url, format_name), state, self.status, Stop())) as sink,
        ):
            sink.open(None, 1)
            for number, lines in enumerate(commits, 1):
                sink.publish(Outbox(number, lines))
            yield sink

    def deliver(self, state, *commits, **options):
        with self.sending(state, *commits, **options) as sink:
            sink.finish()


def set_aside(state):
    return [path.read_bytes() for path in sorted(state.glob("webhook/refused/*"))]


def test_only_records_in_which_somebody_entered_or_left_are_sent(tmp_path):
    hook = Hook(lambda _: 200)
    hook.deliver(tmp_path, [line(1), line(2, entered=[]), line(3, entered=[], left=[""])])
    assert hook.taken == [1, 3]


@pytest.mark.parametrize("status", [400, 403, 413, 422, 500])
def test_a_refused_record_is_sent_in_brief_and_kept_whole(status, tmp_path):
    hook = Hook(lambda body: status if body["sequence"] == 2 and "changes" in body else 200)
    hook.deliver(tmp_path, [line(1), line(2), line(3)])
    assert hook.taken == [1, (2, "brief"), 3]
    assert set_aside(tmp_path) == [line(2)]
    assert hook.status.webhook_set_aside == 1


@pytest.mark.parametrize("format_name", ["record", "brief"])
def test_records_that_are_refused_in_any_form_are_set_aside_once_a_later_one_is_taken(format_name, tmp_path):
    hook = Hook(lambda body: 400 if body["sequence"] in (1, 2, 3) else 200)
    hook.deliver(tmp_path, [line(1), line(2)], [line(3)], [line(4), line(5)], format_name=format_name)
    assert hook.taken == ([4, 5] if format_name == "record" else [(4, "brief"), (5, "brief")])
    assert set_aside(tmp_path) == [line(1), line(2), line(3)]


def test_a_refused_record_waits_for_a_later_one(tmp_path):
    hook = Hook(lambda body: 400 if body["sequence"] == 1 else 200)
    with hook.sending(tmp_path, [line(1)]) as sink:
        wait_for(lambda: hook.posts > 20)
        assert set_aside(tmp_path) == []
        sink.publish(Outbox(2, [line(2)]))
        sink.finish()
        assert hook.status.blocked == {}
    assert (hook.taken, set_aside(tmp_path)) == ([2], [line(1)])


@pytest.mark.parametrize("status", [301, 400, 401, 403, 404, 413, 429, 500, 503])
def test_a_receiver_that_refuses_everything_loses_nothing(status, tmp_path):
    hook = Hook(lambda _: status)
    with hook.sending(tmp_path, [line(1), line(2)], [line(3)]):
        wait_for(lambda: hook.posts > 30)
        assert f"status {status}" in hook.status.problems["sink blocked"]
    mended = Hook(lambda _: 200)
    mended.deliver(tmp_path)
    assert (mended.taken, set_aside(tmp_path)) == ([1, 2, 3], [])


@pytest.mark.parametrize("refusals", range(1, 12))
def test_a_receiver_that_recovers_at_any_moment_gets_every_record_whole(refusals, tmp_path):
    hook = Hook(lambda _: 400 if hook.posts < refusals else 200)
    hook.deliver(tmp_path, [line(1), line(2), line(3)])
    assert sorted(taken for taken in hook.taken if isinstance(taken, int)) == [1, 2, 3]
    assert set_aside(tmp_path) == []


def test_a_limit_on_the_rate_does_not_keep_the_brief_form_out(tmp_path):
    def judge(body):
        nonlocal just_refused
        if just_refused:
            just_refused = False
            return 429
        just_refused = body["sequence"] == 1 and "changes" in body
        return 413 if just_refused else 200

    just_refused = False
    hook = Hook(judge)
    hook.deliver(tmp_path, [line(1), line(2)])
    assert hook.taken == [(1, "brief"), 2]


def test_without_a_state_what_is_set_aside_outlasts_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    Hook(lambda body: 413 if "changes" in body else 200).deliver(None, [line(1)])
    assert [path.read_bytes() for path in tmp_path.rglob("*.json*")] == [line(1)]


def test_a_receiver_that_hangs_up_on_a_large_body_may_be_refusing_it():
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=lambda: server.accept()[0].close()).start()
        failure = Receiver(f"http://127.0.0.1:{server.getsockname()[1]}").post(bytes(10_000_000))
    assert failure.blame is Blame.UNCLEAR


def test_a_failure_that_teams_reports_with_status_200_is_one():
    text = b"Webhook message delivery failed with error: Microsoft Teams endpoint returned HTTP error 429"
    with web_server(lambda _: (200, text)) as url:
        assert Receiver(url, "teams").post(b"{}").cause == "it answered with status 429"
        assert Receiver(url).post(b"{}") is None


@pytest.mark.parametrize(
    ("asked", "seconds"),
    [
        ("120", 120),
        ("Sun, 06 Nov 1994 08:49:37 GMT", 37),
        ("Sunday, 06-Nov-94 08:49:37 GMT", 37),
        ("Sun Nov  6 08:49:37 1994", 37),
        ("Sun, 06 Nov 1994 08:00:00 GMT", 0),
        *((nonsense, 0) for nonsense in ("", "-5", "nan", "soon", "²", "Sun, 99 Nov 1994 08:49:37 GMT")),
    ],
)
def test_retry_after_is_seconds_or_a_date_on_the_receivers_clock(asked, seconds):
    headers = Message()
    headers["Date"] = "Sun, 06 Nov 1994 08:49:00 GMT"
    headers["Retry-After"] = asked
    assert retry_after(headers) == seconds


def test_an_endless_retry_after_is_cut():
    with web_server(lambda _: (429, b"", {"Retry-After": "9" * 400})) as url:
        assert Receiver(url).post(b"{}").wait == LONGEST_RETRY_AFTER


@pytest.mark.parametrize("as_date", [False, True])
def test_nothing_is_sent_before_retry_after(as_date, tmp_path):
    def answer(_):
        moments.append(time.time())
        if len(moments) > 1:
            return 200, b""
        return 429, b"", {"Retry-After": formatdate(moments[0] + 2, usegmt=True) if as_date else "1"}

    moments = []
    with web_server(answer) as url, closing(WebhookSink(Receiver(url), tmp_path, Status("test"), Stop())) as sink:
        sink.open(None, 1)
        sink.publish(Outbox(1, [line(1)]))
        sink.finish()
    assert moments[1] - moments[0] >= 1


def test_the_command_says_where_the_record_is_and_a_backup_keeps_it(thi, tmp_path):
    hook = Hook(lambda body: 413 if "changes" in body and hook.posts < 5 else 200)
    log = write_log(tmp_path / "log", random_log(300))
    with web_server(hook.answer) as url:
        result = thi("replay", log, *OPTIONS, "--state", tmp_path / "state", "--webhook", url)
    [path] = tmp_path.glob("state/webhook/refused/*")
    assert result.returncode == 0
    sequence = json.loads(path.read_bytes())["sequence"]
    assert f"refuses record {sequence} (it answered with status 413), but took its brief form" in result.stderr
    assert f"set aside in {path}" in result.stderr
    assert "1 record refused by --webhook" in result.stderr
    assert thi("state", "backup", tmp_path / "state", tmp_path / "copy").returncode == 0
    assert set_aside(tmp_path / "copy") == [path.read_bytes()]
