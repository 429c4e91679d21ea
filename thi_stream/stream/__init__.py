"""The parts of an engine. `Processor` is the batch interface, and the names here are all that a consumer uses."""

from .baseline import published_values
from .feed import Batch, Feed
from .journal import Journal
from .processor import ONLY, Foreign, Processor, Reject
from .pushing import Pushing, listen
from .reconfiguring import reconfigure, restarted
from .saving import graphs_in, restored, schedule_of, snapshots_at
from .tick_size import units_per_second
from .watermark import Partition

__all__ = [
    "ONLY",
    "Batch",
    "Feed",
    "Foreign",
    "Journal",
    "Partition",
    "Processor",
    "Pushing",
    "Reject",
    "graphs_in",
    "listen",
    "published_values",
    "reconfigure",
    "restarted",
    "restored",
    "schedule_of",
    "snapshots_at",
    "units_per_second",
]
