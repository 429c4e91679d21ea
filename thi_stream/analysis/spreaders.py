"""Which ranking finds the nodes whose outbreaks grow largest, as in the paper's Section 5.4.1."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..edges.labels import Labels, Node
from ..errors import InputError, counted, quoted
from ..explaining.network import Network
from ..limits import MAX_ORDER
from ..options import NO_LENGTH, parse_option, whole_number
from ..snapshot import highest_first
from ..tabular import html_table, html_text
from ..time.values import Length, Time, in_data_unit, parse_length
from . import tglib
from .from_start import BitSetSimulator, suits_bit_sets
from .keywords import OnProgress, chosen_betas, chosen_orders, no_progress
from .sir import Model, Simulator
from .static import StaticGraph, kendall_tau
from .study import Study
from .verdict import CONTACTS, TIES_BY_CONTACTS, TIES_BY_LOWER_ORDERS, Verdict, best_first, verdict_on
from .windows import Windows, mean_over_windows

BETAS = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)
SHOWN_DIGITS = 3
GRAVITY_RADIUS = 3
LOCAL_GRAVITY_RADIUS = 2
LONGEST_SECONDS = 3600.0
"""A study that would take longer needs `allow_hours`."""
SUGGESTED_SECONDS = 600
"""How long the sample takes that is suggested instead."""
TRIAL_NODES, TRIAL_RUNS = 24, 100
"""The size of the trial that estimates the time."""
TRIAL_PASSES = 4
"""Its runs where each covers all nodes."""
EARLY_RECOVERY = (
    "Each source falls ill as the data starts and then recovers, so only its early contacts count. "
    "To test what the index is defined for, set recovery to never."
)
WITHOUT_TGLIB = (
    "Temporal closeness and temporal walk centrality are left out: they need temporalgraphlib, "
    "which is not installed, and has wheels for Linux on x86-64 only."
)


@dataclass(frozen=True)
class SpreadersStudy(Study):
    """How well each ranking agrees with the sizes of simulated outbreaks.

    `kendall[ranking][i]` is tau-b against `outbreaks[i]`, the mean size from each of `nodes` at `betas[i]`.

    `windows` are those of the mean over windows, `verdict` says which ranking did best, and `notes` what else to know.
    """

    betas: list[float]
    runs: int
    seed: int
    model: Model
    nodes: list[Node]
    outbreaks: list[list[float]]
    kendall: dict[str, list[float | None]]
    windows: Windows
    verdict: Verdict
    notes: list[str]

    @property
    def mean_kendall(self) -> dict[str, float]:
        """Each ranking's mean over the probabilities. Where all nodes are equal, tau-b counts as 0."""
        return {name: sum(tau or 0.0 for tau in taus) / len(taus) for name, taus in self.kendall.items()}

    def to_dict(self) -> dict[str, Any]:
        settings = {"betas": self.betas, "runs": self.runs, "seed": self.seed, **self.model._asdict()}
        told = {"windows": self.windows._asdict(), "verdict": asdict(self.verdict), "notes": self.notes}
        scores = {"mean_kendall": self.mean_kendall, "kendall": self.kendall}
        return settings | told | scores | {"nodes": list(map(str, self.nodes)), "outbreaks": self.outbreaks}

    def to_arrow(self) -> pa.Table:
        """A row for each ranking, the best first: `ranking`, its `mean` tau-b, and columns such as `beta_0.1`."""
        means = self.mean_kendall
        names = best_first(means)
        columns = {"ranking": pa.array(names), "mean": pa.array([means[name] for name in names])}
        for i, beta in enumerate(self.betas):
            columns[f"beta_{beta}"] = pa.array([self.kendall[name][i] for name in names], pa.float64())
        return pa.table(columns)

    def __repr__(self) -> str:
        return f"<SpreadersStudy of {counted(len(self.nodes), 'node')}, with {counted(self.runs, 'run')} from each>"

    def _repr_html_(self) -> str:
        table = self.to_arrow()
        rounded = [table["ranking"], *(pc.round(taus, SHOWN_DIGITS) for taus in table.columns[1:])]
        told = html_text(" ".join([*self.notes, self.verdict.sentence]))
        caption = "Kendall tau-b with mean outbreak size"
        return f"{html_table(pa.table(rounded, table.column_names), caption)}\n<p>{told}</p>"


def spreaders(
    edges: Any,
    orders: int | Iterable[int] = (32, 64),
    *,
    betas: float | Iterable[float] = BETAS,
    runs: int = 1000,
    seed: int = 0,
    nu: Length = 20,
    recovery: str = "rate",
    infected_at: str = "random",
    sample: int | None = None,
    allow_hours: bool = False,
    window_order: int = 8,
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
) -> SpreadersStudy:
    """SIR from every node, or from a random `sample` of them, against the index and the baselines.

    A short trial comes first. If the whole would take over an hour, that is an error unless `allow_hours` is set.
    The count of contacts and the mean over windows are always among the rankings, the latter also with its ties broken
    by the former. A window is the mean infectious time or, where nobody recovers, a twentieth of the data.
    Each of `orders` is also compared with its ties broken by the lower orders.

    Args:
        edges: `Edges`, or whatever `read_edges` takes, such as a path or a frame.
        orders: The orders of the whole log's index to compare.
        betas: The probabilities that one contact infects.
        runs: How many outbreaks start from each node, for each probability.
        seed: Of the simulation and the sample.
        nu: A rate per duration of the data or, where `recovery` is "time", the mean infectious time.
        recovery: "rate", "time" or "never".
        infected_at: The source falls ill at a "random" time, at its "first-contact", or at the "start" of the data.
            The index is defined for "start" with `recovery` set to "never".
        sample: Use only this many random nodes. None is all.
        allow_hours: Go on although it takes over an hour.
        window_order: The order of the mean over windows.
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

    >>> study = spreaders([("a", "b", 1), ("a", "c", 2), ("b", "c", 3)], 1, betas=1, runs=1,
    ...                   recovery="never", infected_at="first-contact")
    >>> study.outbreaks, study.kendall["contacts (order 0)"]
    ([[3.0, 2.0, 1.0]], [1.0])
    """
    betas = chosen_betas(betas)
    runs = whole_number("`runs`", runs, 1)
    seed = whole_number("`seed`", seed, 0)
    window_order = whole_number("`window_order`", window_order, 0, MAX_ORDER)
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
    model = Model(_nu_as_number(nu, recovery, network), recovery, infected_at)
    count = network.size if sample is None else min(whole_number("`sample`", sample, 2), network.size)
    shuffled = np.random.default_rng(seed).permutation(network.size)
    nodes = np.sort(shuffled[:count])
    simulator = BitSetSimulator(network) if suits_bit_sets(network, model, count) else Simulator(network, model)
    rankings = Rankings(network, orders)
    progress("a trial, to see how long it takes", None)
    estimate = _estimate(simulator, rankings, shuffled[:TRIAL_NODES], count, betas, runs)
    if estimate.seconds > LONGEST_SECONDS and not allow_hours:
        raise InputError(f"this would take about {estimate.seconds / 3600:,.1f} hours. {estimate.way_out}")
    progress("the mean over windows", None)
    means, windows = mean_over_windows(network, window_order, _infectious_share(network, model))
    whole_log = rankings.of(nodes, progress)
    labels = network.labels.take(nodes)
    refined = _ranks_with_ties_broken(labels, [means[nodes], whole_log[CONTACTS]])
    windowed = f"temporal H-index, order {window_order}, mean over windows"
    measures = {windowed: means[nodes], windowed + TIES_BY_CONTACTS: refined, **whole_log}
    sizes = simulator.mean_sizes(nodes, betas, runs, seed, lambda share: progress("simulating outbreaks", share))
    kendall = {name: [kendall_tau(values, size) for size in sizes] for name, values in measures.items()}
    verdict = verdict_on(measures, sizes, seed)
    return SpreadersStudy(
        betas=betas,
        runs=runs,
        seed=seed,
        model=model,
        nodes=labels.nodes(),
        outbreaks=sizes.tolist(),
        kendall=kendall,
        windows=windows,
        verdict=verdict,
        notes=_notes(model),
    )


def _ranks_with_ties_broken(labels: Labels, scores: Sequence[NDArray[Any]]) -> NDArray[np.intp]:
    """A number for each node that falls along `highest_first`. Nodes that only their text tells apart stay equal."""
    codes = highest_first(labels, scores)
    drops = np.zeros(len(codes), np.bool_)
    for score in scores:
        ranked = score[codes]
        drops[1:] |= ranked[1:] != ranked[:-1]
    ranks = np.empty(len(codes), np.intp)
    ranks[codes] = -np.cumsum(drops.astype(np.intp))
    return ranks


def _notes(model: Model) -> list[str]:
    """What a reader of the results should know."""
    notes = []
    if model.infected_at == "start" and model.recovery != "never":
        notes.append(EARLY_RECOVERY)
    if not tglib.installed():
        notes.append(WITHOUT_TGLIB)
    return notes


def _infectious_share(network: Network, model: Model) -> float:
    """The mean infectious time, as a share of the data's duration."""
    if model.recovery == "time":
        ticks = int(network.edges.times.max()) - int(network.edges.times.min())
        return float(model.nu * 10**network.clock.digits / max(ticks, 1))
    if model.recovery == "rate":
        return 1 / model.nu
    return 1 / Model().nu  # nobody recovers, so the default rate stands in


def _nu_as_number(nu: Length, recovery: str, network: Network) -> float:
    """`nu` as a rate or, where `recovery` is "time", as a length in the data's unit."""
    exact = parse_option("nu", nu, parse_length) or NO_LENGTH
    if recovery == "time":
        return float(in_data_unit("nu", exact, network.clock.dates, network.options.time_unit))
    if exact.in_seconds:
        raise InputError(f"`nu` is {quoted(nu)}, a time. Give a rate with no unit, or set `recovery` to time.")
    return float(exact.value)


class Rankings:
    """The rankings of a whole log that are compared: the index at some orders, and the baselines."""

    def __init__(self, network: Network, orders: int | Iterable[int]) -> None:
        self._network = network
        self._orders = chosen_orders(orders)
        self._static = StaticGraph(network)
        self._temporal = tglib.TemporalGraph(network) if tglib.installed() else None

    def of(self, nodes: NDArray[np.intp], progress: OnProgress = no_progress) -> dict[str, NDArray[Any]]:
        """Each ranking's values for these nodes, by its name."""
        progress("the rankings", None)
        static = self._static
        values = self._network.values(max(self._orders, default=0))
        of_all: dict[str, NDArray[Any]] = {}
        for order in self._orders:
            name = f"temporal H-index, order {order}"
            of_all[name] = values[order]
            if order:
                from_the_top = list(values[order::-1])
                of_all[name + TIES_BY_LOWER_ORDERS] = _ranks_with_ties_broken(self._network.labels, from_the_top)
        of_all[CONTACTS] = values[0]
        of_all |= {"degree": static.degrees, "static H-index": static.h_index(), "k-core": static.core_numbers}
        of_all |= {"coreness+": static.coreness_plus()}
        measures = {name: ranking[nodes] for name, ranking in of_all.items()} | self.by_search(nodes, progress)
        if self._temporal is None:
            return measures
        progress("temporal walk centrality", None)
        return measures | {"temporal walk centrality": self._temporal.walk_centrality()[nodes]}

    def by_search(self, nodes: NDArray[np.intp], progress: OnProgress = no_progress) -> dict[str, NDArray[Any]]:
        """The rankings that take a search from each node, and so cost more with more nodes."""
        static = self._static
        found = {
            "gravity": static.gravity(nodes, static.core_numbers, GRAVITY_RADIUS),
            "local gravity": static.gravity(nodes, static.degrees, LOCAL_GRAVITY_RADIUS),
        }
        if self._temporal:
            name = "temporal closeness"
            found[name] = self._temporal.closeness(nodes, lambda share: progress(name, share))
        return found


class Estimate(NamedTuple):
    """How long a study would take, and a sentence on how to shorten it."""

    seconds: float
    way_out: str


def _estimate(
    simulator: Simulator | BitSetSimulator,
    rankings: Rankings,
    trial: NDArray[np.intp],
    sources: int,
    betas: Sequence[float],
    runs: int,
) -> Estimate:
    """What the whole study of so many sources costs, from a trial on a few."""

    def seconds_of(job: Any, *arguments: Any) -> float:
        started = time.perf_counter()
        job(*arguments)
        return time.perf_counter() - started

    # Once before the clock starts, to compile and to build what is kept.
    simulator.mean_sizes(trial, betas[:1], 1, 0)
    rankings.by_search(trial[:1])
    all_at_once = isinstance(simulator, BitSetSimulator)
    few = min(runs, TRIAL_PASSES if all_at_once else TRIAL_RUNS)
    simulating = seconds_of(simulator.mean_sizes, trial, betas, few, 0) * runs / few
    if not all_at_once:
        simulating *= sources / len(trial)
    searching = seconds_of(rankings.by_search, trial) * sources / len(trial)
    seconds = simulating + searching
    share = SUGGESTED_SECONDS / seconds
    if all_at_once and simulating > searching:
        way_out = f"Set `runs` to {max(1, int(runs * share)):,} to simulate for about ten minutes"
    else:
        way_out = f"Set `sample` to {max(2, int(sources * share)):,} nodes for about ten minutes, lower `runs`"
    return Estimate(seconds, f"{way_out}, or set `allow_hours`.")
