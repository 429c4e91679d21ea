"""What the result of every study can do in a notebook."""

from typing import Any

from ..tabular import Tabular
from .keywords import NodeNames


class Study(Tabular):
    """A study's result, which is a table and can be drawn."""

    def plot(self, names: NodeNames | None = None) -> Any:
        """The study as a matplotlib `Figure`.

        Args:
            names: What to write for some nodes, in place of their labels: a mapping, a Series, or pairs.
        """
        from .plots import plot  # it imports every study

        return plot(self, names)
