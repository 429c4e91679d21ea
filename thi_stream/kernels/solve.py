"""The index of one set of arcs, by the algorithm that the options name."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_RESULT_VALUES
from ..options import IndexOptions
from .arcs import Arcs
from .layers.links import link
from .layers.sweep import layered

LINKING_COST = 8


class Solution(NamedTuple):
    """`values[n, node]`, the nodes that an arc touches, and the layers' work, counted in slots of one order."""

    values: NDArray[np.uint32]
    present: NDArray[np.bool_]
    work: int


def check_size(count: int, what: str, orders: int) -> None:
    if count * orders > MAX_RESULT_VALUES:
        raise InputError(
            f"{count:,} {what} at {orders:,} orders would take {count * orders * 4 / 2**30:,.0f} GiB, "
            f"over the limit of {MAX_RESULT_VALUES:,} values. Lower `order`."
        )


def solve(
    make_arcs: Callable[[], Arcs], nodes: int, options: IndexOptions, all_orders: bool = True, may_compile: bool = True
) -> Solution:
    """`make_arcs` gives the arcs newest first. It is a function so that they can be freed once they are linked.

    Unless it `may_compile`, it makes do with the kernels that a stream has compiled at its start.
    """
    order = options.order
    check_size(nodes, "nodes", order + 1 if all_orders else 1)
    arcs = make_arcs()
    present = np.zeros(nodes, np.bool_)
    present[arcs.target] = True
    values = np.zeros((order + 1 if all_orders else 1, nodes), np.uint32)
    if options.algorithm == "stream":
        from .pi_lists.online import stream_whole

        check_size(nodes, "nodes", order + 1)
        present[arcs.source] = True
        values[:] = stream_whole(arcs, nodes, order)[-len(values) :]
        return Solution(values, present, 0)
    layer = link(arcs, nodes)
    del arcs
    present[layer.node] = True
    if options.algorithm == "recursive":
        from .recursive import recursive

        check_size(len(layer.successor), "edges, with the recursive `algorithm`,", order + 1)
        recursive(layer, values, order)
        return Solution(values, present, 0)
    work = layered(layer, values, order, options.thread_count, may_compile)
    return Solution(values, present, work + LINKING_COST * len(layer.successor) + values.size // 2)
