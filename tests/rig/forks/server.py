"""The server that forks `thi`. It takes a listening descriptor and the command's path, and ends with its input.

For each stand-in it forks a keeper, which forks the command and answers in two lines: the command's process id, and
later its exit code. An id of 0 declines.
"""

import ast
import atexit
import gc
import io
import os
import runpy
import select
import signal
import socket
import sys
import threading
from contextlib import suppress
from importlib import import_module

PRELOADED = (
    "thi_stream.consumers.cli.main",
    "fastapi",
    "filelock",
    "kafka",
    "pandas",
    "prometheus_client",
    "pyarrow.compute",
    "pyarrow.csv",
    "pyarrow.parquet",
    "rich.progress",
    "rich.table",
    "uvicorn",
)
"""The modules of the single commands are left out, so that each command still shows that it imports what it needs."""
SHELL_VARIABLES = {"_", "COLUMNS", "LINES", "OLDPWD", "PATH", "PWD", "SHLVL", "TERM"}
FREE_VARIABLES = SHELL_VARIABLES | {"CI", "no_proxy"}
"""No import reads these, nor THI_* or PYTEST_*. A change in any other variable needs a new process."""


def main() -> None:
    descriptor, thi = sys.argv[1:]
    exit_codes: list[int] = []
    atexit.register(_end_without_freeing, exit_codes)  # before the imports, so that it runs after their handlers
    for module in PRELOADED:
        import_module(module)
    import_module("thi_stream").warm_up()
    gc.freeze()  # a collection in a fork would copy every page

    with socket.socket(fileno=int(descriptor)) as listener:
        caller = _next_caller_in_a_keeper(listener)
    _, standard_files, _, _ = socket.recv_fds(caller, 1, 3)
    with caller.makefile() as request:
        arguments, folder, variables = ast.literal_eval(request.readline())
    if _needs_a_new_process(arguments, variables):
        caller.sendall(b"0\n")
        os._exit(0)
    if command := os.fork():
        for file in standard_files:
            os.close(file)
        _keep(command, caller)

    caller.close()
    _take_over(standard_files)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(variables)
    sys.argv[:] = [thi, *arguments]
    try:
        runpy.run_path(thi, run_name="__main__")
    except SystemExit as ending:
        if isinstance(ending.code, int):
            exit_codes.append(ending.code)
        raise


def _end_without_freeing(exit_codes: list[int]) -> None:
    """Leave out Python's last step after a plain exit. Freeing the modules takes a fork longer than most commands."""
    if exit_codes:
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(exit_codes[0])


def _next_caller_in_a_keeper(listener: socket.socket) -> socket.socket:
    """Serve until standard input ends. Only the forks return from here."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # nobody waits for the keepers
    with suppress(KeyboardInterrupt):
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            caller, _ = listener.accept()
            if os.fork() == 0:
                signal.signal(signal.SIGCHLD, signal.SIG_DFL)
                return caller
            caller.close()
    os._exit(0)


def _needs_a_new_process(arguments: list[str], variables: dict[str, str]) -> bool:
    changed = {name for name, _ in variables.items() ^ os.environ.items()} - FREE_VARIABLES
    names_a_descriptor = any("/dev/fd/" in argument for argument in arguments)
    return names_a_descriptor or any(not name.startswith(("THI_", "PYTEST_")) for name in changed)


def _keep(command: int, caller: socket.socket) -> None:
    """Tell the stand-in how the command ends, and kill the command if the stand-in goes first."""

    def kill_when_alone() -> None:
        with suppress(OSError):
            caller.recv(1)
        with suppress(ProcessLookupError):
            os.kill(command, signal.SIGKILL)

    with suppress(OSError):
        caller.sendall(b"%d\n" % command)
    threading.Thread(target=kill_when_alone, daemon=True).start()
    _, status = os.waitpid(command, 0)
    with suppress(OSError):
        caller.sendall(b"%d\n" % os.waitstatus_to_exitcode(status))
    os._exit(0)


def _take_over(standard_files: list[int]) -> None:
    """Make these the standard streams, buffered as Python would at its start."""
    for number, (name, file) in enumerate(zip(("stdin", "stdout", "stderr"), standard_files, strict=True)):
        os.dup2(file, number)
        os.close(file)
        old = getattr(sys, name)
        unbuffered = old.write_through and name != "stdin"
        binary = open(number, old.mode + "b", buffering=0 if unbuffered else -1, closefd=False)  # noqa: SIM115
        by_line = not unbuffered and (name == "stderr" or os.isatty(number))
        stream = io.TextIOWrapper(binary, old.encoding, old.errors, "\n", by_line, old.write_through)
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)


if __name__ == "__main__":
    main()
