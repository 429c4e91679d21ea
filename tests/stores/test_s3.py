import os
import re
import signal
from urllib.parse import quote

import pytest

import thi_stream
from tests.rig.stores import Reply
from tests.stores.logs import SMALL, edges_in, long_csv, wide_parquet
from thi_stream.errors import Error, InputError, WriteError
from thi_stream.files import replacing
from thi_stream.reading import files_of

TREE = {
    "logs/day=2024-03-01/part-0.csv": b"source,target\na,b\nb,c\n",
    "logs/day=2024-03-02/part 1é.csv": b"source,target\nc,d\n",
    "logs/day=2024-03-02/.part-0.csv.crc": b"x",
    "logs/day=2024-03-02/_SUCCESS": b"",
    "logs/_temporary/part-9.csv": b"source,target\nx,y\n",
    "logs/.hidden/part-8.csv": b"source,target\nx,y\n",
    "logs/README.md": b"# Our logs\n",
    "logs-old/part-0.csv": SMALL,
}
OVER_TWO_PARTS = 25 * 2**20


def failure(status, code):
    return Reply(status, f"<Error><Code>{code}</Code><Message>made-up-secret</Message></Error>".encode(), {})


def test_a_prefix_and_a_glob_follow_the_rules_of_a_folder(bucket, tmp_path):
    for key, content in TREE.items():
        bucket.put(quote(key), content)
        (tmp_path / key).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / key).write_bytes(content)
    for pattern in (
        "logs",
        "logs/",
        "",
        "logs/day=*",
        "logs/*/",
        "*/*/*.csv",
        "**/part-?.csv",
        "logs/**",
        "log[s]/.h*",
    ):
        remote, local = files_of(f"{bucket.url}/{pattern}", []), files_of(f"{tmp_path}/{pattern}", [])
        assert [file.removeprefix(bucket.url) for file in remote] == [f.removeprefix(str(tmp_path)) for f in local]
    remote, local = thi_stream.read_edges(f"{bucket.url}/logs"), thi_stream.read_edges(tmp_path / "logs")
    assert len(remote) == 3
    assert remote.to_arrow() == local.to_arrow()
    assert remote.notes[0].replace(bucket.url, str(tmp_path)) == local.notes[0]


def test_a_delta_table_is_refused(bucket):
    bucket.put("table/_delta_log/0.json", b"{}")
    bucket.put("table/part-0.csv", SMALL)
    with pytest.raises(InputError, match="is a Delta Lake table"):
        edges_in(f"{bucket.url}/table")


def test_of_parquet_only_the_needed_columns_are_fetched(bucket):
    content = wide_parquet()
    bucket.put("log.parquet", content)
    assert edges_in(f"{bucket.url}/log.parquet") == edges_in(content)
    assert bucket.gateway.sent < len(content) / 6
    assert len(bucket.gateway.ranges()) < 20


@pytest.mark.parametrize(
    ("address", "told"),
    [
        ("{}/none.csv", "there is no such object or prefix"),
        ("{}/*.csv", "no object matches it"),
        ("{}-none/log.csv", "there is no bucket"),
        ("{}-none", "there is no bucket"),
        ("{}//log.csv", "is not an address"),
        ("s3://KEY:hu/sh@logs/log.csv", "^s3://logs/log.csv was given with a login"),
    ],
)
def test_what_is_missing_is_named(bucket, address, told):
    with pytest.raises(InputError, match=told):
        edges_in(address.format(bucket.url))


@pytest.mark.parametrize(
    ("code", "told"),
    [("AccessDenied", "access is denied.*s3:GetObject"), ("InvalidAccessKeyId", "wrong or expired. Set AWS_ACCESS")],
)
def test_a_missing_right_or_credential_is_named(bucket, code, told):
    bucket.gateway.meddle = lambda _: failure(403, code)
    with pytest.raises(InputError, match=told):
        edges_in(f"{bucket.url}/logs/")
    assert len(bucket.gateway.calls) == 1
    with pytest.raises(InputError, match="AWS_ACCESS_KEY_ID"):
        edges_in(f"{bucket.url}/log.csv")


def test_a_secret_that_the_service_echoes_is_not_shown(bucket):
    bucket.gateway.meddle = lambda _: failure(400, "Odd")
    with pytest.raises(InputError, match="Odd") as caught:
        edges_in(f"{bucket.url}/logs/")
    assert "made-up-secret" not in str(caught.value)


def test_throttling_and_broken_connections_lose_nothing(bucket):
    bucket.put("logs/log.csv", long_csv())
    gateway = bucket.gateway
    faults = [failure(503, "SlowDown"), failure(500, "InternalError"), Reply(502, b"", {}), Reply(429, b"", {})]

    def meddle(call):
        if "range" in call.headers and gateway.ranges().count(call.headers["range"]) == 1:
            return gateway.behind(call)._replace(breaks=True)
        return faults[len(gateway.calls) // 4 % 4] if len(gateway.calls) % 4 == 1 else None

    gateway.meddle = meddle
    assert edges_in(f"{bucket.url}/logs") == edges_in(long_csv())


@pytest.mark.parametrize("key", ["log.csv", "citation_2019.csv"])
@pytest.mark.parametrize("new", [long_csv().replace(b"n1,", b"m1,"), SMALL], ids=["as long", "shorter"])
def test_an_object_that_changes_in_mid_read_is_refused_and_never_passed_over(bucket, key, new):
    bucket.put(f"logs/{key}", long_csv())
    bucket.put("logs/other.csv", SMALL)
    gateway = bucket.gateway
    gateway.meddle = lambda _: bucket.put(f"logs/{key}", new) if len(gateway.ranges()) == 2 else None
    with pytest.raises(Error, match=f"{key}: it changed while it was being read"):
        edges_in(f"{bucket.url}/logs")


def write(address, content, then=lambda: None):
    with replacing(address) as file:
        file.write(content)
        then()


def test_a_write_that_is_interrupted_before_its_end_sends_nothing(bucket):
    with pytest.raises(KeyboardInterrupt):
        write(f"{bucket.url}/out.csv", b"half", then=lambda: signal.raise_signal(signal.SIGINT))
    assert not bucket.gateway.calls


def test_a_part_that_fails_leaves_the_old_object(bucket):
    bucket.put("out.csv", b"old")
    bucket.gateway.meddle = lambda call: failure(403, "AccessDenied") if "partNumber=1" in call.path else None
    with pytest.raises(WriteError, match="s3:PutObject"):
        write(f"{bucket.url}/out.csv", bytes(OVER_TWO_PARTS))
    assert bucket.get("out.csv") == b"old"


def test_an_upload_that_is_throttled_is_tried_again(bucket):
    faults = iter([failure(503, "SlowDown")])
    bucket.gateway.meddle = lambda call: next(faults, None) if call.method == "PUT" else None
    write(f"{bucket.url}/out.csv.gz", SMALL)
    assert bucket.get("out.csv.gz") == SMALL


def test_ctrl_c_in_mid_upload_leaves_no_half_object(bucket):
    content = os.urandom(OVER_TWO_PARTS)
    bucket.gateway.meddle = lambda _: os.kill(os.getpid(), signal.SIGINT) if len(bucket.gateway.calls) == 1 else None
    with pytest.raises(KeyboardInterrupt):
        write(f"{bucket.url}/out.csv", content)
    assert bucket.get("out.csv") == content


def test_a_user_who_may_list_only_one_prefix_reads_it(bucket):
    bucket.put("logs/log.csv", SMALL)
    bucket.gateway.meddle = lambda call: None if re.search("logs(/|%2F)", call.path) else failure(403, "AccessDenied")
    for address in ("logs", "logs/*.csv"):
        assert edges_in(f"{bucket.url}/{address}") == edges_in(SMALL)
