"""Arrays that grow."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = TypeVar("Array", bound=NDArray[Any])


def grown(array: Array, length: int) -> Array:
    """`array` if it has `length` rows, else a copy padded with zeros to at least twice its rows."""
    if len(array) >= length:
        return array
    larger: Any = np.zeros((max(length, 2 * len(array)), *array.shape[1:]), array.dtype)
    larger[: len(array)] = array
    return larger  # type: ignore[no-any-return]
