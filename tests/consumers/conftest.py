import json
import os

import pytest

from tests.rig.logs import write_log
from thi_stream.consumers.run.pipeline import Pipeline

OPTIONS = ("--order", 3, "--every", 10, "--window", 40, "--watch", "2:2")


@pytest.fixture
def replayed(thi, tmp_path):
    """The records of an undisturbed replay of these edges from a file."""

    def run(edges, *more):
        result = thi("replay", write_log(tmp_path / "undisturbed.jsonl", edges), *OPTIONS, *more)
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run


@pytest.fixture
def quick_commits(monkeypatch):
    """For a pipeline in the test's own process: it commits at every turn, and does not wait for the disk."""
    monkeypatch.setattr(Pipeline, "_due", lambda *_, **__: True)
    monkeypatch.setattr(os, "fsync", lambda _: None)
