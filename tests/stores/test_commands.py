import pytest

from tests.rig.stores import gateway_to, serving
from tests.stores.logs import SMALL

NODES = b"node,name\na,Ana\n"


def test_compute_reads_and_writes_a_bucket(thi, bucket, tmp_path):
    for name, content in (("log.csv", SMALL), ("nodes.csv", NODES)):
        bucket.put(name, content)
        (tmp_path / name).write_bytes(content)
    for place in (bucket.url, tmp_path):
        done = thi("compute", f"{place}/log.csv", "--nodes", f"{place}/nodes.csv", "--output", f"{place}/out.csv")
        assert done.returncode == 0, done.stderr
    assert b"Ana" in bucket.get("out.csv")
    assert bucket.get("out.csv") == (tmp_path / "out.csv").read_bytes()


def test_no_secret_of_an_address_reaches_what_a_replay_writes(thi, bucket, tmp_path):
    with gateway_to(serving({"/log.csv": SMALL + b"a,b,bad\n", "/nodes.csv": NODES})) as server:
        log, nodes = (server.url.replace("//", "//ana:hush@") + f"/{name}.csv?sig=a/hush" for name in ("log", "nodes"))
        kept = ("--state", tmp_path / "state", "--out-dir", tmp_path / "out", "--report", f"{bucket.url}/report.html")
        done = thi("replay", log, "--every", 1, "--nodes", nodes, "--skip-bad", "--time-column", "time", *kept)
        looked = thi("inspect", log, "--time-column", "time")
    assert (done.returncode, looked.returncode) == (0, 0), done.stderr + looked.stderr
    assert f"{server.url}/log.csv, line 6" in done.stderr
    assert "hush" not in done.stdout + done.stderr + looked.stdout + looked.stderr
    written = [bucket.get("report.html"), *(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())]
    assert len(written) > 3
    assert not any(b"hush" in content for content in written)


def test_contacts_reads_a_prefix(thi, bucket):
    bucket.put("stays/0.csv", b"person,room,start,end\na,r,1,5\nb,r,2,6\n")
    done = thi("contacts", f"{bucket.url}/stays", "--step", 1, "--output", f"{bucket.url}/contacts.csv")
    assert done.returncode == 0, done.stderr
    assert b"a,b,2" in bucket.get("contacts.csv")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("consume {s3}/logs --every 1 --window 2", "thi consume cannot follow s3://"),
        ("consume - {web}/log.csv?sig=hush", "extra argument"),
        ("replay {s3}/log.csv --every 1 --state {s3}/state", "must be a folder of this machine"),
        ("compute {s3}/log.csv --output {s3}/log.csv", "is also the input"),
        ("compute {s3}/log.csv --output {s3}-none/out.csv", "there is no bucket"),
        ("compute {s3}/log.csv --output {web}/out.csv?sig=hush", "a web address is only read"),
    ],
)
def test_what_cannot_work_is_refused_before_the_work(thi, bucket, tmp_path, arguments, told):
    done = thi(*arguments.format(s3=bucket.url, web=bucket.gateway.url).split(), cwd=tmp_path)
    assert done.returncode == 2
    assert told in done.stderr
    assert "hush" not in done.stderr
    assert not list(tmp_path.iterdir())
