"""Which ranking did best, and whether its lead is beyond the noise."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .static import kendall_tau

CONTACTS = "contacts (order 0)"
TIES_BY_CONTACTS = ", ties by contacts"
TIES_BY_LOWER_ORDERS = ", ties by lower orders"
"""These end the name of a ranking that refines another. The two are no rivals."""
GROUPS = 20
STANDARD_ERRORS = 2.1
"""Student's t for 95%, with one degree of freedom fewer than there are groups."""


@dataclass(frozen=True)
class Lead:
    """How far the best ranking's mean tau-b is ahead of the ranking `over`.

    `noise` is half the width of its 95% interval, or None with too few nodes to tell.
    """

    over: str
    lead: float
    noise: float | None

    @property
    def clear(self) -> bool:
        """Whether the lead is beyond the noise."""
        return self.noise is not None and self.lead > self.noise


@dataclass(frozen=True)
class Verdict:
    """Which ranking did best, and by how much.

    `leads` are over the runner-up and over the count of contacts. `best` is None if no ranking could be scored.
    """

    best: str | None
    leads: list[Lead]
    sentence: str


def mean_tau(ranking: NDArray[Any], sizes: NDArray[np.float64]) -> float:
    """A ranking's mean tau-b over the infection probabilities. Where all nodes are equal, tau-b counts as 0."""
    return float(np.mean([kendall_tau(ranking, size) or 0.0 for size in sizes]))


def best_first(taus: Mapping[str, float]) -> list[str]:
    """The rankings' names by their tau-b. Counting is the simplest, so only a strictly better one comes before it."""
    return sorted(taus, key=lambda name: (-taus[name], name != CONTACTS))


def verdict_on(rankings: Mapping[str, NDArray[Any]], sizes: NDArray[np.float64], seed: int) -> Verdict:
    """The best of the rankings for outbreaks of these sizes, and its leads.

    The noise is a paired jackknife over groups of nodes. Where each node has outbreaks of its own, it covers those.
    """
    taus = {name: mean_tau(ranking, sizes) for name, ranking in rankings.items()}
    best, *others = best_first(taus)
    second = next(name for name in others if _unrefined(name) != _unrefined(best))
    if taus[best] <= 0:
        return Verdict(None, [], "No ranking did better than chance on this data.")
    rivals = [name for name in dict.fromkeys([second, CONTACTS]) if name != best]
    nodes = sizes.shape[1]
    noises: dict[str, float] = {}
    if nodes >= GROUPS:
        groups = np.random.default_rng(seed).permutation(nodes) % GROUPS
        kept = [groups != group for group in range(GROUPS)]
        partial = {
            name: np.array([mean_tau(rankings[name][some], sizes[:, some]) for some in kept])
            for name in (best, *rivals)
        }
        for name in rivals:
            noises[name] = STANDARD_ERRORS * float(np.sqrt((GROUPS - 1) * np.var(partial[best] - partial[name])))
    leads = [Lead(name, taus[best] - taus[name], noises.get(name)) for name in rivals]
    told = [f'On this data, "{best}" ranked spreaders best, with a mean tau-b of {taus[best]:.3f}.']
    return Verdict(best, leads, " ".join(told + list(map(_in_words, leads))))


def _unrefined(name: str) -> str:
    """The name of a ranking without its rule for ties."""
    return name.removesuffix(TIES_BY_CONTACTS).removesuffix(TIES_BY_LOWER_ORDERS)


def _in_words(lead: Lead) -> str:
    """One lead as a sentence."""
    start = f'Its lead of {lead.lead:.3f} over "{lead.over}"'
    if lead.noise is None:
        return f"{start} cannot be told from noise with under {GROUPS} nodes."
    return f"{start} is {'beyond' if lead.clear else 'within'} the noise of {lead.noise:.3f}."
