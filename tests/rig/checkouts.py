"""A copy of the project to install from."""

import shutil
import subprocess
from pathlib import Path

from tests.conftest import ROOT


def checkout_in(folder: Path) -> Path:
    """A new git repository with what a build needs, as it is now in the working tree."""
    checkout = folder / "source"
    for name in ("thi_stream", "consumers", "examples"):
        shutil.copytree(ROOT / name, checkout / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "setup.py", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, checkout)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--message", "A copy"]):
        subprocess.run(["git", *author, *step], cwd=checkout, check=True, capture_output=True)
    return checkout
