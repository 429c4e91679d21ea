"""The files that rotation has made of a log, and which of them follow the one that is being read."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from thi_stream.errors import Error
from thi_stream.reading.containers import Stream, is_packed, members

_PACKED = r"\.(gz|bz2|xz|zst|zip)$"


def siblings(live: Path) -> list[tuple[os.stat_result, Path]]:
    """The files beside `live` whose names are made from its own, oldest first."""
    found, dated = [], rf"{re.escape(live.stem)}[-._\d]+{re.escape(live.suffix)}"
    for path in live.parent.iterdir() if live.parent.is_dir() else ():
        if path.name != live.name and (path.name.startswith(live.name) or re.fullmatch(dated, _unpacked(path))):
            with suppress(OSError):
                found += [(path.stat(), path)] * path.is_file()
    return sorted(found, key=lambda pair: (pair[0].st_mtime_ns, pair[1]))


def rotated_after(file: BinaryIO, live: Path) -> list[Path]:
    """Those with a number in their name that were written after `file`, oldest first, but no packed copy of it."""
    ours, beside = os.fstat(file.fileno()), siblings(live)
    shapes = {_shape(path) for stat, path in beside if os.path.samestat(stat, ours)}
    return [
        path
        for stat, path in beside
        if stat.st_mtime_ns > ours.st_mtime_ns
        and (_shape(path) in shapes if shapes else re.fullmatch(r"[-._0]*0[-._0]*", _added(path, live)))
        and not _packs(path, file)
    ]


def packed(path: Path) -> bool:
    with open(path, "rb") as file:
        return is_packed(file.read(16))


def _packs(path: Path, file: BinaryIO) -> bool:
    """Whether a file is packed, and starts as `file` does."""
    with suppress(OSError, Error), open(path, "rb") as other:
        for member in members(Stream(path.name, other, seekable=True), []):
            start = member.stream.head
            return bool(member.packing) and start == os.pread(file.fileno(), 4096, 0)
    return False


def _unpacked(path: Path) -> str:
    return re.sub(_PACKED, "", path.name)


def _shape(path: Path) -> str:
    """What `log.1` and `log.2.gz` have in common."""
    return re.sub(r"\d+", "0", _unpacked(path))


def _added(path: Path, live: Path) -> str:
    """The shape of what rotation has put into the name."""
    return re.sub(r"\d+", "0", _unpacked(path).removeprefix(live.stem).replace(live.suffix, "", 1))
