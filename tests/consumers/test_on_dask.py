"""`thi compute` and `thi replay` on Dask give the bytes of one process."""

import genericpath
import os
import signal
import time

import distributed
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tests.consumers.conftest import OPTIONS
from tests.rig.logs import as_json_lines, lines_in, random_log, write_log
from tests.rig.processes import Running
from tests.stores.conftest import bucket, moto, only_made_up_accounts  # noqa: F401
from thi_stream.consumers.on_dask.digests import digest_in_order
from thi_stream.reading import ReadOptions

pytestmark = pytest.mark.slow

QUIET = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
SETTINGS = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": QUIET, "threads_per_worker": 1}
SMALL = ("--memory", "60KB")
LOG = [
    edge | {"time": edge["time"] + 500 * (i > 2000) + (i > 2500) / 2, "d": i % 50, "g": "abc"[i % (2 + (i < 700))]}
    for i, edge in enumerate(random_log(3000, nodes=5))
]


@pytest.fixture(scope="module")
def client():
    with distributed.LocalCluster(n_workers=2, **SETTINGS) as cluster, distributed.Client(cluster) as connected:
        yield connected


@pytest.fixture
def on_dask(client, tmp_path):
    (tmp_path / "temp").mkdir()
    yield "--dask", client.scheduler.address, "--temp-dir", tmp_path / "temp", *SMALL
    assert not list((tmp_path / "temp").iterdir())


@pytest.fixture
def blind(client):
    """Workers that see no temporary folder of the command, as on other machines."""

    def hide():
        is_file = genericpath.seen_is_file = genericpath.isfile
        genericpath.isfile = lambda path: "thi-edges-" not in str(path) and is_file(path)

    def show():
        genericpath.isfile = genericpath.seen_is_file

    client.run(hide)
    yield
    client.run(show)


def written(form, path, log=LOG):
    if form == "parquet":
        pq.write_table(pa.Table.from_pylist(log), path, row_group_size=400)
    elif form == "folder":
        path.mkdir()
        (path / "README.md").write_text("Made-up edges.")
        for part in range(3):
            write_log(path / f"{part}.jsonl", log[part::3])
    else:
        write_log(path, log)
    return path


def files_in(folder):
    return {file.relative_to(folder): file.read_bytes() for file in folder.rglob("*.*")}


@pytest.mark.parametrize(
    ("form", "more"),
    [
        ("parquet", ["--duration-column", "d", "--all-orders", "--start", 1100]),
        ("folder", ["--graph-column", "g", "--direction", "in", "--undirected", "--dedupe"]),
    ],
)
def test_compute_gives_the_bytes_of_one_process(thi, on_dask, tmp_path, form, more):
    path = written(form, tmp_path / "log")
    alone, shared = (thi("compute", path, *more, *how) for how in ([], on_dask))
    assert shared.stdout == alone.stdout != "", shared.stderr
    assert shared.stderr.endswith(alone.stderr)


@pytest.mark.parametrize(
    ("form", "more"),
    [
        ("jsonl", ["--dedupe"]),
        ("parquet", ["--newest-first", "--duration-column", "d", "--graph-column", "g"]),
        ("folder", ["--graph-column", "g", "--dedupe", "--keep-snapshots", "all"]),
    ],
)
def test_a_backfill_gives_the_bytes_of_one_process(thi, on_dask, tmp_path, form, more):
    arguments = ("replay", written(form, tmp_path / "log"), *OPTIONS, *more)
    alone = thi(*arguments, "--out-dir", tmp_path / "alone")
    shared = thi(*arguments, "--out-dir", tmp_path / "shared", *on_dask)
    assert shared.stdout == alone.stdout != "", shared.stderr
    counts = [
        [part for part in run.stderr.splitlines()[-1].split(", ") if " in " not in part] for run in (alone, shared)
    ]
    assert counts[0] == counts[1]
    if form != "parquet":  # which files a drained graph leaves depends on when the commits fall
        assert files_in(tmp_path / "alone") == files_in(tmp_path / "shared")


def test_without_a_shared_folder_a_backfill_sends_its_ranges_and_compute_stops(thi, on_dask, blind, tmp_path):
    path = written("folder", tmp_path / "log")
    arguments = ("replay", path, *OPTIONS, "--graph-column", "g")
    sent = thi(*arguments, *on_dask)
    assert sent.stdout == thi(*arguments).stdout != ""
    assert "read here and sent" in sent.stderr
    assert "Set --temp-dir to a folder that this machine and all workers reach" in thi("compute", path, *on_dask).stderr


@pytest.mark.parametrize("form", ["jsonl", "parquet"])
def test_the_digests_of_earlier_releases_are_still_found(tmp_path, form):
    saved = {
        "jsonl": "b42be8a0fcb2aacc539b6df44475959999d9301119c44a8c2f8cd9c73266d201",
        "parquet": "e773f538d485912cf29d2626e3ccf717db40ff03b04ed2e924cf5b1127967ef9",
    }
    assert digest_in_order([str(written(form, tmp_path / "log"))], ReadOptions()) == saved[form]


def test_a_killed_backfill_of_many_graphs_goes_on_and_knows_its_log(thi, on_dask, tmp_path):
    path = written("parquet", tmp_path / "log", LOG)
    arguments = ("replay", path, *OPTIONS, "--every", 1, "--graph-column", "g")
    saving = (*arguments, *on_dask, "--state", tmp_path / "state", "--out-dir", tmp_path / "out", "--keep-snapshots", 0)
    with Running(*saving) as running:
        running.until(lambda: lines_in(tmp_path / "out/changes.jsonl"))
        running.stop(signal.SIGKILL)
    assert thi(*saving, "--memory", "1GB").returncode == 0
    assert (tmp_path / "out/changes.jsonl").read_text() == thi(*arguments).stdout
    written("parquet", path, [LOG[0] | {"g": "b"}, *LOG[1:]])
    assert "comes from another log" in thi(*saving).stderr


def test_workers_read_a_prefix_in_a_bucket(thi, bucket, tmp_path):  # noqa: F811
    bucket.put("edges/0.jsonl", as_json_lines(LOG[:1000]).encode())
    bucket.put("edges/1.parquet", written("parquet", tmp_path / "part", LOG[1000:]).read_bytes())
    shared = thi("compute", f"{bucket.url}/edges/", "--dask", "local", *SMALL)
    assert shared.stdout == thi("compute", written("jsonl", tmp_path / "log")).stdout != "", shared.stderr
    assert "not by the workers" not in shared.stderr


def test_a_scheduler_without_workers_is_told_of_and_waited_for(thi, tmp_path):
    path = write_log(tmp_path / "log", random_log(100))
    with distributed.LocalCluster(n_workers=0, **SETTINGS) as cluster:
        arguments = ("replay", path, *OPTIONS, "--dask", cluster.scheduler_address)
        with Running(*arguments) as stopped, Running(*arguments) as patient:
            stopped.says("the Dask scheduler has no workers")
            assert stopped.stop() == 128 + signal.SIGTERM
            patient.says("the Dask scheduler has no workers")
            cluster.scale(1)
            assert patient.process.wait(120) == 0
            assert patient.output == thi("replay", path, *OPTIONS).stdout
            assert (patient.log.count("has no workers"), patient.log.count("has a worker now")) == (1, 1)


@pytest.mark.parametrize(
    ("command", "task"), [(["compute", "--order", 8], "count_band"), (["replay", *OPTIONS], "compute_range")]
)
def test_a_worker_that_is_killed_in_mid_run_changes_nothing(thi, client, on_dask, tmp_path, command, task):
    def busy_worker(dask_scheduler):
        workers = dask_scheduler.workers.values()
        return next((w.address for w in workers if any(t.key.startswith(task) for t in w.processing)), None)

    client.wait_for_workers(2)
    pids = client.run(os.getpid)
    path = written("parquet", tmp_path / "log", random_log(12_000, nodes=30))
    with Running(*command, path, *on_dask) as running:
        while not (address := client.run_on_scheduler(busy_worker)):
            assert running.process.poll() is None, running.log
            time.sleep(0.005)
        os.kill(pids[address], signal.SIGKILL)
        assert running.process.wait(240) == 0, running.log
        assert running.output == thi(*command, path).stdout
