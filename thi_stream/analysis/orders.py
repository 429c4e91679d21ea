"""Which order to use."""

from dataclasses import asdict, dataclass
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ..edges.edges import Edges
from ..kernels.compiling.jit import kernel
from ..kernels.layers.links import Layer
from ..limits import MAX_ORDER
from ..options import whole_number
from .network import Coverage, Network, Progress, no_progress
from .static import kendall_tau

ENOUGH_PSEUDOCORES = 20


@dataclass(frozen=True)
class OrderRow:
    """`sizes` gives, for each value that a node has, the size of that pseudocore, the innermost first."""

    order: int
    pseudocores: int
    pseudo_degeneracy: int
    sizes: list[tuple[int, int]]


@dataclass(frozen=True)
class OrdersStudy:
    """`kendall[i][j]` compares the inward ranking at the i-th order with the outward one at the j-th.

    `order_pseudo_degeneracy` is the highest order whose k-pseudocore is not empty, or None if there is none.
    """

    direction: str
    rows: list[OrderRow]
    kendall: list[list[float | None]]
    k: int
    order_pseudo_degeneracy: int | None
    suggested_order: int
    rule: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def orders(
    edges: Edges, max_order: int = 1024, k: int = 1, *, progress: Progress = no_progress, **coverage: Unpack[Coverage]
) -> OrdersStudy:
    """The pseudocores at the orders 1, 2, 4 and so on up to `max_order`."""
    network, k = (
        Network(edges, whole_number("`max_order`", max_order, 1, MAX_ORDER), **coverage),
        whole_number("`k`", k, 1),
    )
    chosen, values = powers_of_two(max_order), {}
    for i, direction in enumerate(("out", "in")):
        progress(f"the {direction}ward index", i / 3)
        values[direction] = network.values(chosen[-1], direction)[chosen]
    progress("comparing the rankings", 2 / 3)
    rows = list(map(_row, chosen, values[network.options.direction]))
    kendall = [[kendall_tau(inward, outward) for outward in values["out"]] for inward in values["in"]]
    deepest = int(
        _deepest_orders(network.layer, network.slot_of, network.arcs.source, network.size, min(k, 2**31)).max()
    )
    return OrdersStudy(network.options.direction, rows, kendall, k, None if deepest < 0 else deepest, *suggestion(rows))


def powers_of_two(highest: int) -> list[int]:
    return [2**i for i in range(highest.bit_length())]


def suggestion(rows: list[OrderRow]) -> tuple[int, str]:
    """The paper's choice: look as far ahead as still tells the nodes apart."""
    if enough := [row.order for row in rows if row.pseudocores >= ENOUGH_PSEUDOCORES]:
        return enough[-1], f"the highest order tried that still has at least {ENOUGH_PSEUDOCORES} distinct values"
    best = max(rows, key=lambda row: (row.pseudocores, row.order))
    if best.pseudocores == 1:
        return rows[0].order, "no order tells the nodes apart, so the lowest"
    return best.order, f"no order has {ENOUGH_PSEUDOCORES} distinct values, so the highest of those that have the most"


def suggested_order(network: Network) -> int:
    chosen = powers_of_two(1024)
    return suggestion(list(map(_row, chosen, network.values(chosen[-1])[chosen])))[0]


def _row(order: int, values: NDArray[np.uint32]) -> OrderRow:
    levels, counts = (column[::-1] for column in np.unique(values, return_counts=True))
    return OrderRow(
        order, len(levels), int(levels[0]), list(zip(levels.tolist(), counts.cumsum().tolist(), strict=True))
    )


@kernel
def _deepest_orders(
    layer: Layer, slot_of: NDArray[np.uint32], source: NDArray[np.uint32], nodes: int, k: int
) -> NDArray[np.int64]:
    """For each slot, the highest order at which its value is at least k, or -1. One pass, O(log k) an arc.

    That is one more than the k-th highest of the same number among its successors, which a heap for each node keeps.
    """
    deepest, heaps = np.full(len(layer.successor), -1), np.empty(len(layer.successor), np.int64)
    base = np.zeros(nodes, np.int64)
    for group, node in enumerate(layer.node):
        base[node] = layer.first[group]
    for arc, slot in enumerate(slot_of):
        heap, held, new = heaps[base[source[arc]] :], slot - base[source[arc]], deepest[layer.successor[slot]]
        if held < k:
            at = held
            while at and heap[(at - 1) // 2] > new:
                heap[at], at = heap[(at - 1) // 2], (at - 1) // 2
            heap[at] = new
        elif new > heap[0]:
            at, child = 0, 1
            while child < k:
                child += child + 1 < k and heap[child + 1] < heap[child]
                if heap[child] >= new:
                    break
                heap[at], at, child = heap[child], child, 2 * child + 1
            heap[at] = new
        if held + 1 >= k:
            deepest[slot] = heap[0] + 1
    return deepest
