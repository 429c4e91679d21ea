"""The parts of an engine. `Processor` is the one way in, and the names here are all that a consumer uses."""

from .admission import ONLY, Admission, EdgeBatch, Foreign
from .alerts.rule import LEARNING_PERIODS
from .baseline import published_values
from .feed import Feed
from .intake import RecordIntake
from .late_edges import Delays
from .processor import Processor
from .saving.journal import Journal
from .saving.states import graphs_in, restarted, restored, snapshots_at
from .tick_size import count_dropped, scale_of, units_per_second
from .watermark import Partition

__all__ = [
    "LEARNING_PERIODS",
    "ONLY",
    "Admission",
    "Delays",
    "EdgeBatch",
    "Feed",
    "Foreign",
    "Journal",
    "Partition",
    "Processor",
    "RecordIntake",
    "count_dropped",
    "graphs_in",
    "published_values",
    "restarted",
    "restored",
    "scale_of",
    "snapshots_at",
    "units_per_second",
]
