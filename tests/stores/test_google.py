"""pyarrow's client against a mock of the few calls that it makes to Google Cloud Storage."""

import json
import subprocess
import sys
import zlib
from datetime import UTC, datetime
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

from tests.rig.stores import Reply, gateway_to, serving
from tests.stores.logs import long_csv

OBJECTS = "/storage/v1/b/logs/o"


def as_json(value, status=200):
    return Reply(status, json.dumps(value).encode(), {"Content-Type": "application/json"})


def mock_of(objects):
    def about(name):
        generation = zlib.crc32(objects[name]) + 1
        created = datetime.fromtimestamp(generation, UTC).isoformat()
        return {
            "bucket": "logs",
            "name": name,
            "size": len(objects[name]),
            "generation": generation,
            "timeCreated": created,
        }

    def answer(call):
        url = urlsplit(call.path)
        query = dict(parse_qsl(url.query))
        name, _, copy = unquote(url.path).removeprefix(f"{OBJECTS}/").partition("/rewriteTo/b/logs/o/")
        if url.path == f"/upload{OBJECTS}":
            name = query.get("name") or json.loads(call.body)["name"]
            return Reply(200, b"", {"Location": f"http://{call.headers['host']}{OBJECTS}/{name}"})
        if call.method == "PUT":
            objects[name] = call.body
        if url.path == OBJECTS:
            return as_json(
                {"items": [about(key) for key in sorted(objects) if key.startswith(query.get("prefix", ""))]}
            )
        if url.path == "/storage/v1/b/logs":
            return as_json({"name": "logs"})
        if name not in objects:
            return as_json({"error": {"code": 404, "message": "Not Found"}}, 404)
        if copy:
            objects[copy] = objects[name]
            return as_json({"done": True, "resource": about(copy)})
        if call.method == "DELETE":
            del objects[name]
            return Reply(204, b"", {})
        if query.get("alt") == "media":
            asked = call.headers.get("range", "bytes=0-")
            asked += str(len(objects[name])) if asked.endswith("-") else ""
            return serving({url.path: objects[name]})(call._replace(headers={"range": asked}))
        return as_json(about(name))

    return answer


@pytest.fixture
def google(only_made_up_accounts, monkeypatch):
    objects = {"days/1.csv": long_csv()}
    with gateway_to(mock_of(objects)) as gateway:
        monkeypatch.setenv("STORAGE_EMULATOR_HOST", gateway.url)
        monkeypatch.setenv("GCE_METADATA_ROOT", gateway.url.removeprefix("http://"))
        yield objects, gateway


def run(code):
    """What the code prints. It needs a process of its own: this client holds the GIL while it waits for the mock."""
    start = "from thi_stream import read_edges; from thi_stream.files import replacing\n"
    done = subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True, timeout=120)
    return done.stdout + done.stderr


def test_a_file_and_a_prefix_are_read(google):
    assert run("print(len(read_edges(['gs://logs/days/1.csv', 'gs://logs/days'])))") == "200000\n"


def test_a_write_leaves_only_its_object(google):
    objects, _ = google
    assert run("with replacing('gs://logs/out.csv') as file: file.write(b'new')") == ""
    assert objects == {"days/1.csv": long_csv(), "out.csv": b"new"}


def test_an_object_that_changes_in_mid_read_is_refused(google):
    objects, gateway = google
    changed = {"days/1.csv": long_csv().replace(b"n1,", b"m1,")}
    gateway.meddle = lambda _: objects.update(changed) if len(gateway.ranges()) == 2 else None
    assert "changed while it was being read" in run("read_edges('gs://logs/days')")


def test_what_is_missing_is_named(google):
    _, gateway = google
    assert "no such object or prefix" in run("read_edges('gs://logs/none.csv')")
    assert "there is no bucket" in run("read_edges('gs://other/log.csv')")
    gateway.meddle = lambda _: as_json({"error": {"code": 403, "message": "No"}}, 403)
    assert "Storage Object Viewer" in run("read_edges('gs://logs/days')")
