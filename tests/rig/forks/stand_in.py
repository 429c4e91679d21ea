"""The program that stands for a fork of `thi`. It imports little, since its start is the price of each command."""

import os
import signal
import socket
import sys
from contextlib import suppress

PASSED_ON = (signal.SIGHUP, signal.SIGINT, signal.SIGQUIT, signal.SIGTERM, signal.SIGUSR1, signal.SIGUSR2)


def stand_in(address: str, thi: str) -> None:
    """Have the server at `address` run the command. If it declines, become the real `thi`."""
    pid_pipe = os.environ.pop("_THI_TEST_PID_PIPE", None)
    server = socket.socket(socket.AF_UNIX)
    server.connect(address)
    socket.send_fds(server, [b"."], [0, 1, 2])
    server.sendall(f"{(sys.argv[1:], os.getcwd(), dict(os.environ))!a}\n".encode())
    answers = server.makefile()
    fork = int(answers.readline())
    if pid_pipe:
        with open(int(pid_pipe), "w") as pipe:
            pipe.write(str(fork or os.getpid()))
    if not fork:
        os.execv(thi, [thi, *sys.argv[1:]])

    def pass_on(received: int, _frame: object) -> None:
        with suppress(ProcessLookupError):
            os.kill(fork, received)

    for number in PASSED_ON:
        signal.signal(number, pass_on)
    os.closerange(0, 3)  # the other end of a pipe must notice when the command closes it
    _end_with(int(answers.readline()))


def _end_with(code: int) -> None:
    """A negative code is the signal that ended the fork."""
    if code < 0:
        if -code != signal.SIGKILL:
            signal.signal(-code, signal.SIG_DFL)
        os.kill(os.getpid(), -code)
    os._exit(code)
