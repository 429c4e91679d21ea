"""What an error offers for an unknown node, and for a missing extra."""

import json
import shlex
from importlib import metadata

import numpy as np
import pytest

import thi_stream as thi
from thi_stream.edges import Labels
from thi_stream.extras import optional

EDGES = [("ana@example.org", "dispatch", 1), ("dispatch", "bo", 2)]


@pytest.mark.parametrize(
    "ask",
    [
        lambda node: thi.explain(EDGES, node),
        lambda node: thi.trace(EDGES, node),
        lambda node: thi.trace(EDGES, "bo", "in").path(node),
    ],
)
def test_an_unknown_node_gets_near_matches(ask):
    for typed, meant in (("Dispacth", "dispatch"), ("ana", "ana@example.org")):
        with pytest.raises(thi.InputError, match=f'Did you mean "{meant}"'):
            ask(typed)
    with pytest.raises(thi.InputError) as refused:
        ask("zzz")
    assert "Did you mean" not in str(refused.value)


def test_near_matches_are_found_among_many_labels():
    names = Labels.of([f"user{n}@example.org" for n in range(20_000)], integers=False)
    assert names.near("USER12345@exmaple.org")[0] == "user12345@example.org"
    assert Labels(np.arange(20_000) * 1009, integers=True).near("124561055")[0] == "12456105"


def hint(origin, folder, monkeypatch):
    """pip's arguments in the hint of an installation from this origin."""
    requirements = ["numpy", 'scipy>=1; extra == "analysis"', 'thi-stream[service]; extra == "analysis"']
    (folder / "METADATA").write_text("".join(f"Requires-Dist: {line}\n" for line in requirements))
    if origin:
        (folder / "direct_url.json").write_text(json.dumps(origin))
    monkeypatch.setattr(metadata, "distribution", lambda _: metadata.PathDistribution(folder))
    with pytest.raises(thi.Error) as missing:
        optional("no_such_module", "analysis")
    return shlex.split(str(missing.value).partition(" pip install ")[2])


def test_the_hint_on_an_extra_names_a_checkout_by_its_path(tmp_path, monkeypatch):
    origin = {"url": tmp_path.as_uri(), "dir_info": {"editable": True}}
    assert hint(origin, tmp_path, monkeypatch) == ["-e", f"{tmp_path}[analysis]"]


@pytest.mark.parametrize(
    ("origin", "arguments"),
    [
        (
            {"url": "https://example.org/thi.git", "vcs_info": {"vcs": "git", "commit_id": "abc"}},
            ["thi-stream[analysis] @ git+https://example.org/thi.git@abc"],
        ),
        (
            {"url": "https://example.org/t.whl", "archive_info": {}},
            ["thi-stream[analysis] @ https://example.org/t.whl"],
        ),
        ({"url": "file:///deleted/t.whl", "archive_info": {}}, ["scipy>=1"]),
        (None, ["scipy>=1"]),
    ],
)
def test_the_hint_on_an_extra_never_asks_an_index_for_this_package(origin, arguments, tmp_path, monkeypatch):
    assert hint(origin, tmp_path, monkeypatch) == arguments
