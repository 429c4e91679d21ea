"""The first code of the `thi` process. It sees to the signals before the imports, which take a while."""

import os
import signal
import sys


def main() -> None:
    prepare_signals(sys.argv[1:])
    from .main import main as run_command

    run_command()


def prepare_signals(arguments: list[str]) -> None:
    """Set what signals do until a run takes them over."""
    if os.getpid() == 1:  # the first process of a container gets no signal for which it has no handler
        for number in (signal.SIGTERM, signal.SIGHUP):
            signal.signal(number, _end_at_once)
    if arguments[:1] == ["consume"] and hasattr(signal, "SIGHUP"):  # it has no output file to open anew yet
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


def _end_at_once(number: int, _frame: object) -> None:
    folders = sys.modules.get("thi_stream.large.folders")  # if it is not fully imported yet, there are none
    if remove := getattr(folders, "remove_open_folders", None):
        remove()
    os._exit(128 + number)
