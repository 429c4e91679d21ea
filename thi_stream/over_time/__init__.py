"""The index over time: computed from a log, or read from a run's folder."""

from .changelog import ChangeLog, Entry
from .folder import RUN_FILE, FolderReader, Settings, read_history, read_settings, settings_of
from .replaying import history, replayed
from .result import History
from .times import boundary_digits, time_column

__all__ = [
    "RUN_FILE",
    "ChangeLog",
    "Entry",
    "FolderReader",
    "History",
    "Settings",
    "boundary_digits",
    "history",
    "read_history",
    "read_settings",
    "replayed",
    "settings_of",
    "time_column",
]
