import os
from contextlib import closing, contextmanager
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import HealthCheck, settings

from tests.rig.forks import run_thi, servers_environment
from tests.rig.kafka import Broker
from tests.rig.sharing import shared_server
from thi_stream import warm_up
from thi_stream.kernels.compiling.background import OFF_VARIABLE
from thi_stream.kernels.layers import threads

os.environ[OFF_VARIABLE] = "1"  # a test leaves no process behind

settings.register_profile(
    "quick", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.register_profile("deep", settings.get_profile("quick"), derandomize=False, max_examples=3000)
settings.load_profile(os.environ.get("THI_TEST_PROFILE", "quick"))

ROOT = Path(__file__).resolve().parent.parent
LONGEST = (
    "tests/test_docs.py",
    "tests/kernels/test_modes.py",
    "tests/test_runbook.py",
    "tests/consumers/service/",
    "tests/consumers/kafka/",
    "tests/test_packaging.py",
    "tests/kernels/test_compiling.py",
    "tests/consumers/",
    "tests/released/",
)
"""These run first and in this order, so that no worker is left alone with a long file at the end."""


def pytest_collection_modifyitems(items):
    def place(item):
        return next((rank for rank, start in enumerate(LONGEST) if item.nodeid.startswith(start)), len(LONGEST))

    items.sort(key=place)


def pytest_collection_finish():
    """By now the imports have set their variables, as that of Polars does, and no test has set any."""
    servers_environment()


@pytest.fixture(scope="session")
def data():
    """The folder of public networks, which are not ours to commit."""
    folder = Path(os.environ.get("THI_TEST_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the public networks: set THI_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session", autouse=True)
def every_kernel():
    """A stream uses a faster kernel only once it is compiled, and tests must not depend on how long that takes."""
    warm_up()


@pytest.fixture(scope="module", autouse=True)
def same_environment():
    """Undo what libraries such as Dask leave in the environment, which would give later commands new processes."""
    with mock.patch.dict(os.environ):
        yield


@pytest.fixture(autouse=True)
def threads_never_rest(monkeypatch):
    """Threads lose time on small inputs, and a test that asks for them must get them all the same."""
    monkeypatch.setattr(threads.account, "pays", lambda: True)


@pytest.fixture(scope="session")
def thi():
    """Run the installed command to its end, with its output as text."""

    def run(*arguments, **options):
        return run_thi(arguments, **options)

    return run


@pytest.fixture(scope="session")
def broker(tmp_path_factory, worker_id):
    """One node of Apache Kafka, which all workers share. A test must not stop it, and names topics of its own."""
    own_folder = tmp_path_factory.getbasetemp()
    folder = (own_folder if worker_id == "master" else own_folder.parent) / "broker"

    @contextmanager
    def serve():
        with closing(Broker(folder)) as running:
            yield running.start().port(0)

    with shared_server(folder, serve) as port:
        yield Broker(folder, port=port)


@pytest.fixture
def own_broker(tmp_path):
    """One that is not started yet, and that the test may stop. Its data is in `tmp_path / "broker"`."""
    with closing(Broker(tmp_path / "broker")) as broker:
        yield broker
