"""The window kernel: each order is one gather through the links and one running H-value per node.

This kernel is ours. It evaluates the paper's Definition 3 from order 0 up. It relies on the containment of pseudocores
(Theorem 3): no value exceeds that of the order below.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arcs import ONE_ARC, TickEdges
from ..compiling.groups import KernelGroup
from ..compiling.interpreting import interpreter
from ..compiling.intrinsics import LOOK_AHEAD, prefetch
from ..compiling.jit import borrowing, inlined, int64, kernel, uint32, uint64
from .blocks import SlotValues
from .links import DEAD_END, Layer, link, link_instants, split_rows
from .scan import running_h
from .short_scan import HIGHEST_SHORT, LONGEST_SHORT, GoesOn, mark_nodes, scan_short_nodes
from .threads import Marks, NoThreadError, account, meet, run_together

WORK_PER_THREAD = 1_000_000
"""Slots times orders. Below this, starting a thread costs more than it saves."""
WORK_PER_CALL = 100_000_000
"""Ctrl-C waits for a compiled call, so each is kept to this many slots times orders."""
WORK_PER_PRUNING = 20_000
"""What pruning costs in Python, beside its passes."""
PRUNING_PASSES = 2
"""Pruning costs about as much as this many orders on one thread."""
PAYBACK_ORDERS = 8
"""Pruning must pay for itself within this many orders."""
TALLY_PADDING = 64
"""Spare cells after each thread's tally, so that no two threads share a cache line."""
GROUP_COST = 10
"""What a node costs in a pass, in slots."""
CACHED_BYTES = 2**23
"""Values of up to this size are taken to fit in the processor's cache."""
WORTH_COMPILING = 5000
"""With fewer slots, a stream gains too little from narrow values to have them compiled."""
WIDTHS = ((np.uint8, 2**8, 2**20), (np.uint16, 2**16, 0), (np.uint32, 2**32, 0))
"""A type for the values, the first value too large for it, and the number of slots from which it pays."""

OnShare = Callable[[float], object]
"""A function that is told which share of one task is finished."""


class Sweep(NamedTuple):
    """The values of two orders in a row, and the inputs between them.

    Order n's values are `values[n % 2]` by slot and `highest[n % 2]` by group. `inputs` holds one gather.
    """

    values: SlotValues
    highest: NDArray[np.uint32]
    inputs: SlotValues
    goes_on: GoesOn


class Shares(NamedTuple):
    """How the slots are shared among threads.

    Thread i has the slots `cuts[i]` to `cuts[i + 1]`, and `groups[i]` are the first and last group that they touch. A
    cut may fall inside a node, so that a hub is shared too. `handed[i]` then tallies the inputs before the cut.
    `dead[i]` counts the thread's inputs that are 0.
    """

    cuts: NDArray[np.int64]
    groups: NDArray[np.int64]
    tallies: NDArray[np.uint32]
    handed: NDArray[np.uint32]
    dead: NDArray[np.int64]


class Plan(NamedTuple):
    """The orders of one compiled call: `done + 1` to `last`, of `order` in all.

    The call stops early if pruning would save more than `pruning`.
    """

    done: int
    last: int
    order: int
    pruning: int


def sweep_orders(
    layer: Layer,
    result: NDArray[np.uint32],
    order: int,
    threads: int,
    may_compile: bool = True,
    on_share: OnShare | None = None,
) -> int:
    """Fill the zeroed `result[n, node]`, or only the top order if it has one row. Returns the time taken, in slots.

    O(slots * order), and less as values reach 0. The invariant: after order n, a slot's value is the index at order n
    of its source, counting only that arc and the newer ones.
    """
    interpreter.announce(len(layer.successor) * order)
    highest = layer.first[1:] - layer.first[:-1]
    if len(result) > order:
        result[0, layer.node] = highest
    values: SlotValues | None = None
    done = work = 0
    while done < order and len(layer.node):
        slots, ceiling = len(layer.successor), int(highest.max())
        width = _width_for(slots, ceiling, may_compile)
        sweep = _blank_sweep(layer, width)
        _start_sweep(layer, sweep, done, highest)
        if values is not None:
            sweep.values[done % 2] = values
        plan = Plan(done, min(order, done + 1 + WORK_PER_CALL // slots), order, WORK_PER_PRUNING)
        members = _members_for(slots, plan, threads)
        try:
            done, prune = _run_shared(layer, sweep, result, plan, members, ceiling)
        except NoThreadError:
            threads = members = 1
            done, prune = _run_shared(layer, sweep, result, plan, members, ceiling)
        # Each further thread is taken to add half of the first one's speed.
        work += (slots + GROUP_COST * len(highest)) * (done - plan.done) * 2 // (1 + members)
        values, highest = sweep.values[done % 2], sweep.highest[done % 2]
        if on_share:
            on_share(done / order)
        if prune:
            layer, values, highest = _prune(layer, sweep, values)
    return work


def _blank_sweep(layer: Layer, width: type[np.unsignedinteger[Any]]) -> Sweep:
    slots = len(layer.successor)
    highest = np.empty((2, len(layer.node)), np.uint32)
    return Sweep(np.empty((2, slots), width), highest, np.empty(slots, width), np.empty(slots, np.int8))


def _run_shared(
    layer: Layer, sweep: Sweep, result: NDArray[np.uint32], plan: Plan, members: int, ceiling: int
) -> tuple[int, bool]:
    """Run a plan on this many threads. Returns the last order done, and whether to prune."""
    shares = Shares(*_cut_shares(layer, members, ceiling))
    return run_together(partial(_run_plan, layer, sweep, shares, result, plan), members)


def _members_for(slots: int, plan: Plan, threads: int) -> int:
    """How many threads a plan is worth."""
    if not account.pays():
        return 1
    worth = slots * (plan.last - plan.done) // WORK_PER_THREAD
    return max(1, min(threads, slots - 1, worth))


def _width_for(slots: int, ceiling: int, may_compile: bool) -> type[np.unsignedinteger[Any]]:
    """The narrowest type that holds the values and pays. The widest one stands in while it is being compiled."""
    width = next(width for width, limit, fewest in WIDTHS if ceiling < limit and slots >= fewest)
    if may_compile:
        return width
    kernels = KERNELS[width]
    usable = kernels.available() if slots >= WORTH_COMPILING else kernels.cached()
    return width if usable else np.uint32


@kernel
def next_order(layer: Layer, inputs: NDArray[np.uint32]) -> NDArray[np.uint32]:
    """Every slot's value, given every slot's input."""
    values = np.zeros_like(inputs)
    tally = np.zeros(len(inputs) + 1, np.uint32)
    for group in range(len(layer.node)):
        start, stop = int64(layer.first[group]), int64(layer.first[group + 1])
        running_h(inputs, values, start, stop, tally, stop - start, 0, 0)
    return values


@borrowing
def _start_sweep(layer: Layer, sweep: Sweep, done: int, highest: NDArray[np.uint32]) -> None:
    """Prepare a sweep that goes on from order `done`. At order 0 the values are the running degrees."""
    sweep.values[0, DEAD_END] = sweep.values[1, DEAD_END] = 0
    mark_nodes(layer.first, sweep.goes_on)
    for group in range(len(highest)):
        sweep.highest[done % 2, group] = highest[group]
    if not done:
        degrees, goes_on, degree = sweep.values[0], sweep.goes_on, 0
        for slot in range(uint64(1), uint64(len(degrees))):
            degree = (degree & int64(goes_on[slot])) + 1
            degrees[slot] = degree


@kernel
def _cut_shares(layer: Layer, members: int, ceiling: int) -> tuple[Any, Any, Any, Any, Any]:
    """The fields of `Shares`, with as many slots for each member."""
    cuts = np.ones(members + 1, np.int64)
    groups = np.empty((members, 2), np.int64)
    group = 0
    for i in range(members):
        cuts[i + 1] = 1 + (i + 1) * (len(layer.successor) - 1) // members
        for side, slot in enumerate((cuts[i], cuts[i + 1] - 1)):
            while layer.first[group + 1] <= slot:
                group += 1
            groups[i, side] = group
    tallies = np.zeros((2, members, ceiling + TALLY_PADDING), np.uint32)
    return cuts, groups, tallies[0], tallies[1], np.zeros(members, np.int64)


@borrowing
def _run_plan(
    layer: Layer, sweep: Sweep, shares: Shares, result: NDArray[np.uint32], plan: Plan, me: int, marks: Marks
) -> tuple[int, bool]:
    """Compute one thread's share of the plan. Returns the last order done, and whether to prune."""
    slots, n = len(layer.successor) - 1, plan.done
    while True:
        n += 1
        _gather(layer, sweep, shares, n, me)
        if not meet(marks, me):
            # A member failed or never started, so its inputs are missing. The order below is still intact.
            return n - 1, False
        dead = 0
        for member in range(len(marks)):
            dead += shares.dead[member]
        all_dead = dead == slots
        _scan(layer, sweep, shares, n, me)
        if len(result) > 1 or n == plan.order:
            row, highest = result[min(n, len(result) - 1)], sweep.highest[n % 2]
            for group in _groups_ending_in(layer, shares, me):
                row[layer.node[group]] = highest[group]
        meet(marks, me)
        left = plan.order - n
        pays = dead * min(left, PAYBACK_ORDERS) > PRUNING_PASSES * slots * len(marks) and dead * left > plan.pruning
        prune = left > 0 and (all_dead or pays)
        if prune or n == plan.last:
            return n, prune


@borrowing
def _gather(layer: Layer, sweep: Sweep, shares: Shares, n: int, me: int) -> None:
    """Fetch one thread's inputs of order n, count those that are 0, and tally a node that its share cuts."""
    start, stop = shares.cuts[me], shares.cuts[me + 1]
    below = sweep.values[(n - 1) % 2]
    successor = layer.successor[start:stop]
    inputs = sweep.inputs[start:stop]
    if len(shares.dead) > 1 and below.nbytes <= CACHED_BYTES:
        # Other cores hold these lines. In sequence, they come over several times as fast as one at a time.
        seen = 0
        for i in range(len(below)):
            seen |= below[i]
        shares.dead[me] = seen  # only so that the compiler keeps the reads
        mine = sweep.values[n % 2][start:stop]
        for i in range(len(mine)):
            mine[i] = 0
    early = max(len(inputs) - LOOK_AHEAD, 0) if below.nbytes > CACHED_BYTES else 0
    for i in range(early):
        prefetch(below, int64(successor[i + LOOK_AHEAD]))
        inputs[i] = below[successor[i]]
    for i in range(uint64(early), uint64(len(inputs))):
        inputs[i] = below[successor[i]]
    dead = 0
    for i in range(len(inputs)):
        dead += inputs[i] == 0  # a sum of comparisons compiles to vector instructions
    shares.dead[me] = dead

    group = shares.groups[me, 1]
    if layer.first[group + 1] > stop:
        ceiling, handed = sweep.highest[(n - 1) % 2, group], shares.handed[me]
        for x in range(ceiling + 1):
            handed[x] = 0
        for x in sweep.inputs[max(start, int64(layer.first[group])) : stop]:
            handed[min(uint32(x), ceiling)] += 1


@borrowing
def _scan(layer: Layer, sweep: Sweep, shares: Shares, n: int, me: int) -> None:
    """Compute one thread's values of order n from its inputs."""
    low, high = shares.cuts[me], shares.cuts[me + 1]
    first = layer.first
    inputs = sweep.inputs
    values = sweep.values[n % 2][:high]
    tally = shares.tallies[me]
    # No value exceeds the one of the order below.
    ceilings, highest = sweep.highest[(n - 1) % 2], sweep.highest[n % 2]
    unscanned = low  # from here on lie short nodes, which are scanned together when a long one comes
    for group in range(uint64(shares.groups[me, 0]), uint64(shares.groups[me, 1] + 1)):
        start = int64(first[group])
        stop = int64(first[group + uint64(1)])
        ceiling = int64(ceilings[group])
        if ceiling <= HIGHEST_SHORT and stop - start <= LONGEST_SHORT and start >= low:
            continue
        if unscanned < start:
            scan_short_nodes(inputs, values, sweep.goes_on, unscanned, start)
        h, above = _take_over(shares, me, int64(group), ceiling) if start < low else (0, 0)
        unscanned = min(stop, high)
        running_h(inputs, values, max(start, low), unscanned, tally, ceiling, h, above)
    scan_short_nodes(inputs, values, sweep.goes_on, unscanned, high)
    for group in _groups_ending_in(layer, shares, me):
        highest[group] = values[uint64(first[group + uint64(1)] - 1)]


@inlined
def _groups_ending_in(layer: Layer, shares: Shares, me: int) -> range:
    """The groups whose last slot is in one thread's share."""
    last = shares.groups[me, 1]
    is_cut = layer.first[last + 1] > shares.cuts[me + 1]
    return range(uint64(shares.groups[me, 0]), uint64(last if is_cut else last + 1))


@borrowing
def _take_over(shares: Shares, me: int, group: int, ceiling: int) -> tuple[int, int]:
    """Add up what earlier threads have tallied of a group. Returns its H-value so far, and the inputs above that."""
    tally = shares.tallies[me]
    for member in range(me):
        if shares.groups[member, 1] == group:
            for x in range(ceiling + 1):
                tally[x] += shares.handed[member, x]
    h, above = ceiling, 0
    while h > 0 and above + int64(tally[h]) < h:
        above += int64(tally[h])
        h -= 1
    tally[0] = 0
    return h, above


@kernel
def _prune(layer: Layer, sweep: Sweep, values: SlotValues) -> tuple[Layer, SlotValues, NDArray[np.uint32]]:
    """Drop the slots whose input is 0. It stays 0 at all higher orders, so their value is their newer neighbour's."""
    moved = np.empty(len(layer.successor), np.uint32)
    successor = np.empty_like(layer.successor)
    kept = np.empty_like(values)
    moved[DEAD_END] = successor[DEAD_END] = kept[DEAD_END] = DEAD_END
    inputs, goes_on = sweep.inputs, sweep.goes_on
    end, last_alive = 1, 0
    for slot in range(uint64(1), uint64(len(moved))):
        # Each slot is copied, and counted only if it lives: that is too irregular for a branch. So is each group.
        lives = int64(inputs[slot] > 0)
        successor[uint64(end)], kept[uint64(end)] = layer.successor[slot], values[slot]
        last_alive = max(last_alive & int64(goes_on[slot]), end & -lives)
        moved[slot] = last_alive
        end += lives
    for slot in range(uint64(end)):
        successor[slot] = moved[successor[slot]]

    node = np.empty_like(layer.node)
    first = np.empty_like(layer.first)
    highest = np.empty_like(layer.node)
    groups, first[0] = 0, 1
    for group in range(len(layer.node)):
        last = moved[uint64(layer.first[group + 1] - 1)]
        node[uint64(groups)] = layer.node[group]
        highest[uint64(groups)] = kept[last]
        first[uint64(groups + 1)] = last + 1
        groups += last != DEAD_END
    return Layer(node[:groups], first[: groups + 1], successor[:end]), kept[:end], highest[:groups]


def _exercise(width: type[np.unsignedinteger[Any]]) -> None:
    split_rows(np.zeros((1, 4), np.int64))
    layer = link(ONE_ARC, 2)
    link_instants(TickEdges(*ONE_ARC[:3], 0), 2, "out", False)
    sweep = _blank_sweep(layer, width)
    _start_sweep(layer, sweep, 0, np.ones(1, np.uint32))
    shares = Shares(*_cut_shares(layer, 1, 1))
    run_together(partial(_run_plan, layer, sweep, shares, np.zeros((2, 2), np.uint32), Plan(0, 1, 1, 0)), 1)
    _prune(layer, sweep, sweep.values[0])
    next_order(layer, np.zeros(2, np.uint32))


KERNELS = {
    width: KernelGroup(f"layers-{width.__name__}", partial(_exercise, width), __name__) for width, _, _ in WIDTHS
}
