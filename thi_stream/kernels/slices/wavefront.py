"""The steps of the wavefront: along the slices, and down the orders."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..arcs import ONE_ARC, Arcs
from ..compiling.groups import KernelGroup
from .links import NO_FLOOR, NO_TRAVELLERS, LinkedSlice, link_slice
from .orders import Carry, WideValues, count_order, empty_carry


class ArcSlice(NamedTuple):
    """Arcs, latest arrival first. None of them arrives before `floor`, and none of a later slice after it."""

    arcs: Arcs
    floor: int


def link_slices(slices: Iterable[ArcSlice], nodes: int) -> Iterator[LinkedSlice]:
    """Each slice as slots, and then one more for the arcs that are still in transit."""
    travellers = NO_TRAVELLERS
    for arcs, floor in slices:
        linked, travellers = link_slice(arcs, floor, travellers, nodes)
        del arcs
        yield linked
    no_arcs = Arcs._make(column[:0] for column in ONE_ARC)
    yield link_slice(no_arcs, NO_FLOOR, travellers, nodes)[0]


def count_orders(
    linked: LinkedSlice, below: WideValues | None, carries: Sequence[Carry]
) -> tuple[WideValues | None, list[Carry]]:
    """The slots' values at the last of several orders in a row, and those orders' new carries.

    `below` are the values at the order before them, or None if they start at order 0.
    """
    after = []
    for carry in carries:
        below, new_carry = count_order(linked, below, carry)
        after.append(new_carry)
    return below, after


def _exercise() -> None:
    linked, _ = link_slice(ONE_ARC, NO_FLOOR, NO_TRAVELLERS, 2)
    count_orders(linked, None, [empty_carry(2)] * 2)


KERNELS = KernelGroup("slices", _exercise, __name__)
