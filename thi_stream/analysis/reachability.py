"""How well the nodes of each core reach the network, and each other.

The scores are those of the paper's Section 5.4. Computing them on bit sets is ours.

A node counts as reaching itself, so that a score can be 1. Walks may leave the core, as the paper's indicator is
defined on the whole network. Inward, "reaches" means "is reached by".
"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..errors import counted
from ..explaining.network import Network
from ..kernels.compiling.intrinsics import count_bits
from ..kernels.compiling.jit import borrowing, int64, uint64
from ..time.values import Length, Time
from .keywords import OnProgress, OnShare, chosen_orders, ignore_share, no_progress
from .orders import suggested_order
from .static import StaticGraph
from .study import Study

BLOCK_BYTES = 2**26
MOST_WORDS = 16
"""One pass takes as many targets as fit in BLOCK_BYTES for all sets, and in MOST_WORDS words for each."""
EDGES_A_NEIGHBOUR = (4, 8)
"""The h of the (k, h)-cores that the paper compares with."""


@dataclass(frozen=True)
class CoreScore:
    """The share of the pairs from the core to all nodes, and to the core itself, that a temporal walk joins."""

    k: int
    size: int
    global_score: float
    local_score: float


@dataclass(frozen=True)
class ReachabilityStudy(Study):
    """The cores of each decomposition, by its name, the innermost first."""

    decompositions: dict[str, list[CoreScore]]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_arrow(self) -> pa.Table:
        """A row for each core: `decomposition`, `k`, `size`, `global_score` and `local_score`."""
        rows = [
            {"decomposition": name, **asdict(core)} for name, found in self.decompositions.items() for core in found
        ]
        return pa.Table.from_pylist(rows)

    def __repr__(self) -> str:
        return f"<ReachabilityStudy of {counted(len(self.decompositions), 'decomposition')}>"


class SetRows(NamedTuple):
    """Where each arc's set of reached nodes lies, for the arcs newest first.

    An arc's set is its target, its successor's set and its source's newer arc's set together. Sets lie in rows that are
    reused once nothing needs them, which keeps most of the pass in the cache.
    """

    target: NDArray[np.uint32]
    row: NDArray[np.uint32]
    newer_row: NDArray[np.uint32]
    onward_row: NDArray[np.uint32]
    node_row: NDArray[np.uint32]


def reachability(
    edges: Any,
    orders: int | Iterable[int] | None = None,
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
) -> ReachabilityStudy:
    """The pseudocores of these orders, beside the static k-cores and the (k, h)-cores. O(edges * nodes / 64).

    With no `orders`, it takes the order of the paper's rule and twice that, as the paper does.

    Args:
        edges: `Edges`, or whatever `read_edges` takes, such as a path or a frame.
        orders: The orders whose pseudocores are scored. None is the order of the paper's rule, and its double.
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

    >>> study = reachability([("a", "b", 1), ("b", "c", 2)], 1)
    >>> study.decompositions["temporal H-index, order 1"][0].global_score
    1.0
    """
    network = Network(
        edges,
        0,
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
    progress("the decompositions", None)
    chosen = [] if orders is None else chosen_orders(orders)
    if not chosen:
        suggested = suggested_order(network)
        chosen = [suggested, 2 * suggested]
    values = network.values(max(chosen))
    static = StaticGraph(network)
    levels: dict[str, NDArray[Any]] = {f"temporal H-index, order {n}": values[n] for n in chosen}
    levels["k-core"] = static.core_numbers
    for h in EDGES_A_NEIGHBOUR:
        levels[f"(k,{h})-core"] = static.kh_core_numbers(h)
    sweep = plan_sweep(network)

    def tell(name: str, done: int, share: float) -> None:
        progress(name, (done + share) / len(levels))

    scores = {}
    for done, (name, level) in enumerate(levels.items()):
        scores[name] = _score_cores(sweep, level, partial(tell, name, done))
    return ReachabilityStudy(scores)


def _score_cores(sweep: SetRows, level: NDArray[Any], progress: OnShare) -> list[CoreScore]:
    """The scores of the cores of one decomposition, the innermost first. `level` has each node's k."""
    negated_ks, ranks, counts = np.unique(-level.astype(np.int64), return_inverse=True, return_counts=True)
    reached, within = reach_counts(sweep, ranks, progress)
    sizes = counts.cumsum()
    global_scores = np.bincount(ranks, reached).cumsum() / sizes / len(level)
    local_scores = within.cumsum() / sizes**2
    return list(map(CoreScore, (-negated_ks).tolist(), sizes.tolist(), global_scores.tolist(), local_scores.tolist()))


def plan_sweep(network: Network) -> SetRows:
    """The rows in which `reach_counts` keeps the sets of a network's arcs."""
    count = len(network.arcs.source)
    arcs = network.arcs
    sweep = SetRows(
        target=arcs.target,
        row=np.zeros(count, np.uint32),
        newer_row=np.zeros(count, np.uint32),
        onward_row=np.zeros(count, np.uint32),
        node_row=np.zeros(network.size, np.uint32),
    )
    # Each arc's successor as an arc, or -1. A set is read by the arc's predecessors, and by its source's next arc.
    onward = np.append(-1, network.arc_at)[network.layer.successor[network.slot_of]]
    readers = np.bincount(onward + 1, minlength=count + 1)[1:] + 1
    _assign_rows(sweep, arcs.source, onward, readers, np.full(network.size, -1), np.zeros(count, np.uint32))
    return sweep


def reach_counts(
    sweep: SetRows, ranks: NDArray[np.intp], progress: OnShare = ignore_share, passes: NDArray[np.bool_] | None = None
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """How many nodes each node reaches; and for each rank, the joined pairs whose larger rank it is.

    Targets are taken in blocks, so the sets take at most about BLOCK_BYTES. Walks use only the arcs whose entry in
    `passes` is set, or all arcs if that is None.
    """
    if passes is None:
        passes = np.ones(len(sweep.target), np.bool_)
    by_rank = np.argsort(ranks, kind="stable")
    bits = np.argsort(by_rank)
    rows = int(sweep.row.max()) + 1
    words_for_all = (len(ranks) + 63) // 64
    words = max(1, min(MOST_WORDS, BLOCK_BYTES // (8 * rows), words_for_all))
    sets = np.zeros((rows, words), np.uint64)
    reached = np.zeros(len(ranks), np.int64)
    within = np.zeros(ranks.max() + 1, np.int64)
    block = 64 * words
    for first in range(0, len(ranks), block):
        progress(first / len(ranks))
        _spread_sets(sweep, passes, bits - first, sets)
        _count_pairs(sweep.node_row, sets, bits - first, ranks, ranks[by_rank[first : first + block]], reached, within)
    return reached, within


@borrowing
def _assign_rows(
    sweep: SetRows,
    source: NDArray[np.uint32],
    onward: NDArray[np.int64],
    readers: NDArray[np.int64],
    newest: NDArray[np.int64],
    free: NDArray[np.uint32],
) -> None:
    """Fill in the rows of `sweep`. Row 0 is the empty set.

    An arc's row is free once its predecessors and its source's next arc have read it.
    """
    used = freed = 0
    for arc, node in enumerate(source):
        newer = newest[node]
        after = onward[arc]
        sweep.newer_row[arc] = sweep.row[newer] if newer >= 0 else 0
        sweep.onward_row[arc] = sweep.row[after] if after >= 0 else 0
        if freed:
            freed -= 1
            sweep.row[arc] = free[freed]
        else:
            used += 1
            sweep.row[arc] = used
        newest[node] = arc
        sweep.node_row[node] = sweep.row[arc]
        for read in (newer, after):
            if read >= 0:
                readers[read] -= 1
                free[freed] = sweep.row[read]
                freed += readers[read] == 0  # written anyway and counted if free, which needs no branch


@borrowing
def _spread_sets(sweep: SetRows, passes: NDArray[np.bool_], bits: NDArray[np.int64], sets: NDArray[np.uint64]) -> None:
    """Compute every arc's set, for the targets whose `bits` lie within a row. Only an arc that passes adds to it."""
    words = sets.shape[1]
    for arc in range(len(sweep.row)):
        mine = sets[sweep.row[arc]]
        newer = sets[sweep.newer_row[arc]]
        onward = sets[sweep.onward_row[arc]] if passes[arc] else newer
        for word in range(words):
            mine[word] = newer[word] | onward[word]
        bit = bits[sweep.target[arc]]
        if passes[arc] and 0 <= bit < 64 * words:
            mine[bit >> 6] |= uint64(1) << uint64(bit & 63)


@borrowing
def _count_pairs(
    node_row: NDArray[np.uint32],
    sets: NDArray[np.uint64],
    bits: NDArray[np.int64],
    ranks: NDArray[np.intp],
    bit_ranks: NDArray[np.intp],
    reached: NDArray[np.int64],
    within: NDArray[np.int64],
) -> None:
    """Add one block of targets to `reached` and `within`. A word whose pairs all have one rank is counted at once."""
    for node, rank in enumerate(ranks):
        for word in range((len(bit_ranks) + 63) >> 6):
            members = sets[node_row[node], word]
            low = 64 * word
            if bits[node] >> 6 == word:
                members |= uint64(1) << uint64(bits[node] & 63)
            reached[node] += count_bits(members)
            last = max(rank, bit_ranks[min(low + 63, len(bit_ranks) - 1)])
            if max(rank, bit_ranks[low]) == last:
                within[last] += count_bits(members)
                continue
            for bit in range(low, min(low + 64, len(bit_ranks))):
                within[max(rank, bit_ranks[bit])] += int64((members >> uint64(bit - low)) & uint64(1))
