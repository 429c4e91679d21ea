"""Logs that are longer than memory.

reader     reads a log once, and writes it to disk in runs as soon as it does not fit
runs       one run's file
stored     the runs of a log, which are sorted one by one and then read together, a slice of time at a time
computing  the index from those slices
ordered    the edges in time order, for a replay
room       how much memory there is, and where the files go
folders    the folder of those files, and its removal
paths      the library's way in
"""

from .computing import Pass, StoredSolver, index_stored
from .ordered import OrderedLog
from .paths import read_if_paths
from .reader import read_within
from .room import Room
from .stored import StoredLog, sample_of

__all__ = [
    "OrderedLog",
    "Pass",
    "Room",
    "StoredLog",
    "StoredSolver",
    "index_stored",
    "read_if_paths",
    "read_within",
    "sample_of",
]
