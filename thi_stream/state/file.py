"""The file format of saved state: a tree of JSON values and integer arrays, versioned and checksummed.

8 bytes   THISTATE
4 bytes   the format's version, little-endian like all numbers here
8 bytes   the length of the JSON that follows, in which an array is {"$array": [type, shape, offset]}
...       the JSON, then the arrays' bytes
32 bytes  the SHA-256 of all before it
"""

import hashlib
import json
import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import Error, StateError, visible
from ..files import replacing

VERSION = 1
MAGIC = b"THISTATE"
_HEAD = struct.Struct("<8sIQ")
_DIGEST_BYTES = 32
_TYPES = ("|b1", "|u1", "<i4", "<u4", "<i8")


def write_state(path: str | os.PathLike[str], tree: dict[str, Any]) -> int:
    """Replace `path` atomically. Returns its size."""
    blocks: list[bytes] = []
    end = 0

    def place(array: Any) -> dict[str, Any]:
        nonlocal end
        array = array.astype(array.dtype.newbyteorder("<"), copy=False)
        blocks.append(array.tobytes())
        end += len(blocks[-1])
        return {"$array": [array.dtype.str, array.shape, end - len(blocks[-1])]}

    text = json.dumps(tree, default=place, separators=(",", ":")).encode()
    digest = hashlib.sha256()
    with replacing(path) as file:
        for block in (_HEAD.pack(MAGIC, VERSION, len(text)), text, *blocks):
            digest.update(block)
            file.write(block)
        file.write(digest.digest())
    return _HEAD.size + len(text) + end + _DIGEST_BYTES


@contextmanager
def opened_state(path: str | os.PathLike[str]) -> Iterator[dict[str, Any]]:
    """The tree in a file. If the block finds that it is not the tree that it expects, that is a `StateError` too."""
    name, way_out = visible(os.fspath(path)), "Restore it from a backup, or move it away to start afresh."
    try:
        content = memoryview(Path(path).read_bytes())
    except OSError as error:
        raise StateError(f"{name}: cannot read the saved state: {error.strerror}. Check the path.") from None
    if len(content) < _HEAD.size + _DIGEST_BYTES or content[: len(MAGIC)] != MAGIC:
        raise StateError(f"{name} is damaged, or not a thi-stream state file. {way_out}")
    _, version, length = _HEAD.unpack_from(content)
    if version > VERSION:
        raise StateError(
            f"{name} has format version {version}, newer than this release's {VERSION}. Upgrade thi-stream."
        )
    if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
        raise StateError(f"{name} is damaged: its checksum does not match. {way_out}")

    def fetch(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        kind, shape, offset = entry["$array"]
        stored = np.frombuffer(content, _TYPES[_TYPES.index(kind)], math.prod(shape), _HEAD.size + length + offset)
        return stored.astype(stored.dtype.newbyteorder("=")).reshape(shape)

    try:
        yield json.loads(bytes(content[_HEAD.size : _HEAD.size + length]), object_hook=fetch)
    except Error:
        raise
    except (LookupError, TypeError, ValueError) as error:
        raise StateError(f"{name} does not hold the state that is expected here ({error!r}). {way_out}") from None
