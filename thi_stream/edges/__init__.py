"""Edges, their labels, and the columns that hold them."""

from .columns import Columns
from .edges import Edge, Edges, columns_of, edges_from
from .labels import Labels, clean_label

__all__ = ["Columns", "Edge", "Edges", "Labels", "clean_label", "columns_of", "edges_from"]
