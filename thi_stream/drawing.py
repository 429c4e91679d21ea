"""The small plots of a snapshot and of a history, each on one matplotlib `Axes`. Labels stay text in them."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import visible
from .extras import optional

LONGEST_NAME = 32
FEW_BOUNDARIES = 30
"""With fewer, each boundary gets a marker."""
COLOURS = ("#1f6fb2", "#d1352b", "#f08c00", "#2a9d8f", "#7a5cc7", "#5b8c1a", "#8c6239", "#6b7280")
LINE_STYLES = ("-", "--", ":")
THINNEST_LINE = 1
THICKEST_LINE = 5
"""Each line is thinner than the one before it, so that lines with equal values do not hide each other."""
WIDTH = 8
"""Of a new figure, in inches, as the three heights are."""
LINES_HEIGHT = 3.6
BAR_HEIGHT = 0.25
MARGIN_HEIGHT = 1.2
MOST_SPACED_BARS = 100


def draw_bars(axes: Any, ranking: Sequence[tuple[object, int]], order: int) -> Any:
    """Draw a bar for each node, the first at the top, and return the axes. With None, it makes new ones."""
    if axes is None:
        axes = new_axes(MARGIN_HEIGHT + BAR_HEIGHT * min(len(ranking), MOST_SPACED_BARS))
    places = range(len(ranking))
    values = [value for _, value in ranking]
    axes.barh(places, values, color=COLOURS[0])
    axes.set_yticks(places, [short_name(node) for node, _ in ranking], parse_math=False)
    axes.set_ylim(max(len(ranking), 1) - 0.5, -0.5)
    axes.set_xlim(0, None if any(values) else 1)
    axes.set_xlabel(f"value at order {order}")
    axes.locator_params(axis="x", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def draw_steps(axes: Any, times: NDArray[Any], series: Sequence[tuple[object, NDArray[np.uint32]]]) -> Any:
    """Draw each node's values over the rising `times`, and return the axes. With None, it makes new ones."""
    if axes is None:
        axes = new_axes(LINES_HEIGHT)
    styles = cycle([(colour, dashes) for dashes in LINE_STYLES for colour in COLOURS])
    marker = "o" if len(times) < FEW_BOUNDARIES else ""
    widths = np.linspace(THINNEST_LINE, min(len(series), THICKEST_LINE), len(series))[::-1]
    lines = []
    for (_, values), (colour, dashes), width in zip(series, styles, widths, strict=False):
        style = {"color": colour, "linestyle": dashes, "linewidth": width, "marker": marker, "markersize": width + 1}
        lines += axes.plot(times, values, drawstyle="steps-post", **style)
    if lines:
        _add_legend(axes, lines, [short_name(node) for node, _ in series])
    else:
        axes.set_title("No node has a value")
    dates = times.dtype.kind == "M"
    if dates and lines:
        label_dates(axes)
    axes.set(xlabel="boundary (UTC)" if dates else "boundary", ylabel="value")
    axes.locator_params(axis="y", integer=True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def new_axes(height: float) -> Any:
    """Axes in a new figure of pyplot's, which is what makes a notebook show it."""
    _, axes = optional("matplotlib.pyplot", "analysis").subplots(figsize=(WIDTH, height), layout="constrained")
    return axes


def _add_legend(axes: Any, lines: list[Any], names: list[str]) -> None:
    """The names are set afterwards, since a legend leaves out those that start with an underscore."""
    legend = axes.legend(lines, ["node"] * len(lines), loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, parse_math=False)


def label_dates(axes: Any) -> None:
    """Write the dates on the x-axis without repeating their year and month."""
    formatter = optional("matplotlib.dates", "analysis").ConciseDateFormatter
    axes.xaxis.set_major_formatter(formatter(axes.xaxis.get_major_locator()))


def short_name(node: object) -> str:
    """A label as a plot shows it: visible, and cut if it is long."""
    text = str(node)
    return visible(text if len(text) <= LONGEST_NAME else f"{text[: LONGEST_NAME - 3]}...")
