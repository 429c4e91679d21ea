"""`thi examples`: copy out the files that the manual uses."""

from pathlib import Path

from thi_stream.errors import InputError

from ..log import log

SHIPPED = Path(__file__).parents[2] / "examples"
"""The examples lie beside `consumers`, both in a checkout and in an installed package."""


def examples() -> None:
    """Copy the manual's example logs and programs into the folder ./examples."""
    originals = [path for path in sorted(SHIPPED.rglob("*")) if path.is_file() and "__pycache__" not in path.parts]
    contents = {"examples" / path.relative_to(SHIPPED): path.read_bytes() for path in originals}
    for copy, content in contents.items():
        if copy.exists() and copy.read_bytes() != content:
            raise InputError(
                f"{copy} exists and differs from the example, so nothing was copied. "
                "Move it away, or run this in another folder."
            )
    for copy, content in contents.items():
        if not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
    log.info("the example files are in ./examples")
