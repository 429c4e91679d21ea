"""With an empty cache, small jobs run as plain Python and another process fills the cache."""

import gzip
import os
import shutil
import subprocess
import sys
from contextvars import ContextVar

import numpy as np
import psutil
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thi_stream
from tests.conftest import ROOT
from tests.rig.processes import THI, wait_for
from thi_stream.kernels.compiling import background, folders, interpreting
from thi_stream.kernels.compiling.interpreting import Interpreter, compiled_only, finite_job
from thi_stream.kernels.layers import links, sweep

MESSAGES = ROOT / "examples" / "messages.csv"


def with_cache(folder):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder)}
    environment.pop(folders.FOLDER_VARIABLE, None)
    return environment


@pytest.fixture
def cold(monkeypatch):
    """An interpreter that finds the cache empty. The job of a command that ran in this process earlier is hidden."""
    monkeypatch.setattr(interpreting, "_job_started_at", ContextVar("job_started_at", default=None))
    monkeypatch.setattr(interpreting, "is_marked", lambda _: False)
    return Interpreter()


@pytest.mark.parametrize(
    "job",
    [
        ["compute", MESSAGES, "--all-orders"],
        ["replay", MESSAGES, "--window", "1d", "--every", "1h", "--alert", "2", "--max-jump", "5h"],
        ["replay", MESSAGES, "--every", "6h", "--direction", "in"],
        ["explain", MESSAGES, "early-dispatch", "--order", "2", "--json"],
        ["trace", MESSAGES, "early-dispatch", "--max-wait", "3h"],
        ["demo", "--days", "2"],
    ],
    ids=lambda job: job[0],
)
def test_a_small_job_compiles_nothing_and_gives_the_same_output(job, thi, tmp_path):
    first, warm = thi(*job, env=with_cache(tmp_path)), thi(*job)
    assert (first.returncode, first.stdout, first.stderr) == (0, warm.stdout, warm.stderr)
    assert not list(tmp_path.rglob("*.nbi"))


def test_the_librarys_first_small_call_compiles_nothing_and_starts_no_process(tmp_path):
    script = "import sys, thi_stream as thi; thi.temporal_h_index(sys.argv[1]); thi.trace(sys.argv[1], 'ops-1')"
    environment = with_cache(tmp_path) | {background.OFF_VARIABLE: ""}
    subprocess.run([sys.executable, "-c", script, MESSAGES], env=environment, check=True)
    assert not [path for path in tmp_path.rglob("*") if path.is_file()]


def test_a_large_log_in_a_small_file_is_not_interpreted(tmp_path):
    shutil.copytree(folders.cache_folder(), tmp_path / folders.folder_name(), ignore=shutil.ignore_patterns("all.done"))
    (path := tmp_path / "log.csv.gz").write_bytes(gzip.compress(b"source,target,time\n" + b"a,b,1\nb,a,2\n" * 200_000))
    script = (
        "import sys, thi_stream as thi; from thi_stream.kernels.compiling.interpreting import interpreter;"
        "print(thi.temporal_h_index(sys.argv[1], 1).top(1), interpreter.seconds)"
    )
    result = subprocess.run([sys.executable, "-c", script, path], env=with_cache(tmp_path), capture_output=True)
    assert result.stdout == b"[('a', 200000)] 0.0\n"


@settings(max_examples=30)
@given(st.lists(st.tuples(*[st.integers(0, 3)] * 2, st.integers(0, 40), st.integers(0, 3)), min_size=1, max_size=300))
def test_python_gives_what_machine_code_gives(rows):
    edges = thi_stream.Edges(*zip(*rows, strict=True))
    expected = thi_stream.temporal_h_index(edges, 3).to_arrow()
    with pytest.MonkeyPatch.context() as patch:
        for module in (links, sweep):
            for name, kernel in list(vars(module).items()):
                if hasattr(kernel, "py_func"):
                    patch.setattr(module, name, lambda *given, f=kernel.py_func: Interpreter().run(f, *given))
        assert thi_stream.temporal_h_index(edges, 3).to_arrow() == expected


@pytest.mark.parametrize("limit", ["size", "work", "time"])
def test_past_any_limit_a_job_compiles_for_good_and_first_what_it_has_put_off(limit, cold):
    function, small, compiled = links.split_rows.py_func, (np.zeros(4),), []
    with finite_job():
        assert cold.takes(function, small)
        cold.put_off(lambda: compiled.append("group"))
        if limit == "size":
            assert not cold.takes(function, (1, (np.zeros(interpreting.MOST_ELEMENTS + 1),)))
        elif limit == "work":
            cold.announce(interpreting.MOST_WORK + 1)
        else:
            cold.seconds = interpreting.MOST_SECONDS + 1
        assert not cold.takes(function, small)
    assert compiled == ["group"]


def test_only_a_finite_job_is_interpreted(cold):
    assert not cold.is_on()
    with compiled_only(), finite_job():
        assert not cold.is_on()
    with finite_job():
        assert cold.is_on()


def test_no_compiler_is_started_for_a_temporary_cache(tmp_path, monkeypatch):
    monkeypatch.delenv(background.OFF_VARIABLE)
    monkeypatch.delenv(folders.FOLDER_VARIABLE, raising=False)
    monkeypatch.setattr(background, "cache_folder", lambda: tmp_path)
    background.complete_cache_in_background()
    assert not list(tmp_path.iterdir())


def compilers_of(folder):
    found = (process for process in psutil.process_iter(["environ"]) if process.info["environ"])
    return [process for process in found if process.info["environ"].get(folders.FOLDER_VARIABLE) == str(folder)]


def test_two_commands_leave_one_compiler_that_holds_neither_pipe_nor_terminal(tmp_path):
    folder = tmp_path / folders.folder_name()
    environment = with_cache(tmp_path) | {background.OFF_VARIABLE: ""}
    try:
        for _ in range(2):
            subprocess.run([THI, "compute", MESSAGES], env=environment, capture_output=True, check=True, timeout=60)
        [compiler] = compilers_of(folder)
        assert os.getsid(compiler.pid) == compiler.pid
        wait_for(lambda: compiler.nice() == 19)
    finally:
        for compiler in compilers_of(folder):
            compiler.kill()


def test_the_compiler_completes_the_cache_and_ends_by_itself(tmp_path, monkeypatch):
    folder = tmp_path / folders.folder_name()
    shutil.copytree(folders.cache_folder(), folder, ignore=shutil.ignore_patterns("*.done"))
    monkeypatch.setattr(background, "cache_folder", lambda: folder)
    # At its own low priority, it would hardly get a core from the other tests.
    at_full_priority = "import os, pathlib; os.nice = pathlib.Path.write_text = lambda *_: None"
    with background.start_compiler(at_full_priority + background._COMPILE_ALL) as compiler:
        assert compiler.wait() == 0
    assert (folder / "all.done").exists()
