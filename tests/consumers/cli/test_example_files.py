import pytest

from tests.conftest import ROOT
from thi_stream import InputError
from thi_stream.consumers.cli.example_files import examples


def test_the_examples_are_copied_and_a_missing_one_is_restored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples()
    (tmp_path / "examples/messages.csv").unlink()
    examples()
    for name in ("examples/messages.csv", "examples/monitor.py", "examples/deploy/Dockerfile"):
        assert (tmp_path / name).read_bytes() == (ROOT / name).read_bytes()


def test_a_users_file_is_never_overwritten(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    own = tmp_path / "examples/messages.csv"
    own.parent.mkdir()
    own.write_text("mine")
    with pytest.raises(InputError, match=r"messages\.csv exists and differs"):
        examples()
    assert own.read_text() == "mine"
    assert list(own.parent.iterdir()) == [own]
