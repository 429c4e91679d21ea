"""The entry point: registers the commands, and turns errors into messages and exit codes."""

import os
import re
import signal
import sys

import typer

from thi_stream.errors import Error, InputError, visible

app = typer.Typer(
    help="The n-th order temporal H-index: who can spread, or catch, something through a network with timed edges.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def as_flags(message: str) -> str:
    """A library message with each `option_name` as --option-name. Users' text, in double quotes, stays as it is."""
    return re.sub(r'"[^"\n]*"|`([a-z_]+)`', lambda m: "--" + m[1].replace("_", "-") if m[1] else m[0], message)


def main() -> None:
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    except (Error, OSError, MemoryError) as error:
        message = "out of memory. Lower `order`, or use a shorter `window`." if isinstance(error, MemoryError) else error
        print("thi:", "\n".join(map(visible, as_flags(str(message)).split("\n"))), file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
