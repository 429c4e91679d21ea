"""A folder with changes.jsonl, rejects.jsonl and snapshots/."""

import json
import os
import re
from pathlib import Path
from typing import Any

from thi_stream.errors import InputError, StateError, visible
from thi_stream.files import remove_partials, replacing, sync_folder

from ..log import log
from ..run.outbox import FORMAT, Outbox
from ..run.store import make_folder
from . import Sink

CHANGES, REJECTS = "changes.jsonl", "rejects.jsonl"


class DirectorySink(Sink):
    """Lines are written at their offset and never cut off, so writing an outbox twice changes no byte."""

    name, keeps_rejects = "directory", True

    def __init__(self, folder: Path, keep: int | None) -> None:
        self._folder, self._keep = folder, keep
        self._sizes = dict.fromkeys((CHANGES, REJECTS), 0)
        self._published = 0

    def open(self, position: Any) -> None:
        folder = self._folder
        if position and not (folder / "format.json").exists():
            raise StateError(
                f"{visible(str(folder))} is not the folder that the saved state has written to. Give that one as "
                "`out_dir` or, to move on to this one, copy format.json here."
            )
        make_folder(folder / "snapshots", "`out_dir`")
        self._check_format(folder / "format.json")
        if position is None and (any(map(self._size, self._sizes)) or any((folder / "snapshots").iterdir())):
            raise InputError(
                f"{visible(str(folder))} holds the output of an earlier run. "
                "Give that run's `state` to go on with it, or choose an empty `out_dir`."
            )
        if position:
            self._sizes, self._published = position["sizes"], position["commit"]
        for name, saved in self._sizes.items():
            if saved and not self._size(name):
                log.warning(f"{visible(str(folder / name))} has been moved away; starting a new one")
                self._sizes[name] = 0
            (folder / name).touch()
        for inner in {partial.parent for partial in folder.glob("snapshots/**/.*")}:
            remove_partials(inner)
        sync_folder(folder)

    def publish(self, outbox: Outbox) -> None:
        if outbox.number <= self._published:  # a stop came while another sink was still at it
            return
        contents = {REJECTS: b"".join(outbox.rejects), CHANGES: b"".join(outbox.records)}
        for name, content in contents.items():
            self._check_size(name, len(content))
        # Snapshots come first, so that whoever sees a record finds its snapshot.
        paths = [self._folder / "snapshots" / name for name, _ in outbox.snapshots]
        for path, (_, content) in zip(paths, outbox.snapshots, strict=True):
            if not path.parent.exists():
                make_folder(path.parent, "`out_dir`")
            with replacing(path) as file:
                file.write(content)
        for name, content in contents.items():
            if content:
                self._write(name, content)
        for folder in {path.parent for path in paths} if self._keep else ():
            ours = sorted(name for name in os.listdir(folder) if re.fullmatch(r"\d{12}\.parquet", name))
            for name in ours[: -(self._keep or 0)]:
                (folder / name).unlink(missing_ok=True)
        self._published = outbox.number if outbox else self._published

    def position(self) -> Any:
        return {"sizes": dict(self._sizes), "commit": self._published}

    def _size(self, name: str) -> int:
        path = self._folder / name
        return path.stat().st_size if path.exists() else 0

    def _check_size(self, name: str, coming: int) -> None:
        size, expected = self._size(name), self._sizes[name]
        if not expected <= size <= expected + coming:
            raise StateError(
                f"{visible(str(self._folder / name))} has {size:,} bytes where {expected:,} were written. "
                "Restore it and the state from the same backup, or move it away while the process is stopped."
            )

    def _write(self, name: str, content: bytes) -> None:
        path = self._folder / name
        try:
            with open(path, "r+b") as file:
                file.seek(self._sizes[name])
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise OSError(error.errno, error.strerror, str(path)) from None
        self._sizes[name] += len(content)

    def _check_format(self, path: Path) -> None:
        if not path.exists():
            with replacing(path) as file:
                file.write(json.dumps({"format": FORMAT}).encode() + b"\n")
        elif path.read_bytes().strip() != json.dumps({"format": FORMAT}).encode():
            raise StateError(
                f"{visible(str(path))} is not of format {FORMAT}. Upgrade thi-stream, or choose another `out_dir`."
            )
