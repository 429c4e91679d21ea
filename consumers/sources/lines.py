"""What standard input and followed files share: bytes -> whole lines."""

import re
from codecs import BOM_UTF8

from msgspec import Struct

from thi_stream.errors import InputError
from thi_stream.limits import MAX_LINE_BYTES
from thi_stream.reading import end_of_lines, is_packed, wide_encoding

READ_BYTES = 2**21
_HOLE = re.compile(rb"(?m)^\0+")


class LinePosition(Struct, kw_only=True):
    """`offset` counts the bytes delivered, and `line` is the next one's number.

    With `overlong`, the start of that line has been delivered for rejection, and its rest is to be passed over.
    """

    offset: int = 0
    line: int = 1
    overlong: bool = False


def take_lines(at: LinePosition, content: bytes, name: str, last: bool) -> tuple[list[bytes], range, int]:
    """Move past the whole lines of `content`, which follows `at`. With `last`, a line needs no end.

    Returns the lines, their numbers, and how many bytes they took.
    """
    if not at.offset and len(content) >= 8 and (is_packed(content) or wide_encoding(content[:4096].lstrip(b"\0"))):
        raise InputError(f"{name} is not lines of UTF-8 text, so it cannot be followed. Use thi replay, or convert it.")
    start = 0
    if at.overlong:
        start = content.find(b"\n") + 1 or len(content)
        at.overlong = content[start - 1 : start] != b"\n"
    # A writer that goes on at its old offset after a truncation leaves zero bytes before its next line.
    start = len(content) - len(content[start:].lstrip(b"\0")) if b"\0" in content else start
    end = len(content) if last else max(end_of_lines(content), start)
    if len(content) - end > MAX_LINE_BYTES:
        end = len(content)
        at.overlong = True
    text = content[start:end].removeprefix(BOM_UTF8).replace(b"\n" + BOM_UTF8, b"\n")
    lines = (_HOLE.sub(b"", text) if b"\0" in text else text).splitlines()
    numbers = range(at.line, at.line + len(lines))
    at.offset += end
    at.line = numbers.stop
    return lines, numbers, end
