"""Azure Blob Storage, against Microsoft's emulator."""

import base64
import gc
import hmac
import os
import uuid
from urllib.parse import quote

import pyarrow
import pytest

from tests.rig.processes import Running, free_port, listens
from tests.rig.stores import Reply, forwarded_to, gateway_to
from tests.rig.tools import from_npm
from tests.stores.logs import SMALL, edges_in, long_csv
from thi_stream.errors import Error, InputError, WriteError
from thi_stream.files import replacing
from thi_stream.reading import files_of
from thi_stream.stores import open_address
from thi_stream.stores.addresses import bucket_path
from thi_stream.stores.services import client_for

pytestmark = pytest.mark.slow  # npm fetches the emulator

KEY = base64.b64encode(b"made-up-key").decode()


@pytest.fixture(scope="module")
def azurite():
    program = from_npm("azurite@3.35.0", "azurite-blob")
    port = free_port()
    flags = ("--blobHost", "127.0.0.1", "--blobPort", port, "--inMemoryPersistence", "--disableTelemetry")
    variables = os.environ | {"AZURITE_ACCOUNTS": f"madeup:{KEY}"}
    with Running(*flags, "--skipApiVersionCheck", "--silent", command=(program,), env=variables) as server:
        server.until(lambda: listens(port))
        yield forwarded_to(port)


def connection_string(gateway, key):
    return f"AccountName=madeup;AccountKey={key};BlobEndpoint={gateway.url}/madeup;"


@pytest.fixture
def container(azurite, only_made_up_accounts, monkeypatch):
    with gateway_to(azurite) as gateway:
        monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", connection_string(gateway, KEY))
        place = bucket_path(f"az://logs-{uuid.uuid4().hex[:8]}")
        client_for(place).create_dir(place.bucket)
        yield f"az://{place.bucket}", gateway


def write(address, content):
    with replacing(address) as file:
        file.write(content)


def test_what_is_written_is_read_as_a_file_a_prefix_and_a_glob(container):
    url, _ = container
    write(f"{url}/logs/a/log.csv", long_csv())
    for address in ("logs/a/log.csv", "logs", "*/*/*.csv"):
        assert edges_in(f"{url}/{address}") == edges_in(long_csv())
    passed_over = []
    assert files_of(url, passed_over) == [f"{url}/logs/a/log.csv"]
    assert not passed_over


def test_a_failed_write_leaves_the_old_blob(container):
    url, gateway = container
    write(f"{url}/log.csv", SMALL)
    gateway.meddle = lambda call: Reply(403, b"", {}) if "blockid" in call.path else None
    with pytest.raises(WriteError, match="Blob Data Contributor"):
        write(f"{url}/log.csv", long_csv())
    assert edges_in(f"{url}/log.csv") == edges_in(SMALL)


def test_a_blob_that_changes_in_mid_read_is_refused(container):
    url, _ = container
    write(f"{url}/log.csv", long_csv())
    with open_address(f"{url}/log.csv") as file:
        file.read(10)
        write(f"{url}/log.csv", long_csv().replace(b"n1,", b"m1,"))
        with pytest.raises(Error, match="changed while"):
            file.read()


def test_what_is_missing_is_named(container, monkeypatch):
    url, gateway = container
    with pytest.raises(InputError, match="no such object or prefix"):
        edges_in(f"{url}/none.csv")
    with pytest.raises(InputError, match="there is no container"):
        edges_in(f"{url}-none/log.csv")
    monkeypatch.setenv("AZURE_STORAGE_CONNECTION_STRING", connection_string(gateway, "d3Jvbmc="))
    with pytest.raises(InputError, match="AZURE_STORAGE_KEY"):
        edges_in(f"{url}/log.csv")


@pytest.mark.skipif(pyarrow.__version__.startswith("19."), reason="this pyarrow takes no SAS token")
def test_a_sas_token_is_used_and_never_shown(container, monkeypatch, capfd):
    url, gateway = container
    signed = b"madeup\nrwdlac\nb\nsco\n\n2099-01-01T00:00:00Z\n\n\n2022-11-02\n\n"
    signature = quote(base64.b64encode(hmac.digest(base64.b64decode(KEY), signed, "sha256")), safe="")
    token = f"sv=2022-11-02&ss=b&srt=sco&sp=rwdlac&se=2099-01-01T00:00:00Z&sig={signature}"
    monkeypatch.setenv(
        "AZURE_STORAGE_CONNECTION_STRING", f"BlobEndpoint={gateway.url}/madeup;SharedAccessSignature={token}"
    )
    write(f"{url}/log.csv", SMALL)
    assert edges_in(f"{url}/log.csv") == edges_in(SMALL)
    gateway.meddle = lambda call: Reply(400, b"", {}) if "blockid" in call.path else None
    with pytest.raises(WriteError, match="StageBlock") as caught:
        write(f"{url}/log.csv", SMALL)
    told = str(caught.value)
    del caught
    gc.collect()
    assert signature[:12] not in told + capfd.readouterr().err
