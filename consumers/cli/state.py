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
    "window to fill the window again, earliest, latest, a time, or as in -2h. "
    "Without it, consume reads on and replay starts over."
)

Folder = Annotated[Path, typer.Argument(metavar="DIR", help="The folder that the run has as --state.")]


@states.command()
def show(folder: Folder) -> None:
    """The format, the options, the sequence, the closed boundary and the positions, as JSON. The run may go on."""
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
    """Drop the window and the clock, so that other options can be used. The sequence and the sinks go on."""
    from ..run.upkeep import reset_state
    from .jobs import start_time

    prepare_numba()
    reset_state(folder, start, lambda timezone: start_time(start or "earliest", timezone))
    log.info(f"{folder} is reset; the next record starts from the values last published")


@states.command()
def backup(
    folder: Folder, copy: Annotated[Path, typer.Argument(metavar="COPY", help="A folder that does not exist yet.")]
) -> None:
    """Copy the state as of its last commit, checking every file. The run may go on."""
    from ..run.upkeep import back_up

    back_up(folder, copy)
    log.info(f"{copy} holds a copy of {folder}")
