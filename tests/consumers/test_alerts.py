"""Alerts in a run: its saved state, its options, and each of its sinks."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.consumers.cli.test_commands import on_a_terminal
from tests.consumers.in_process import consume, undisturbed
from tests.consumers.sinks.test_webhook_delivery import line
from tests.consumers.sinks.test_webhook_formats import MARKUP, SERVICES, body
from tests.rig.logs import lines_in, write_log
from tests.rig.web import web_server
from tests.stream.test_alerts import bursty_log
from thi_stream import InputError
from thi_stream.consumers.cli.main import _run
from thi_stream.consumers.kafka.messages import parts_of
from thi_stream.consumers.run.pipeline import Pipeline
from thi_stream.consumers.sinks.webhook.formats import WEBHOOK_FORMATS
from thi_stream.state import read_state

FLAGS = {"every": "2", "window": "6", "watch": None, "alert": ["0,1"], "alert_factor": 1.5, "keep_snapshots": "0"}
KEYWORDS = {"every": 2, "window": 6, "watch": [], "alert": [0, 1], "alert_factor": 1.5}
OPTIONS = ["--order", "3", "--every", "2", "--window", "6", "--alert", "0", "--alert", "1", "--alert-factor", "1.5"]


def log_of(seed, periods=45):
    return [{"source": f"n{u}", "target": f"n{v}", "time": t + 100} for u, v, t in bursty_log(seed, 6, periods=periods)]


def written(folder):
    return lines_in(folder / "out/changes.jsonl")


def peak_segments(folder):
    return [segment for segment in read_state(folder / "state/state.thi").segments if segment.kind == "peaks"]


@pytest.fixture
def eager_commits(monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    monkeypatch.setattr(Pipeline, "_due", lambda self, busy: True)


@settings(max_examples=settings().max_examples // 16)
@given(seed=st.integers(0, 2**32), crashes=st.sets(st.integers(1, 400), min_size=2, max_size=4), many=st.booleans())
@pytest.mark.slow
def test_a_crash_anywhere_gives_the_same_alerts(seed, crashes, many, eager_commits, tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    log = log_of(seed)
    if many:
        log = [edge | {"g": "aab"[edge["time"] % 3]} for edge in log]
    flags = FLAGS | {"graph_column": "g" if many else None, "max_jump": "never"}
    for crash_at in [*sorted(crashes), None]:
        consume(folder, log, range(0, len(log), 25), crash_at, **flags)
    assert written(folder) == undisturbed(log, **KEYWORDS)


def test_a_commit_saves_only_the_peaks_that_rose(eager_commits, tmp_path):
    crowd = [{"source": f"n{number}", "target": "hub", "time": 1000} for number in range(2000)]
    trickle = [{"source": "ana", "target": "hub", "time": time} for time in range(1001, 1060)]
    flags = FLAGS | {"window": "1000", "alert": ["0"]}
    consume(tmp_path, crowd + trickle, range(2000, 2060), ends=False, **flags)
    largest, *others = sorted((segment.rows for segment in peak_segments(tmp_path)), reverse=True)
    assert largest > 2000
    assert 0 < len(others) <= 8
    assert max(others) < 5


def test_saved_peaks_stay_bounded_when_labels_churn(eager_commits, tmp_path):
    log = [{"source": f"n{time}", "target": "hub", "time": time} for time in range(400)]
    consume(tmp_path, log, range(0, 400, 20), **FLAGS | {"every": "6", "alert": ["0"]})
    assert sum(segment.rows for segment in peak_segments(tmp_path)) <= 31 * 7


def test_an_order_that_is_added_learns_while_the_others_go_on(tmp_path):
    log = log_of(1, periods=60)
    consume(tmp_path, log[:300], ends=False, **FLAGS | {"alert": ["0", "2"]})
    consume(tmp_path, log, **FLAGS)
    expected = undisturbed(log, **KEYWORDS)

    def alerts(records, order):
        return [(r["end"], alert) for r in records for alert in r.get("alerts", []) if alert["order"] == order]

    assert alerts(written(tmp_path), 0) == alerts(expected, 0) != []
    assert all(end > log[299]["time"] + 7 * 6 for end, _ in alerts(written(tmp_path), 1))
    consume(tmp_path, log, **FLAGS | {"alert": None, "alert_factor": None})
    assert peak_segments(tmp_path) == []


def test_a_reset_forgets_the_past(tmp_path):
    consume(tmp_path, log_of(1), ends=False, **FLAGS)
    assert peak_segments(tmp_path)
    assert _run(["state", "reset", str(tmp_path / "state")]) == 0
    assert peak_segments(tmp_path) == []


def test_a_webhook_with_no_watch_gets_the_records_with_alerts(tmp_path):
    bodies = []

    def receive(request):
        bodies.append(json.loads(request.body))
        return 200, b""

    path = write_log(tmp_path / "edges.jsonl", log_of(1))
    with web_server(receive) as url:
        assert _run(["replay", str(path), *OPTIONS, "--quiet", "--webhook", url]) == 0
    assert bodies == [record for record in undisturbed(log_of(1), **KEYWORDS) if "alerts" in record] != []


def test_kafka_gets_the_alerts(broker, tmp_path):
    path = write_log(tmp_path / "edges.jsonl", log_of(1))
    flags = ["--quiet", "--state", str(tmp_path / "state"), "--publish", broker.url("alerting")]
    assert _run(["replay", str(path), *OPTIONS, *flags]) == 0
    assert broker.values("alerting.changes") == undisturbed(log_of(1), **KEYWORDS)


def with_alerts(*labels):
    rest = " rose to 41 at order 1, from at most 3 in the 28 days before."
    alerts = [{"node": label, "order": 1, "value": 41, "usual": 3, "text": label + rest} for label in labels]
    record = json.loads(line(7)) | {"pseudocores": [], "alerts": alerts}
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def test_the_parts_of_a_large_record_share_out_its_alerts():
    record = with_alerts(*(f'"}},{{{number}' for number in range(50)))
    parts = list(parts_of(record, 700))
    assert max(map(len, parts)) <= 700
    assert [alert for part in parts for alert in json.loads(part).get("alerts", [])] == json.loads(record)["alerts"]


def test_each_format_tells_of_an_alert():
    record = with_alerts("ana")
    sentence = '"ana" rose to 41 at order 1, from at most 3 in the 28 days before.'
    assert body("brief", record)["alerts"] == json.loads(record)["alerts"]
    assert body("slack", record)["text"] == "1 alert raised at checkpoint 7."
    assert body("slack", record)["blocks"][1]["text"]["text"] == sentence
    assert body("teams", record)["attachments"][0]["content"]["body"][1]["inlines"][0]["text"] == sentence
    [alert] = body("alertmanager", record)
    assert alert["labels"] == {"alertname": "ThiNodeRose", "sequence": "7", "order": "1", "node": "ana"}
    assert alert["annotations"]["summary"] == sentence


def test_many_alerts_are_cut_and_counted():
    record = with_alerts(*(f"n{number}" for number in range(500)))
    assert body("brief", record)["alerts_count"] == 500
    assert len(WEBHOOK_FORMATS["brief"].whole(record)) < 2500
    assert body("slack", record)["blocks"][-1]["text"]["text"] == "The record has 490 other alerts too."


@pytest.mark.parametrize("service", SERVICES)
def test_an_alerts_label_stays_text_and_the_brief_form_has_none(service):
    for label in MARKUP:
        shown = json.dumps(body(service, with_alerts(label)))
        assert json.dumps(label)[1:-1] not in shown
    brief = WEBHOOK_FORMATS[service].brief(with_alerts("zeno", "zoe"))
    assert b"zeno" not in brief
    assert b"2 alerts on a rise" in brief


def test_the_terminal_shows_an_alert_with_its_label_as_text(tmp_path):
    log = [{"source": "a\x1b[2Jb", "target": "bo", "time": time} for time in [*range(10), *[10] * 5]]
    path = write_log(tmp_path / "edges.jsonl", log)
    shown = on_a_terminal("replay", path, "--every", 1, "--window", 1, "--alert", 0)
    assert "  ALERT a\\x1b[2Jb rose to 5 at order 0, from at most 1 in the 9 windows before." in shown


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--alert", "0", "--dask", "local"], "`alert` needs every earlier checkpoint"),
        (["--alert", "top"], "Give an order, such as 0 or 1."),
        (["--alert-factor", "2"], "Give an order as `alert` too."),
    ],
)
def test_flags_that_cannot_give_alerts_are_refused(flags, message, tmp_path):
    path = write_log(tmp_path / "edges.jsonl", log_of(1))
    with pytest.raises(InputError, match=message):
        _run(["replay", str(path), "--every", "2", "--window", "6", *flags])
