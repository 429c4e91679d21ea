"""Threads that run one kernel together and meet at barriers inside it.

Waking a sleeping thread takes longer than an order of a mid-sized network, so members wait by spinning, and give up
their core on every turn in case another thread needs it.
"""

import threading
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from .intrinsics import give_way, load_acquire, store_release
from .jit import borrowing

Result = TypeVar("Result")
Marks = NDArray[np.int64]
"""`marks[member, 0]` is how far a member has come. Each row fills a cache line."""

GONE = 2**62


def run_together(job: Callable[[int, Marks], Result], members: int) -> Result:
    """Run `job(member, marks)` for each member, and return the result of member 0, which is the calling thread.

    No thread outlives the call, so a fork finds none.
    """
    marks = np.zeros((members, 8), np.int64)
    if members == 1:
        return job(0, marks)
    failures: list[BaseException] = []

    def follow(member: int) -> None:
        try:
            job(member, marks)
        except BaseException as error:
            failures.append(error)
        finally:
            marks[member, 0] = GONE

    started = []
    try:
        for member in range(1, members):
            thread = threading.Thread(target=follow, args=(member,), name="thi-kernel")
            thread.start()
            started.append(thread)
        result = job(0, marks)
    finally:
        # Nobody may wait for a member that failed or never started.
        marks[0, 0] = marks[len(started) + 1 :, 0] = GONE
        for thread in started:
            thread.join()
    if failures:
        raise failures[0]
    return result


@borrowing
def meet(marks: Marks, member: int) -> None:
    """Wait until every member has called this as often as this one. Their earlier writes are then visible."""
    mark = marks[member, 0] + 1
    store_release(marks[member], mark)
    for other in range(len(marks)):
        while load_acquire(marks[other]) < mark:
            give_way()
