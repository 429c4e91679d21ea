"""The folder of immutable files that a manifest names. A file is part of the state only once a manifest names it."""

import os
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ..errors import StateError, WriteError, visible
from ..files import refusing_damage, sync_file, sync_folder
from .file import DIGEST_BYTES, converted, decoded, encode
from .schema import Progress, SavedEdges, SavedPeaks, SavedTimeline, Segment

SEGMENTS = "segments"
_CONTENTS: dict[str, Any] = {
    "edges": SavedEdges,
    "graphs": list[Progress],
    "timelines": list[SavedTimeline],
    "peaks": list[SavedPeaks],
}
_CHECKSUM_BYTES = 8
"""A manifest keeps this much of each segment's digest."""
_NAME = re.compile(r"[0-9a-f]{16}\.(edges|graphs|timelines|peaks)")
_WAY_OUT = "Restore the whole state from a backup, or move it away to start afresh."


class SegmentFolder:
    """The segments beside the manifest in `state_folder`.

    It never creates `state_folder`, so that a writer whose folder was taken fails.
    """

    def __init__(self, state_folder: Path) -> None:
        self.path = state_folder / SEGMENTS
        self._unsynced = False

    def write(self, kind: Any, content: object, rows: int, stale_from: int | None = None) -> Segment:
        """Write a new file, and return the manifest's entry for it. Call `sync` before a manifest names it."""
        blocks = encode(content)
        path = self.path / f"{os.urandom(8).hex()}.{kind}"
        try:
            if not self.path.exists():
                self.path.mkdir()
                sync_folder(self.path.parent)
            with open(path, "xb") as file:
                file.writelines(blocks)
                sync_file(file)
        except OSError as error:
            path.unlink(missing_ok=True)
            raise WriteError(error.errno, error.strerror, str(path)) from None
        self._unsynced = True
        return Segment(
            name=path.name,
            kind=kind,
            rows=rows,
            size=sum(map(len, blocks)),
            checksum=_checksum_in(blocks[-1]),
            stale_from=stale_from,
        )

    def sync(self) -> None:
        """Make the new files' names durable, before a manifest names them."""
        if self._unsynced:
            sync_folder(self.path)
            self._unsynced = False

    def read(self, segment: Segment) -> Any:
        """What a segment holds: edges, graphs, timelines or peaks, by its `kind`."""
        name = self._name_of(segment)
        with refusing_damage(name, _WAY_OUT, StateError):
            _, tree = decoded(name, self._read_bytes(segment))
            return converted(tree, _CONTENTS[segment.kind])

    def checked_content(self, segment: Segment) -> bytes:
        """The bytes of a segment, for a backup. All of them are checked against its checksum."""
        name = self._name_of(segment)
        with refusing_damage(name, _WAY_OUT, StateError):
            content = self._read_bytes(segment)
            decoded(name, content)
        return content

    def _name_of(self, segment: Segment) -> str:
        return visible(str(self.path / segment.name))

    def _read_bytes(self, segment: Segment) -> bytes:
        """The bytes of a file, if it has the size and the digest that the manifest says."""
        name = self._name_of(segment)
        if not _NAME.fullmatch(segment.name):
            raise StateError(f"{name} is not the name of a segment. {_WAY_OUT}")
        try:
            content = (self.path / segment.name).read_bytes()
        except FileNotFoundError:
            raise StateError(f"the segment {name} is missing. {_WAY_OUT}") from None
        if len(content) != segment.size:
            raise StateError(f"{name} is damaged: it has {len(content):,} of {segment.size:,} bytes. {_WAY_OUT}")
        if _checksum_in(content[-DIGEST_BYTES:]) != segment.checksum:
            raise StateError(f"{name} is damaged: it is not the segment that was written. {_WAY_OUT}")
        return content

    def keep_only(self, segments: Iterable[Segment]) -> None:
        """Delete what has expired or was merged, and what a crash left behind."""
        if not self.path.exists():
            return
        named = {segment.name for segment in segments}
        for name in os.listdir(self.path):
            if name not in named and _NAME.fullmatch(name):
                (self.path / name).unlink(missing_ok=True)


def _checksum_in(digest: bytes) -> str:
    return digest[:_CHECKSUM_BYTES].hex()
