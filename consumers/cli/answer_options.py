"""The options of the commands that show who leads."""

from pathlib import Path
from typing import Annotated

from .options import OUTPUT, option

Nodes = Annotated[
    Path | None, option("--nodes", "A table of names, groups and the like, to show beside the ids.", OUTPUT, "FILE")
]
