"""Outbreaks that begin when the data does and in which nobody recovers, from all sources at once.

Without recovery it makes no difference when a contact's coin is tossed. So one run tosses them all first, and a node's
outbreak is what it reaches over the arcs that pass the infection on. One pass back in time finds that for every node.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ..explaining.network import Network
from .keywords import OnShare, ignore_share
from .reachability import plan_sweep, reach_counts
from .sir import Model, on_threads

NODES_A_WORD = 64
RUNS_AT_ONCE = 64
"""How many runs are handed to the threads at a time."""


def suits_bit_sets(network: Network, model: Model, sources: int) -> bool:
    """Whether `BitSetSimulator` has this model, and a set has no more words than there are sources to simulate."""
    return model.infected_at == "start" and model.recovery == "never" and network.size <= NODES_A_WORD * sources


class BitSetSimulator:
    """Simulates such outbreaks on one network. A run takes O(arcs * nodes / 64), however many sources are wanted."""

    def __init__(self, network: Network) -> None:
        self._sweep = plan_sweep(network)
        self._one_rank = np.zeros(network.size, np.intp)
        self._threads = network.options.thread_count

    def mean_sizes(
        self,
        nodes: NDArray[np.intp],
        betas: Sequence[float],
        runs: int,
        seed: int,
        progress: OnShare = ignore_share,
    ) -> NDArray[np.float64]:
        """How many fall ill on average, as `sizes[beta, i]` for the source `nodes[i]`, which is included.

        Each run has its own stream of random numbers, so the threads do not change the result.
        """
        totals = np.zeros((len(betas), len(nodes)), np.int64)
        one_run = partial(self._one_run, nodes=nodes, betas=betas, seed=seed)
        for start in range(0, runs, RUNS_AT_ONCE):
            with on_threads(one_run, range(start, min(start + RUNS_AT_ONCE, runs)), self._threads) as results:
                for run, sizes in enumerate(results, start):
                    totals += sizes
                    progress(run / runs)
        return totals / runs

    def _one_run(self, run: int, nodes: NDArray[np.intp], betas: Sequence[float], seed: int) -> NDArray[np.int64]:
        """The size of one outbreak from each of these nodes, for each beta."""
        coins = np.random.default_rng([seed, run]).random(len(self._sweep.target))
        return np.array([reach_counts(self._sweep, self._one_rank, passes=coins < beta)[0][nodes] for beta in betas])
