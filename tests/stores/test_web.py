import gzip
import io
import itertools
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import thi_stream
from tests.rig.certificates import Identity
from tests.rig.stores import Reply, gateway_to, serving
from tests.stores.logs import SMALL, edges_in, long_csv, parquet_of, wide_parquet
from thi_stream.errors import Error, InputError
from thi_stream.stores import open_address, remote_file, retrying, shown_path

SERVERS = pytest.mark.parametrize(
    "kind", [{}, {"ranges": False}, {"versions": False}, {"ranges": False, "versions": False}], ids=str
)


def zipped(content):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("log.csv", content)
    return file.getvalue()


@SERVERS
def test_every_kind_of_file_is_read_as_from_a_disk(kind):
    parquet = parquet_of({"source": ["a"], "target": ["b"], "time": [1]})
    files = {
        "/csv": long_csv(),
        "/gz": gzip.compress(long_csv()),
        "/zip": zipped(long_csv()),
        "/pq": parquet,
        "/0": b"",
    }
    with gateway_to(serving(files, **kind)) as server:
        for path, content in files.items():
            assert edges_in(server.url + path) == edges_in(content)


@SERVERS
def test_throttling_and_broken_connections_lose_nothing(kind):
    with gateway_to(serving({"/log": long_csv()}, **kind)) as server:
        faults = iter([503, "break", 429, "break", 500, "break"])

        def meddle(call):
            fault = next(faults, None)
            return server.behind(call)._replace(breaks=True) if fault == "break" else fault and Reply(fault, b"", {})

        server.meddle = meddle
        assert edges_in(f"{server.url}/log") == edges_in(long_csv())
        assert next(faults, None) is None


def test_a_broken_connection_goes_on_from_its_offset():
    content = long_csv()
    with gateway_to(serving({"/log": content})) as server:
        server.meddle = lambda call: server.behind(call)._replace(breaks=len(server.calls) < 4)
        assert edges_in(f"{server.url}/log") == edges_in(content)
    assert server.sent == len(content)


@SERVERS
def test_a_file_that_changes_in_mid_read_is_refused(kind):
    files = {"/log": long_csv()}
    with gateway_to(serving(files, **kind)) as server:

        def break_and_change(call):
            reply = server.behind(call)
            if reply.status == 206 and not kind.get("versions", True):  # this answer is not used
                return reply
            files["/log"] = long_csv().replace(b"n1,", b"m1,")
            server.meddle = lambda _: None
            return reply._replace(breaks=True)

        server.meddle = break_and_change
        with pytest.raises(Error, match="changed while it was being read"):
            edges_in(f"{server.url}/log")


def test_a_server_that_keeps_failing_is_given_up_after_the_pauses_it_asked_for(monkeypatch):
    pauses = []
    monkeypatch.setattr(retrying.time, "sleep", pauses.append)
    with (
        gateway_to(lambda _: Reply(503, b"", {"Retry-After": "9"})) as server,
        pytest.raises(Error, match="503 Service Unavailable, in each of 7 attempts"),
    ):
        edges_in(f"{server.url}/log")
    assert pauses == [9] * 6


@pytest.mark.parametrize(("status", "way_out"), [(401, "login"), (403, "expired"), (404, "Check the address")])
def test_a_refusal_is_named_at_once_and_without_secrets(status, way_out):
    with gateway_to(lambda _: Reply(status, b"", {})) as server, pytest.raises(InputError, match=way_out) as caught:
        edges_in(server.url.replace("//", "//ana:hush@") + "/log.csv?sig=hush")
    assert str(caught.value).startswith(f"cannot open {server.url}/log.csv: the server answered {status}")
    assert len(server.calls) == 1


def test_a_login_follows_no_redirect_to_another_server():
    with (
        gateway_to(serving({"/log": SMALL})) as other,
        gateway_to(lambda _: Reply(302, b"", {"Location": f"{other.url}/log"})) as first,
    ):
        assert edges_in(first.url.replace("//", "//ana:hush@") + "/log") == edges_in(SMALL)
    assert first.calls[0].headers["authorization"] == "Basic YW5hOmh1c2g="
    assert "authorization" not in other.calls[0].headers


def test_https_needs_a_trusted_certificate_and_is_never_left(tmp_path, monkeypatch):
    authority = Identity(tmp_path, "authority")
    tls = Identity(tmp_path, "server", authority).server_context()
    with gateway_to(serving({"/log": SMALL}), tls) as server, gateway_to(serving({"/log": SMALL})) as plain:
        with pytest.raises(InputError, match=r"not trusted.*SSL_CERT_FILE"):
            edges_in(f"{server.url}/log")
        monkeypatch.setenv("SSL_CERT_FILE", str(authority.certificate_file))
        assert edges_in(f"{server.url}/log") == edges_in(SMALL)
        server.meddle = lambda _: Reply(302, b"", {"Location": f"{plain.url}/log"})
        with pytest.raises(InputError, match="less safe"):
            edges_in(f"{server.url}/log")


def test_of_parquet_only_the_needed_columns_and_row_groups_are_fetched():
    content = wide_parquet()
    with gateway_to(serving({"/log": content})) as server:
        assert edges_in(f"{server.url}/log") == edges_in(content)
        every_group, server.sent = server.sent, 0
        assert every_group < len(content) / 6
        assert len(server.calls) < 20
        remote = thi_stream.read_edges(f"{server.url}/log", where={"site": "site7"})
    assert server.sent < every_group / 2
    assert remote.to_arrow() == edges_in(content, where={"site": "site7"})
    assert "passed over 90,000 rows that did not match `where`" in remote.notes


TEXTS = st.text(" ab\u2003é-1", max_size=3)


@settings(max_examples=60, deadline=None)
@given(
    st.lists(st.none() | TEXTS, min_size=1, max_size=8) | st.lists(st.none() | st.integers(-2, 11), min_size=1),
    st.lists(TEXTS | st.integers(-2, 11), min_size=1, max_size=2),
    st.integers(1, 3),
)
def test_skipping_row_groups_changes_no_edge_and_no_count(kinds, wanted, group_size):
    count = len(kinds)
    columns = {"source": ["a"] * count, "target": ["b"] * count, "time": range(count), "kind": kinds}
    content = parquet_of(columns, row_group_size=group_size)
    local = thi_stream.read_edges(io.BytesIO(content), where={"kind": wanted})
    with gateway_to(serving({"/log": content})) as server:
        remote = thi_stream.read_edges(f"{server.url}/log", where={"kind": wanted})
    assert remote.to_arrow() == local.to_arrow()
    assert remote.notes[1:] == local.notes[1:]


def test_requests_grow_up_to_a_limit(monkeypatch):
    monkeypatch.setattr(remote_file, "LARGEST_REQUEST", 2**20)
    content = bytes(range(256)) * 2**14
    with gateway_to(serving({"/log": content})) as server, open_address(f"{server.url}/log") as file:
        assert b"".join(iter(lambda: file.read(8192), b"")) == content
    starts = [int(asked[6:].partition("-")[0]) for asked in server.ranges()]
    assert [(b - a) // 1024 for a, b in itertools.pairwise(starts)] == [256, 512, 1024, 1024, 1024]


@pytest.mark.parametrize(
    ("typed", "shown"),
    [
        ("https://token@host/a@b.csv#part", "https://host/a@b.csv"),
        ("https://ana:p?s#s/w@rd@host:8443/log?sig=1", "https://host:8443/log"),
        ("http://host:80/a@b", "http://host:80/a@b"),
        ("https:/ana:hush@host/log?sig=1", "https:/host/log"),
        ("s3://KEY:se/cret@logs/a", "s3://logs/a"),
        ("az://logs/a.csv?sv=1&sig=hush", "az://logs/a.csv"),
        ("ftp://ana:hush@host/log", "ftp://host/log"),
        ("odd?name#1@home.csv", "odd?name#1@home.csv"),
    ],
)
def test_the_shown_form_has_no_login_and_no_query(typed, shown):
    assert shown_path(typed) == shown
