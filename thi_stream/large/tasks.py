"""What a job needs of other processes, and the files in which its tasks hand arrays to each other."""

import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .runs import read_array, write_arrays


class TaskPool(Protocol):
    """Processes that run tasks, and that reach the job's temporary folder by the same path.

    A task may run more than once, so it changes no file that it is given, and writes only to a `fresh_path`.
    """

    @property
    def size(self) -> int:
        """How many tasks can run at once. It is at least 1."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a task, and return its future."""

    def first_done(self, futures: Collection[Any]) -> tuple[Any, Any]:
        """Wait for any of these tasks. Return its future and its result, or raise its error."""

    def map(self, function: Callable[[Any], Any], items: Iterable[Any]) -> Iterator[Any]:
        """The results in the order of the items, of which only a few are taken ahead."""


def fresh_path(folder: Path) -> Path:
    """A path that no other task has, nor another attempt at this one."""
    return folder / f"{uuid.uuid4().hex}.run"


class ArrayFile(NamedTuple):
    """A temporary file with arrays end to end, and the type and the length of each."""

    path: Path
    shapes: list[tuple[np.dtype[Any], int]]

    @classmethod
    def write(cls, arrays: Iterable[NDArray[Any]], folder: Path) -> "ArrayFile":
        contiguous = [np.ascontiguousarray(array) for array in arrays]
        path = fresh_path(folder)
        write_arrays(contiguous, path)
        return cls(path, [(array.dtype, len(array)) for array in contiguous])

    def read(self, count: int | None = None) -> list[NDArray[Any]]:
        """All arrays, or the first so many."""
        with open(self.path, "rb", buffering=0) as file:
            return [read_array(file, kind, length) for kind, length in self.shapes[:count]]


def remove(*files: ArrayFile | None) -> None:
    for file in files:
        if file:
            file.path.unlink()
