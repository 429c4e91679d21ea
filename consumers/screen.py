"""Text that fits a terminal. A pipe has no width, so what goes into one is never folded."""

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from typing import TextIO

USUAL_WIDTH = 80
_WORD = re.compile(
    r"""(\ *)(
      (?:\S+\ -m\ )?pip\ install\ .*                # a command to paste
    | (?:day\ \d+,|\d{4}-\d\d-\d\d)\ \d\d:\d\d\S*   # a time
    | (?:at\ least\ )?\d+\ at\ order\ \d+\S*       # a value
    | \d[\d,]*\ (?:edge|node|checkpoint)\S*         # a count
    | (?:"[^"]{0,40}"|\S)+                          # a word, or a short value in quotes
    )""",
    re.VERBOSE,
)
"""What stays on one line, and the blanks before it."""
_MARGIN = re.compile(r"(?:[│ ]   )*[├└]── | *")
"""The branches of a tree, or the blanks, that a line starts with."""
_BELOW_BRANCHES = str.maketrans("├└─", "│  ")


def width_of(stream: TextIO) -> int | None:
    """The columns of the terminal behind a stream, or None if there is none. COLUMNS overrides the terminal's own."""
    if not stream.isatty():
        return None
    with suppress(ValueError):
        if (columns := int(os.environ.get("COLUMNS", ""))) > 0:
            return columns
    try:
        return os.get_terminal_size(stream.fileno()).columns or USUAL_WIDTH
    except (OSError, ValueError):
        return USUAL_WIDTH


def columns_of_text(text: str) -> int:
    """How many columns a text takes. A Chinese character takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def shortened(text: str, most: int) -> str:
    """A text of at most so many characters. Dots stand for its middle, since ids often differ only at one end."""
    if len(text) <= most:
        return text
    kept = (most - len("...")) // 2
    return f"{text[:kept]}...{text[-kept:]}"


def packed(pieces: Iterable[str], width: int, indent: str = "", between: str = " ") -> list[str]:
    """The pieces on as few lines as fit, all but the first behind `indent`. No piece is cut, however long it is."""
    lines: list[str] = []
    for piece in pieces:
        if not lines:
            lines.append(piece)
        elif columns_of_text(lines[-1] + between + piece) <= width:
            lines[-1] += between + piece
        else:
            lines.append(indent + piece)
    return lines


def folded(line: str, width: int | None, hanging: str = "") -> str:
    """A line that is broken between words. It goes on below its own margin, and `hanging` further in."""
    if width is None or columns_of_text(line) <= width or not line.strip():
        return line
    margin = found[0] if (found := _MARGIN.match(line)) else ""
    indent = margin.translate(_BELOW_BRANCHES) + hanging
    lines = [margin]
    for number, (blanks, word) in enumerate(_WORD.findall(line[len(margin) :])):
        if number and columns_of_text(lines[-1] + blanks + word) > width:
            lines.append(indent + word)
        else:
            lines[-1] += blanks + word
    return "\n".join(lines)


def print_folded(text: str) -> None:
    """Print text on standard output. On a terminal, its long lines are broken between words."""
    width = width_of(sys.stdout)
    for line in text.split("\n"):
        print(folded(line, width, hanging="  " if line.startswith((" ", "│", "├", "└")) else ""))
