"""The index over time: computed from a log, or read from a run's folder."""

from .changelog import ChangeLog, Entry
from .folder import RUN_FILE, FolderReader, Found, Settings, read_history, read_settings, settings_of
from .replaying import STEPS_A_WINDOW, history, replayed
from .result import History
from .times import boundary_digits, time_column

__all__ = [
    "RUN_FILE",
    "STEPS_A_WINDOW",
    "ChangeLog",
    "Entry",
    "FolderReader",
    "Found",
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
