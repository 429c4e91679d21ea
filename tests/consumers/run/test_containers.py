"""A consumer as containers and systemd run it: on a read-only root, as PID 1, and with signals from the start."""

import os
import shutil
import signal
import subprocess
import sys

import psutil
import pytest

from tests.consumers.conftest import OPTIONS
from tests.rig.logs import lines_in, random_log, write_log
from tests.rig.processes import THI, Running, wait_for

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's namespaces and /proc")

ALL_READ_ONLY_BUT_THE_VOLUME = """
mount --bind "$VOLUME" "$VOLUME"
for place in $(findmnt --list --noheadings --output TARGET --types ext4,xfs,btrfs,overlay,tmpfs); do
    [ "$place" = "$VOLUME" ] || mount -o remount,bind,ro "$place" || true
done
cd /
! touch /tmp/must-fail 2> /dev/null || exit 9
exec "$@"
"""


@pytest.fixture
def unshare():
    path = shutil.which("unshare")
    if not path or subprocess.run([path, "-Urmpf", "true"], capture_output=True).returncode:
        pytest.skip("needs unshare, and the right to make namespaces")
    return path


def has_signal(pid, field, number):
    with open(f"/proc/{pid}/status") as status:
        mask = next(line.split()[1] for line in status if line.startswith(field))
    return bool(int(mask, 16) >> (number - 1) & 1)


def test_a_read_only_root_needs_only_the_volume_and_compiles_nothing(unshare, tmp_path):
    """A compressed log is unpacked into a temporary file."""
    subprocess.run(["gzip", write_log(tmp_path / "edges-1.jsonl", random_log(200))], check=True)
    command = [unshare, "-Urm", "sh", "-c", ALL_READ_ONLY_BUT_THE_VOLUME, "sh", THI]
    flags = ["--state", tmp_path / "state", "--out-dir", tmp_path / "out"]
    environment = os.environ | {"VOLUME": str(tmp_path)}
    with Running("consume", tmp_path / "edges-*", *OPTIONS, *flags, command=command, env=environment) as running:
        running.until(lambda: len(lines_in(tmp_path / "out/changes.jsonl")) > 3)
        assert running.stop() == 0
    assert "compiling" not in running.log


def test_as_pid_1_it_stops_while_it_is_still_starting(unshare, tmp_path):
    with Running("consume", tmp_path / "log", *OPTIONS, command=[unshare, "-Urpf", "--kill-child", THI]) as running:
        wait_for(psutil.Process(running.process.pid).children)
        [first] = psutil.Process(running.process.pid).children()
        wait_for(lambda: has_signal(first.pid, "SigCgt", signal.SIGTERM))
        first.terminate()
        assert running.process.wait(30) in (0, 128 + signal.SIGTERM)
    assert "Traceback" not in running.log


def test_a_reload_while_it_starts_does_not_end_it(tmp_path):
    log = write_log(tmp_path / "log", random_log(200))
    with Running("consume", log, *OPTIONS, "--out-dir", tmp_path / "out", command=[THI]) as running:
        pid = running.process.pid
        wait_for(lambda: has_signal(pid, "SigIgn", signal.SIGHUP) or has_signal(pid, "SigCgt", signal.SIGHUP))
        running.process.send_signal(signal.SIGHUP)
        running.until(lambda: lines_in(tmp_path / "out/changes.jsonl"))
        assert running.stop() == 0
