"""The file that holds saved state or a segment: a tree of JSON values and arrays, versioned and checksummed.

8 bytes   THISTATE
4 bytes   the format's version, little-endian like all numbers here
8 bytes   the length of the JSON that follows
...       the JSON, in which an array is {"$array": [type, shape, offset]} and bytes are {"$bytes": [length, offset]}
...       the arrays and bytes
32 bytes  the SHA-256 of all before it
"""

import hashlib
import json
import math
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias, TypeVar

import msgspec
import numpy as np

from ..errors import Error, InputError, MissingStateError, StateError, quoted, visible
from ..files import cause_of, refusing_damage, replacing
from ..limits import MAX_ORDER
from ..version import PACKAGE_VERSION
from .migration import from_format_1
from .schema import State

VERSION = 4
"""Formats 3 and 4 have the tree of format 2, with more fields. A release that ignored those would go on wrongly."""
MAGIC = b"THISTATE"
WAY_OUT = "Restore it from a backup, or move it away to start afresh."
_HEAD = struct.Struct("<8sIQ")
DIGEST_BYTES = 32
_MOST_DIGITS = 1000
_ARRAY_TYPES = ("|b1", "|u1", "<i4", "<u4", "<i8")
_SIGNS_OF_OTHER_CONTENT = (
    ArithmeticError,
    AssertionError,
    AttributeError,
    LookupError,
    NotImplementedError,
    RecursionError,
    StopIteration,
    TypeError,
    ValueError,
    msgspec.MsgspecError,
)

File: TypeAlias = str | os.PathLike[str] | BinaryIO
Saved = TypeVar("Saved")


def write_state(file: File, state: State) -> int:
    """Replace a path atomically, or write to an open binary file. Returns the size."""
    blocks = encode(msgspec.structs.replace(state, written_by=PACKAGE_VERSION))
    if isinstance(file, str | os.PathLike):
        with replacing(file) as target:
            target.writelines(blocks)
    else:
        _check_binary(file, "write")
        file.write(b"".join(blocks))
    return sum(map(len, blocks))


def read_state(file: File) -> State:
    """The state in a path or in the rest of an open binary file, in today's format whichever it was written in."""
    _, state = read_versioned_state(file)
    return state


def read_versioned_state(file: File) -> tuple[int, State]:
    """The version of the format that a file was written in, and its state as `read_state` gives it."""
    name = name_of(file)
    try:
        with refusing_damage(name, WAY_OUT, StateError):
            version, tree = decoded(name, _read_bytes(file))
    except FileNotFoundError:
        raise MissingStateError(f"{name} does not exist, so there is no saved state. Check the path.") from None
    with expecting_state(name):
        if version == 1:
            tree = from_format_1(tree)
        state = converted(tree, State)
        _check_sizes(state)
    return version, state


def _check_sizes(state: State) -> None:
    """Raise `ValueError` for a number that no release saves, and on which a restore would spend unbounded time."""
    feed = state.feed
    orders = [feed.index.order, *(order for order, _ in feed.stream.watch), *feed.stream.alert]
    if not all(0 <= order <= MAX_ORDER for order in orders):
        raise ValueError("an order is out of range")
    digits = [clock.digits for clock in state.partitions.values()]
    if feed.scale:
        digits += [feed.scale.digits, feed.scale.time_digits]
    if any(abs(count) > _MOST_DIGITS for count in digits):
        raise ValueError("the size of a tick is out of range")


def name_of(file: File) -> str:
    """What a message calls a path or an open file."""
    if isinstance(file, str | os.PathLike):
        return visible(os.fspath(file))
    return visible(str(getattr(file, "name", "the file")))


def encode(value: object) -> list[Any]:
    """The file's content in pieces. The last piece is the checksum."""
    blocks: list[Any] = []
    end = 0

    def add_block(content: Any) -> dict[str, Any]:
        """Append an array or bytes to the blocks, and return the JSON that points there."""
        nonlocal end
        if isinstance(content, bytes):
            entry: dict[str, Any] = {"$bytes": [len(content), end]}
        else:
            array = np.ascontiguousarray(content, content.dtype.newbyteorder("<"))
            entry = {"$array": [array.dtype.str, array.shape, end]}
            content = array.reshape(-1).view(np.uint8).data
        blocks.append(content)
        end += len(content)
        return entry

    def to_json(inner: Any) -> Any:
        if isinstance(inner, Fraction):
            return str(inner)
        if isinstance(inner, range):
            return list(inner)
        return add_block(inner)

    tree = msgspec.to_builtins(value, builtin_types=(bytes,), enc_hook=to_json)
    text = json.dumps(tree, default=add_block, separators=(",", ":")).encode()
    pieces = [_HEAD.pack(MAGIC, VERSION, len(text)), text, *blocks]
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return [*pieces, digest.digest()]


def decoded(name: str, whole: bytes) -> tuple[int, Any]:
    """The version and the tree of a file's content, once its header and its checksum are found good."""
    content = memoryview(whole)
    if len(content) < _HEAD.size + DIGEST_BYTES or content[: len(MAGIC)] != MAGIC:
        raise StateError(f"{name} is damaged, or not a thi-stream state file. {WAY_OUT}")
    _, version, length = _HEAD.unpack_from(content)
    if version > VERSION:
        raise StateError(
            f"{name} has format version {version}, newer than this release's {VERSION}. Upgrade thi-stream."
        )
    if hashlib.sha256(content[:-DIGEST_BYTES]).digest() != content[-DIGEST_BYTES:]:
        raise StateError(f"{name} is damaged: its checksum does not match. {WAY_OUT}")
    blocks = content[_HEAD.size + length :]

    def fetch(entry: dict[str, Any]) -> Any:
        """The array or the bytes that a JSON object points to, or else the object itself.

        A user's label may be "$bytes" or "$array" too, but its value is never a list.
        """
        if isinstance(where := entry.get("$bytes"), list):
            size, offset = where
            return bytes(blocks[offset : offset + size])
        if isinstance(where := entry.get("$array"), list):
            kind, shape, offset = where
            if not shape:
                raise ValueError("an array has no shape")
            if kind not in _ARRAY_TYPES:
                raise ValueError(f"an array has the type {kind!r}")
            stored = np.frombuffer(blocks, dtype=kind, count=math.prod(shape), offset=offset)
            return stored.astype(stored.dtype.newbyteorder("=")).reshape(shape)
        return entry

    return version, json.loads(bytes(content[_HEAD.size : _HEAD.size + length]), object_hook=fetch)


def converted(tree: Any, kind: type[Saved]) -> Saved:
    """A part of a tree as the Struct that it must be."""
    return msgspec.convert(tree, kind, builtin_types=(bytes,), dec_hook=_from_json)


@contextmanager
def expecting_state(name: str) -> Iterator[None]:
    """A block that goes on from a file with a good checksum. If the content does not fit, it raises `StateError`.

    Unlike `refusing_damage`, it lets failures of the disk and the network pass, since the block may use both.
    """
    try:
        yield
    except Error:
        raise
    except _SIGNS_OF_OTHER_CONTENT as error:
        cause = cause_of(error)
        raise StateError(f"{name} does not hold the state that is expected here ({cause}). {WAY_OUT}") from None


def _from_json(wanted: type, value: Any) -> Any:
    """A value of a type that msgspec does not know. A fraction is saved as text, and an array is one already."""
    return Fraction(value) if wanted is Fraction else value


def _read_bytes(file: File) -> bytes:
    if isinstance(file, str | os.PathLike):
        return Path(file).read_bytes()
    _check_binary(file, "read")
    return file.read()


def _check_binary(file: object, method: str) -> None:
    """Refuse anything but an open binary file that has this `method`."""
    if not hasattr(file, method) or hasattr(file, "encoding"):
        raise InputError(f"cannot {method} state with {quoted(file)}. Give a path, or a file opened in binary mode.")
