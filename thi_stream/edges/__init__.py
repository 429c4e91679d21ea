"""Edges, their labels, and the columns that hold them."""

from .edges import Edge, Edges

__all__ = ["Edge", "Edges"]
