"""Which ranking finds the nodes whose outbreaks grow largest."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Unpack

import numpy as np
from numpy.typing import NDArray

from ..edges.edges import Edges
from ..edges.labels import Node
from ..errors import InputError, quoted
from ..options import NO_LENGTH, parse_option, whole_number
from ..time.values import Length, in_data_unit, parse_length
from .network import Coverage, Network, Progress, chosen_orders, no_progress
from .sir import Model, Simulator
from .static import StaticGraph, kendall_tau
from .tglib import TemporalGraph

BETAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
GRAVITY_RADIUS, LOCAL_GRAVITY_RADIUS = 3, 2
LONGEST_SECONDS = 3600.0


@dataclass(frozen=True)
class SpreadersStudy:
    """`kendall[ranking][i]` is tau-b against `outbreaks[i]`, the mean size from each of `nodes` at `betas[i]`."""

    betas: list[float]
    runs: int
    seed: int
    model: Model
    nodes: list[Node]
    outbreaks: list[list[float]]
    kendall: dict[str, list[float | None]]

    def to_dict(self) -> dict[str, Any]:
        settings = {"betas": self.betas, "runs": self.runs, "seed": self.seed, **self.model._asdict()}
        return settings | {"kendall": self.kendall, "nodes": list(map(str, self.nodes)), "outbreaks": self.outbreaks}


def spreaders(
    edges: Edges,
    orders: int | Sequence[int] = (32, 64),
    *,
    betas: float | Sequence[float] = BETAS,
    runs: int = 1000,
    seed: int = 0,
    nu: Length = 20,
    recovery: str = "rate",
    infected_at: str = "random",
    sample: int | None = None,
    allow_hours: bool = False,
    progress: Progress = no_progress,
    **coverage: Unpack[Coverage],
) -> SpreadersStudy:
    """SIR from every node, or from a random `sample` of them, against our index and the paper's baselines.

    A short trial comes first. If the whole would take over an hour, that is an error unless `allow_hours` is set.
    """
    betas = list(betas) if isinstance(betas, Iterable) else [betas]
    if not betas or not all(isinstance(beta, Real) and 0 <= beta <= 1 for beta in betas):
        raise InputError(f"`beta` is {quoted(betas)}. Give probabilities from 0 to 1.")
    runs, seed = whole_number("`runs`", runs, 1), whole_number("`seed`", seed, 0)
    network = Network(edges, 0, **coverage)
    model = Model(_nu_as_number(nu, recovery, network), recovery, infected_at)
    count = network.size if sample is None else min(whole_number("`sample`", sample, 2), network.size)
    shuffled = np.random.default_rng(seed).permutation(network.size)
    nodes, simulator, rankings = np.sort(shuffled[:count]), Simulator(network, model), Rankings(network, orders)
    progress("a trial, to see how long it takes", None)
    seconds = count * _seconds_a_node(simulator, rankings, shuffled[:24], betas, runs)
    if seconds > LONGEST_SECONDS and not allow_hours:
        raise InputError(
            f"this would take about {seconds / 3600:,.1f} hours. "
            f"Set `sample` to {max(2, int(count * 600 / seconds)):,} nodes for about ten minutes, "
            "lower `runs`, or set `allow_hours`."
        )
    measures = rankings.of(nodes, progress)
    sizes = simulator.mean_sizes(nodes, betas, runs, seed, lambda share: progress("simulating outbreaks", share))
    kendall = {name: [kendall_tau(values, size) for size in sizes] for name, values in measures.items()}
    return SpreadersStudy(betas, runs, seed, model, network.labels.take(nodes).nodes(), sizes.tolist(), kendall)


def _nu_as_number(nu: Length, recovery: str, network: Network) -> float:
    exact = parse_option("nu", nu, parse_length) or NO_LENGTH
    if recovery == "time":
        return float(in_data_unit("nu", exact, network.clock.dates, network.options.time_unit))
    if exact.in_seconds:
        raise InputError(f"`nu` is {quoted(nu)}, a time. Give a rate with no unit, or set `recovery` to time.")
    return float(exact.value)


class Rankings:
    def __init__(self, network: Network, orders: int | Sequence[int]) -> None:
        self._network, self._orders = network, chosen_orders(orders)
        self._static, self._temporal = StaticGraph(network), TemporalGraph(network)

    def of(self, nodes: NDArray[np.intp], progress: Progress = no_progress) -> dict[str, NDArray[Any]]:
        progress("the rankings", None)
        static, values = self._static, self._network.values(max(self._orders, default=0))
        of_all: dict[str, NDArray[Any]] = {f"temporal H-index, order {n}": values[n] for n in self._orders}
        of_all |= {"degree": static.degrees, "static H-index": static.h_index(), "k-core": static.core_numbers}
        of_all |= {"coreness+": static.coreness_plus()}
        measures = {name: ranking[nodes] for name, ranking in of_all.items()} | self.searched(nodes, progress)
        progress("temporal walk centrality", None)
        return measures | {"temporal walk centrality": self._temporal.walk_centrality()[nodes]}

    def searched(self, nodes: NDArray[np.intp], progress: Progress = no_progress) -> dict[str, NDArray[Any]]:
        """Those that take a search from each node."""
        static = self._static
        return {
            "gravity": static.gravity(nodes, static.core_numbers, GRAVITY_RADIUS),
            "local gravity": static.gravity(nodes, static.degrees, LOCAL_GRAVITY_RADIUS),
            "temporal closeness": self._temporal.closeness(nodes, lambda share: progress("temporal closeness", share)),
        }


def _seconds_a_node(
    simulator: Simulator, rankings: Rankings, trial: NDArray[np.intp], betas: Sequence[float], runs: int
) -> float:
    def timed(job: Any, *arguments: Any) -> float:
        started = time.perf_counter()
        job(*arguments)
        return (time.perf_counter() - started) / len(trial)

    # Once before the clock starts, to compile and to build what is kept.
    simulator.mean_sizes(trial, betas[:1], 1, 0)
    rankings.searched(trial[:1])
    few = min(runs, 100)
    return timed(simulator.mean_sizes, trial, betas, few, 0) * runs / few + timed(rankings.searched, trial)
