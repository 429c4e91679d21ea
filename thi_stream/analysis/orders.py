"""How the index changes with its order."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..explaining.network import Network
from ..limits import MAX_ORDER
from ..options import whole_number
from ..time.values import Length, Time
from .deepest import deepest_orders
from .keywords import OnProgress, no_progress
from .static import kendall_tau
from .study import Study

ENOUGH_PSEUDOCORES = 20
"""The paper's rule for an order (Section 5.4) asks for this many distinct values."""
HIGHEST_TRIED = 1024
ADVICE = (
    "These figures cannot tell which order finds spreaders: that depends on how readily the thing passes on, and "
    "where it rarely does, a plain count of contacts is best. The spreaders study measures that on your data."
)


@dataclass(frozen=True)
class OrderRow:
    """The pseudocores of one order.

    `sizes` gives, for each value that a node has, the size of that pseudocore, the innermost first.
    """

    order: int
    pseudocores: int
    pseudo_degeneracy: int
    sizes: list[tuple[int, int]]


@dataclass(frozen=True)
class OrdersStudy(Study):
    """The pseudocores at several orders, and how the two directions' rankings agree.

    `kendall[i][j]` compares the inward ranking at the i-th order with the outward one at the j-th.

    `order_pseudo_degeneracy` is the highest order whose k-pseudocore is not empty, or None if there is none.
    `suggested_order` is what the paper's `rule` gives. It tells nodes apart, and `advice` says what it does not.
    """

    direction: str
    rows: list[OrderRow]
    kendall: list[list[float | None]]
    k: int
    order_pseudo_degeneracy: int | None
    suggested_order: int
    rule: str
    advice: str = ADVICE

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_arrow(self) -> pa.Table:
        """A row for each order: `order`, `pseudocores`, `pseudo_degeneracy` and `innermost_size`."""
        return pa.table(
            {
                "order": [row.order for row in self.rows],
                "pseudocores": [row.pseudocores for row in self.rows],
                "pseudo_degeneracy": [row.pseudo_degeneracy for row in self.rows],
                "innermost_size": [row.sizes[0][1] for row in self.rows],
            }
        )

    def __repr__(self) -> str:
        return f"<OrdersStudy of the {self.direction}ward index, up to order {self.rows[-1].order}>"


def orders(
    edges: Any,
    max_order: int = HIGHEST_TRIED,
    k: int = 1,
    *,
    progress: OnProgress = no_progress,
    direction: str = "out",
    undirected: bool = False,
    dedupe: bool = False,
    duration: Length | None = None,
    time_unit: str | None = None,
    algorithm: str = "auto",
    threads: int | None = None,
    start: Time | None = None,
    end: Time | None = None,
) -> OrdersStudy:
    """The pseudocores at the orders 1, 2, 4 and so on up to `max_order`.

    Args:
        edges: `Edges`, or whatever `read_edges` takes, such as a path or a frame.
        max_order: The highest order to try.
        k: The pseudocore for which the highest order at which it is not empty is found, with no upper limit.
        progress: A function that is told what is being done, and which share of it is finished.
        direction: "out" for who can spread, or "in" for who can catch.
        undirected: Count each edge in both directions.
        dedupe: Keep one of each repeated edge.
        duration: One duration for all edges.
        time_unit: What numeric times count: "s", "ms", "us" or "ns".
        algorithm: "auto", "stream" or "recursive". All give the same values.
        threads: How many threads to use. With None, all cores.
        start: Leave out the edges that leave before this time.
        end: Leave out the edges that arrive after this time.

    >>> study = orders([("a", "b", 1), ("b", "c", 2)], max_order=2)
    >>> [(row.order, row.pseudo_degeneracy) for row in study.rows], study.order_pseudo_degeneracy
    ([(1, 1), (2, 0)], 1)
    """
    max_order = whole_number("`max_order`", max_order, 1, MAX_ORDER)
    network = Network(
        edges,
        max_order,
        direction=direction,
        undirected=undirected,
        dedupe=dedupe,
        duration=duration,
        time_unit=time_unit,
        algorithm=algorithm,
        threads=threads,
        start=start,
        end=end,
    )
    k = whole_number("`k`", k, 1)
    chosen = powers_of_two(max_order)
    values = {}
    for i, direction in enumerate(("out", "in")):
        progress(f"the {direction}ward index", i / 3)
        values[direction] = network.values(chosen[-1], direction)[chosen]
    progress("comparing the rankings", 2 / 3)
    rows = list(map(_row, chosen, values[network.options.direction]))
    kendall = [[kendall_tau(inward, outward) for outward in values["out"]] for inward in values["in"]]
    order, rule = suggest_order(rows)
    return OrdersStudy(
        direction=network.options.direction,
        rows=rows,
        kendall=kendall,
        k=k,
        order_pseudo_degeneracy=_order_pseudo_degeneracy(network, k),
        suggested_order=order,
        rule=rule,
    )


def _order_pseudo_degeneracy(network: Network, k: int) -> int | None:
    """The highest order at which some node has at least k, or None if there is none."""
    if k > len(network.arcs.source):
        return None
    deepest = int(deepest_orders(network.layer, network.slot_of, network.arcs.source, network.size, k).max())
    return None if deepest < 0 else deepest


def powers_of_two(highest: int) -> list[int]:
    return [2**i for i in range(highest.bit_length())]


def suggest_order(rows: list[OrderRow]) -> tuple[int, str]:
    """The paper's choice of an order, and its reason in words: look as far ahead as still tells the nodes apart."""
    if enough := [row.order for row in rows if row.pseudocores >= ENOUGH_PSEUDOCORES]:
        return enough[-1], f"the highest order tried that still has at least {ENOUGH_PSEUDOCORES} distinct values"
    best = max(rows, key=lambda row: (row.pseudocores, row.order))
    if best.pseudocores == 1:
        return rows[0].order, "no order tells the nodes apart, so the lowest"
    return best.order, f"no order has {ENOUGH_PSEUDOCORES} distinct values, so the highest of those that have the most"


def suggested_order(network: Network) -> int:
    """The order that the paper's rule gives for a network."""
    chosen = powers_of_two(HIGHEST_TRIED)
    return suggest_order(list(map(_row, chosen, network.values(chosen[-1])[chosen])))[0]


def _row(order: int, values: NDArray[np.uint32]) -> OrderRow:
    levels, counts = np.unique(values, return_counts=True)
    sizes = list(zip(levels[::-1].tolist(), counts[::-1].cumsum().tolist(), strict=True))
    return OrderRow(order=order, pseudocores=len(levels), pseudo_degeneracy=int(levels[-1]), sizes=sizes)
