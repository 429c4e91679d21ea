"""run.json in an output folder: the options that a reader of its history needs, and that records do not show."""

from pathlib import Path

from msgspec.structs import replace

from thi_stream.files import replacing
from thi_stream.over_time import RUN_FILE, read_settings, settings_of

from ..run.job import Job
from ..run.noted_log import read_note
from ..run.outbox import Outbox, encode, heading_of
from . import Sink


class SettingsFile(Sink):
    """The sink that writes run.json.

    It comes before the records' sink, so that no reader finds a record whose settings are still to be written.
    """

    name = "settings"
    title = RUN_FILE

    def __init__(self, folder: Path, job: Job) -> None:
        self._folder = folder
        self._job = job
        self._current = False

    def publish(self, outbox: Outbox) -> None:
        if self._current or not outbox.records:
            return
        known = read_settings(self._folder)
        record = heading_of(outbox.records[0])
        if known and not outbox.closed_at:  # an earlier process made these records, perhaps with other options
            return
        assert outbox.feed
        stream = outbox.feed.stream  # its `start` may come from the state, and not from the job
        settings = settings_of(self._job.index, stream, isinstance(record.end or record.start, str))
        are_new = not known or replace(known[-1], sequence=1, graph=None) != settings
        if are_new:
            known.append(replace(settings, sequence=record.sequence, graph=record.graph))
        note = self._job.noted_log
        if are_new or note != read_note(self._folder):
            content = {"settings": known, "log": note} if note else {"settings": known}
            with replacing(self._folder / RUN_FILE) as file:
                file.write(encode(content) + b"\n")
        self._current = True
