"""Every ranking against simulated outbreaks on the public networks, and the order that the paper's rule picks."""

import argparse
import sys
from pathlib import Path
from statistics import mean

from thi_stream import analysis
from thi_stream.analysis.verdict import CONTACTS

from .networks import PUBLIC, public

BETAS = (0.01, 0.1, 0.5)
SHOWN_ORDERS = (1, 8, 64)
PAPERS_RULE = "temporal H-index, the paper's rule"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(some.file for some in PUBLIC.values())}")
    parser.add_argument("--runs", type=int, default=400, help="from each node, for each probability")
    parser.add_argument("--sample", type=int, default=300, help="the most nodes of each network")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    taus: dict[str, list[float]] = {}
    verdicts = []
    for name, network in PUBLIC.items():
        edges = public(name, arguments.data)
        picked = analysis.orders(edges, undirected=network.undirected).suggested_order
        study = analysis.spreaders(
            edges,
            sorted({*SHOWN_ORDERS, picked}),
            betas=BETAS,
            runs=arguments.runs,
            sample=arguments.sample,
            seed=arguments.seed,
            undirected=network.undirected,
        )
        found = study.mean_kendall
        found[PAPERS_RULE] = found[f"temporal H-index, order {picked}"]
        if picked not in SHOWN_ORDERS:
            del found[f"temporal H-index, order {picked}"]
        for ranking, tau in found.items():
            taus.setdefault(ranking, []).append(tau)
        verdicts.append(f"{name}, where the paper's rule picks order {picked}: {study.verdict.sentence}")
        print(verdicts[-1], file=sys.stderr, flush=True)
    print(f"| Ranking | Mean | {' | '.join(PUBLIC)} |\n|---|{'--:|' * (len(PUBLIC) + 1)}")
    rows = {ranking: [mean(row), *row] for ranking, row in taus.items()}
    for ranking in sorted(rows, key=lambda ranking: -rows[ranking][0]):
        print(f"| {ranking} | {' | '.join(f'{tau:.2f}' for tau in rows[ranking])} |")
    for ranking in (ranking for ranking in taus if ranking.startswith("temporal H-index")):
        leads = [ours - theirs for ours, theirs in zip(taus[ranking], taus[CONTACTS], strict=True)]
        wins = sum(lead > 0 for lead in leads)
        print(f"\n{ranking}: {mean(leads):+.3f} against the count of contacts, ahead on {wins} of {len(leads)}.")


if __name__ == "__main__":
    main()
