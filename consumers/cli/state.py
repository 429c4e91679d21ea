"""thi state"""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..log import log
from .compiling import prepare_numba
from .display import print_json

states = typer.Typer(no_args_is_help=True, help="Look at, reset or back up the saved state of a run.")

START_HELP = (
    "Where the next run starts to read. Give window to read the last window again, earliest, latest, a time, or a "
    "length before now such as -2h. Without it, thi consume reads on from where it was, and thi replay starts over."
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that the run has as --state.")]


@states.command()
def show(folder: Folder) -> None:
    """Print what a saved state holds, as JSON.

    It shows the version that wrote the state, its options, the last checkpoint and how far the source has been read.
    The run may go on meanwhile.
    """
    from ..run.upkeep import described

    description = described(folder)
    print_json(description)
    if sys.stdout.isatty():
        log.info(f"the version of thi-stream that wrote this state: {description['written_by']}")


@states.command()
def reset(
    folder: Folder,
    start: Annotated[
        str | None,
        typer.Option("--start", metavar="WHEN", help=START_HELP),
    ] = None,
) -> None:
    """Empty a saved state's window, so that the next run can have other options.

    Stop the run first. The next run numbers its checkpoints on from the last one, and publishes to the same places.
    """
    from ..run.upkeep import reset_state
    from .jobs import start_time

    prepare_numba()
    reset_state(folder, start, lambda timezone: start_time(start or "earliest", timezone))
    log.info(f"{folder} is reset; the next record starts from the values last published")


@states.command()
def backup(
    folder: Folder, copy: Annotated[Path, typer.Argument(metavar="COPY", help="A folder that does not exist yet.")]
) -> None:
    """Copy a saved state to a new folder, and check every file.

    The copy is the state as it was last saved. The run may go on meanwhile.
    """
    from ..run.upkeep import back_up

    back_up(folder, copy)
    log.info(f"{copy} holds a copy of {folder}")
