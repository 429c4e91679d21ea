"""The options of the commands that show who leads."""

from typing import Annotated

from thi_stream.stores import Location

from .options import file_option

Nodes = Annotated[
    Location | None, file_option("--nodes", "Show names, groups and the like from this table beside the nodes' labels.")
]
