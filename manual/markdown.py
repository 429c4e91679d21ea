"""Blocks of Markdown that read the same as a plain file, on a code host and in MkDocs."""

import re
from collections.abc import Iterable, Sequence

_CODE_SPAN = re.compile(r"(`[^`]*`)")
_FLAG = re.compile(r"(?<![\w-])--[a-z]+(?:-[a-z]+)*")


def prose(text: str) -> str:
    """Plain text as one line of Markdown. Flags become code, and what would be taken for markup is escaped."""
    pieces = []
    for piece in _CODE_SPAN.split(" ".join(text.split())):
        if piece.startswith("`"):
            pieces.append(piece)
        else:
            escaped = piece.replace("*", r"\*").replace("<", "&lt;")
            pieces.append(_FLAG.sub(r"`\g<0>`", escaped))
    return "".join(pieces)


def fenced(language: str, code: str) -> str:
    return f"```{language}\n{code}\n```"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A table of cells that are Markdown already."""
    lines = [_row(headings), "|" + "---|" * len(headings), *map(_row, rows)]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def link_to_heading(text: str, heading: str) -> str:
    """A link to a heading of the same page."""
    anchor = re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
    return f"[{text}](#{anchor})"
