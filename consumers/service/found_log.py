"""The log that a run has noted in its folder, read again for as long as it is there."""

import os
import time
from collections.abc import Callable
from pathlib import Path

from thi_stream.edges import Columns
from thi_stream.errors import Error, InputError, visible
from thi_stream.reading import files_of

from ..log import log
from ..run.noted_log import NotedLog, read_note
from .folder import ServedFolder

REST_FACTOR = 10
"""A log that grows is read again only after this many times as long as the last reading took."""
NOT_NOTED = "The run's folder does not name a log. Give it to thi serve as --edges."
Fingerprint = list[tuple[str, int, int]]


class FoundLog:
    """The keeper of a served folder's log. If the log cannot be used, the service says why and goes on without it."""

    def __init__(self, folder: Path, run: ServedFolder, read: Callable[[NotedLog], Columns]) -> None:
        self._folder = folder
        self._run = run
        self._read = read
        self._checkpoints = 0
        """How many the run had made at the last look."""
        self._fingerprint: Fingerprint | None = None
        self._rests_until = 0.0
        self._told: str | None = None

    def catch_up(self) -> None:
        """Read the log if the run has new checkpoints and the log's files have changed."""
        checkpoints = self._run.status.checkpoints
        if checkpoints == self._checkpoints or time.monotonic() < self._rests_until:
            return
        self._checkpoints = checkpoints
        note = read_note(self._folder)
        if note is None:
            self._do_without(NOT_NOTED)
            return
        started = time.monotonic()
        self._take(note)
        ended = time.monotonic()
        self._rests_until = ended + REST_FACTOR * (ended - started)

    def _take(self, note: NotedLog) -> None:
        name = visible(", ".join(note.paths))
        try:
            fingerprint = _fingerprint_of(note.paths)
        except (InputError, OSError, ValueError):
            self._do_without(f"The run's log is no longer at {name}. Give its new place to thi serve as --edges.")
            return
        if fingerprint == self._fingerprint:
            return
        if self._fingerprint is None:
            log.info(f"reading the run's log, {name}; --no-edges serves without it")
        self._fingerprint = fingerprint
        try:
            self._run.use_log(self._read(note))
        except (Error, OSError) as error:
            # The cause may quote the file, which is not known to be the run's, so no client gets to see it.
            log.warning(str(error))
            self._do_without(f"{name} can no longer be read as the run read it. Give thi serve the log as --edges.")

    def _do_without(self, reason: str) -> None:
        self._run.explain_missing_log(reason)
        if reason != self._told:
            log.info(f"Links, traces and explanations need the edges. {reason}")
        self._told = reason


def _fingerprint_of(paths: list[str]) -> Fingerprint:
    """The name, the size and the age of each file. A pipe or a device counts as missing, since it has no past."""
    found = []
    for path in paths:
        for file in files_of(path, []) or [path]:
            if not os.path.isfile(file):
                raise FileNotFoundError(file)
            status = os.stat(file)
            found.append((file, status.st_size, status.st_mtime_ns))
    return found
