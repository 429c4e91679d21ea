"""The entry point: registers the commands, and turns errors into messages and exit codes."""

import gc
import os
import re
import signal
import sys
from typing import Annotated, Any

import typer

from thi_stream.errors import Error, InputError, StateError
from thi_stream.stores import with_addresses_shown
from thi_stream.version import PACKAGE_VERSION

from ..log import log, set_up
from ..run.signals import StoppedError
from .analyze import studies
from .compiling import warm_up
from .compute import compute
from .contacts import contacts
from .example_files import examples
from .examples import examples_text
from .explain import explain
from .inspect import inspect
from .options import grouped
from .produce import produce
from .serve import serve
from .state import states
from .streams import consume, demo, replay
from .trace import trace

HELP_FLAGS = ["--help", "-h"]
_LINE_BREAK_IN_PARAGRAPH = re.compile(r"(?<!\n)\n(?!\n)")

app = typer.Typer(
    context_settings={"help_option_names": HELP_FLAGS},
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode="rich",
)
for command in (demo, inspect, contacts, compute, replay, consume, produce, serve, explain, trace):
    app.command()(grouped(command))
app.add_typer(studies, name="analyze")
app.add_typer(states, name="state")
app.command()(examples)
app.command("warm-up")(warm_up)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"thi-stream {PACKAGE_VERSION}")
        raise typer.Exit


@app.callback()
def thi(
    _: Annotated[bool, typer.Option("--version", help="Show the version.", callback=_print_version)] = False,
) -> None:
    """The temporal H-index: who can spread, or catch, something through a network whose edges have times.

    Results go to standard output, and all else to standard error. An option can also come from the environment:
    --out-dir is THI_OUT_DIR. The exceptions are --window, --every and --dask in compute, --output in replay, and
    --start in state reset.
    """


def main() -> None:
    set_up()
    gc.set_threshold(50_000)  # imports and decoded records make many objects and few cycles
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        code = _run(sys.argv[1:])
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`
        code = 0
    except StoppedError:  # while it was still starting, so there is nothing to save
        code = 0
    except KeyboardInterrupt:
        code = 128 + signal.SIGINT
    except (Error, OSError, MemoryError) as error:
        log.error(_explained(error))
        code = 2 if isinstance(error, InputError) else 1
    # Whatever is still buffered cannot be written, and Python would complain of it at exit.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    gc.freeze()  # spares a last walk over all of numba's objects
    sys.exit(code)


def _run(arguments: list[str]) -> int:
    """Run the command, and return its exit code.

    This replaces `app()`, which would turn a closed pipe into exit code 1 and a usage error into a box.
    """
    command = root_command()
    try:
        with command.make_context("thi", arguments) as context:
            command.invoke(context)
    except typer.Exit as done:
        return done.exit_code
    except Exception as error:
        # The class is click's or typer's own copy of it, depending on typer's version.
        if not hasattr(error, "format_message"):
            raise
        message = with_addresses_shown(error.format_message())
        place = getattr(error, "ctx", None)
        if place and message.startswith("Missing argument"):  # it would name FILE where the last one is missing
            wanted = (p.metavar for p in place.command.params if p.param_type_name == "argument")
            message = f"an argument is missing: give {' '.join(wanted)}"
        if message:
            log.error(f"{message.rstrip('.')}. See {place.command_path if place else 'thi'} --help.")
        return 2
    return 0


def root_command() -> Any:
    """The command `thi`, with its help and that of all its commands as users see it."""
    command = typer.main.get_command(app)
    _prepare_help(command, "thi")
    return command


def _prepare_help(command: Any, words: str) -> None:
    """Prepare the help of the command that starts with these words, and that of the commands below it."""
    command.help = _LINE_BREAK_IN_PARAGRAPH.sub(" ", command.help)  # typer would keep those of the docstring
    _add_examples(command, words)
    _hide_python_types(command)
    for name, inner in getattr(command, "commands", {}).items():
        _prepare_help(inner, f"{words} {name}")


def _add_examples(command: Any, words: str) -> None:
    """Let the help end with examples. An epilog would not do, since typer's versions break its lines differently."""
    print_help = command.format_help

    def with_examples(context: Any, formatter: Any) -> None:
        print_help(context, formatter)
        print(f"\n{examples_text(words)}", end="")

    command.format_help = with_examples


def _hide_python_types(command: Any) -> None:
    """Hide the <bool> after a flag and the <list[str]> after an argument, which newer typers print in the help."""
    for parameter in command.get_params(typer.Context(command, help_option_names=HELP_FLAGS)):
        if parameter.param_type_name == "argument" or parameter.is_flag:
            parameter.display_type_rich = lambda ctx: None
        if parameter.param_type_name == "argument":  # the usage line would have {FILE...}... for FILE...
            parameter.get_usage_pieces = lambda ctx, name=parameter.metavar: [name]


def _explained(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Lower `order`, or use a shorter `window`."
    if isinstance(error, OSError) and not isinstance(error, StateError):
        place = error.filename or "input or output failed"
        return f"{place}: {error.strerror or error}. Fix that and start again; saved state is intact."
    return str(error)
