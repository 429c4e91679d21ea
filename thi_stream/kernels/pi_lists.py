"""One pi list for each node and order, which gives its H-value in O(1) amortised time an entry.

The H-value h never falls, so a list holds only the entries above it: at most h of them. It holds them as counts, in a
ring of about h cells for the values just above h. Entries beyond the ring wait in a chain, which is looked at only
when h has doubled. Rings and chains are carved from one arena, in which 0 is the null address.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import borrowing, inlined

VALUE, VISIBLE, ABOVE, RING, RING_SIZE = range(5)
"""`cells[row, plane, n]`: the H-value, the same as arcs may see it so far, the entries above it, and their ring."""
SMALLEST_RING = 4
USED, FREE_LINK, FREE_RING = 0, 1, 2
"""The arena's first cells: its used length, its free chain links, and its free rings by the logarithm of their size."""
HEADER = FREE_RING + 32


class Lists(NamedTuple):
    cells: NDArray[np.int32]
    arena: NDArray[np.int32]


@inlined
def insert(arena: NDArray[np.int32], ring: int, size: int, h: int, entry: int) -> None:
    """Add an entry that is above h. The cell after a ring heads its chain."""
    if entry <= h + size:
        arena[np.uint64(ring + (entry & (size - 1)))] += 1
        return
    link = np.int64(arena[FREE_LINK])
    if link:
        arena[FREE_LINK] = arena[link + 1]
    else:
        link = np.int64(arena[USED])
        arena[USED] += 2
    arena[link], arena[link + 1], arena[ring + size] = entry, arena[ring + size], link


@inlined
def step(lists: Lists, row: int, n: int) -> None:
    """Raise the H-value by one, now that more entries than it lie above it."""
    cells, arena = lists
    h, ring, size = np.int64(cells[row, VALUE, n]) + 1, np.int64(cells[row, RING, n]), np.int64(cells[row, RING_SIZE, n])
    count = np.uint64(ring + (h & (size - 1)))
    cells[row, VALUE, n] = h
    cells[row, ABOVE, n] -= arena[count]
    arena[count] = 0
    if h >= SMALLEST_RING and not h & (h - 1):
        _renew(lists, row, n)


@borrowing
def open_ring(lists: Lists, row: int, n: int) -> None:
    """Give a list an empty ring: the largest power of two that its H-value has reached."""
    cells, arena = lists
    power = _logarithm(max(np.int64(cells[row, VALUE, n]), SMALLEST_RING))
    size, ring = 1 << power, np.int64(arena[FREE_RING + power])
    if ring:
        arena[FREE_RING + power] = arena[ring]
    else:
        ring = np.int64(arena[USED])
        arena[USED] += size + 1
    for cell in range(ring, ring + size + 1):
        arena[cell] = 0
    cells[row, RING, n], cells[row, RING_SIZE, n] = ring, size


@borrowing
def _logarithm(number: int) -> int:
    power = 0
    while number >> (power + 1):
        power += 1
    return power


@borrowing
def _renew(lists: Lists, row: int, n: int) -> None:
    """Move to a ring of h cells, and take in the chained entries that it reaches. None is at or below h yet."""
    cells, arena = lists
    h, old, old_size = np.int64(cells[row, VALUE, n]), np.int64(cells[row, RING, n]), np.int64(cells[row, RING_SIZE, n])
    open_ring(lists, row, n)
    ring = np.int64(cells[row, RING, n])
    for entry in range(h + 1, h + old_size + 1):
        arena[ring + (entry & (h - 1))] = arena[old + (entry & (old_size - 1))]
    link = np.int64(arena[old + old_size])
    while link:
        entry, following = np.int64(arena[link]), np.int64(arena[link + 1])
        arena[link + 1], arena[FREE_LINK] = arena[FREE_LINK], link
        insert(arena, ring, h, h, entry)
        link = following
    free = FREE_RING + _logarithm(old_size)
    arena[old], arena[free] = arena[free], old


@borrowing
def export_entries(lists: Lists, rows: int, entries: NDArray[np.int32]) -> None:
    """Write out every list's entries, by row and then by order."""
    cells, arena = lists
    end = 0
    for row in range(rows):
        for n in range(1, cells.shape[2]):
            h, ring, size = cells[row, VALUE, n], cells[row, RING, n], cells[row, RING_SIZE, n]
            if not cells[row, ABOVE, n]:
                continue
            for entry in range(h + 1, h + size + 1):
                for _ in range(arena[ring + (entry & (size - 1))]):
                    entries[end] = entry
                    end += 1
            link = arena[ring + size]
            while link:
                entries[end] = arena[link]
                end += 1
                link = arena[link + 1]


@borrowing
def import_entries(lists: Lists, rows: int, entries: NDArray[np.int32]) -> None:
    """The reverse of `export_entries`, given the planes VALUE and ABOVE."""
    cells, arena = lists
    end = 0
    for row in range(rows):
        for n in range(1, cells.shape[2]):
            h = np.int64(cells[row, VALUE, n])
            if h:
                open_ring(lists, row, n)
            for entry in entries[end : end + cells[row, ABOVE, n]]:
                insert(arena, np.int64(cells[row, RING, n]), np.int64(cells[row, RING_SIZE, n]), h, np.int64(entry))
            end += cells[row, ABOVE, n]
