"""Rerun the paper's studies on Malawi, Infectious, FacebookMsg and Email. It prints tables and draws the plots."""

import argparse
from dataclasses import replace
from pathlib import Path
from statistics import mean
from typing import Any

from matplotlib.figure import Figure

import thi_stream as thi
from thi_stream import analysis
from thi_stream.analysis.plots import draw_spreaders

from .measure import print_table

FILES = {
    "Malawi": "tnet_malawi_pilot.csv.gz",
    "Infectious": "sciencegallery_infectious_contacts.tgz",
    "FacebookMsg": "CollegeMsg.txt.gz",
    "Email": "email-dnc.edges.gz",
}
MODELS = [("rate", "random"), ("rate", "first-contact"), ("time", "random"), ("time", "first-contact")]


def as_in_the_paper(name: str, folder: Path) -> tuple[thi.Edges, dict[str, Any]]:
    """Contacts are undirected, repeats are dropped, and Malawi lacks a pair that meets nobody else."""
    edges = thi.read_edges(folder / FILES[name])
    if name == "Malawi":
        edges = edges.among(set(thi.temporal_h_index(edges, 0)) - {"10", "72"})
    return edges, {"undirected": name in ("Malawi", "Infectious"), "dedupe": True}


def with_the_papers_rankings(study: Any) -> Any:
    """A study of spreaders without the rankings that the paper lacks."""
    added = ("contacts", "mean over windows", "ties by")
    kept = {name: taus for name, taus in study.kendall.items() if not any(words in name for words in added)}
    return replace(study, kendall=kept)


def mean_taus(study: Any) -> dict[str, float]:
    return {
        name: mean([tau for tau in taus if tau is not None] or [float("nan")]) for name, taus in study.kendall.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help=f"a folder with {', '.join(FILES.values())}")
    parser.add_argument("plots", type=Path, help="a folder for the plots")
    parser.add_argument("--runs", type=int, default=1000, help="a tenth of them is used for the other models")
    arguments = parser.parse_args()
    orders = {}
    reach = {}
    taus = dict[str, list[float]]()
    models = {}
    figure = Figure(figsize=(12, 7.5), layout="constrained")
    for name, axes in zip(FILES, figure.subplots(2, 2).flat, strict=True):
        edges, options = as_in_the_paper(name, arguments.data)
        by_order = analysis.orders(edges, **options)
        scores = analysis.reachability(edges, **options)
        orders[name] = [*(row.pseudocores for row in by_order.rows), by_order.suggested_order]
        reach[name] = [found[0].global_score for found in scores.decompositions.values()]
        if name in ("Malawi", "FacebookMsg"):
            analysis.plot(scores).savefig(arguments.plots / f"reachability-{name.lower()}.png", dpi=80)
        if name == "Malawi":
            analysis.plot(by_order).savefig(arguments.plots / "orders-malawi.png", dpi=80)
            analysis.plot(analysis.cores(edges, 32, **options)).savefig(arguments.plots / "cores-malawi.png", dpi=70)
        for recovery, infected_at in MODELS:
            main_model = (recovery, infected_at) == MODELS[0]
            runs = arguments.runs if main_model else arguments.runs // 10
            study = analysis.spreaders(
                edges, runs=runs, recovery=recovery, infected_at=infected_at, allow_hours=True, **options
            )
            found = mean_taus(study)
            ours = [found[f"temporal H-index, order {n}"] for n in (32, 64)]
            others = {n: tau for n, tau in found.items() if not n.startswith(("temporal H-index", "contacts"))}
            rival = max(others, key=others.__getitem__)
            models[f"{name} | {recovery} | {infected_at} | {rival}"] = [
                others[rival],
                *ours,
                mean(map(mean, study.outbreaks)),
            ]
            if main_model:
                draw_spreaders(axes, with_the_papers_rankings(study))
                axes.set(title=name, ylabel="Kendall tau-b")
                for ranking, tau in found.items():
                    taus.setdefault(ranking, []).append(tau)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    figure.savefig(arguments.plots / "spreaders.png", dpi=80)
    print_table(["distinct values at order", *(str(2**i) for i in range(11)), "the paper's rule"], orders)
    print_table(
        ["global score of the innermost core", "the paper's rule", "twice that", "k-core", "(k,4)-core", "(k,8)-core"],
        reach,
    )
    print_table(["mean tau-b", *FILES], taus)
    print_table(
        ["network | recovery | source infected | best baseline", "its tau-b", "order 32", "order 64", "mean size"],
        models,
    )


if __name__ == "__main__":
    main()
