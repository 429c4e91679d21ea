"""A docstring as Markdown: its paragraphs, its sections such as "Args:", and its examples."""

import inspect
import re
from collections.abc import Iterator
from textwrap import dedent

from .markdown import fenced, prose, table

_FIRST_COLUMN = {"Args:": "Argument", "Attributes:": "Attribute", "Raises:": "Error"}


def describe_docstring(docstring: str) -> Iterator[str]:
    for block in inspect.cleandoc(docstring).split("\n\n"):
        title, _, body = block.partition("\n")
        if title in _FIRST_COLUMN:
            yield table([_FIRST_COLUMN[title], "Meaning"], _entries(body))
        elif block.startswith(">>>"):
            # Not "pycon", which the manual's tests would run: these run as doctests, among their module's names.
            yield fenced("python", block)
        else:
            yield prose(block)


def _entries(section: str) -> Iterator[tuple[str, str]]:
    """The names and meanings in a section. An indented line continues the entry before it."""
    for entry in re.split(r"\n(?=\S)", dedent(section)):
        name, _, meaning = entry.partition(": ")
        yield f"`{name}`", prose(meaning)
