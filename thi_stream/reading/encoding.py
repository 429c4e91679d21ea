"""Text in any usual encoding, as blocks of whole lines in UTF-8."""

import codecs
import re
from collections.abc import Callable, Iterator

import numpy as np

from ..errors import InputError
from ..limits import MAX_LINE_BYTES
from .containers import Stream

BLOCK_BYTES = 2**23
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MULTIBYTE = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}")
_WINDOWS_1252 = "".join(bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(256))


def wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark or by where the zero bytes are."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 5 and min(even, odd) <= max(even, odd) // 8:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def count_lines(block: bytes) -> int:
    """How many line ends it has, of any kind."""
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord("\n"))) + (
        block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else 0
    )


def end_of_lines(block: bytes) -> int:
    """Where its last whole line ends. A carriage return at the very end may be half of a line end."""
    return block.rfind(b"\n") + 1 or block.rfind(b"\r", 0, -1) + 1


def text_blocks(stream: Stream, how: list[str], longest: int = MAX_LINE_BYTES) -> Iterator[bytes]:
    """Notes any other encoding than UTF-8 in `how`. Bytes that are not valid in a UTF-8 file are left as they are."""
    wide = wide_encoding(stream.head)
    if wide:
        how.append(wide[:6].upper())
    legacy: bool | None = False if wide or stream.head.startswith(codecs.BOM_UTF8) else None
    for block in _whole_lines(stream.name, _narrowed(stream, wide) if wide else stream.read, longest):
        if not block.isascii():
            if legacy is None and (legacy := _is_legacy(block)):
                how.append("Windows-1252")
            if legacy:
                block = codecs.charmap_decode(block, "strict", _WINDOWS_1252)[0].encode()
            # Files that were joined bring their marks along.
            block = block.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        yield block


def _is_legacy(block: bytes) -> bool:
    """Whether more of it breaks UTF-8 than follows it."""
    broken = len(block) - len(block.decode(errors="ignore").encode())
    return broken > 0 and broken > len(_MULTIBYTE.findall(block))


def _narrowed(stream: Stream, encoding: str) -> Callable[[int], bytes]:
    decoder = codecs.getincrementaldecoder(encoding)()

    def read(size: int) -> bytes:
        piece = stream.read(size + 8)
        try:
            return decoder.decode(piece, final=not piece).encode() or (read(size) if piece else b"")
        except UnicodeError as error:
            raise InputError(
                f"{stream.name} starts as {encoding.upper()} but is not: {error}. Save it as UTF-8."
            ) from None

    return read


def _whole_lines(name: str, read: Callable[[int], bytes], longest: int) -> Iterator[bytes]:
    rest, piece = b"", read(BLOCK_BYTES)
    while piece:
        block, piece = rest + piece, read(BLOCK_BYTES)
        end = end_of_lines(block) if piece else len(block)
        rest = block[end:]
        if len(rest) > longest:
            raise InputError(f"{name} has a line of over {longest:,} bytes. Put one edge on each line.")
        if end:
            yield block[:end] if piece else block.rstrip(b"\x1a")
