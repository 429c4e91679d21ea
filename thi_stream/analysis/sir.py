"""SIR outbreaks on a temporal network, event by event, as in the paper's Section 5.4.1."""

import concurrent.futures
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import InputError, quoted
from ..explaining.network import Network
from ..kernels.compiling.jit import int64, kernel
from .keywords import OnShare, ignore_share

Result = TypeVar("Result")

RECOVERIES = ("rate", "time", "never")
INFECTIONS = ("random", "first-contact", "start")
NEVER = 2**63 - 1
LATEST_RECOVERY = 9e18
"""A little under NEVER. Whoever would recover later never does, so that no sum of ticks overflows."""
VISITS_PER_CALL = 50_000_000
"""Ctrl-C waits for a compiled call, so each is kept to this many contacts."""
INFECTION_COST = 20
"""What one infection costs beside its contacts, in visits."""
NODES_AT_ONCE = 1024
"""How many sources are handed to the threads at a time."""
FINEST_DIGITS = 15
"""The digits of the data's duration in ticks: as many as a float holds exactly."""


class Model(NamedTuple):
    """How nodes fall ill and recover.

    `recovery` says what `nu` is: a rate per duration of the data, or the mean infectious time in the data's unit.

    `infected_at` says when the source falls ill: at a uniformly random time of the data, just as it first acts, or at
    the start of the data.
    """

    nu: float = 20.0
    recovery: str = "rate"
    infected_at: str = "random"


class Contacts(NamedTuple):
    """The arcs by source, oldest first: node v has `first[v]` to `first[v + 1]`."""

    first: NDArray[np.int64]
    target: NDArray[np.uint32]
    departure: NDArray[np.int64]
    arrival: NDArray[np.int64]


class Outbreak(NamedTuple):
    """The settings of the outbreaks from one source.

    The source falls ill at a uniformly random time from `earliest` to `latest`.
    """

    source: int
    earliest: int
    latest: int
    beta: float
    mean_ticks: float


class Simulator:
    """Simulates outbreaks on one network under one model."""

    def __init__(self, network: Network, model: Model) -> None:
        for name, value, choices in (
            ("recovery", model.recovery, RECOVERIES),
            ("infected_at", model.infected_at, INFECTIONS),
        ):
            if value not in choices:
                raise InputError(f"`{name}` is {quoted(value)}. Choose one of: {', '.join(choices)}.")
        if not 0 < model.nu < inf:
            raise InputError(f"`nu` is {quoted(model.nu)}. Give a number above 0.")
        # An edge with no duration takes a tick, so ticks are made too fine for that to count.
        times = network.edges.times
        durations = network.edges.durations
        reach = int(times.max()) - int(times.min()) + int(np.max(durations))
        digits = network.clock.digits + max(FINEST_DIGITS - len(str(reach)), 0)
        arcs = network.arcs_in(digits)
        order = np.lexsort((arcs.departure, arcs.source))
        first = np.append(0, np.cumsum(np.bincount(arcs.source, minlength=network.size)))
        self._contacts = Contacts(first, arcs.target[order], arcs.departure[order], arcs.arrival[order])
        self._span = int(arcs.departure.min()), int(arcs.departure.max())
        self._model = model
        self._threads = network.options.thread_count
        if model.recovery == "rate":
            self._mean_ticks = (self._span[1] - self._span[0]) / model.nu
        elif model.recovery == "time":
            self._mean_ticks = model.nu * 10.0**digits
        else:
            self._mean_ticks = inf

    def mean_sizes(
        self,
        nodes: NDArray[np.intp],
        betas: Sequence[float],
        runs: int,
        seed: int,
        progress: OnShare = ignore_share,
    ) -> NDArray[np.float64]:
        """How many fall ill on average, as `sizes[beta, i]` for the source `nodes[i]`, which is included.

        Each node has its own stream of random numbers, so neither the threads nor the other nodes change its result.
        """
        sizes = np.zeros((len(betas), len(nodes)))
        from_node = partial(self._from_node, betas=betas, runs=runs, seed=seed)
        for start in range(0, len(nodes), NODES_AT_ONCE):
            with on_threads(from_node, nodes[start : start + NODES_AT_ONCE].tolist(), self._threads) as results:
                for i, found in enumerate(results, start):
                    sizes[:, i] = found
                    progress(i / len(nodes))
        return sizes

    def _from_node(self, node: int, betas: Sequence[float], runs: int, seed: int) -> list[float]:
        """The mean size of the outbreaks from one node, for each beta."""
        contacts = self._contacts
        rng = np.random.default_rng([seed, node])
        if contacts.first[node] == contacts.first[node + 1]:
            return [1.0] * len(betas)
        times = self._infection_times(node)
        caught = np.full(len(contacts.first), NEVER)
        means = []
        for beta in betas:
            done = total = 0
            while done < runs:
                more, ill = _simulate(
                    contacts, Outbreak(node, *times, float(beta), self._mean_ticks), runs - done, caught, rng
                )
                done += more
                total += ill
            means.append(total / runs)
        return means

    def _infection_times(self, node: int) -> tuple[int, int]:
        """The earliest and the latest time at which a source falls ill. It must have a contact."""
        if self._model.infected_at == "random":
            return self._span
        if self._model.infected_at == "start":
            return self._span[0], self._span[0]
        acts = int(self._contacts.departure[self._contacts.first[node]])
        return acts, acts


@contextmanager
def on_threads(job: Callable[[int], Result], numbers: Sequence[int], threads: int) -> Iterator[Iterator[Result]]:
    """The job's results for these numbers, in order. Leaving the block cancels those that have not started.

    While the interpreter shuts down, Python refuses a pool of threads, and the calling thread does the work.
    """
    with ExitStack() as stack:
        try:
            # The name is looked up here because even its import is refused.
            pool = concurrent.futures.ThreadPoolExecutor(threads)
            stack.callback(pool.shutdown, wait=False, cancel_futures=True)
            results = pool.map(job, numbers)
        except RuntimeError:
            results = map(job, numbers)
        yield results


@kernel
def _simulate(
    contacts: Contacts, outbreak: Outbreak, runs: int, caught: NDArray[np.int64], rng: np.random.Generator
) -> tuple[int, int]:
    """Run up to `runs` outbreaks, and return how many and their total size. `caught[v]` is when v falls ill."""
    first, target, departure, arrival = contacts
    queue = [(int64(0), int64(0))][:0]  # an empty list whose type numba can tell
    ill = np.empty(len(caught), np.int64)
    run = total = visits = 0
    while run < runs and visits < VISITS_PER_CALL:
        offset = rng.random() * (float(outbreak.latest) - float(outbreak.earliest))
        now = outbreak.earliest + int64(offset)
        node = int64(outbreak.source)
        size = 0
        caught[node] = now
        while True:
            ill[size] = node
            size += 1
            lasts = rng.standard_exponential() * outbreak.mean_ticks
            if float(now) + lasts < LATEST_RECOVERY and lasts <= LATEST_RECOVERY:
                recovers = now + int64(lasts)
            else:
                recovers = NEVER
            low = first[node]
            high = first[node + 1]
            contact = begin = low + np.searchsorted(departure[low:high], now)
            while contact < high and departure[contact] <= recovers:
                other = int64(target[contact])
                # A contact with somebody who falls ill by then anyway needs no coin.
                if arrival[contact] < caught[other] and rng.random() < outbreak.beta:
                    caught[other] = arrival[contact]
                    heappush(queue, (arrival[contact], other))
                contact += 1
            visits += contact - begin + INFECTION_COST
            while queue and queue[0][0] != caught[queue[0][1]]:
                heappop(queue)
            if not queue:
                break
            now, node = heappop(queue)
        for i in range(size):
            caught[ill[i]] = NEVER
        run = run + 1
        total = total + size
    return run, total
