"""Whom a node can reach in time, or who can reach it: the paper's reachability tree, with one row for each node."""

from .result import Trace
from .search import trace

__all__ = ["Trace", "trace"]
