"""`thi` as a fork of a server that has done its imports and loaded its kernels, which spares a second at each start.

A test starts a small stand-in. That hands its arguments, descriptors, folder and environment to the server, and ends
as the fork ends. So pipes, terminals, signals and exit codes are real. With THI_TEST_NEW_PROCESSES nothing is forked.
"""

import atexit
import itertools
import os
import socket
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

THI = str(Path(sys.executable).with_name("thi"))
"""The installed command. A test of start-up or of imports runs this."""

_HERE = Path(__file__).parent
_OPTIONS_FOR_A_FORK = {"check", "cwd", "encoding", "env", "errors", "input", "stderr", "stdin", "stdout", "text"}
_turns = itertools.cycle(range(2))
"""Two servers take turns, so that a run and its restart differ in the seed of their hashes, as new processes do."""


@cache
def servers_environment() -> dict[str, str]:
    """The environment at the first call, which must come before any test has changed it."""
    return dict(os.environ)


def quick_thi() -> str:
    """The path of a program named `thi` that starts quickly. For a shell, put its folder first in PATH."""
    return THI if os.environ.get("THI_TEST_NEW_PROCESSES") else _stand_in_of_server(next(_turns))


def _program_for(options: Mapping[str, Any]) -> str:
    """An option that a fork cannot take on, like `preexec_fn`, gets a new process."""
    return quick_thi() if options.keys() <= _OPTIONS_FOR_A_FORK else THI


def run_thi(arguments: Sequence[object], **options: Any) -> "subprocess.CompletedProcess[str]":
    """Run `thi` to its end with the options of `subprocess.run`, and keep its output as text."""
    command = [_program_for(options), *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def start_thi(arguments: Sequence[object], **options: Any) -> "subprocess.Popen[Any]":
    """Start `thi` with the options of `Popen`."""
    words = list(map(str, arguments))
    program = _program_for(options)
    if program == THI:
        return subprocess.Popen([THI, *words], **options)
    return _Fork([program, *words], **options)


class _Fork(subprocess.Popen[Any]):
    """A stand-in whose signals go straight to its fork, since it could not pass on SIGKILL or SIGSTOP."""

    def __init__(self, command: Sequence[str], env: Mapping[str, str] | None = None, **options: Any) -> None:
        reading, writing = os.pipe()
        variables = {**(os.environ if env is None else env), "_THI_TEST_PID_PIPE": str(writing)}
        with open(reading, "rb") as told:
            with open(writing, "wb"):
                super().__init__(command, env=variables, pass_fds=[writing], **options)
            self.command_pid = int(told.read())

    def send_signal(self, sig: int) -> None:
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.command_pid, sig)


@cache
def _stand_in_of_server(_number: int) -> str:
    """Start a server, which ends with this process. Its callers queue until it is ready."""
    folder = tempfile.TemporaryDirectory(prefix="thi-forks-")
    address = os.path.join(folder.name, "socket")
    with socket.create_server(address, family=socket.AF_UNIX) as listener:
        server = subprocess.Popen(
            [sys.executable, "-P", _HERE / "server.py", str(listener.fileno()), THI],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            pass_fds=[listener.fileno()],
            env=servers_environment(),
        )

    @atexit.register
    def stop_server() -> None:
        server.communicate()
        folder.cleanup()

    stand_in = Path(folder.name, "thi")
    call = f"stand_in({address!r}, {THI!r})"
    stand_in.write_text(f"#!{os.path.realpath(sys.executable)} -IS\n{(_HERE / 'stand_in.py').read_text()}\n{call}\n")
    stand_in.chmod(0o700)
    return str(stand_in)
