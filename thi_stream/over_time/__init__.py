"""The index over time: computed from a log, or read from a run's folder."""

from .changelog import ChangeLog, Entry, count_boundaries
from .feature_table import features
from .folder import RUN_FILE, FolderReader, Found, RunSettings, read_history, read_settings, settings_of
from .replaying import STEPS_A_WINDOW, default_every, history, replayed, tallied
from .result import History, RankedMeans, log_of, ranked_means
from .tally import MeanTally
from .times import Interval, boundary_digits, interval_of, time_column

__all__ = [
    "RUN_FILE",
    "STEPS_A_WINDOW",
    "ChangeLog",
    "Entry",
    "FolderReader",
    "Found",
    "History",
    "Interval",
    "MeanTally",
    "RankedMeans",
    "RunSettings",
    "boundary_digits",
    "count_boundaries",
    "default_every",
    "features",
    "history",
    "interval_of",
    "log_of",
    "ranked_means",
    "read_history",
    "read_settings",
    "replayed",
    "settings_of",
    "tallied",
    "time_column",
]
