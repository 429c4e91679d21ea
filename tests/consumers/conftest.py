import json

import pytest

from tests.rig.logs import write_log

OPTIONS = ("--order", 3, "--every", 10, "--window", 40, "--watch", "2:2")


@pytest.fixture
def replayed(thi, tmp_path):
    """The records of an undisturbed replay of these edges from a file."""

    def run(edges, *more):
        result = thi("replay", write_log(tmp_path / "undisturbed.jsonl", edges), *OPTIONS, *more)
        assert result.returncode == 0, result.stderr
        return [json.loads(line) for line in result.stdout.splitlines()]

    return run
