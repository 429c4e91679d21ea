"""System tools, and programs from Maven and npm."""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import filelock
import pytest

DOWNLOADS = Path(sys.prefix, "rig")
"""Inside the virtual environment, so that deleting it deletes them."""
JAVA = ("java", "-Xmx700m", "-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")


def need(tool: str) -> str:
    """The path of a program. Without it the test is skipped or, with THI_TEST_REQUIRE_TOOLS, fails."""
    path = shutil.which(tool) or shutil.which(tool, path="/usr/sbin")
    if path is None:
        lacking(f"needs {tool}, which is not installed")
    return str(path)


def lacking(reason: str) -> None:
    (pytest.fail if os.environ.get("THI_TEST_REQUIRE_TOOLS") else pytest.skip)(reason)


def from_maven(*artifacts: str, transitive: bool = True) -> Path:
    """A folder that holds them. Each is `group:name:version`, to which `:type:classifier` may be added."""
    need("java")
    folder = DOWNLOADS / hashlib.sha256(" ".join(artifacts).encode()).hexdigest()[:12]
    DOWNLOADS.mkdir(exist_ok=True)
    with filelock.FileLock(DOWNLOADS / "lock"), tempfile.TemporaryDirectory(dir=DOWNLOADS) as work:
        if not folder.exists():
            Path(work, "pom.xml").write_text(_project(artifacts, transitive))
            command = [need("mvn"), "--batch-mode", "--quiet", "dependency:copy-dependencies", "-DoutputDirectory=got"]
            result = subprocess.run(command, cwd=work, capture_output=True, text=True)
            assert result.returncode == 0, f"Maven could not fetch {', '.join(artifacts)}:\n{result.stdout[-2000:]}"
            Path(work, "got").rename(folder)
    return folder


def from_npm(package: str, program: str) -> Path:
    """The path of a program in a package, which is `name@version`."""
    npm = need("npm")
    folder = DOWNLOADS / package
    DOWNLOADS.mkdir(exist_ok=True)
    with filelock.FileLock(DOWNLOADS / "lock"), tempfile.TemporaryDirectory(dir=DOWNLOADS) as work:
        if not folder.exists():
            command = [npm, "install", "--prefix", "got", "--ignore-scripts", "--no-audit", "--no-fund", package]
            result = subprocess.run(command, cwd=work, capture_output=True, text=True)
            assert result.returncode == 0, f"npm could not fetch {package}:\n{result.stderr[-2000:]}"
            Path(work, "got").rename(folder)
    return folder / "node_modules" / ".bin" / program


def _project(artifacts: tuple[str, ...], transitive: bool) -> str:
    def element(name: str, content: str) -> str:
        return f"<{name}>{content}</{name}>"

    def named(artifact: str) -> str:
        return "".join(map(element, ("groupId", "artifactId", "version", "type", "classifier"), artifact.split(":")))

    alone = "" if transitive else element("exclusions", element("exclusion", named("*:*")))
    dependencies = element("dependencies", "".join(element("dependency", named(one) + alone) for one in artifacts))
    return element("project", element("modelVersion", "4.0.0") + named("thi:rig:1") + dependencies)
