"""The commands that say who leads, as a user runs them."""

import csv
import io
import json
import os
import re

import pyarrow.parquet as pq
import pytest

from tests import reference
from tests.consumers.cli.test_commands import MESSAGES, on_a_terminal
from tests.rig.logs import lines_in, random_log, write_log
from thi_stream import InputError, read_history
from thi_stream.consumers.node_attributes import read_attributes

LOG = [edge | {"time": edge["time"] + (500 if i > 100 else 0)} for i, edge in enumerate(random_log(200))]
EDGES = [(edge["source"], edge["target"], edge["time"], edge["time"] + 1) for edge in LOG]
EXPECTED = list(reference.checkpoints(EDGES, 2, 10, 40))
OPTIONS = ("--order", 2, "--window", 40)


def test_a_replay_writes_its_history_and_its_folder_gives_the_same(thi, tmp_path):
    log = write_log(tmp_path / "log", LOG)
    more = ("--out-dir", tmp_path / "out", "--keep-snapshots", "all", "--output", tmp_path / "history.jsonl")
    assert "the leaders at the last checkpoint" in thi("replay", log, *OPTIONS, "--every", 10, *more).stderr
    history = read_history(tmp_path / "out")
    rows = reference.history_rows(EXPECTED)
    assert lines_in(tmp_path / "history.jsonl") == history.to_arrow().to_pylist() == rows
    assert history.mean() == reference.mean(EXPECTED, 10)
    snapshots = pq.read_table(tmp_path / "out" / "snapshots")
    assert snapshots.column_names == ["node", "h0", "h1", "h2", "sequence", "start", "end"]
    told_apart = snapshots.rename_columns({"h2": "value"}).select(list(rows[0])).to_pylist()
    assert [row for row in told_apart if row["value"]] == rows


def test_the_mean_follows_a_change_of_every_at_a_reset(thi, tmp_path):
    folders = ("--order", 0, "--state", tmp_path / "state", "--out-dir", tmp_path / "out")
    thi("replay", "-", "--every", 10, *folders, input="a b 1\n")
    thi("state", "reset", tmp_path / "state")
    thi("replay", "-", "--every", 5, *folders, "--output", tmp_path / "all.csv", input="b c 26\nb c 41\n")
    assert read_history(tmp_path / "out").mean() == {"b": 5 / 6, "a": 2 / 6}
    assert (tmp_path / "all.csv").read_text() == "sequence,start,end,node,value\n1,,10,a,1\n2,,30,b,1\n3,,45,b,2\n"


def test_compute_ranks_by_the_mean_over_windows_a_quarter_apart(thi, tmp_path):
    log = write_log(tmp_path / "log", [*LOG, {"source": "p", "target": "q", "time": 5}])
    header, *rows = csv.reader(io.StringIO(thi("compute", log, *OPTIONS).stdout))
    assert header == ["node", "mean_h2"]
    assert [(node, float(mean)) for node, mean in rows] == [*reference.mean(EXPECTED, 10).items(), ("p", 0), ("q", 0)]


def test_equal_means_go_by_contacts_on_request(thi):
    result = thi("compute", "-", "--window", 8, "--break-ties", input="a z 1\nb z 2\nb z 3\n")
    assert result.stdout == "node,mean_h8,h0\nb,0,2\na,0,1\nz,0,0\n"


def test_compute_keeps_the_graphs_means_apart_and_ignores_a_streams_variable(thi):
    log = "u,v,t,g\na,b,1,y\nb,c,11,x\nb,c,12,y\n"
    result = thi("compute", "-", "--order", 0, "--window", 10, "--every", 10, "--graph-column", "g", input=log)
    assert result.stdout == "graph,node,mean_h0\nx,b,1\nx,c,0\ny,a,0.5\ny,b,0.5\ny,c,0\n"
    assert thi("compute", "-", input=log, env=os.environ | {"THI_WINDOW": "5"}).stdout.startswith("node,h8\n")
    assert thi("compute", "-", "--window", 5, input="").stdout == "node,mean_h8\n"


def test_a_terminal_shows_who_leads_and_who_moved_and_ends_with_the_leaders(tmp_path):
    (tmp_path / "log").write_text("a b 1\na c 2\nb c 11\n")
    (tmp_path / "nodes").write_text("id,name\na,Ana\x1b\n")
    options = ("--order", 0, "--every", 10, "--window", 10, "--nodes", tmp_path / "nodes")
    shown = on_a_terminal("replay", tmp_path / "log", *options)
    assert r"lead: b=1  1 up: b +1  1 down: a (Ana\x1b) -2" in shown
    assert [r"Ana\x1b", "1.000", "2", "0"] in [line.split()[1:] for line in shown.split("The leaders")[1].splitlines()]


def test_attributes_stand_beside_the_ids_and_stay_text(thi, tmp_path):
    (tmp_path / "nodes.csv").write_text('=head;ID;h0\n"=1+1";a;x\n')
    result = thi("compute", "-", "--order", 0, "--nodes", tmp_path / "nodes.csv", input="a b 1\n")
    assert result.stdout == "node,'=head,node_h0,h0\na,'=1+1,x,1\nb,,,0\n"


@pytest.mark.parametrize("content", ["7\tMED\n", "node,column 2\n7,MED\n", '{"column 2": "MED", "id": 7}\n'])
def test_attributes_come_in_several_formats(content, tmp_path):
    (tmp_path / "nodes").write_text(content)
    assert read_attributes(tmp_path / "nodes").of(7) == {"column 2": "MED"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [("id,x\na,1\na,2\n", "line 3: the node"), ("id,x\na\n", "line 2: it has 1 field"), ("id\na\n", "one more")],
)
def test_a_bad_table_of_attributes_is_explained(content, cause, tmp_path):
    (tmp_path / "nodes").write_text(content)
    with pytest.raises(InputError, match=cause):
        read_attributes(tmp_path / "nodes")


def test_a_log_that_looks_undirected_gets_a_note_unless_it_is_read_so(thi):
    log = "".join(f"{n} {n + 1} {n}\n" for n in range(12))
    assert "the smaller id is always first. They are read as one-way" in thi("compute", "-", input=log).stderr
    assert "look undirected" not in thi("compute", "-", "--undirected", input=log).stderr


def test_explain_fits_a_screen_and_gives_everything_on_request(thi, tmp_path):
    arguments = ("explain", write_log(tmp_path / "log", random_log(600, nodes=4)), "n1", "--order", 1)
    k = json.loads(thi(*arguments, "--json", "--depth", 0).stdout)["value"]
    assert len(thi(*arguments).stdout.splitlines()) <= 22 < k
    tree = thi(*arguments, "--all").stdout.partition("The best of")[0]
    neighbours = re.findall(r"(?m)^.── to (\w+), (\d+) edge", tree)
    assert len(neighbours) == len(dict(neighbours))
    assert sum(int(edges) for _, edges in neighbours) == k
    assert "more neighbour" not in tree


@pytest.mark.parametrize("command", [[], ["explain"], ["analyze", "spreaders"]])
def test_the_help_shows_no_python_types(thi, command):
    shown = thi(*command, "--help").stdout
    assert "--help" in shown
    assert "<bool>" not in shown
    assert "<list" not in shown


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compute", MESSAGES, "--every", "1d"], "Give a --window too"),
        (["replay", MESSAGES, "--every", "1d", "--state", "unused", "--output", "h.csv"], "Add --out-dir"),
        (["serve", "nowhere"], "holds no changes.jsonl"),
    ],
)
def test_bad_usage_names_the_way_out(thi, arguments, message, tmp_path):
    result = thi(*arguments, cwd=tmp_path)
    assert (result.returncode, message in result.stderr) == (2, True)


def test_the_default_step_of_a_mean_is_cut_to_what_the_times_leave_room_for(thi, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("source,target,time\na,b,1717200000123456789\nb,c,1717200000123456799\n")
    result = thi("compute", log, "--order", 0, "--window", 10)
    assert result.stdout.splitlines() == ["node,mean_h0", f"a,{5 / 6}", f"b,{1 / 6}", "c,0"]
    assert "--every is 2," in result.stderr
