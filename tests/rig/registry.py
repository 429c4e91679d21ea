"""Apicurio Registry on loopback, which speaks Confluent's API."""

import subprocess
import tarfile
from pathlib import Path
from typing import Self

from .processes import free_port, listens, wait_for
from .tools import JAVA, from_maven

ARTIFACT = "io.apicurio:apicurio-registry-app:2.3.1.Final:tar.gz:all"


class Registry:
    """It holds its schemas in memory."""

    def __init__(self, folder: Path) -> None:
        with tarfile.open(next(from_maven(ARTIFACT, transitive=False).glob("*.tar.gz"))) as archive:
            archive.extractall(folder, filter="data")
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}/apis/ccompat/v6"
        options = ["-Dquarkus.http.host=127.0.0.1", f"-Dquarkus.http.port={self.port}"]
        with open(folder / "log", "wb") as log:
            command = [*JAVA, *options, "-jar", str(next(folder.rglob("*-runner.jar")))]
            self._process = subprocess.Popen(command, stdout=log, stderr=log, cwd=folder)

    def ready(self) -> Self:
        wait_for(lambda: listens(self.port))
        return self

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
