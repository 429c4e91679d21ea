"""A reader who follows one page of the manual: types its commands, and compares what comes with what it shows."""

import doctest
import os
import pty
import re
import select
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, chdir, suppress
from pathlib import Path
from typing import NamedTuple

from tests.rig.forks import quick_thi

RUNNABLE_KINDS = {"console", "pycon"}
ENDLESS = re.compile(r"thi (serve |consume |.* --http )")
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[A-Za-z]")
ERASED_PROGRESS = re.compile(r"^.*\r\x1b\[2K", re.MULTILINE)
PATIENCE_SECONDS = 300


class Block(NamedTuple):
    kind: str
    text: str


def blocks_of(markdown):
    """The fenced blocks of a page, in order, also those that are indented in a list."""
    fences = re.findall(r"^( *)(```+|~~~+)(.*?)\n(.*?)^ *\2", markdown, re.DOTALL | re.MULTILINE)
    return [Block(kind, re.sub(rf"(?m)^{indent}", "", text)) for indent, _, kind, text in fences]


def left_on_screen(output):
    return ESCAPES.sub("", ERASED_PROGRESS.sub("", output))


def missing_lines(expected, output):
    """The expected lines that the output lacks, whatever its colours, its padding and its wrapping."""
    plain = left_on_screen(output)
    return [line for line in expected if not re.search(r"\s+".join(map(re.escape, line.split())) + r"(?!\d)", plain)]


class Terminal:
    """A shell script that runs on a terminal of 80 columns."""

    def __init__(self, script, folder, environment):
        self._screen, follower = pty.openpty()
        self._received = b""
        self.process = subprocess.Popen(
            ["bash", "-ec", script],
            stdin=subprocess.DEVNULL,
            stdout=follower,
            stderr=follower,
            cwd=folder,
            env=environment | {"TERM": "xterm", "COLUMNS": "80"},
            start_new_session=True,
        )
        os.close(follower)

    @property
    def output(self):
        return self._received.decode(errors="replace")

    def read(self, until=lambda: False):
        """Collect the output until the condition holds or the script ends."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not until():
            assert time.monotonic() < deadline, left_on_screen(self.output)
            if select.select([self._screen], [], [], 1)[0]:
                try:
                    piece = os.read(self._screen, 65_536)
                except OSError:  # how Linux says that the terminal has closed
                    return
                if not piece:
                    return
                self._received += piece

    def finish(self):
        self.read()
        assert self.process.wait() == 0, left_on_screen(self.output)

    def interrupt(self):
        self.process.send_signal(signal.SIGINT)
        self.finish()

    def close(self):
        with suppress(ProcessLookupError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        os.close(self._screen)


class Reader(ExitStack):
    """Runs blocks in one folder and one Python session.

    A block whose last command never ends is done once it has shown its output. The command then runs on beside the
    later blocks, and must stop cleanly at Ctrl-C when the page ends.
    """

    def __init__(self, folder, **variables):
        super().__init__()
        self._folder = folder
        self._python_names = {}
        folders = [folder / ".venv/bin", Path(quick_thi()).parent, Path(sys.executable).parent]
        programs = [*map(str, folders), os.environ["PATH"]]
        self._environment = {name: value for name, value in os.environ.items() if name != "CI"}
        self._environment |= {"PATH": os.pathsep.join(programs), "no_proxy": "127.0.0.1", **variables}

    def follow(self, markdown):
        for block in blocks_of(markdown):
            if block.kind == "console":
                self._run_shell(block.text)
            elif block.kind == "pycon":
                self._run_python(block.text)

    def _run_shell(self, session):
        lines = session.replace("\\\n", "").splitlines()
        commands = [line.removeprefix("$ ") for line in lines if line.startswith("$ ")]
        expected = [line for line in lines if not line.startswith("$ ") and line.strip() not in ("", "...")]
        assert commands, f"this block has no command:\n{session}"
        endless = ENDLESS.match(commands[-1]) and not re.search(r"[|&]", commands[-1])
        if endless:
            assert expected, f"show the output that says that this has started: {commands[-1]}"
            commands[-1] = f"exec {commands[-1]}"
        terminal = Terminal("\n".join(commands), self._folder, self._environment)
        self.callback(terminal.close)
        if endless:
            terminal.read(until=lambda: not missing_lines(expected, terminal.output))
            self.callback(terminal.interrupt)
        else:
            terminal.finish()
        missing = missing_lines(expected, terminal.output)
        assert not missing, f"{missing} is not in:\n{left_on_screen(terminal.output)}"

    def _run_python(self, session):
        test = doctest.DocTestParser().get_doctest(session, self._python_names, "a block", None, 0)
        assert test.examples, f"this block has no statement:\n{session}"
        report = []
        runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
        with chdir(self._folder):
            results = runner.run(test, out=report.append, clear_globs=False)
        assert results.failed == 0, "".join(report)
        self._python_names = test.globs
