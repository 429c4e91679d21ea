"""Arcs that have read their target's values and wait to be counted: a heap, latest departure first."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling.jit import borrowing

DEPARTURE, SEAT = 0, 1
SOURCE, TARGET, READ = 0, 1, 2


class Flights(NamedTuple):
    """`heap[i]` is a departure and a row of `seats`. Past `size[0]`, the heap's seats are the free ones."""

    heap: NDArray[np.int64]
    seats: NDArray[np.int32]
    size: NDArray[np.int64]


def no_flights(orders: int) -> Flights:
    return Flights(np.zeros((0, 2), np.int64), np.zeros((0, READ + orders), np.int32), np.zeros(1, np.int64))


def with_room(flights: Flights, room: int) -> Flights:
    heap, seats, count = flights
    if count[0] + room <= len(heap):
        return flights
    more = np.arange(len(heap), max(2 * len(heap), count[0] + room))
    heap = np.concatenate([heap, np.stack([more, more], axis=1)])
    return Flights(heap, np.concatenate([seats, np.zeros((len(more), seats.shape[1]), np.int32)]), count)


@borrowing
def board(flights: Flights, departure: int) -> int:
    """Queue an arc, and return the seat to fill."""
    heap, at = flights.heap, flights.size[0]
    seat: int = heap[at, SEAT]
    flights.size[0] += 1
    while at and heap[(at - 1) // 2, DEPARTURE] < departure:
        parent = (at - 1) // 2
        heap[at, DEPARTURE], heap[at, SEAT] = heap[parent, DEPARTURE], heap[parent, SEAT]
        at = parent
    heap[at, DEPARTURE], heap[at, SEAT] = departure, seat
    return seat


@borrowing
def remove_first(flights: Flights) -> None:
    heap = flights.heap
    flights.size[0] -= 1
    count, freed, at = flights.size[0], heap[0, SEAT], 0
    departure, seat = heap[count, DEPARTURE], heap[count, SEAT]
    while 2 * at + 1 < count:
        child = 2 * at + 1
        child += child + 1 < count and heap[child + 1, DEPARTURE] > heap[child, DEPARTURE]
        if heap[child, DEPARTURE] <= departure:
            break
        heap[at, DEPARTURE], heap[at, SEAT] = heap[child, DEPARTURE], heap[child, SEAT]
        at = child
    heap[at, DEPARTURE], heap[at, SEAT] = departure, seat
    heap[count, SEAT] = freed
