"""A linked slice on disk, with its slots' values at the last order that was computed."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.slices.links import LinkedSlice
from .runs import read_array, write_arrays

SLOT = np.dtype(np.uint32)


class LinkedFile(NamedTuple):
    """A file with the arrays of a `LinkedSlice` and then the values, end to end, and their lengths."""

    path: Path
    lengths: list[int]

    @classmethod
    def write(cls, linked: LinkedSlice, values: NDArray[np.uint32], path: Path) -> "LinkedFile":
        write_arrays([*linked, values], path)
        return cls(path, [len(array) for array in (*linked, values)])

    def read(self) -> tuple[LinkedSlice, NDArray[np.uint32]]:
        with open(self.path, "rb", buffering=0) as file:
            *links, values = (read_array(file, SLOT, length) for length in self.lengths)
        return LinkedSlice(*links), values

    def replace_values(self, values: NDArray[np.uint32]) -> None:
        write_arrays([values], self.path, at=sum(self.lengths[:-1]) * SLOT.itemsize)
