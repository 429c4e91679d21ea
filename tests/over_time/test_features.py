"""The table of features, against the definition."""

from datetime import UTC, date, datetime, time, timedelta
from unittest import mock
from zoneinfo import ZoneInfo

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.strategies import clean, edges_of, logs
from thi_stream.over_time import feature_table


def literal_features(edges, starts_by_end, orders, directions, undirected=False):
    """`starts_by_end` has, for each boundary, the start of each window by its name."""
    rows = []
    for end, starts in starts_by_end.items():
        covered = {window: reference.covered_by(edges, start, end) for window, start in starts.items()}
        columns = {
            f"{direction}_h{order}_{window}": reference.index(covered[window], order, direction, undirected)
            for direction in directions
            for order in orders
            for window in starts
        }
        for node in sorted(set().union(*columns.values())):
            rows.append({"end": end, "node": node} | {name: values.get(node, 0) for name, values in columns.items()})
    return rows


def some_of(*choices):
    return st.lists(st.sampled_from(choices), min_size=1, max_size=3, unique=True)


@given(
    log=logs(),
    every=st.integers(1, 5),
    windows=some_of(5, 6, 10, 17, "all"),
    orders=some_of(0, 1, 2, 4),
    directions=some_of("out", "in"),
    offset=st.integers(-7, 7),
    undirected=st.booleans(),
    dedupe=st.booleans(),
    copies_at_once=st.sampled_from([1, 20, 10_000]),
    pairs_a_copy=st.sampled_from([0, 1000]),
)
def test_features_equal_the_definition(
    log, every, windows, orders, directions, offset, undirected, dedupe, copies_at_once, pairs_a_copy
):
    options = {"windows": windows, "orders": orders, "directions": directions, "undirected": undirected}
    with mock.patch.multiple(feature_table, COPIES_AT_ONCE=copies_at_once, PAIRS_A_COPY=pairs_a_copy):
        table = thi.features(edges_of(log), every=every, offset=offset, dedupe=dedupe, **options)
    edges = clean(log, dedupe, undirected)
    last_arrival = max((edge[3] for edge in edges), default=0)
    starts_by_end = {
        end: {window: None if window == "all" else end - window for window in windows}
        for end in range(-30, last_arrival + every)
        if (end - offset) % every == 0
    }
    assert table.to_pylist() == literal_features(edges, starts_by_end, orders, directions, undirected)
    assert table.column_names[2:] == [f"{d}_h{n}_{w}" for d in directions for n in orders for w in windows]


@given(logs(), st.integers(-5, 5))
def test_later_edges_change_no_earlier_row(log, step):
    now = 4 * step
    whole, so_far = (
        thi.features(edges_of(edges), every=4, windows=[4, 12]).to_pylist()
        for edges in ([*log, ("a", "b", 50, 0)], [*(edge for edge in log if edge[2] < now), ("x", "y", now, 0)])
    )
    assert [row for row in whole if row["end"] <= now] == [row for row in so_far if row["end"] <= now]


@given(
    log=logs(longest=12),
    change=st.sampled_from(
        [
            ("Europe/Paris", date(2024, 3, 31)),
            ("Europe/Paris", date(2024, 10, 27)),
            ("America/Havana", date(2024, 3, 10)),
        ]
    ),
)
def test_days_of_the_calendar_run_from_one_local_midnight_to_the_next(log, change):
    zone, day = change

    def midnight(days_later):
        return int(datetime.combine(day + timedelta(days_later), time(), ZoneInfo(zone)).timestamp())

    log = [(u, v, midnight(0) + 3 * 3600 * t - 1800, 0) for u, v, t, _ in log]
    table = thi.features(edges_of(log), every="1d", windows=["1d", "3d"], timezone=zone, calendar=True)
    edges = clean(log)
    last = max((edge[2] for edge in edges), default=0)
    starts_by_end = {
        midnight(n): {"1d": midnight(n - 1), "3d": midnight(n - 3)} for n in range(-5, 6) if midnight(n - 1) <= last
    }
    assert table.to_pylist() == literal_features(edges, starts_by_end, [0, 1], ["out", "in"])


def test_a_frames_dates_with_no_zone_are_in_the_timezone():
    frame = pd.DataFrame({"from": [10], "to": [9], "date": pd.to_datetime(["2024-05-01 23:30"])})
    table = thi.features(frame, every="1d", timezone="Asia/Tokyo", calendar=True)
    assert table["end"].to_pylist() == [datetime(2024, 5, 1, 15, tzinfo=UTC)] * 2
    assert table["node"].to_pylist() == [10, 9]


def test_a_gap_of_years_costs_nothing():
    table = thi.features([("a", "b", 0), ("a", "b", 10**15)], every=1, windows=2)
    assert table["end"].to_pylist()[::2] == [1, 2, 10**15 + 1]


def test_windows_of_any_kind_are_named_and_may_be_finer_than_the_times():
    windows = ["1h 30m", timedelta(days=2), timedelta(seconds=1.5), 2.25]
    table = thi.features([("a", "b", 0), ("b", "c", 2)], every=1.5, windows=windows, orders=1, directions="out")
    assert table.to_pylist()[2] == {
        "end": 3.0,
        "node": "a",
        "out_h1_1h30m": 1,
        "out_h1_2d": 1,
        "out_h1_1.5s": 0,
        "out_h1_2.25": 0,
    }


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"every": None}, "`every` is missing"),
        ({"windows": []}, "`windows` is empty"),
        ({"windows": [10, 5]}, "shorter than `every`"),
        ({"orders": [1, 1]}, '"out_h1_10" would come twice'),
        ({"orders": [-1]}, "Give a whole number"),
        ({"directions": "both"}, "Choose one of: out, in"),
        ({"windows": "all"}, "Raise `every`"),
        ({"windows": "1d"}, "Set `time_unit`"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(thi.InputError, match=message):
        thi.features([("a", "b", 0), ("a", "b", 10**15)], **{"every": 10} | options)
