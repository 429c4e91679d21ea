"""The generated pages. Each starts with an introduction that is edited in place, and a marker ends that."""

from collections.abc import Callable, Iterator
from pathlib import Path

from .commands import describe_commands
from .library import describe_library

REFERENCE = Path(__file__).parents[1] / "docs" / "reference"
MARKER = "<!-- `make reference` writes the rest of this page from the code. Edit the help or the docstring instead. -->"

GENERATORS: dict[Path, Callable[[], Iterator[str]]] = {
    REFERENCE / "commands.md": describe_commands,
    REFERENCE / "library.md": describe_library,
}
"""For each page, the function that gives its blocks of Markdown."""


def up_to_date_text(page: Path) -> str:
    """The page's own introduction, followed by what the code says now."""
    introduction, marker, _ = page.read_text(encoding="utf-8").partition(MARKER)
    if not marker:
        raise ValueError(f"{page} has lost its marker. Put this line back after the introduction: {MARKER}")
    return "\n\n".join([introduction.rstrip(), MARKER, *GENERATORS[page]()]) + "\n"
