"""A figure for each study. None uses pyplot, so none needs a screen or changes global settings."""

from typing import Any

import numpy as np

from ..errors import InputError, counted, visible
from ..extras import optional
from .cores import CoresStudy
from .orders import OrdersStudy
from .reachability import ReachabilityStudy
from .spreaders import SpreadersStudy

MOST_DRAWN_NODES = 1000
MOST_NAMED_NODES = 30
_OURS = ("#d1352b", "#f08c00", "#8a1c7c")
_OTHERS = ("#1f6fb2", "#2a9d8f", "#6b7280", "#7a5cc7", "#5b8c1a", "#8c6239", "#111827", "#38a8d8")


def plot(study: OrdersStudy | ReachabilityStudy | SpreadersStudy | CoresStudy) -> Any:
    """A matplotlib `Figure`."""
    figure = optional("matplotlib.figure", "analysis").Figure(layout="constrained")
    if isinstance(study, OrdersStudy):
        _orders(figure, study)
    elif isinstance(study, ReachabilityStudy):
        _reachability(figure, study)
    elif isinstance(study, SpreadersStudy):
        figure.set_size_inches(9, 4.5)
        draw_spreaders(figure.subplots(), study)
        figure.legend(loc="outside right center", frameon=False)
    elif isinstance(study, CoresStudy):
        _cores(figure, study)
    else:
        raise InputError(
            f"cannot draw a {type(study).__name__}. Give what orders, reachability, spreaders or cores gave."
        )
    return figure


def draw_spreaders(axes: Any, study: SpreadersStudy) -> None:
    for (name, taus), style in zip(study.kendall.items(), _styles(list(study.kendall)), strict=True):
        axes.plot(study.betas, np.array(taus, float), label=name, **style)
    title = f"{study.runs:,} outbreaks from each of {len(study.nodes):,} nodes"
    _dress(axes, xlabel="infection probability", ylabel="Kendall tau-b with mean outbreak size", title=title)


def _styles(names: list[str]) -> list[dict[str, Any]]:
    """Our index is warm, thick and solid. Markers tell the others apart without colour too."""
    ours = sum(name.startswith("temporal H-index") for name in names)
    return [
        {"color": _OURS[i % 3], "linewidth": 2.2, "marker": "oDs"[i % 3], "markersize": 4, "zorder": 3}
        if i < ours
        else {
            "color": _OTHERS[(i - ours) % 8],
            "linewidth": 1.1,
            "linestyle": "--",
            "marker": "^vsx+*Pp"[(i - ours) % 8],
            "markersize": 4,
        }
        for i in range(len(names))
    ]


def _dress(axes: Any, **settings: Any) -> None:
    axes.set(**settings)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _orders(figure: Any, study: OrdersStudy) -> None:
    figure.set_size_inches(14, 4.4)
    counts, sizes, matrix = figure.subplots(1, 3)
    orders = [row.order for row in study.rows]
    counts.plot([row.pseudocores for row in study.rows], "o-", color=_OURS[0], label="distinct pseudocores")
    counts.plot(
        [row.pseudo_degeneracy or np.nan for row in study.rows], "s--", color=_OTHERS[0], label="pseudo-degeneracy"
    )
    counts.axvline(orders.index(study.suggested_order), color="0.4", linestyle=":", label="suggested order")
    counts.legend(frameon=False)
    sizes.boxplot([[size for _, size in row.sizes] for row in study.rows], positions=range(len(orders)))
    _dress(counts, xlabel="order", yscale="log", title=f"The {study.direction}ward index by order")
    _dress(sizes, xlabel="order", ylabel="nodes", yscale="log", title="Sizes of the pseudocores")
    taus = np.array(study.kendall, float)
    matrix.imshow(taus, cmap="RdBu", vmin=-1, vmax=1, origin="lower")
    for (i, j), tau in np.ndenumerate(taus):
        text = "-" if np.isnan(tau) else f"{tau:.2f}".replace("0.", ".")
        matrix.text(j, i, text, ha="center", va="center", fontsize=7, color="white" if abs(tau) > 0.6 else "black")
    matrix.set_yticks(range(len(orders)), orders, fontsize=8)
    matrix.set(xlabel="outward order", ylabel="inward order", title="Kendall tau-b of the two rankings")
    for axes in (counts, sizes, matrix):
        axes.set_xticks(range(len(orders)), orders, fontsize=8)


def _reachability(figure: Any, study: ReachabilityStudy) -> None:
    figure.set_size_inches(11, 4.2)
    titles = {"global_score": "Global: the core reaches the network", "local_score": "Local: the core reaches itself"}
    for axes, (score, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (name, found), style in zip(study.decompositions.items(), _styles(list(study.decompositions)), strict=True):
            axes.plot([getattr(core, score) for core in found], label=name, **style)
        axes.xaxis.get_major_locator().set_params(integer=True)
        _dress(axes, xlabel="core, from the innermost outwards", ylabel="share of pairs", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)


def _cores(figure: Any, study: CoresStudy) -> None:
    networkx = optional("networkx", "analysis")
    lines = optional("matplotlib.collections", "analysis").LineCollection
    measures = {name: np.array(values) for name, values in study.measures.items()}
    drawn = np.sort(np.lexsort([-values for values in reversed(measures.values())])[:MOST_DRAWN_NODES])
    pairs = study.pairs[np.isin(study.pairs, drawn).all(axis=1)]
    graph = networkx.Graph(pairs.tolist())
    graph.add_nodes_from(drawn.tolist())
    places = np.zeros((len(study.nodes), 2))
    for node, place in networkx.spring_layout(graph, seed=0, method="energy").items():
        places[node] = place
    figure.set_size_inches(14, 5.2)
    for axes, (name, values) in zip(figure.subplots(1, 3), measures.items(), strict=True):
        axes.add_collection(
            lines(places[pairs], colors="0.45", linewidths=0.4, alpha=min(0.5, 20 / max(len(pairs), 1) ** 0.55))
        )
        upwards = drawn[np.argsort(values[drawn], kind="stable")]
        size = float(np.clip(9000 / len(drawn), 14, 90))
        dots = axes.scatter(
            *places[upwards].T, size, values[upwards], cmap="viridis_r", edgecolors="0.25", linewidths=0.3, zorder=2
        )
        bar = figure.colorbar(dots, ax=axes, location="bottom", shrink=0.6, pad=0.01)
        bar.ax.xaxis.get_major_locator().set_params(integer=True)
        for node in drawn if len(drawn) <= MOST_NAMED_NODES else ():
            label = visible(str(study.nodes[node])[:20])
            axes.annotate(
                label, places[node], (0, 7), textcoords="offset points", ha="center", size=8, parse_math=False
            )
        axes.set_title(f"{name}: {counted(len(np.unique(values)), 'distinct value')}")
        axes.set_axis_off()
    if len(drawn) < len(study.nodes):
        figure.suptitle(f"The {len(drawn):,} highest of {len(study.nodes):,} nodes")
