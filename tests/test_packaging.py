"""An installed copy, away from the checkout. It borrows the dependencies of the environment that runs the tests."""

import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig

import pytest

from tests.conftest import ROOT
from tests.rig.checkouts import checkout_in

# Root can write anywhere, so the script gives that up where it can.
DEMO = """
import ctypes, sys
if sys.platform == "linux":
    ctypes.CDLL(None).capset((ctypes.c_uint32 * 2)(0x20080522, 0), (ctypes.c_uint32 * 6)())
from thi_stream.consumers.cli import main
assert main.__file__.startswith(sys.argv.pop()), main.__file__
main.main()
"""


def run(*command, **options):
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture
def source(tmp_path):
    return checkout_in(tmp_path)


def test_mypy_finds_the_types_in_an_editable_install(tmp_path):
    (tmp_path / "user.py").write_text("import thi_stream\nreveal_type(thi_stream.Engine().stats.edges)")
    checked = run(sys.executable, "-m", "mypy", "--no-incremental", "--follow-imports=silent", "user.py", cwd=tmp_path)
    assert re.search(r'Revealed type is "(builtins\.)?int"', checked.stdout)


@pytest.mark.parametrize("way", ["wheel", "git"])
@pytest.mark.slow
def test_an_installed_copy_runs_the_demo_from_a_read_only_folder_with_no_home(way, source, thi, tmp_path):
    target = tmp_path / "installed"
    if way == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        [package] = tmp_path.glob("*.whl")
    else:
        package = f"git+{source.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--no-compile", "--target", target, package)
    for name in (
        "bin/thi",
        "thi_stream/py.typed",
        "thi_stream/consumers/service/static/app.js",
        "thi_stream/consumers/service/static/uplot/LICENSE",
    ):
        assert (target / name).exists()
    assert not (target / "consumers").exists()
    run("chmod", "-R", "a-w", target)
    environment = {
        "PYTHONPATH": os.pathsep.join([str(target), sysconfig.get_path("purelib")]),
        "HOME": str(target / "none"),
    }
    try:
        assert (
            run(sys.executable, "-S", "-c", DEMO, "demo", target, cwd=target, env=environment).stdout
            == thi("demo").stdout
        )
        assert not list(target.rglob("*.nbi"))
    finally:
        run("chmod", "-R", "u+w", target)


@pytest.mark.parametrize("version", [2, 3])
def test_an_older_state_says_which_releases_wrote_its_format(version, thi, tmp_path):
    state = shutil.copytree(ROOT / f"tests/fixtures/format-{version}/webhook/state", tmp_path / "state")
    shown = json.loads(thi("state", "show", state).stdout)
    assert shown["written_by"] == f"not recorded; format {version} was written by releases numbered 0.1.0"
