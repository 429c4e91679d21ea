"""The data scientist's example, from a raw file to a frame of daily features."""

import runpy
from datetime import date
from pathlib import Path

import pytest

EXAMPLE = Path(__file__).parents[2] / "examples" / "daily_features.py"
# The clocks in Paris go forward on 31 March 2024, and nobody writes on that day or the next.
WITH_DATES = """Sender;Recipient;Sent
ana;bo;30/03/2024 00:30
bo;cy;30/03/2024 23:30
cy;ana;02/04/2024 00:30
"""
WITH_SECONDS = "ana bo 1711755000\nbo cy 1711837800\ncy ana 1712010600\n"


@pytest.mark.parametrize("text", [WITH_DATES, WITH_SECONDS], ids=["dates", "seconds"])
def test_quiet_days_keep_their_rows_and_days_are_local(tmp_path, text):
    (tmp_path / "mail.csv").write_text(text)
    frame = runpy.run_path(str(EXAMPLE))["daily_features"](tmp_path / "mail.csv", "Europe/Paris")
    days = [date(2024, 3, 30), date(2024, 3, 31), date(2024, 4, 1), date(2024, 4, 2)]
    assert list(frame.index) == [(day, node) for day in days for node in ("ana", "bo", "cy")]
    ana = frame.xs("ana", level="node")
    assert ana["out_h1_1d"].tolist() == [1, 0, 0, 0]
    assert ana["out_h1_7d"].tolist() == [1, 1, 1, 1]
    assert ana["in_h1_7d"].tolist() == [0, 0, 0, 1]


def test_it_runs_on_the_example_log(monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [str(EXAMPLE)])
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    shown = capsys.readouterr().out
    [digest] = [line.split() for line in shown.splitlines() if "night-digest" in line]
    assert digest == ["night-digest", "48", "48", "0", "0", "0", "0", "0", "0"]
    assert shown.endswith("28 rows of 8 features\n")
