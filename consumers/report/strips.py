"""A node's history as a strip: a filled step chart in SVG."""

from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from .elements import add

WIDTH = 1000
HEIGHT = 100
"""In the chart's own units. The page stretches it to fit."""


def add_strip(
    parent: Element, shares: NDArray[np.float64], values: NDArray[np.uint32], highest: int, name: str
) -> None:
    """Draw `values[i]` from `shares[i]` to `shares[i + 1]` of the width, on a scale that ends at `highest`.

    Where several checkpoints fall on one unit of the width, the highest is drawn, so that no peak is lost.
    """
    places = np.minimum(shares[:-1] * WIDTH, WIDTH - 1).astype(np.intp)
    heights = values[places.searchsorted(np.arange(WIDTH), "right") - 1]
    np.maximum.at(heights, places, values)
    steps = np.flatnonzero(np.diff(heights.astype(np.int64), prepend=-1)).tolist()
    outline = "".join(f"H{x}V{HEIGHT * (1 - heights[x] / highest):.1f}" for x in steps)
    chart = add(parent, "svg", viewBox=f"0 0 {WIDTH} {HEIGHT}", preserveAspectRatio="none", role="img")
    add(chart, "title", f"The values of {name} over time")
    add(chart, "path", d=f"M0 {HEIGHT}{outline}H{WIDTH}V{HEIGHT}Z")
