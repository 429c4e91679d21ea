"""The options of the commands that show who leads."""

from typing import Annotated

from thi_stream.stores import Location

from .options import file_option

Nodes = Annotated[
    Location | None, file_option("--nodes", "A table of names, groups and the like, to show beside the ids.")
]
