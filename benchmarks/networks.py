"""The networks to measure on, each as rows of sources, targets and times, in time order."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

import thi_stream as thi

Network = NDArray[np.int64]


class Public(NamedTuple):
    file: str
    undirected: bool = False
    arrival_column: str | None = None


PUBLIC = {
    "Hospital": Public("hospital_lyon_contacts.dat.gz", undirected=True),
    "Malawi": Public("tnet_malawi_pilot.csv.gz", undirected=True),
    "Workplace": Public("workplace_InVS_tij.dat.zip", undirected=True),
    "Highschool": Public("HighSchool2013_proximity_net.csv.gz", undirected=True),
    "Infectious": Public("sciencegallery_infectious_contacts.tgz", undirected=True),
    "CollegeMsg": Public("CollegeMsg.txt.gz"),
    "Email": Public("email-dnc.edges.gz"),
    "AskUbuntu": Public("sx-askubuntu-a2q.txt.gz"),
    "MathOverflow": Public("sx-mathoverflow.txt.gz"),
    "Bitcoin": Public("soc-sign-bitcoinotc.csv.gz"),
    "Kuopio": Public("kuopio_network_temporal_day.csv.gz", arrival_column="arr_time_ut"),
}


def public(name: str, folder: Path) -> thi.Edges:
    return thi.read_edges(folder / PUBLIC[name].file, arrival_column=PUBLIC[name].arrival_column)


def heavy_tailed(edges: int, nodes: int, per_time: int = 1, seed: int = 0) -> Network:
    """Degrees follow a power law with exponent 2.5. Ids are shuffled, so that they carry no locality."""
    rng = np.random.default_rng(seed)
    network = np.empty((3, edges), np.int64)
    for side in (0, 1):
        network[side] = nodes * rng.random(edges) ** 3
    loops = network[0] == network[1]
    network[1, loops] = (network[1, loops] + 1) % nodes
    network[:2] = rng.permutation(nodes)[network[:2]]
    network[2] = 1_000_000_000 + np.arange(edges) // per_time
    return network


def contacts(edges: int, nodes: int, seed: int = 0) -> Network:
    """Pairs that meet for several steps in a row, each contact in both directions."""
    rng = np.random.default_rng(seed)
    lengths = rng.geometric(0.25, edges // 8)
    meeting = np.repeat(np.arange(len(lengths)), lengths)
    first, second, _ = heavy_tailed(len(lengths), nodes, seed=seed)[:, meeting]
    times = 20 * (meeting // 4 + np.arange(len(meeting)) - np.repeat(np.cumsum(lengths) - lengths, lengths))
    both = np.concatenate([[first, second, times], [second, first, times]], axis=1)
    return both[:, np.argsort(both[2], kind="stable")].copy()


def networks(folder: Path | None) -> Iterator[tuple[str, Network]]:
    """The `source target time` lists in a folder, or generated networks."""
    if folder is None:
        yield "generated contacts", contacts(200_000, 300)
        yield "generated messages", heavy_tailed(100_000, 3_000)
        yield "generated sparse", heavy_tailed(300_000, 150_000)
        return
    paths = sorted(folder.glob("*.txt"))
    if not paths:
        raise SystemExit(f"{folder} holds no .txt edge lists")
    for path in paths:
        network = np.loadtxt(path, np.int64, usecols=(0, 1, 2)).T
        yield path.stem, np.ascontiguousarray(network[:, np.argsort(network[2], kind="stable")])


def write(network: Network, path: Path) -> Path:
    table = pa.table(list(network), names=[str(column) for column in range(len(network))])
    csv.write_csv(table, path, csv.WriteOptions(include_header=False, delimiter=" "))
    return path
