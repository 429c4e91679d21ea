"""The keywords that several studies take."""

from collections.abc import Callable, Iterable, Mapping, Set
from contextlib import suppress
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from ..edges.labels import Node
from ..errors import InputError, quoted
from ..kernels.layers.sweep import OnShare as OnShare
from ..limits import MAX_ORDER
from ..options import whole_number

OnProgress: TypeAlias = Callable[[str, float | None], object]
"""A function that is told what is being done, and which share of it is finished."""
NodeNames: TypeAlias = Mapping[Node, str] | Iterable[tuple[Node, str]]


def no_progress(what: str, share: float | None) -> None:
    """The `progress` of a caller who does not want to be told."""


def ignore_share(share: float) -> None:
    """The `OnShare` of a caller who does not want to be told."""


def as_list(given: Any) -> list[Any]:
    """The values of a keyword that takes one or several, with NumPy's scalars as Python's.

    A set's values are sorted where they can be, so that the result does not depend on their hashes.

    >>> as_list(np.arange(2)), as_list(np.array(0.5)), as_list({8, 1}), as_list("high")
    ([0, 1], [0.5], [1, 8], ['high'])
    """
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    values = list(given) if is_several else [given]
    if isinstance(given, Set):
        with suppress(TypeError):
            values = sorted(values)
    return [value.item() if isinstance(value, np.number) else value for value in values]


def chosen_orders(orders: int | Iterable[int]) -> list[int]:
    """One order or several, as a checked list."""
    return [whole_number("`order`", order, 0, MAX_ORDER) for order in as_list(orders)]


def chosen_betas(betas: float | Iterable[float]) -> list[float]:
    """One infection probability or several, as a checked list of numbers that JSON can hold."""
    chosen = as_list(betas)
    if not chosen or not all(_is_probability(beta) for beta in chosen):
        raise InputError(f"`beta` is {quoted(chosen)}. Give probabilities from 0 to 1.")
    return [beta if isinstance(beta, int) else float(beta) for beta in chosen]


def _is_probability(value: Any) -> bool:
    if not isinstance(value, Real):
        return False
    number: Any = value  # the type checker knows too few of a Real's comparisons
    return bool(0 <= number <= 1)


def names_by_text(names: NodeNames | None) -> dict[str, str]:
    """What to write for some nodes, by the text of their labels."""
    if names is None:
        return {}
    pairs = names.items() if hasattr(names, "items") else names
    try:
        return {str(node): str(name) for node, name in pairs}
    except (TypeError, ValueError):
        raise InputError(f"`names` is {quoted(names)}. Give a mapping from nodes to names, or such pairs.") from None
