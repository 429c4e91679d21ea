import os
import uuid

import pytest

from tests.rig.stores import S3_VARIABLES, Call, forwarded_to, gateway_to, moto_server
from thi_stream.stores import retrying


@pytest.fixture(autouse=True)
def only_made_up_accounts(monkeypatch):
    for name in list(os.environ):
        if name.startswith(("AWS_", "AZURE_", "GOOGLE_")) or name.lower().endswith("_proxy"):
            monkeypatch.delenv(name)
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"):
        monkeypatch.setenv(name, os.devnull)
    for name, value in S3_VARIABLES.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(retrying, "FIRST_PAUSE", 0.001)


@pytest.fixture(scope="session")
def moto():
    with moto_server() as port:
        yield forwarded_to(port)


class Bucket:
    """A new bucket. The test fills and reads it behind the gateway's back, and without pyarrow."""

    def __init__(self, gateway):
        self.gateway = gateway
        self.name = f"logs-{uuid.uuid4().hex[:8]}"
        self.url = f"s3://{self.name}"
        self.put("", b"")

    def put(self, key, content):
        assert self._call("PUT", key, content).status == 200

    def get(self, key):
        reply = self._call("GET", key)
        return reply.body if reply.status == 200 else None

    def _call(self, method, key, content=b""):
        headers = {"authorization": "AWS4-HMAC-SHA256 Credential=MADEUPKEYID/20240101/us-east-1/s3/aws4_request"}
        return self.gateway.behind(Call(method, f"/{self.name}/{key}", headers, content))


@pytest.fixture
def bucket(moto, only_made_up_accounts, monkeypatch):
    with gateway_to(moto) as gateway:
        monkeypatch.setenv("AWS_ENDPOINT_URL", gateway.url)
        yield Bucket(gateway)
