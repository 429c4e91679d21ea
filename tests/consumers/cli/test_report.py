"""The report of a replay, in real Chromium."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.consumers.service.test_dashboard import browser, page  # noqa: F401
from thi_stream.consumers.report.elements import Element
from thi_stream.consumers.report.strips import add_strip

HOSTILE = "<img src=x onerror=alert(1)></title></style>&amp;"
OPTIONS = ["--order", 0, "--window", "1d", "--every", "1d", "--alert", 0, "--quiet"]


@pytest.fixture
def log(tmp_path):
    """Twenty quiet days, and then a burst from a node whose label is markup."""
    edges = [("ana", "bo", day) for day in range(1, 21)] + [(HOSTILE, f"n{i}", 21) for i in range(30)]
    lines = [json.dumps({"source": u, "target": v, "time": f"2024-05-{day:02}T12:00"}) for u, v, day in edges]
    path = tmp_path / "log.jsonl"
    path.write_text("\n".join(lines))
    return path


def test_the_report_shows_leaders_alerts_and_options_as_text_and_loads_nothing(thi, page, log, tmp_path):  # noqa: F811
    assert thi("replay", log, *OPTIONS, "--report", tmp_path / "report.html").returncode == 0
    requests = []
    page.on("request", lambda request: requests.append(request.url))
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".node")).to_have_text([HOSTILE, "ana"])
    expect(page.locator(".figures").first).to_have_text("mean 1.43, highest 30, last 30")
    expect(page.locator(".alerts tbody tr")).to_contain_text([f"{HOSTILE} rose to 30"])
    expect(page.locator(".options")).to_contain_text("--window1d")
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    assert (len(requests), page.errors, page.locator("img").count()) == (1, [], 0)


def test_a_run_that_goes_on_from_its_state_writes_the_same_report(thi, log, tmp_path):
    thi("replay", log, *OPTIONS, "--report", tmp_path / "whole.html")
    saving = ["--state", tmp_path / "state", "--out-dir", tmp_path / "out"]
    thi("replay", log, *OPTIONS, *saving)
    thi("replay", log, *OPTIONS, *saving, "--report", tmp_path / "later.html")
    assert (tmp_path / "later.html").read_text() == (tmp_path / "whole.html").read_text()


def test_a_log_that_is_too_short_for_alerts_gives_no_all_clear(thi, log, tmp_path):
    result = thi("replay", log, *OPTIONS, "--start", "2024-05-18", "--report", tmp_path / "report.html")
    assert "no alerts in its first 8 windows" in result.stderr
    assert "no alerts in its first 8 windows" in (tmp_path / "report.html").read_text()


def test_a_report_with_state_needs_the_folder_of_records(thi, log, tmp_path):
    result = thi("replay", log, *OPTIONS, "--state", tmp_path / "state", "--report", tmp_path / "report.html")
    assert "--report needs every record" in result.stderr


def test_a_strip_keeps_a_peak_that_is_narrower_than_its_units():
    values = np.zeros(100_000, np.uint32)
    values[50_050] = 4
    add_strip(parent := Element("div"), np.linspace(0, 1, len(values) + 1), values, 4, "ana")
    assert parent.find("svg/path").get("d") == "M0 100H0V100.0H500V0.0H501V100.0H1000V100Z"
