"""The worked example of Oettershagen, Kriege and Mutzel (KDD 2023): ten nodes, and their index at orders 0 to 4."""

import thi_stream as thi

CONTACTS = "fd1 fe1 fh1 fg1 ag1 ej1 de2 eh3 dg4 hg4 gc4 da5 hi5 hj5 ab6 ij6 cb6"

sources, targets, times = zip(*CONTACTS.split(), strict=True)
edges = thi.Edges(sources, targets, times)
index = thi.temporal_h_index(edges, order=4, undirected=True)

nodes = sorted(map(str, index))
print("order", *nodes)
for order in range(index.order + 1):
    print(f"{order:>5}", *(index.at(order)[node] for node in nodes))
print("The (2, 1)-pseudocore:", *sorted(map(str, index.at(2).pseudocore(1))))
