"""A fork of `thi` cannot be told from a new process, and the tests really get forks."""

import os
import signal
import subprocess

import psutil
import pytest

from tests.conftest import ROOT
from tests.consumers.conftest import OPTIONS
from tests.rig.forks import THI
from tests.rig.logs import random_log, write_log
from tests.rig.processes import Running

MESSAGES = ROOT / "examples" / "messages.csv"


@pytest.mark.parametrize(
    "arguments",
    [("compute", MESSAGES), ("replay", MESSAGES, "--every", "1d", "--quiet"), ("compute", ROOT / "absent.csv")],
    ids=["compute", "replay", "error"],
)
def test_a_fork_gives_what_a_new_process_gives(thi, arguments):
    fork, new = thi(*arguments), subprocess.run([THI, *arguments], capture_output=True, text=True)
    assert (fork.returncode, fork.stdout, fork.stderr) == (new.returncode, new.stdout, new.stderr)


@pytest.mark.skipif(bool(os.environ.get("THI_TEST_NEW_PROCESSES")), reason="nothing is forked")
@pytest.mark.parametrize(("variables", "forked"), [({"THI_THREADS": "1"}, True), ({"TZ": "Asia/Kathmandu"}, False)])
def test_only_a_variable_that_an_import_may_read_needs_a_new_process(variables, forked, tmp_path):
    log = write_log(tmp_path / "log", random_log(200))
    with Running("consume", log, *OPTIONS, env=os.environ | variables) as running:
        running.until(lambda: running.records)
        command = psutil.Process(running.process.command_pid)
        assert (command.pid != running.process.pid) == forked
        assert running.stop(signal.SIGKILL) == -signal.SIGKILL
        assert not command.is_running()
