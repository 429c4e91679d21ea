"""Every ranking against simulated outbreaks on the public networks, under two models."""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import thi_stream as thi
from thi_stream import analysis
from thi_stream.analysis.verdict import CONTACTS, TIES_BY_CONTACTS, TIES_BY_LOWER_ORDERS

from .networks import PUBLIC, public

BETAS = (0.01, 0.1, 0.5)
ORDERS = (1, 2, 8, 64)
PARTS = 4
INDEX = "temporal H-index, "
HEADLINES = {
    "start": f"{INDEX}order 8{TIES_BY_LOWER_ORDERS}",
    "random": f"{INDEX}order 8, mean over windows{TIES_BY_CONTACTS}",
}
"""For each model, the ranking that is set against the count of contacts network by network."""

Taus = dict[str, NDArray[np.float64]]
"""Each ranking's tau-b, with one row for each network and one column for each probability."""


def quarters(edges: thi.Edges) -> Iterator[dict[str, Any]]:
    """The `start` and `end` of four parts of a log, which have about as many edges each."""
    times = edges.to_arrow()["time"].sort()
    cuts = [times[(len(times) - 1) * part // PARTS].as_py() for part in range(PARTS + 1)]
    for part in range(PARTS):
        yield {"start": cuts[part], "end": cuts[part + 1]}


def taus_on(name: str, model: str, arguments: argparse.Namespace) -> Taus:
    """Each ranking's tau-b on one network, for each probability. Where all nodes are equal, it counts as 0."""
    edges = public(name, arguments.data)
    if model == "start":
        settings = [{"infected_at": "start", "recovery": "never", **part} for part in quarters(edges)]
    else:
        settings = [{}]
    studies = [
        analysis.spreaders(
            edges,
            ORDERS,
            betas=BETAS,
            runs=arguments.start_runs if model == "start" else arguments.runs,
            sample=arguments.sample,
            seed=arguments.seed,
            undirected=PUBLIC[name].undirected,
            **setting,
        )
        for setting in settings
    ]
    return {
        ranking: np.mean([[tau or 0.0 for tau in study.kendall[ranking]] for study in studies], axis=0)
        for ranking in studies[0].kendall
    }


def print_by_probability(taus: Taus) -> None:
    """A table of each ranking's mean over the networks, and on how many it is ahead of the count of contacts."""
    print(f"\n| Ranking | {' | '.join(f'{beta} | Ahead' for beta in BETAS)} |\n|---|{'--:|' * 2 * len(BETAS)}")
    for ranking in sorted(taus, key=lambda ranking: -taus[ranking].mean()):
        means = taus[ranking].mean(axis=0)
        wins = (taus[ranking] > taus[CONTACTS]).sum(axis=0)
        cells = (f"{mean:.2f} | {won}" for mean, won in zip(means, wins, strict=True))
        print(f"| {ranking.removeprefix(INDEX)} | {' | '.join(cells)} |")


def print_by_network(taus: Taus, ranking: str) -> None:
    """A table of the count of contacts and one other ranking, on each network."""
    print(f"\nThe index is: {ranking}\n")
    heads = (f"{beta}: contacts | index" for beta in BETAS)
    print(f"| Network | {' | '.join(heads)} |\n|---|{'--:|' * 2 * len(BETAS)}")
    for name, counts, ours in zip(PUBLIC, taus[CONTACTS], taus[ranking], strict=True):
        cells = (f"{count:.2f} | {our:.2f}" for count, our in zip(counts, ours, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(some.file for some in PUBLIC.values())}")
    parser.add_argument("--only", choices=HEADLINES, help="one model, by when the source falls ill")
    parser.add_argument("--runs", type=int, default=400, help="from each node at a random time, for each probability")
    parser.add_argument("--start-runs", type=int, default=100, help="the same at the start, on each quarter")
    parser.add_argument("--sample", type=int, default=300, help="the most nodes of each network")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    for model in [arguments.only] if arguments.only else HEADLINES:
        found = []
        for name in PUBLIC:
            found.append(taus_on(name, model, arguments))
            print(f"{model}, {name}: {time.process_time():.0f} s of CPU time so far", file=sys.stderr, flush=True)
        taus = {ranking: np.array([of_one[ranking] for of_one in found]) for ranking in found[0]}
        print(f"\nThe source falls ill at: {model}")
        print_by_probability(taus)
        print_by_network(taus, HEADLINES[model])
        sys.stdout.flush()


if __name__ == "__main__":
    main()
