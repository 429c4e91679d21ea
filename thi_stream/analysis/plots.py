"""A figure for each study. None uses pyplot, so none needs a screen or changes global settings."""

from collections.abc import Callable
from itertools import cycle, islice
from typing import Any

import numpy as np

from ..drawing import label_dates, short_name
from ..edges.labels import Node
from ..errors import InputError, counted
from ..extras import optional
from ..over_time.result import History, log_of
from ..ranking_names import ranking_in_words
from .cores import CoresStudy
from .keywords import NodeNames, names_by_text
from .orders import OrdersStudy
from .reachability import ReachabilityStudy
from .spreaders import SpreadersStudy
from .study import Study

MOST_DRAWN_NODES = 1000
MOST_NAMED_NODES = 30
MOST_NAMED_MEMBERS = 12
LEADERS = 8
FEW_BOUNDARIES = 30
"""With fewer, each boundary gets a marker."""
DARK_TAU = 0.6
"""Beyond this, a cell of the Kendall matrix is so dark that its text is white."""
_OURS = ("#d1352b", "#f08c00", "#8a1c7c", "#e0609a", "#7f1d1d", "#c9a400")
_LEADERS = ("#d1352b", "#1f6fb2", "#f08c00", "#2a9d8f", "#7a5cc7", "#5b8c1a", "#8c6239", "#6b7280")
_OTHERS = ("#1f6fb2", "#2a9d8f", "#6b7280", "#7a5cc7", "#5b8c1a", "#8c6239", "#111827", "#38a8d8", "#c2569b")


def plot(
    study: Study | History,
    names: NodeNames | None = None,
    graph: Node | None = None,
) -> Any:
    """A matplotlib `Figure`. That of a history shows the leaders over time.

    Args:
        study: What a study, `history` or `read_history` gave.
        names: What to write for some nodes, in place of their labels: a mapping, a Series, or pairs.
        graph: Which graph of a history to draw, where there are many.

    >>> import thi_stream as thi
    >>> figure = plot(thi.history([("ana", "bo", 1), ("bo", "cy", 12)], order=0, window=10, every=10))
    >>> [axes.get_ylabel().splitlines() for axes in figure.axes]
    [['ana', 'mean 0.5'], ['bo', 'mean 0.5']]
    """
    figure = optional("matplotlib.figure", "analysis").Figure(layout="constrained")
    by_text = names_by_text(names)

    def caption(node: Node) -> str:
        return short_name(by_text.get(str(node), node))

    if isinstance(study, OrdersStudy):
        _draw_orders(figure, study)
    elif isinstance(study, ReachabilityStudy):
        _draw_reachability(figure, study)
    elif isinstance(study, SpreadersStudy):
        figure.set_size_inches(12, 4.8)
        draw_spreaders(figure.subplots(), study)
        figure.legend(loc="outside right center", frameon=False)
    elif isinstance(study, CoresStudy):
        _draw_cores(figure, study, caption)
    elif isinstance(study, History):
        _draw_leaders(figure, study, graph, caption)
    else:
        raise InputError(
            f"cannot draw a {type(study).__name__}. Give what history, orders, reachability, spreaders or cores gave."
        )
    return figure


def draw_spreaders(axes: Any, study: SpreadersStudy) -> None:
    """Draw each ranking's tau-b over the infection probabilities."""
    for (name, taus), style in zip(study.kendall.items(), _styles(list(study.kendall)), strict=True):
        axes.plot(study.betas, np.array(taus, float), label=ranking_in_words(name), **style)
    title = f"{study.runs:,} outbreaks from each of {len(study.nodes):,} nodes"
    _style_axes(axes, xlabel="infection probability", ylabel="Kendall tau-b with mean outbreak size", title=title)


def _styles(names: list[str]) -> list[dict[str, Any]]:
    """The line style of each ranking, where the index's names come first.

    The index is warm, thick and solid. Markers tell the others apart without colour too.
    """
    ours = sum(name.startswith("temporal H-index") for name in names)
    styles = []
    for colour, marker in islice(cycle(zip(_OURS, "oDsXd>", strict=True)), ours):
        styles.append({"color": colour, "linewidth": 2.2, "marker": marker, "markersize": 4, "zorder": 3})
    for colour, marker in islice(cycle(zip(_OTHERS, "^vsx+*Pph", strict=True)), len(names) - ours):
        styles.append({"color": colour, "linewidth": 1.1, "linestyle": "--", "marker": marker, "markersize": 4})
    return styles


def _style_axes(axes: Any, **settings: Any) -> None:
    axes.set(**settings)
    axes.grid(alpha=0.25)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_orders(figure: Any, study: OrdersStudy) -> None:
    """Draw the number and the sizes of the pseudocores by order, and the Kendall matrix."""
    figure.set_size_inches(14, 4.4)
    counts, sizes, matrix = figure.subplots(1, 3)
    orders = [row.order for row in study.rows]
    counts.plot([row.pseudocores for row in study.rows], "o-", color=_OURS[0], label="distinct pseudocores")
    counts.plot(
        [row.pseudo_degeneracy or np.nan for row in study.rows], "s--", color=_OTHERS[0], label="pseudo-degeneracy"
    )
    counts.legend(frameon=False)
    sizes.boxplot([[size for _, size in row.sizes] for row in study.rows], positions=range(len(orders)))
    _style_axes(counts, xlabel="order", yscale="log", title=f"The {study.direction}ward index by order")
    _style_axes(sizes, xlabel="order", ylabel="nodes", yscale="log", title="Sizes of the pseudocores")
    taus = np.array(study.kendall, float)
    matrix.imshow(taus, cmap="RdBu", vmin=-1, vmax=1, origin="lower")
    for (i, j), tau in np.ndenumerate(taus):
        text = "-" if np.isnan(tau) else f"{tau:.2f}".replace("0.", ".")
        matrix.text(j, i, text, ha="center", va="center", fontsize=7, color="white" if abs(tau) > DARK_TAU else "black")
    matrix.set_yticks(range(len(orders)), orders, fontsize=8)
    matrix.set(xlabel="outward order", ylabel="inward order", title="Kendall tau-b of the two rankings")
    for axes in (counts, sizes, matrix):
        axes.set_xticks(range(len(orders)), orders, fontsize=8)


def _draw_reachability(figure: Any, study: ReachabilityStudy) -> None:
    """Draw the global and the local score of each decomposition's cores."""
    figure.set_size_inches(11, 4.2)
    titles = {"global_score": "Global: the core reaches the network", "local_score": "Local: the core reaches itself"}
    for axes, (score, title) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        for (name, found), style in zip(study.decompositions.items(), _styles(list(study.decompositions)), strict=True):
            axes.plot([getattr(core, score) for core in found], label=name, **style)
        axes.xaxis.get_major_locator().set_params(integer=True)
        _style_axes(axes, xlabel="core, from the innermost outwards", ylabel="share of pairs", title=title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)


def _draw_leaders(figure: Any, history: History, graph: Node | None, caption: Callable[[Node], str]) -> None:
    """Draw one strip for each leader, all on one scale, since lines that cross this often cannot be followed."""
    log = log_of(history, graph)
    leaders = dict(islice(history.mean(graph).items(), LEADERS))
    bounds = [entry.boundary for entry in log.entries]
    dates = bool(bounds) and all(time.in_seconds for time in bounds)
    times = np.array([int(t.value * 10**6) for t in bounds], "M8[us]") if dates else [float(t.value) for t in bounds]
    figure.set_size_inches(11, 1.4 + 0.65 * max(len(leaders), 2))
    strips = figure.subplots(max(len(leaders), 1), sharex=True, sharey=True, squeeze=False)[:, 0]
    for axes, (node, mean), colour in zip(strips, leaders.items(), _LEADERS, strict=False):
        values = log.series(node, 0, len(bounds))
        axes.plot(
            times,
            values,
            drawstyle="steps-post",
            color=colour,
            linewidth=1.2,
            marker="." if len(bounds) < FEW_BOUNDARIES else "",
        )
        axes.fill_between(times, values, step="post", color=colour, alpha=0.2, linewidth=0)
        label = f"{caption(node)}\nmean {mean:.3g}"
        axes.set_ylabel(label, rotation=0, ha="right", va="center", size=9, parse_math=False)
        axes.yaxis.get_major_locator().set_params(integer=True, nbins=3)
        _style_axes(axes)
    strips[0].set_ylim(bottom=0)
    strips[0].set_title("The leaders over time, by their mean" if leaders else "No node ever had a value")
    strips[-1].set_xlabel("boundary (UTC)" if dates else "boundary")
    if dates:
        label_dates(strips[-1])


def _draw_cores(figure: Any, study: CoresStudy, caption: Callable[[Node], str]) -> None:
    """Draw the network once for each measure, with rings around the pseudocore's members."""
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
    index = next(iter(measures.values()))
    by_value = drawn[np.argsort(-index[drawn], kind="stable")]
    members = by_value[index[by_value] >= study.k]
    named = by_value if len(drawn) <= MOST_NAMED_NODES else by_value[:MOST_NAMED_MEMBERS]
    figure.set_size_inches(15, 5.6)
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
        rings = axes.scatter(*places[members].T, 2.4 * size, facecolors="none", edgecolors=_OURS[0], zorder=3)
        _name_at_the_sides(axes, places[named], [caption(study.nodes[node]) for node in named])
        axes.set_title(f"{name}: {counted(len(np.unique(values)), 'distinct value')}")
        axes.set_axis_off()
    core = f"the ({study.order}, {study.k})-pseudocore: {counted(int((index >= study.k).sum()), 'node')}"
    figure.legend([rings], [core], loc="outside lower center", frameon=False)
    if len(drawn) < len(study.nodes):
        figure.suptitle(f"The {len(drawn):,} highest of {len(study.nodes):,} nodes")


def _name_at_the_sides(axes: Any, places: Any, names: list[str]) -> None:
    """Write names in two columns, with a line to each node. A core's nodes lie too close for names beside them."""
    axes.margins(x=0.2)
    line = {"arrowstyle": "-", "color": _OURS[0], "linewidth": 0.7, "linestyle": ":"}
    halves = np.array_split(np.argsort(places[:, 0], kind="stable"), 2)
    for half, x, side in zip(halves, (0.04, 0.96), ("left", "right"), strict=True):
        rows = np.linspace(0.05, 0.95, len(half) + 2)[1:-1]
        for i, y in zip(half[np.argsort(places[half, 1])], rows, strict=True):
            where = {"xytext": (x, y), "textcoords": "axes fraction", "ha": side, "va": "center"}
            axes.annotate(names[i], places[i], **where, arrowprops=line, size=8, parse_math=False)
