"""Temporary files are private and never stay, and a lack of room is said plainly."""

import errno
import gzip
import os
import shutil
import signal
import sys
from types import SimpleNamespace

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.rig.processes import Running
from thi_stream import cores
from thi_stream.errors import InputError, WriteError
from thi_stream.large import Room, folders, read_within
from thi_stream.reading import ReadOptions
from thi_stream.reading.formats import frames

HOLDER = """
import os, sys, time
from pathlib import Path
from thi_stream.large import Room

with Room(1, Path(sys.argv[1])) as room:
    room.new_path().touch()
    if not os.fork():
        sys.exit()
    os.wait()
    print("ready", file=sys.stderr, flush=True)
    time.sleep(100)
"""


def holder(folder):
    def take_signals():
        for number in (signal.SIGINT, signal.SIGHUP):
            signal.signal(number, signal.SIG_DFL)

    return Running("-c", HOLDER, folder, command=[sys.executable], preexec_fn=take_signals)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_removes_the_private_folder_and_a_fork_does_not(tmp_path, number):
    with holder(tmp_path) as job:
        job.says("ready")
        (folder,) = tmp_path.iterdir()
        assert (folder / "0.run").exists()
        assert folder.stat().st_mode & 0o077 == 0
        assert job.stop(number) == -number
    assert not list(tmp_path.iterdir())


def test_the_next_job_removes_the_files_of_a_killed_one_and_not_those_of_a_live_one(tmp_path):
    with holder(tmp_path) as job:
        job.says("ready")
        with Room(1, tmp_path).reading():
            assert len(list(tmp_path.glob("*/0.run"))) == 1
        job.stop(signal.SIGKILL)
    with Room(1, tmp_path).reading():
        assert not list(tmp_path.iterdir())
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_DFL


def test_the_default_is_a_quarter_of_the_containers_memory(monkeypatch):
    monkeypatch.setattr(cores, "memory_limit", lambda: 4000)
    assert Room.of(None, None).memory == 1000


def test_bad_options_are_refused_at_once(tmp_path):
    with pytest.raises(InputError, match="is no folder"):
        Room.of(None, tmp_path / "missing")
    with pytest.raises(InputError, match="holds no edge"):
        Room.of("0MB", None)


def test_a_folder_in_memory_gets_a_warning(tmp_path, monkeypatch):
    device = tmp_path.stat().st_dev
    monkeypatch.setattr(folders, "MOUNT_TABLE", tmp_path / "mounts")
    for kind, warns in (("tmpfs", True), ("ext4", False)):
        folders.MOUNT_TABLE.write_text(f"30 25 {os.major(device)}:{os.minor(device)} / /tmp rw - {kind} none rw\n")
        assert bool(Room(1, tmp_path).warning_on_folder()) == warns


@pytest.fixture
def ten_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(frames, "ROWS_PER_BLOCK", 100)
    pq.write_table(
        pa.table({"source": [1] * 1000, "target": [2] * 1000, "time": range(1000)}), tmp_path / "log.parquet"
    )
    return tmp_path / "log.parquet"


def test_too_little_disk_is_known_from_the_first_run(ten_blocks, tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=5000))
    with pytest.raises(WriteError, match=r"need about 14.\d kB more, but only 5 kB"), Room(1000, tmp_path) as room:
        read_within([ten_blocks], ReadOptions(), room)
    assert room.phase == ("reading, 100 rows", pytest.approx(0.1))
    assert list(tmp_path.iterdir()) == [ten_blocks]


def test_a_disk_that_fills_later_is_named(tmp_path):
    with pytest.raises(WriteError, match=r"no room left.*`temp_dir`"), Room(1, tmp_path) as room:
        raise WriteError(errno.ENOSPC, "No space left on device", str(room.new_path()))


def test_the_share_of_reading_goes_by_the_bytes_of_all_files(tmp_path):
    for name in "abcd":
        (tmp_path / f"{name}.csv.gz").write_bytes(gzip.compress(b"source,target,time\na,b,1\n"))
    shares = []
    room = Room(10**9)
    room.report = lambda _, share: shares.append(share)
    read_within([tmp_path], ReadOptions(), room)
    assert shares == [0.25, 0.5, 0.75, 1]
