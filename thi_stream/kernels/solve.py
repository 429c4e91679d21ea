"""The index of one set of arcs, by the algorithm that the options name."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError
from ..limits import MAX_RESULT_VALUES
from .arcs import KernelOptions, TickEdges, arcs_of, check_arcs
from .layers.links import Layer, link, link_instants
from .layers.sweep import OnShare, sweep_orders

LINKING_COST = 3
"""What linking one arc costs, in units of work."""
VALUES_A_UNIT = 2
"""How many values of the result are written in one unit of work."""
SLOTS_A_UNIT = 2
"""Work is counted in the units in which an update counts its own. In one, a sweep does this many slots of one order."""


class Solution(NamedTuple):
    """An index as `values[n, node]`, with a mask of the nodes that an arc touches, and the layers' work."""

    values: NDArray[np.uint32]
    present: NDArray[np.bool_]
    work: int


def check_size(count: int, what: str, orders: int) -> None:
    """Raise an `InputError` if `count` values at each order would be too many. `what` names the things counted."""
    if count * orders > MAX_RESULT_VALUES:
        raise InputError(
            f"{count:,} {what} at {orders:,} orders would take {count * orders * 4 / 2**30:,.0f} GiB, "
            f"over the limit of {MAX_RESULT_VALUES:,} values. Lower `order`."
        )


def solve(
    edges: TickEdges,
    nodes: int,
    options: KernelOptions,
    all_orders: bool = True,
    may_compile: bool = True,
    on_share: OnShare | None = None,
) -> Solution:
    """The index of these edges, at all orders or only at the top one.

    Unless it `may_compile`, it makes do with the kernels that a stream has compiled at its start.
    """
    order = options.order
    values = _blank_values(nodes, order + 1 if all_orders else 1)
    if options.algorithm == "stream":
        from .pi_lists.online import stream_whole

        check_size(nodes, "nodes", order + 1)
        values[:] = stream_whole(arcs_of(edges, options.direction, options.undirected), nodes, order)[-len(values) :]
        return Solution(values, _touched_nodes(edges, nodes), 0)
    layer, present = _link_edges(edges, nodes, options)
    if options.algorithm == "recursive":
        from .recursive import solve_recursively

        check_size(len(layer.successor), "edges, with the recursive `algorithm`,", order + 1)
        solve_recursively(layer, values, order)
        return Solution(values, present, 0)
    return _sweep(layer, present, values, options, may_compile, on_share)


def solve_linked(layer: Layer, present: NDArray[np.bool_], options: KernelOptions) -> Solution:
    """The index of edges that a stream has linked itself, at all orders."""
    return _sweep(layer, present, _blank_values(len(present), options.order + 1), options, may_compile=False)


def _blank_values(nodes: int, orders: int) -> NDArray[np.uint32]:
    check_size(nodes, "nodes", orders)
    return np.zeros((orders, nodes), np.uint32)


def _sweep(
    layer: Layer,
    present: NDArray[np.bool_],
    values: NDArray[np.uint32],
    options: KernelOptions,
    may_compile: bool,
    on_share: OnShare | None = None,
) -> Solution:
    """Fill the zeroed `values` by the layers kernel, and count the work."""
    slots_swept = sweep_orders(layer, values, options.order, options.thread_count, may_compile, on_share)
    work = slots_swept // SLOTS_A_UNIT + LINKING_COST * len(layer.successor) + values.size // VALUES_A_UNIT
    return Solution(values, present, work)


def _link_edges(edges: TickEdges, nodes: int, options: KernelOptions) -> tuple[Layer, NDArray[np.bool_]]:
    """The layer of these edges, and a mask of the nodes that they touch."""
    check_arcs(len(edges.times), options.undirected)
    longest = edges.durations if isinstance(edges.durations, int) else edges.durations.max(initial=0)
    if longest <= 1:
        return link_instants(edges, nodes, options.direction, options.undirected)
    return link(arcs_of(edges, options.direction, options.undirected), nodes), _touched_nodes(edges, nodes)


def _touched_nodes(edges: TickEdges, nodes: int) -> NDArray[np.bool_]:
    present = np.zeros(nodes, np.bool_)
    present[edges.sources] = present[edges.targets] = True
    return present
