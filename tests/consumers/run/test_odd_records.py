"""One odd record costs at most itself, wherever it stands, however the stream is cut, and across a restart."""

import json
import tempfile
from datetime import UTC, datetime
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.consumers.in_process import consume, undisturbed
from tests.rig.logs import lines_in, random_log

pytestmark = pytest.mark.usefixtures("quick_commits")

START = 1_700_000_000
JUNK = [
    b"Traceback (most recent call last):",
    b'  File "send.py", line 12, in main',
    b"2024-05-01 12:00:00 INFO connected to 3 peers",
    b"retrying in 5",
    b"\xff\xfe\x00junk",
    b"{",
    b"[]",
    b"{}",
    b'{"from": "n1", "to": "n2", "at": 1700000020}',
    b'{"level": "info", "message": "started", "time": 1700000001}',
]


def iso(seconds):
    return datetime.fromtimestamp(seconds, UTC).isoformat()


KINDS = {
    "counts": (lambda step: step, {"every": "10", "window": "40"}),
    "seconds": (lambda step: START + step, {"every": "10s", "window": "40s"}),
    "dates": (lambda step: iso(START + step), {"every": "10s", "window": "40s"}),
}
FORMS = {
    "JSON Lines": (lambda edge: json.dumps(edge).encode(), [], True),
    "JSON messages": (lambda edge: json.dumps(edge).encode(), [], False),
    "with a header": (lambda edge: "{time},{source},{target}".format(**edge).encode(), [b"time,source,target"], True),
    "with no header": (lambda edge: "{source},{target},{time}".format(**edge).encode(), [], True),
}


def odd_times(time_of):
    shifted = [time_of(step) for step in (-3300, 3300, 10**6, 10**9)]
    return [*shifted, 0, START * 1000, START * 10**6, iso(START - 20), iso(0), f"{START}.12345678901234567", "soon"]


@pytest.mark.slow
@given(st.sampled_from(list(KINDS)), st.sampled_from(list(FORMS)), st.data())
def test_any_odd_record_anywhere(kind, form, data):
    time_of, lengths = KINDS[kind]
    written, header, lines = FORMS[form]
    clean = [edge | {"time": time_of(edge["time"])} for edge in random_log(45, nodes=5, step=1)]
    odd = data.draw(st.sampled_from([*JUNK, *({"source": "x", "target": "y", "time": t} for t in odd_times(time_of))]))
    values = [*header, *map(written, clean)]
    place = data.draw(st.sampled_from([0, 1, 2]) | st.integers(0, len(values)))
    values.insert(place, odd if isinstance(odd, bytes) else written(odd))
    cuts = data.draw(st.sets(st.integers(1, len(values)), max_size=5) | st.just(set(range(8))))
    crash_at = data.draw(st.none() | st.integers(1, len(values) - 1))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        consume(folder / "cut", values, cuts, crash_at, lines, **lengths)
        consume(folder / "cut", values, cuts, None, lines, **lengths)
        consume(folder / "whole", values, lines=lines, **lengths)
        records, rejects = (lines_in(folder / "cut/out" / file) for file in ("changes.jsonl", "rejects.jsonl"))
        assert records == lines_in(folder / "whole/out/changes.jsonl")
    assert {reject["origin"] for reject in rejects} <= {f"record {place + 1}"}
    # A first line that has no time in it may be taken for a header.
    taken = not rejects and not isinstance(odd, bytes) and odd["time"] != "soon"
    assert records == undisturbed([*clean, odd] if taken else clean, **lengths)


def test_a_real_leap_in_time_is_confirmed_by_the_next_records(tmp_path):
    log = [edge | {"time": edge["time"] + 5000 * (i >= 30)} for i, edge in enumerate(random_log(36, step=1))]
    consume(tmp_path, log[:32], ends=False)
    assert len(lines_in(tmp_path / "out/changes.jsonl")) == 2
    consume(tmp_path, log, ends=False)
    assert lines_in(tmp_path / "out/changes.jsonl") == undisturbed(log)[:-1]
