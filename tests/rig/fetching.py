"""Fetch the jars that `make test` needs, so that no test waits for them: `python -m tests.rig.fetching`."""

import shutil

from . import kafka, registry
from .tools import from_maven

if __name__ == "__main__" and shutil.which("java") and shutil.which("mvn"):
    from_maven(*kafka.ARTIFACTS)
    from_maven(kafka.TOOLS, transitive=False)
    from_maven(registry.ARTIFACT, transitive=False)
