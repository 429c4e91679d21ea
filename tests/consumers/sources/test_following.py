"""consume on standard input and on a followed file."""

import base64
import gzip
import json
import shutil
import signal
import subprocess
import time

import pytest

from tests.consumers.conftest import OPTIONS
from tests.rig.logs import append, lines_in, random_log
from tests.rig.processes import THI, Running, wait_for

LOG = random_log(600)
HEADER = "source,target,time\n"


def as_csv(edges):
    return "".join(f"{edge['source']},{edge['target']},{edge['time']}\n" for edge in edges)


def test_the_end_of_standard_input_flushes(thi, replayed):
    for text in (HEADER + as_csv(LOG).rstrip(), "".join(json.dumps(edge) + "\n" for edge in LOG)):
        assert list(map(json.loads, thi("consume", "-", *OPTIONS, input=text).stdout.splitlines())) == replayed(LOG)


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_saves_and_does_not_flush_and_repeated_input_is_skipped(thi, replayed, tmp_path, stop):
    with Running("consume", "-", *OPTIONS, "--state", tmp_path, stdin=subprocess.PIPE) as running:
        running.process.stdin.write(as_csv(LOG[:100]).encode())
        running.process.stdin.flush()
        running.until(lambda: len(running.records) == 3)
        assert running.stop(stop) == 0
        first = running.records
    rest = thi("consume", "-", *OPTIONS, "--state", tmp_path, input=as_csv(LOG)).stdout.splitlines()
    assert len(first) == 3
    assert first + list(map(json.loads, rest)) == replayed(LOG)


@pytest.mark.parametrize("new", [100, 5000])
def test_input_that_only_starts_as_before_is_refused_and_not_skipped(thi, tmp_path, new):
    log, arguments = random_log(10_000), ("consume", "-", *OPTIONS, "--state", tmp_path)
    assert thi(*arguments, input=as_csv(log)).returncode == 0
    result = thi(*arguments, input=as_csv(log[:9000]) + "x,y,5000\n" * new)
    assert (result.returncode, result.stdout) == (2, "")
    assert "are not those that were read" in result.stderr
    assert thi(*arguments, input=as_csv(log) + "x,y,5000\n").stdout


def test_a_signal_that_a_wrapper_passes_on_twice_is_one(tmp_path):
    (path := tmp_path / "log").write_text(as_csv(LOG))
    with Running("consume", path, *OPTIONS) as running:
        running.until(lambda: running.records)
        running.process.terminate()
        time.sleep(0.002)
        assert running.stop() == 0


def test_bad_lines_go_to_the_rejects_with_their_bytes_and_stop_nothing(replayed, tmp_path):
    bad = [
        b"n1,n2,soon",
        b"n1,n2,3",
        b'"n1,n2,99',
        b"\xff,n2,99",
        b"n1,n2,2024-01-01",
        b"n1,n2,9999999999",
        b"n1," + b"x" * 3_000_000,
    ]
    content = (HEADER + as_csv(LOG[:300])).encode() + b"\n".join(bad) + b"\n" + as_csv(LOG[300:]).encode()
    with Running("consume", "-", *OPTIONS, "--time-unit", "s", "--out-dir", tmp_path, stdin=subprocess.PIPE) as running:
        running.process.communicate(content, 90)
    rejects = lines_in(tmp_path / "rejects.jsonl")
    assert lines_in(tmp_path / "changes.jsonl") == replayed(LOG)
    assert [reject["origin"] for reject in rejects] == [f"standard input, line {302 + i}" for i in range(len(bad))]
    assert [
        base64.b64decode(r["record_base64"]) if "record_base64" in r else r["record"].encode() for r in rejects[:-1]
    ] == bad[:-1]
    for reject, cause in zip(
        rejects,
        ["cannot read", "late", "double quote", "Unicode", "is a date", "--max-ahead", "line is over"],
        strict=True,
    ):
        assert cause in reject["reason"]


@pytest.mark.parametrize("banner", ["{}", "exporter started as 1"])
def test_a_banner_that_comes_alone_does_not_settle_the_format(banner, tmp_path):
    (path := tmp_path / "log").write_text(banner + "\n")
    with Running("consume", path, *OPTIONS) as running:
        running.says(str(path))
        append(path, "".join(json.dumps(edge) + "\n" for edge in LOG))
        running.until(lambda: len(running.records) == 19)


def test_a_rejected_edge_does_not_make_the_ticks_finer(thi):
    result = thi("consume", "-", *OPTIONS, input="u,v,t\na,b,1000\na,b,1.000000000000001\na,b,5000\n")
    assert "2 edges" in result.stderr.splitlines()[-1]


@pytest.mark.slow
def test_a_stop_is_prompt_and_loses_nothing_while_nobody_reads_standard_output(thi, replayed, tmp_path):
    log = random_log(30_000)
    (tmp_path / "log").write_text(as_csv(log))
    arguments = ["consume", "-", *map(str, OPTIONS), "--state", str(tmp_path)]
    with (tmp_path / "log").open() as source:
        process = subprocess.Popen([THI, *arguments], stdin=source, stdout=subprocess.PIPE)
    wait_for((tmp_path / "state.thi").exists)
    time.sleep(1)
    process.terminate()
    assert process.wait(30) == 0
    lines = process.stdout.read().decode().split("\n")[:-1] + thi(*arguments, input=as_csv(log)).stdout.splitlines()
    assert list({record["sequence"]: record for record in map(json.loads, lines)}.values()) == replayed(log)


def test_a_restart_on_an_emptied_file_keeps_its_columns_and_sees_a_rotation(tmp_path):
    (path := tmp_path / "log").write_text("target,source,time\nb,a,1\n")
    arguments = ("consume", path, "--every", 10, "--window", 10, "--order", 0, "--state", tmp_path / "state")
    with Running(*arguments) as running:
        running.says("with a header")
        path.write_text("")
        running.says("truncated")
        running.stop()
    append(path, "y,x,3\n")
    rename(path)
    path.write_text("q,r,11\n")
    with Running(*arguments) as running:
        assert running.until(lambda: running.records)[0]["changes"] == {"a": [0, 1], "x": [0, 1]}


def test_without_another_place_rejects_go_to_standard_error(thi):
    assert (
        'rejected standard input, line 3: late: the time "1"'
        in thi("consume", "-", *OPTIONS, input="a,b,50\na,b,51\na,b,1\n").stderr
    )


def test_the_wall_clock_closes_a_boundary_that_no_edge_does(tmp_path):
    (tmp_path / "log").write_text(f"a,b,{time.time():.3f}\n")
    with Running("consume", tmp_path / "log", "--every", "1s", "--window", "1s", "--wall-clock") as running:
        running.until(lambda: [record["edges"] for record in running.records] == [1, 0])


def rename(path):
    path.rename(path.with_name("log.1"))


def copy_and_truncate(path):
    shutil.copy(path, path.with_name("log.1"))
    path.write_text("")


@pytest.mark.parametrize("rotate", [rename, copy_and_truncate])
@pytest.mark.parametrize("while_stopped", [False, True])
def test_a_followed_file_loses_nothing_to_half_lines_and_rotation(rotate, while_stopped, replayed, tmp_path):
    path, changes, expected = tmp_path / "log", tmp_path / "out" / "changes.jsonl", replayed(LOG)
    arguments = ("consume", path, *OPTIONS, "--state", tmp_path / "state", "--out-dir", changes.parent)
    early = HEADER + as_csv(LOG[:200])
    path.write_text(early[:-2])
    with Running(*arguments) as first:
        first.until(lambda: len(lines_in(changes)) == 6)
        first.stop() if while_stopped else first.process.send_signal(signal.SIGSTOP)
        append(path, early[-2:] + as_csv(LOG[200:300]))
        rotate(path)
        append(path, HEADER + as_csv(LOG[300:]))
        first.process.send_signal(signal.SIGCONT)
        with Running(*arguments) if while_stopped else first as running:
            running.until(lambda: lines_in(changes) == expected[:-1])
    assert lines_in(changes.with_name("rejects.jsonl")) == []


def test_a_file_that_is_truncated_and_refilled_is_read_from_its_start(replayed, tmp_path):
    (path := tmp_path / "log").write_text(HEADER + as_csv(LOG[:91]))
    with Running("consume", path, *OPTIONS) as running:
        running.until(lambda: len(running.records) == 3)
        path.write_text(as_csv(LOG[91:]))
        running.until(lambda: len(running.records) == 19)
        assert running.records == replayed(LOG)[:-1]
        assert "was truncated" in running.log


def test_rotations_that_outran_a_stopped_consumer_are_read_in_order_and_a_lost_file_is_a_gap(thi, replayed, tmp_path):
    (path := tmp_path / "log").write_text(as_csv(LOG[:91]))
    arguments = ("consume", path, *OPTIONS, "--state", tmp_path / "state")
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 3)
        running.stop()
    path.rename(tmp_path / "elsewhere")
    (tmp_path / "log.1").write_text(as_csv(LOG[91:300]))
    path.write_text(as_csv(LOG[300:]))
    refused = thi(*arguments)
    assert refused.returncode == 1
    assert "--accept-gap" in refused.stderr
    (tmp_path / "elsewhere").rename(tmp_path / "log.2")
    with Running(*arguments) as running:
        running.until(lambda: len(running.records) == 16)
        assert running.records == replayed(LOG)[3:-1]


def test_a_file_that_is_saved_anew_with_more_lines_is_not_read_twice(replayed, tmp_path):
    (path := tmp_path / "log").write_text(as_csv(LOG[:100])[:-2])
    with Running("consume", path, *OPTIONS) as running:
        running.until(lambda: len(running.records) == 3)
        (tmp_path / "new").write_text(as_csv(LOG))
        (tmp_path / "new").replace(path)
        running.until(lambda: len(running.records) == 19)
        assert (running.records, "rejected" in running.log) == (replayed(LOG)[:-1], False)


def compress(path, name):
    path.with_name(name).write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()


@pytest.mark.parametrize("unread", ["log.1", "log.1.gz"])
def test_a_file_that_was_rotated_after_ours_is_read_although_ours_is_compressed(replayed, tmp_path, unread):
    (path := tmp_path / "log").write_text(as_csv(LOG[:91]))
    with Running("consume", path, *OPTIONS) as running:
        running.until(lambda: len(running.records) == 3)
        running.process.send_signal(signal.SIGSTOP)
        compress(path, "log.2.gz")
        path.write_text(as_csv(LOG[91:300]))
        compress(path, unread) if unread.endswith("gz") else rename(path)
        (tmp_path / "log.bak").write_text("x,y,99\n")
        path.write_text(as_csv(LOG[300:]))
        running.process.send_signal(signal.SIGCONT)
        running.until(lambda: len(running.records) == 19)
        assert running.records == replayed(LOG)[:-1]


@pytest.mark.slow
@pytest.mark.parametrize("read", [0, 100])
def test_a_restart_between_a_rotation_and_the_new_file_waits_for_it(thi, replayed, tmp_path, read):
    (path := tmp_path / "log").write_text(HEADER + as_csv(LOG[:read]))
    arguments = ("consume", path, *OPTIONS, "--state", tmp_path / "state", "--out-dir", tmp_path / "out")
    with Running(*arguments) as running:
        running.until((tmp_path / "state/state.thi").exists)
        running.stop()
    append(path, as_csv(LOG[read:300]))
    path.rename(tmp_path / "elsewhere")
    refused = thi(*arguments)
    assert (refused.returncode, "--accept-gap" in refused.stderr) == (1, True)
    (tmp_path / "elsewhere").rename(tmp_path / "log.1")
    with Running(*arguments) as running:
        running.says("reading the rest of log.1")
        path.write_text(HEADER + as_csv(LOG[300:]))
        running.until(lambda: lines_in(tmp_path / "out/changes.jsonl") == replayed(LOG)[:-1])
