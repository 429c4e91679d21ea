"""compute, replay, explain, analyze and demo, as a user runs them."""

import json
import os
import pty
import re
import signal
import subprocess
import sys

import pyarrow.parquet as pq
import pytest

from tests import reference
from tests.conftest import ROOT
from tests.consumers.conftest import OPTIONS
from tests.rig.forks import quick_thi
from tests.rig.logs import lines_in, random_log, write_log
from tests.rig.processes import THI, Running
from thi_stream import analysis, read_edges

MESSAGES = ROOT / "examples" / "messages.csv"


def on_a_terminal(*arguments, program=None, cwd=None, **variables):
    leader, follower = pty.openpty()
    environment = {name: value for name, value in os.environ.items() if name != "CI"} | {
        "TERM": "xterm",
        "COLUMNS": "150",
    }
    process = subprocess.Popen(
        [program or quick_thi(), *map(str, arguments)],
        stdout=follower,
        stderr=follower,
        cwd=cwd,
        env=environment | variables,
    )
    os.close(follower)
    shown = b""
    try:
        while piece := os.read(leader, 65_536):
            shown += piece
    except OSError:
        pass
    assert process.wait() == 0, shown
    return shown.decode()


def test_compute_gives_csv_when_piped_and_a_summary(thi):
    result = thi("compute", "-", "--order", 1, "--all-orders", "--end", 9, input="a b 1\nb c 2\nb b 3\nb a 2\nx y 9\n")
    assert result.stdout == "node,h0,h1\na,1,1\nb,2,0\nc,0,0\n"
    assert "standard input: space-separated, no header; source = column 1" in result.stderr
    assert "3 edges, 3 nodes, 1 self-loop dropped, 1 edge outside the chosen times; times from 1 to 2" in result.stderr


@pytest.mark.parametrize(("command", "output"), [(["compute"], "node,h8\n"), (["replay", "--every", 1], "")])
def test_an_empty_input_is_no_error(thi, command, output):
    result = thi(*command, "-", input="")
    assert (result.returncode, result.stdout) == (0, output)


def test_formulas_are_escaped_in_csv_alone(thi, tmp_path):
    labels = ["+x", "-1", "=1+1", "@a,b"]
    log = write_log(tmp_path / "log", [{"u": label, "v": "z", "t": 1} for label in labels])
    escaped = thi("compute", log, "--order", 0)
    assert escaped.stdout == "node,h0\n'+x,1\n-1,1\n'=1+1,1\n\"'@a,b\",1\nz,0\n"
    assert escaped.stderr.count("put a ' before 3 labels") == 1
    assert "\n=1+1," in thi("compute", log, "--raw-labels").stdout
    for name in ("out.jsonl", "out.parquet"):
        thi("compute", log, "--order", 0, "--output", tmp_path / name)
    expected = [{"node": label, "h0": 1} for label in labels] + [{"node": "z", "h0": 0}]
    assert lines_in(tmp_path / "out.jsonl") == pq.read_table(tmp_path / "out.parquet").to_pylist() == expected


@pytest.mark.parametrize(
    "command", [["compute"], ["replay", "--every", 5, "--watch", "0:1"], ["explain", "z", "--direction", "in"]]
)
def test_a_terminal_shows_control_characters_and_markup_and_does_not_obey_them(command, tmp_path):
    log = write_log(tmp_path / "log", [{"u": "\x1b]0;x\x07[b]:fire:", "v": "z", "t": 1}])
    shown = on_a_terminal(command[0], log, *command[1:], "--order", 0)
    assert r"\x1b]0;x\x07[b]:fire:" in shown
    assert "\x07" not in shown


def test_replay_on_a_terminal_has_a_bar_and_a_line_for_each_checkpoint():
    shown = on_a_terminal("replay", MESSAGES, "--every", "1d")
    assert len(re.findall(r"#\d +to 2024-03-0\d 00:00 +\d+ edges", shown)) == 3
    assert "━" in shown


@pytest.mark.parametrize("more", [[], ["--newest-first"], ["--direction", "in", "--algorithm", "stream"]])
def test_replay_sorts_a_file_and_equals_the_definition(replayed, more):
    log = random_log(300)
    edges = [(e["source"], e["target"], e["time"], e["time"] + 1) for e in log]
    direction, backwards = "in" if "in" in more else "out", "--newest-first" in more
    assert replayed(log[::2] + log[1::2], *more) == list(
        reference.checkpoints(edges, 3, 10, 40, backwards, [(2, 2)], direction=direction)
    )


def test_a_trip_that_fits_in_no_window_is_reported(thi):
    result = thi(
        "replay",
        "-",
        "--every",
        5,
        "--window",
        5,
        "--duration-column",
        4,
        "--time-column",
        3,
        input="a b 1 2\na b 4 2\n",
    )
    assert "2 edges, 2 nodes, 1 edge outside the chosen times" in result.stderr


def test_compute_keeps_graphs_apart(thi):
    log = "u,v,t,g\na,b,1,y\nb,c,2,x\nb,c,2,y\n"
    result = thi("compute", "-", "--order", 1, "--graph-column", "g", input=log)
    assert result.stdout == "graph,node,h1\nx,b,0\nx,c,0\ny,a,1\ny,b,0\ny,c,0\n"
    assert " 5 nodes" in result.stderr
    assert " 5 nodes" in thi("replay", "-", "--every", 5, "--graph-column", "g", input=log).stderr


def test_the_graphs_column_may_hold_the_sources_too(thi):
    result = thi("compute", "-", "--order", 0, "--graph-column", "from", input="from,to,time,ward\na,b,1,east\n")
    assert result.stdout == "graph,node,h0\na,a,1\na,b,0\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["compute", "nowhere.csv"], "cannot open nowhere.csv: No such file"),
        (["compute", MESSAGES, "--time-column", "when"], 'no column "when" for --time-column'),
        (["compute", MESSAGES, "--order", -1], '--order is "-1"'),
        (["compute", MESSAGES, "--order", "x"], "--order"),
        (["compute", MESSAGES, "--output", "out.xls"], "no known suffix"),
        (["compute", MESSAGES, "--output", MESSAGES], "is also the input"),
        (["compute", "-"], 'line 2, column "t": cannot read "NaN" as a time'),
        (["replay", MESSAGES], "--every is missing"),
        (["replay", MESSAGES, "--every", "1d", "--watch", "9:1"], "--watch names order 9, but --order is 8"),
        (["replay", MESSAGES, "--every", "1d", "--watch", "9"], "such as 8:5"),
        (["replay", MESSAGES, "--every", "1d", "--window", 0], "--window is 0"),
        (["replay", MESSAGES, "--every", 5], "--every is a bare number, but the times are dates"),
        (["replay", MESSAGES, "--every", "1d", "--dask", "local"], "--dask needs files and a --window"),
        (["replay", "kafka://me:secret@127.0.0.1:1/t", "--every", 5], "no user or password"),
        (["consume", MESSAGES, "--every", "1d"], "needs a --window"),
        (["consume", MESSAGES, "--every", 5, "--window", "1d"], "--every is a bare number"),
        (["consume", "/dev/null", "--every", 1, "--window", "all"], "cannot open /dev/null"),
        (["replay", MESSAGES, "--every", "1d", "--window", "1d", "--dask", "locl"], "or use --dask local"),
        (["explain", MESSAGES], "an argument is missing: give FILE... NODE"),
        (["explain", MESSAGES, "nobody"], 'the node "nobody"'),
        (["analyze", "spreaders", MESSAGES, "--beta", 2], "from 0 to 1"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_bad_usage_gets_one_message_and_exit_2(thi, arguments, message):
    result = thi(*arguments, input="u,v,t\na,b,NaN\n")
    assert (result.returncode, result.stdout) == (2, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert "secret" not in result.stderr


def test_options_can_come_from_the_environment(thi):
    result = thi("replay", MESSAGES, env=os.environ | {"THI_EVERY": "1d", "THI_WATCH": "1:1 2:2", "THI_LOG_JSON": "1"})
    assert [core["order"] for core in json.loads(result.stdout.splitlines()[0])["pseudocores"]] == [1, 2]
    assert {json.loads(line)["level"] for line in result.stderr.splitlines()} == {"info"}


@pytest.mark.parametrize("command", [["replay", "--every", "1"], ["compute"]])
def test_a_closed_pipe_ends_quietly(command, tmp_path):
    log = write_log(tmp_path / "log", random_log(30_000, nodes=30_000))
    process = subprocess.Popen([THI, *command, log], stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.readline()
    process.stdout.close()
    assert not re.search(rb"Traceback|Broken|Exception", process.stderr.read())
    assert process.wait() == 0


def test_ctrl_c_ends_a_replay_quietly(tmp_path):
    with Running("replay", write_log(tmp_path / "log", random_log(3000)), *OPTIONS, "--speed", 20) as running:
        running.until(lambda: running.records)
        assert running.stop(signal.SIGINT) == 130
        assert "Traceback" not in running.log


def test_help_loads_no_heavy_library():
    result = subprocess.run([sys.executable, "-X", "importtime", THI, "--help"], capture_output=True, text=True)
    assert "replay" in result.stdout
    assert not re.search(r"\| +(numba|pyarrow|kafka)$", result.stderr, re.MULTILINE)


def test_the_demo_is_seeded_labelled_and_makes_its_point(thi):
    first, second = thi("demo"), thi("demo")
    assert first.stdout == second.stdout
    assert "SIMULATED" in first.stderr
    assert re.search(r"night-digest +degree +\d+ \(rank +1\) +index +0", first.stderr)
    assert re.search(r"early-dispatch +degree +\d+ \(rank \d\d\) +index +\d+ \(rank +1\)", first.stderr)
    assert any("early-dispatch" in json.loads(line)["pseudocores"][0]["entered"] for line in first.stdout.splitlines())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "shown"),
    [
        ("orders", "cannot tell which order finds spreaders"),
        ("reachability", "k-core"),
        ("spreaders", "ranked spreaders best"),
        ("cores", "communities"),
    ],
)
def test_each_study_prints_a_table_or_what_the_library_gives_as_json_and_draws(thi, study, shown, tmp_path):
    assert shown in thi("analyze", study, MESSAGES, "--plot", tmp_path / "plot.svg").stdout
    assert "<svg" in (tmp_path / "plot.svg").read_text()
    expected = getattr(analysis, study)(read_edges(MESSAGES)).to_dict()
    assert json.loads(thi("analyze", study, MESSAGES, "--json").stdout) == json.loads(json.dumps(expected))


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet"])
def test_an_exported_pseudocore_reads_back(thi, suffix, tmp_path):
    core = tmp_path / f"core.{suffix}"
    thi("analyze", "cores", MESSAGES, "--k", 0, "--duration", "90m", "--output", core)
    assert (
        thi("compute", core, "--duration-column", "duration").stdout
        == thi("compute", MESSAGES, "--duration", "90m").stdout
        != ""
    )
