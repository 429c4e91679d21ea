"""Logs that are longer than memory.

reader     reads a log once, and writes it to disk in runs as soon as it does not fit
runs       one run's file
stored     the runs of a log, which are sorted one by one and then read together, a slice of time at a time
computing  the index from those slices
ordered    the edges in time order, for a replay
room       how much memory there is, and where the files go
folders    the folder of those files, and its removal
paths      the library's way in

With other processes:

tasks          what a pool of them must do, and the files in which tasks hand arrays on
pooled_reader  `reader`, with a task for each file or some row groups
pooled_index   `computing`, as a wavefront of tasks
label_file     the labels, where a task can look them up
"""

from .computing import Pass, StoredSolver, index_stored
from .label_file import LabelFile
from .label_union import LabelUnion
from .ordered import OrderedLog
from .paths import read_if_paths
from .pooled_index import index_on_pool
from .pooled_reader import read_on_pool
from .reader import read_within
from .room import Room
from .runs import concatenated
from .stored import Slice, StoredLog, on_disk, sample_of
from .tasks import TaskPool

__all__ = [
    "LabelFile",
    "LabelUnion",
    "OrderedLog",
    "Pass",
    "Room",
    "Slice",
    "StoredLog",
    "StoredSolver",
    "TaskPool",
    "concatenated",
    "index_on_pool",
    "index_stored",
    "on_disk",
    "read_if_paths",
    "read_on_pool",
    "read_within",
    "sample_of",
]
