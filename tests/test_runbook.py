"""Each block of commands in the runbook runs, also a second time, and leaves a consumer that publishes again."""

import os
import re
import shutil
import subprocess
import time
from pathlib import Path

import pytest

from tests.conftest import ROOT
from tests.rig.logs import append, as_json_lines, lines_in, random_log, write_log
from tests.rig.processes import THI, Running

BACKUP, *BLOCKS = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/operating/runbook.md").read_text(), re.DOTALL)
START = int(time.time()) // 10 * 10 - 1000
LOG = [edge | {"time": START + edge["time"]} for edge in random_log(300)]
OPTIONS = {"THI_ORDER": "3", "THI_EVERY": "10s", "THI_WINDOW": "40s", "THI_STATE": "state", "THI_OUT_DIR": "out"}
ENVIRONMENT = os.environ | OPTIONS | {"SOURCE": "log", "PATH": f"{Path(THI).parent}{os.pathsep}{os.environ['PATH']}"}


def shell(command, folder):
    return Running("-ec", command, command=["bash"], cwd=folder, env=ENVIRONMENT)


def sequence_in(folder):
    return max((record["sequence"] for record in lines_in(folder / "out/changes.jsonl")), default=0)


@pytest.fixture(scope="module")
def stopped(tmp_path_factory):
    """The folder of a consumer that was backed up at its third record, and stopped after its fourth."""
    folder = tmp_path_factory.mktemp("runbook")
    write_log(folder / "log", LOG[:100])
    with shell('exec thi consume "$SOURCE"', folder) as running:
        running.until(lambda: sequence_in(folder) == 3)
        for _ in range(2):
            subprocess.run(["bash", "-ec", BACKUP], cwd=folder, env=ENVIRONMENT, check=True)
        append(folder / "log", as_json_lines(LOG[100:130]))
        running.until(lambda: sequence_in(folder) == 4)
        assert running.stop() == 0
    return folder


@pytest.mark.parametrize("block", BLOCKS, ids=lambda block: block.splitlines()[-1][:60])
@pytest.mark.slow
def test_the_commands_mend_their_fault(block, stopped, tmp_path):
    folder = shutil.copytree(stopped, tmp_path / "run")
    rest, status = LOG[130:], None
    if "--accept-gap" in block:
        (folder / "log").unlink()
        status = 1
    elif ".damaged" in block:
        (folder / "state/state.thi").write_bytes(b"damaged")
        status = 2
    elif "caller" in block:
        rest = [{"caller": edge["source"], "callee": edge["target"], "time": edge["time"]} for edge in rest]
    append(folder / "log", as_json_lines(rest[:80]))
    if status:
        with shell('exec thi consume "$SOURCE"', folder) as refused:
            assert refused.process.wait(60) == status
    run_until_it_publishes(block, folder, rest[79]["time"])
    append(folder / "log", as_json_lines(rest[80:]))
    run_until_it_publishes(block, folder, rest[-1]["time"])
    assert lines_in(folder / "out/rejects.jsonl") == []


def run_until_it_publishes(block, folder, last_time):
    def has_caught_up():
        return any(record["end"] > last_time - 30 for record in lines_in(folder / "out/changes.jsonl"))

    with shell(block.replace("thi consume", "exec thi consume"), folder) as running:
        if "thi consume" in block:
            running.until(lambda: "going on from" in running.log and has_caught_up())
            running.process.terminate()
        assert running.process.wait(60) == 0, running.log
