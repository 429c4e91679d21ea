"""pyarrow's client against a mock of the few calls that it makes to Google Cloud Storage."""

import json
import zlib
from urllib.parse import parse_qsl, unquote, urlsplit

import pytest

from tests.rig.stores import Reply, gateway_to, serving
from tests.stores.logs import SMALL, edges_in, long_csv
from thi_stream.errors import Error, InputError
from thi_stream.files import replacing
from thi_stream.stores import open_address

OBJECTS = "/storage/v1/b/logs/o"


def as_json(value, status=200):
    return Reply(status, json.dumps(value).encode(), {"Content-Type": "application/json"})


def mock_of(objects):
    def about(name):
        generation = str(zlib.crc32(objects[name]) + 1)
        return {"bucket": "logs", "name": name, "size": str(len(objects[name])), "generation": generation}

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


def test_a_file_and_a_prefix_are_read(google):
    assert edges_in("gs://logs/days/1.csv") == edges_in("gs://logs/days") == edges_in(long_csv())


def test_a_write_leaves_only_its_object(google):
    objects, _ = google
    with replacing("gs://logs/out.csv") as file:
        file.write(SMALL)
    assert objects == {"days/1.csv": long_csv(), "out.csv": SMALL}


def test_an_object_that_changes_in_mid_read_is_refused(google):
    objects, _ = google
    with open_address("gs://logs/days/1.csv") as file:
        file.read(10)
        objects["days/1.csv"] = long_csv().replace(b"n1,", b"m1,")
        with pytest.raises(Error, match="changed while"):
            file.read()


def test_what_is_missing_is_named(google):
    _, gateway = google
    with pytest.raises(InputError, match="no such object or prefix"):
        edges_in("gs://logs/none.csv")
    with pytest.raises(InputError, match="there is no bucket"):
        edges_in("gs://other/log.csv")
    gateway.meddle = lambda _: as_json({"error": {"code": 403, "message": "No"}}, 403)
    with pytest.raises(InputError, match="Storage Object Viewer"):
        edges_in("gs://logs/days")
