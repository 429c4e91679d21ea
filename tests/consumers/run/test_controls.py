"""What an operator can choose, look at, change and reset."""

import json

import pytest

from tests.consumers.conftest import OPTIONS
from tests.consumers.in_process import consume, undisturbed
from tests.consumers.run.test_recovery import folded
from tests.rig.logs import append, as_json_lines, lines_in, random_log, write_log
from tests.rig.processes import Running
from thi_stream import StateError
from thi_stream.consumers.run.upkeep import reset_state

pytestmark = pytest.mark.usefixtures("quick_commits")

LOG = random_log(300)


def changes(folder):
    return lines_in(folder / "out/changes.jsonl")


def test_where_counts_the_other_records_and_rejects_none(tmp_path):
    log = [edge | {"kind": ["mail", "call", "ping"][i % 3], "site": 1 + (i % 7 == 0)} for i, edge in enumerate(LOG)]
    wanted = [edge for edge in log if edge["kind"] != "ping" and edge["site"] == 1]
    status = consume(tmp_path, [{"kind": "start"}, *log], where=["kind=mail", "kind=call", "site=1"])
    assert (changes(tmp_path), status.filtered, status.rejected) == (undisturbed(wanted), 301 - len(wanted), 0)


def test_start_passes_over_earlier_edges_and_is_ignored_with_a_state(tmp_path):
    status = consume(tmp_path, LOG[:200], ends=False, start="30")
    consume(tmp_path, LOG, start="90")
    assert (changes(tmp_path), status.rejected) == (undisturbed(LOG[90:]), 0)


def test_a_zone_an_offset_and_a_resolution(tmp_path):
    times = ["2024-03-30 05:59:59.7", "2024-03-30 07:30:00.2", "2024-03-30 07:30:00.9", "2024-03-31 08:00:00"]
    log = [{"source": f"n{i}", "target": f"n{i + 1}", "time": time} for i, time in enumerate(times)]
    consume(tmp_path, log, every="1d", window="1d", timezone="Europe/Paris", offset="6h", resolution="1s", order=2)
    ends = [(record["end"], record["edges"]) for record in changes(tmp_path)]
    assert ends == [("2024-03-30T06:00:00Z", 1), ("2024-03-31T06:00:00Z", 2), ("2024-04-01T06:00:00Z", 1)]


def test_watches_lateness_and_guards_may_change_but_the_window_may_not(tmp_path):
    consume(tmp_path, LOG[:150], ends=False)
    with pytest.raises(StateError, match="thi state reset"):
        consume(tmp_path, LOG, window="50")
    consume(tmp_path, LOG, watch=["2:2", "1:3"], lateness="5", max_jump="never", time_unit="s")
    expected = undisturbed(LOG, watch=[(2, 2), (1, 3)])
    assert [record["changes"] for record in changes(tmp_path)] == [record["changes"] for record in expected]
    added = changes(tmp_path)[4]["pseudocores"][1]
    assert len(added["entered"]) == added["size"] == expected[4]["pseudocores"][1]["size"] > 0
    assert changes(tmp_path)[5:] == expected[5:]


@pytest.mark.parametrize("graph_column", [None, "g"])
def test_after_a_reset_any_option_may_change_and_folding_still_gives_the_index(tmp_path, graph_column):
    log = [edge | {"g": "a"} for edge in LOG] if graph_column else LOG
    consume(tmp_path, log[:150], ends=False, graph_column=graph_column)
    reset_state(tmp_path / "state", None, lambda _: None)
    consume(tmp_path, log, window="20", order=2, graph_column=graph_column)
    records = changes(tmp_path)
    assert [record["sequence"] for record in records] == list(range(1, 10))
    assert [record.get("reset") for record in records] == [None] * 4 + [True] + [None] * 4
    assert {node: old for node, (old, _) in records[4]["changes"].items() if old}.items() <= folded(records[:4]).items()
    assert folded(records) == folded(undisturbed(log[150:], window=20, order=2))


def test_rejects_stop_at_their_cap_and_the_rest_are_counted(tmp_path):
    log = [*LOG[:50], *[b"junk"] * 100]
    status = consume(tmp_path, log, ends=False, rejects_cap="2kB")
    kept = len(lines_in(rejects := tmp_path / "out/rejects.jsonl"))
    assert (rejects.stat().st_size <= 2000, kept + status.rejects_dropped, status.rejected) == (True, 100, 100)
    rejects.unlink()
    consume(tmp_path, [*log, b"more"], ends=False, rejects_cap="2kB")
    note, more = lines_in(rejects)
    assert (note["reason"].startswith(f"{100 - kept} rejects before"), more["record"]) == (True, "more")


def test_the_snapshots_of_a_drained_graph_are_removed(tmp_path):
    log = [edge | {"g": "brief" if edge["time"] < 5 else "lasting"} for edge in LOG]
    consume(tmp_path, log[:100], ends=False, graph_column="g")
    assert len(list((tmp_path / "out/snapshots").iterdir())) == 2
    consume(tmp_path, log, graph_column="g")
    assert len(list((tmp_path / "out/snapshots").iterdir())) == 1


def test_a_running_consumers_state_is_shown_and_backed_up_but_not_reset(thi, tmp_path):
    path, state = write_log(tmp_path / "log", LOG[:100]), tmp_path / "state"
    with Running("consume", path, *OPTIONS, "--state", state) as running:
        running.until(lambda: len(running.records) == 3)
        shown = json.loads(thi("state", "show", state).stdout)
        assert thi("state", "backup", state, tmp_path / "copy").returncode == 0
        assert "Stop it first" in thi("state", "reset", state).stderr
    assert (shown["format"], shown["sequence"], shown["closed"], shown["options"]["order"]) == (4, 3, 30, 3)
    assert shown["positions"]["source"]["files"][0]["line"] == 101
    assert thi("--version").stdout == f"thi-stream {shown['written_by']}\n"
    append(path, as_json_lines(LOG[100:]))
    with Running("consume", path, *OPTIONS, "--state", tmp_path / "copy") as running:
        running.until(lambda: running.records[-6:] == undisturbed(LOG)[3:-1])
