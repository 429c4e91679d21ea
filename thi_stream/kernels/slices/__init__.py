"""The layers kernel on a log that comes in slices, so that it need not hold the edges.

This is the paper's one pass back in time. The slices come by the arrival of their arcs, the latest first. An arc
reads its target's values in the slice of its arrival, and counts for its source in the slice of its departure. Between
the two it is in transit.

Two things pass from a slice to the next: the arcs in transit (`links`), and for each order a `Carry` (`orders`). Order
n of a slice needs only that carry and the slice's own values at order n - 1, so slices and orders form a wavefront:

              slice 0      slice 1      slice 2
    links        *------------*------------*       arcs in transit
                 |            |            |
    order 0      *------------*------------*       its carry
                 |            |            |
    order 1      *------------*------------*       its carry

A carry holds up to one entry for each unit of the nodes' values, and on real networks those add up to a tenth of the
edges or more. So one process goes along one row at a time. It then holds a single carry, and knows the final values of
the row above, which are ceilings that make the carry several times smaller.
"""
