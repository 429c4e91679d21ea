from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.strategies import ALGORITHMS, all_orders, clean, edges_of, expected_orders, logs, variants
from thi_stream import Edges, temporal_h_index


def chains(first, second, duration=None, **options):
    """Whether an edge at `first` can be followed by one at `second`."""
    edges = Edges(["a", "b"], ["b", "c"], [first, second], None if duration is None else [duration, None])
    return bool(temporal_h_index(edges, 1, **options)["a"])


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_the_papers_worked_table(algorithm):
    edges = Edges(*zip(*reference.PAPER_EXAMPLE.split(), strict=True))
    index = temporal_h_index(edges, 4, undirected=True, algorithm=algorithm)
    assert ["".join(str(index.at(n)[node]) for node in "abcdefghij") for n in range(5)] == reference.PAPER_TABLE


@given(logs(), variants, st.integers(-10, 5), st.integers(0, 20), st.booleans())
def test_an_interval_and_dedupe_equal_the_definition(log, variant, start, length, dedupe):
    index = temporal_h_index(edges_of(log), 3, start=start, end=start + length, dedupe=dedupe, **variant)
    inside = [e for e in clean(log, dedupe, variant["undirected"]) if e[2] >= start and e[3] <= start + length]
    assert all_orders(index) == expected_orders(inside, 3, **variant)


@given(logs(), variants)
def test_pseudocores_nest_by_k_and_by_order(log, variant):
    index = temporal_h_index(edges_of(log), 6, **variant)
    for n in range(6):
        for k in range(index.at(0).pseudo_degeneracy + 1):
            assert index.at(n).pseudocore(k) >= index.at(n).pseudocore(k + 1) | index.at(n + 1).pseudocore(k)


@given(logs(), variants)
def test_no_result_depends_on_the_size_of_a_tick(log, variant):
    finer = edges_of([(u, v, Decimal(t) / 1000, Decimal(d) / 1000) for u, v, t, d in log])
    assert temporal_h_index(finer, 3, **variant) == temporal_h_index(edges_of(log), 3, **variant)


def test_what_chains():
    assert not chains(5, 5)
    assert chains(5, 5.000001)
    assert chains(0.1, 0.3, duration=0.2)  # in floats, 0.1 + 0.2 is above 0.3
    assert not chains(0.1, 0.3, duration=0.21)
    assert chains(0, 90_000, duration="90s", time_unit="ms")
    assert not chains(0, 89_999, duration=timedelta(seconds=90), time_unit="ms")
    assert chains(date(1600, 1, 1), datetime(1600, 1, 1, 0, 0, 0, 1))
    assert not chains(datetime(2024, 1, 1, 12), datetime(2024, 1, 1, 13, tzinfo=timezone(timedelta(hours=1))))
    assert chains("2024-01-01T00:00:00.000000001", pd.Timestamp("2024-01-01 00:00:00.000000002", tz=UTC))


def test_an_interval_between_ticks_covers_an_edge_with_no_duration():
    edges = Edges(["a", "c"], ["b", "d"], [5, 5], [0, 1])
    assert set(temporal_h_index(edges, start=4.5, end=5.5)) == {"a", "b"}
    assert set(temporal_h_index(edges, end=5)) == set()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("direction", ["out", "in"])
def test_times_at_both_ends_of_the_range(algorithm, direction):
    edges = Edges(["a", "b", "c"], ["b", "c", "d"], [-(2**62), 0, 2**62], [2**62 - 2, 0, 7])
    assert temporal_h_index(edges, 2, direction, algorithm=algorithm).top(1) == [
        ("a" if direction == "out" else "d", 1)
    ]


@pytest.mark.parametrize("algorithm", ["auto", "stream"])
def test_a_degree_and_an_index_above_65535(algorithm):
    count = 70_000
    edges = Edges(np.repeat([0, 1], count), np.repeat([1, 2], count), np.repeat([1, 2], count))
    assert all_orders(temporal_h_index(edges, 2, algorithm=algorithm)) == [
        {0: count, 1: count, 2: 0},
        {0: count, 1: 0, 2: 0},
        {0: 0, 1: 0, 2: 0},
    ]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_order_1024_on_a_long_path(algorithm):
    steps = np.arange(1026)
    assert temporal_h_index(Edges(steps, steps + 1, steps), 1024, algorithm=algorithm).pseudocore(1) == {0, 1}


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("edges", [Edges([], [], []), Edges(["a"], [" a"], [1])])
def test_no_edges_give_an_empty_snapshot(edges, algorithm):
    index = temporal_h_index(edges, algorithm=algorithm)
    assert (len(index), index.top(), index.pseudo_degeneracy, len(index.to_arrow())) == (0, [], 0, 0)


def test_a_node_is_its_text():
    index = temporal_h_index(Edges([3, "3", "03", " e\u0301 "], ["x", "x", "x", "\u00e9x"], [1, 2, 3, 4]), 0)
    assert dict(index) == {"3": 2, "03": 1, "\u00e9": 1, "x": 0, "\u00e9x": 0}
    assert index[3] == index["3"] == 2
    assert None not in index


@pytest.mark.parametrize("labels", [[9, 10, 100, 1, 0], [-1, -10, 9, 10**18, 2**70]])
def test_integer_labels_stay_integers_and_ties_go_by_text(labels):
    index = temporal_h_index(Edges(labels, [7777] * 5, [1] * 5), 0)
    assert list(index)[:5] == [node for node, _ in index.top(5)] == sorted(labels, key=str)
    assert all(index[str(label)] == 1 for label in labels * 10)


def test_a_snapshot_goes_to_frames_and_a_pseudocore_to_networkx():
    edges = Edges(["a", "b", "b", "c"], ["b", "a", "c", "d"], [1, 2, 3, 4], [0, 0.5, 0, 0])
    index = temporal_h_index(edges, 1)
    expected = {"node": ["a", "b", "c", "d"], "h0": [1, 2, 1, 0], "h1": [1, 1, 0, 0]}
    assert (
        index.to_arrow().to_pandas().to_dict("list")
        == pl.from_arrow(index.to_arrow()).to_dict(as_series=False)
        == expected
    )
    assert list(edges.among(index.pseudocore(1)).to_networkx().edges(data="duration")) == [
        ("a", "b", 0),
        ("b", "a", 0.5),
    ]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Edges(["a"], ["b"], [float("nan")]), r'times\[0\]: cannot read "nan" as a time'),
        (lambda: Edges(["a"], ["b"], [2**62 + 1]), "too many digits"),
        (lambda: Edges(["a"], ["b"], [True]), "cannot read"),
        (lambda: Edges(["a"] * 3, ["b"] * 3, [2**62, 0.5, 0.25]), "exactly"),
        (lambda: Edges(["a", "a"], ["b", "b"], [1, date(2024, 1, 1)]), "is a date, but other rows have numbers"),
        (lambda: Edges(["a"], ["b"], np.array(["NaT"], "M8[s]")), "missing"),
        (lambda: Edges(["a"], ["b"], [1], [-1]), "negative"),
        (lambda: Edges(["a"], [None], [1]), r"targets\[0\]: the value is missing"),
        (lambda: Edges([" "], ["b"], [1]), "empty"),
        (lambda: Edges([1.5], [2], [1]), "as a label"),
        (lambda: Edges(["\ud800"], ["b"], [1]), "not valid Unicode"),
        (lambda: Edges(["a" * 5000], ["b"], [1]), "4,096 characters"),
        (lambda: Edges(["a"], ["b", "c"], [1]), "1 sources, 2 targets"),
        (lambda: temporal_h_index(Edges([], [], []), -1), '`order` is "-1"'),
        (lambda: temporal_h_index(Edges([], [], []), 1, "up"), "Choose one of: out, in"),
        (lambda: temporal_h_index(7), "cannot read edges"),
        (lambda: temporal_h_index(Edges([], [], [])).at(9), "from 0 to 8"),
        (lambda: temporal_h_index(Edges(["a"], ["b"], [1]), start="2024-01-01"), "`start` is a date"),
        (lambda: temporal_h_index(Edges(["a"], ["b"], [10**11]), duration="1h"), "Set `time_unit`"),
        (lambda: temporal_h_index(Edges(["a"], ["b"], ["2024-01-01"]), duration=5), "bare number"),
        (lambda: temporal_h_index(Edges(["a"], ["b"], [1], [2]), duration=5), "Leave one of them out"),
        (lambda: temporal_h_index(Edges(*np.arange(120_000).reshape(3, -1)), 60_000), "Lower `order`"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(thi.Error, match=message):
        make()
