"""What a terminal of 80 columns shows, and what a pipe gets in its place."""

import json
import re
from pathlib import Path

import pytest

from thi_stream import InputError
from thi_stream.consumers.screen import folded
from thi_stream.consumers.shown_times import as_number, counted_time, counts_seconds

from .test_commands import MESSAGES, on_a_terminal

DAY = 86_400


def screen(*arguments):
    """The lines that stay on a terminal of 80 columns, which all fit but for a path, wherever the project lies."""
    shown = re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", on_a_terminal(*arguments, COLUMNS="80"))
    lines = [line.rpartition("\r")[2] for line in shown.split("\r\n")]
    assert [line for line in lines if len(line) > 80 and not line.lstrip().startswith(str(MESSAGES))] == []
    return "\n".join(lines)


@pytest.fixture
def numbered(tmp_path, monkeypatch):
    """A log whose ids are numbers, and whose times count from 0. Its path is short, since a path is never folded."""
    monkeypatch.chdir(tmp_path)
    path = Path("log.csv")
    path.write_text(f"source,target,time\n1287,1963,60\n1963,36,120\n36,1963,{DAY + 28_800}\n1963,7,{DAY + 28_830}\n")
    return path


def test_a_line_is_folded_between_words_and_below_its_branch():
    line = '│   ├── to "a b", 2 edges from day 1, 08:00 to 09:00: at least 5 at order 7'
    assert folded(line, 40).split("\n") == [
        '│   ├── to "a b", 2 edges from',
        "│   │   day 1, 08:00 to 09:00:",
        "│   │   at least 5 at order 7",
    ]
    assert folded(line, None) == line
    assert folded("漢字 漢字 漢字", 10) == "漢字 漢字\n漢字"
    assert folded("Run: pip install 'a @ b'", 10) == "Run:\npip install 'a @ b'"


@pytest.mark.parametrize(("seconds", "text"), [(0, "day 0, 00:00"), (DAY + 28_830, "day 1, 08:00:30")])
def test_a_time_from_zero_is_read_as_it_is_shown(seconds, text):
    assert counted_time(seconds, in_seconds=True) == text
    assert counted_time(seconds, in_seconds=False) == str(seconds)
    assert as_number("start", text, None) == str(seconds)
    assert as_number("start", text, "ms") == str(seconds * 1000)


def test_a_day_with_no_such_time_is_refused():
    with pytest.raises(InputError, match=r"`end` is .* such as 'day 1, 08:00'"):
        as_number("end", "day 1, 25:00", None)


def test_only_a_unit_makes_numbers_seconds():
    assert counts_seconds("s")
    assert counts_seconds(None, None, "3d")
    assert not counts_seconds("ms", "3d")
    assert not counts_seconds(None, "300", "all", "2024-03-01")


def test_replay_shows_days_and_tells_ids_from_amounts(numbered):
    daily = "replay", numbered, "--every", "1d", "--window", "1d", "--order", 1
    watched = screen(*daily, "--watch", "1:1")
    assert "to day 1, 00:00" in watched
    assert 'entered: "36"  left: "1287"' in watched
    assert 'lead: "36"=1  1 up: "36" +1  1 down: "1287" -1' in screen(*daily)


def test_start_takes_a_day_and_a_pipe_keeps_numbers_and_whole_lines(numbered, thi):
    arguments = "trace", numbered, 36, "--start", "day 1, 08:00"
    assert "day 1, 08:00:30" in screen(*arguments)
    piped = thi(*arguments)
    assert piped.stdout == f"node,time,hops,via\n1963,{DAY + 28_800},1,36\n7,{DAY + 28_830},2,1963\n"
    assert all(line.startswith("thi: ") for line in piped.stderr.splitlines())


def test_a_wide_table_comes_in_parts_with_every_column():
    shown = screen("compute", MESSAGES, "--order", 30, "--all-orders", "--top", 1)
    assert re.findall(r"\bh(\d+)", shown) == [str(order) for order in range(31)]
    assert len(re.findall("^node ", shown, re.MULTILINE)) > 1


def test_inspect_suggests_the_time_zone_in_lines_that_a_shell_takes():
    assert "--time-column time \\\n  --timezone Europe/Paris" in screen(
        "inspect", MESSAGES, "--timezone", "Europe/Paris"
    )


def test_explain_fits_and_json_is_indented(thi, tmp_path):
    assert "1 edge at 2024-03-01 07:30" in screen("explain", MESSAGES, "early-dispatch")
    thi("replay", MESSAGES, "--every", "1d", "--state", tmp_path / "state")
    assert '\n  "sequence": 3' in on_a_terminal("state", "show", tmp_path / "state")


def test_the_demo_gives_a_pipe_its_short_form_only_if_asked(thi):
    short = thi("demo", "--days", 2, "--short").stdout
    assert short.startswith("#1   to 2024-03-02 00:00")
    assert max(map(len, short.splitlines())) <= 80
    assert [json.loads(line)["sequence"] for line in thi("demo", "--days", 2).stdout.splitlines()] == [1, 2]
