"""The window kernel: each order is one gather through the links and one running H-value per node."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .jit import borrowing, inlined, kernel
from .links import DEAD_END, Layer

Values = NDArray[np.unsignedinteger[Any]]

SLOTS_PER_THREAD = 40_000
"""Below this, handing an order to another thread costs more than it saves."""
SLOTS_PER_CALL = 50_000_000
"""Bounds one compiled call, for which Ctrl-C has to wait."""
WIDTHS = ((np.uint8, 2**8, 2**20), (np.uint16, 2**16, 0), (np.uint32, 2**32, 0))
"""A type for the values, the first value too large for it, and the number of slots from which it pays."""


class Sweep(NamedTuple):
    """Working arrays. Order n's values are `values[n % 2]`; `inputs` are the successors' values one order below."""

    values: Values
    inputs: Values
    highest: NDArray[np.uint32]


def layered(layer: Layer, result: NDArray[np.uint32], order: int, threads: int) -> int:
    """Fill the zeroed `result[n, node]`, or only the top order if it has one row. Returns the slots visited.

    O(slots * order), and less as values reach 0.
    """
    degrees = np.diff(layer.first)
    if len(result) > order:
        result[0, layer.node] = degrees
    if not order or not len(degrees):
        return 0
    sweep = _sweep_of(np.empty(len(layer.successor), _width(degrees, len(layer.successor))), degrees)
    _count_slots(layer, sweep.values[0])
    sweep.values[0, DEAD_END] = 0
    done = visited = 0
    with ThreadPoolExecutor(max(threads - 1, 1)) as pool:
        while done < order and len(layer.node):
            slots, before = len(layer.successor), done
            shares = min(threads, slots // SLOTS_PER_THREAD)
            if shares > 1:
                done += 1
                dead = _shared_order(layer, sweep, done, shares, pool)
                if len(result) > 1 or done == order:
                    result[min(done, len(result) - 1), layer.node] = sweep.highest
            else:
                last = min(order, done + 1 + SLOTS_PER_CALL // slots)
                done, dead = _orders(layer, sweep, result, done, last, order)
            visited += slots * (done - before)
            values = sweep.values[done % 2]
            if done < order and _worth_pruning(dead, slots, order - done):
                layer, values, highest = _prune(layer, sweep.inputs, values)
                sweep = _sweep_of(values, highest)
            elif _width(sweep.highest, slots) != values.dtype:
                sweep = _sweep_of(values, sweep.highest)
    return visited


def _width(highest: NDArray[np.uint32], slots: int) -> type:
    top = highest.max(initial=0)
    return next(width for width, limit, fewest in WIDTHS if top < limit and slots >= fewest)


def _sweep_of(values: Values, highest: NDArray[np.uint32]) -> Sweep:
    """Working arrays of the narrowest type that holds `highest`; no later order exceeds it."""
    both = np.empty((2, len(values)), _width(highest, len(values)))
    both[:] = values
    both[:, DEAD_END] = 0
    return Sweep(both, np.zeros_like(both[0]), highest)


@inlined
def running_h(inputs: Values, values: Values, tally: NDArray[np.uint32], ceiling: int, h: int, above: int) -> int:
    """Set `values[i]` to the H-value of `inputs[: i + 1]`, known to be at most `ceiling`, and return the last.

    `tally[x]` counts the inputs equal to x, and `above` those over `h`. All three may carry earlier inputs.
    """
    for i in range(len(inputs)):
        x = min(np.int64(inputs[i]), ceiling)
        # The H-value never falls, so a count at or below it is never read again, and needs no test.
        tally[np.uint64(x)] += 1
        above += x > h
        if above > h:
            h += 1
            above -= np.int64(tally[np.uint64(h)])
        values[i] = h
    return h


@borrowing
def _count_slots(layer: Layer, values: Values) -> None:
    for group in range(len(layer.node)):
        slots = values[layer.first[group] : layer.first[group + 1]]
        for i in range(len(slots)):
            slots[i] = i + 1


@borrowing
def _gather(successor: NDArray[np.uint32], below: Values, inputs: Values) -> int:
    """Returns how many inputs are 0."""
    dead = 0
    for i in range(len(successor)):
        x = below[successor[i]]
        inputs[i] = x
        dead += x == 0
    return dead


@borrowing
def _scan(first: NDArray[np.uint32], sweep: Sweep, values: Values, tally: NDArray[np.uint32], low: int, high: int) -> None:
    inputs, highest = sweep.inputs, sweep.highest
    for group in range(low, high):
        start, stop = first[group], first[group + 1]
        ceiling = np.int64(highest[group])
        for x in range(ceiling + 1):
            tally[x] = 0
        highest[group] = running_h(inputs[start:stop], values[start:stop], tally, ceiling, 0, 0)


@kernel
def _order(layer: Layer, sweep: Sweep, n: int, low: int, high: int) -> int:
    """Order n for the groups `low` to `high`. Returns how many of their inputs are 0."""
    start, stop = layer.first[low], layer.first[high]
    dead = _gather(layer.successor[start:stop], sweep.values[(n - 1) % 2], sweep.inputs[start:stop])
    ceiling = 0
    for group in range(low, high):
        ceiling = max(ceiling, np.int64(sweep.highest[group]))
    _scan(layer.first, sweep, sweep.values[n % 2], np.empty(ceiling + 1, np.uint32), low, high)
    return dead


@kernel
def _worth_pruning(dead: int, slots: int, orders_left: int) -> bool:
    # Pruning costs about two passes, and a fixed price in Python.
    return dead == slots - 1 or (dead * min(orders_left, 8) > 2 * slots and dead * orders_left > 20_000)


@kernel
def _orders(layer: Layer, sweep: Sweep, result: NDArray[np.uint32], done: int, last: int, order: int) -> tuple[int, int]:
    """Orders `done + 1` to `last` on this thread, or fewer if pruning is due. Returns the last one and its zeros."""
    while True:
        done += 1
        dead = _order(layer, sweep, done, np.int64(0), len(layer.node))
        if len(result) > 1 or done == order:
            row = result[min(done, len(result) - 1)]
            for group in range(len(layer.node)):
                row[layer.node[group]] = sweep.highest[group]
        if done == last or _worth_pruning(dead, len(layer.successor), order - done):
            return done, dead


def _shared_order(layer: Layer, sweep: Sweep, n: int, shares: int, pool: ThreadPoolExecutor) -> int:
    """Order n on several threads. A node with more slots than one thread's share is itself split."""
    first, slots = layer.first, len(layer.successor)
    marks = (np.arange(1, 2 * shares) * slots // (2 * shares)).astype(np.uint32)
    groups = np.searchsorted(first, marks, "right") - 1
    hubs = {g for g in groups.tolist() if g >= 0 and first[g + 1] - first[g] > slots // shares}
    cuts = sorted({0, len(layer.node), *groups[1::2].tolist(), *hubs, *(hub + 1 for hub in hubs)} - {-1})
    parts = [(low, high) for low, high in pairwise(cuts) if low not in hubs]
    dead = sum(_spread(pool, lambda part: _order(layer, sweep, n, *part), parts))
    return dead + sum(_hub_order(layer, sweep, n, hub, shares, pool) for hub in hubs)


def _hub_order(layer: Layer, sweep: Sweep, n: int, hub: int, shares: int, pool: ThreadPoolExecutor) -> int:
    """Each piece first tallies its inputs; then each starts its running H-value from the tallies before it."""
    bounds = np.linspace(layer.first[hub], layer.first[hub + 1], shares + 1).astype(np.int64)
    pieces = [slice(start, stop) for start, stop in pairwise(bounds)]
    below, values = sweep.values[(n - 1) % 2], sweep.values[n % 2]
    tallies = np.zeros((shares + 1, int(sweep.highest[hub]) + 1), np.uint32)

    def count(i: int) -> int:
        dead = _gather(layer.successor[pieces[i]], below, sweep.inputs[pieces[i]])
        _tally(sweep.inputs[pieces[i]], tallies[i + 1])
        return dead

    dead = sum(_spread(pool, count, range(shares)))
    np.cumsum(tallies, axis=0, out=tallies)
    ends = _spread(pool, lambda i: _resume(sweep.inputs[pieces[i]], values[pieces[i]], tallies[i]), range(shares))
    sweep.highest[hub] = ends[-1]
    return dead


def _spread(pool: ThreadPoolExecutor, job: Callable[[Any], int], items: Iterable[Any]) -> list[int]:
    """`map`, with the last item on the calling thread."""
    tasks = list(items)
    others = [pool.submit(job, item) for item in tasks[:-1]]
    mine = [job(item) for item in tasks[-1:]]
    return [other.result() for other in others] + mine


@borrowing
def _tally(inputs: Values, tally: NDArray[np.uint32]) -> None:
    for i in range(len(inputs)):
        tally[min(np.int64(inputs[i]), len(tally) - 1)] += 1


@borrowing
def _resume(inputs: Values, values: Values, tally: NDArray[np.uint32]) -> int:
    h, above = len(tally) - 1, 0
    while h > 0 and above + np.int64(tally[h]) < h:
        above += np.int64(tally[h])
        h -= 1
    return running_h(inputs, values, tally, len(tally) - 1, h, above)


@kernel
def _prune(layer: Layer, inputs: Values, values: Values) -> tuple[Layer, Values, NDArray[np.uint32]]:
    """Drop the slots whose input is 0. It stays 0 at all higher orders, so their value is their newer neighbour's."""
    moved = np.zeros(len(layer.successor), np.uint32)
    successor, kept = np.zeros_like(layer.successor), np.zeros_like(values)
    node, first, highest = np.empty_like(layer.node), np.empty_like(layer.first), np.empty_like(layer.node)
    groups, end = 0, 1
    for group in range(len(layer.node)):
        start = end
        for slot in range(layer.first[group], layer.first[group + 1]):
            successor[end], kept[end] = layer.successor[slot], values[slot]
            end += inputs[slot] > 0
            moved[slot] = end - 1 if end > start else DEAD_END
        node[groups], first[groups], highest[groups] = layer.node[group], start, kept[end - 1]
        groups += end > start
    first[groups] = end
    for slot in range(end):
        successor[slot] = moved[successor[slot]]
    return Layer(node[:groups], first[: groups + 1], successor[:end]), kept[:end], highest[:groups]
