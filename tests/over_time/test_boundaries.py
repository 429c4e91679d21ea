"""A history's table with the boundaries at which nothing changed."""

from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream
from tests import reference
from tests.strategies import clean, edges_of, logs


@given(logs(longest=10), st.sampled_from([None, 3, 10]), st.booleans())
def test_every_boundary_has_the_values_of_its_window(log, window, newest_first):
    past = thi_stream.history(edges_of(log), 0, every=3, window=window, newest_first=newest_first)
    edges = clean(log)
    records = list(reference.checkpoints(edges, 0, 3, window, newest_first))
    near = "start" if newest_first else "end"
    step = -3 if newest_first else 3
    expected = []
    for boundary in range(records[0][near], records[-1][near] + step, step) if records else ():
        far = None if window is None else boundary + (window if newest_first else -window)
        start, end = (boundary, far) if newest_first else (far, boundary)
        sequence = sum((boundary - record[near]) * step >= 0 for record in records)
        values = reference.index(reference.covered_by(edges, start, end), 0)
        for node in sorted(filter(values.get, values), key=lambda node: (-values[node], node)):
            expected.append({"sequence": sequence, "start": start, "end": end, "node": node, "value": values[node]})
    assert past.to_arrow(all_boundaries=True).to_pylist() == expected


@pytest.mark.parametrize("newest_first", [False, True])
@pytest.mark.parametrize("time_unit", [None, "ms"])
@pytest.mark.parametrize(
    ("timezone", "offset", "first_day"),
    [
        ("Europe/Paris", 0, (10, 24)),
        ("Europe/Paris", "150m", (3, 28)),
        ("Europe/Paris", "150m", (3, 30)),
        ("America/Havana", 0, (3, 9)),
    ],
)
def test_boundaries_on_the_calendar_are_those_of_a_busy_log(timezone, offset, first_day, time_unit, newest_first):
    noon = int(datetime(2024, *first_day, 12, tzinfo=UTC).timestamp())
    seconds = [noon + day * 86_400 for day in range(7)]
    times = [1000 * second if time_unit else datetime.fromtimestamp(second, UTC) for second in seconds]
    options = {"timezone": timezone, "offset": offset, "time_unit": time_unit, "newest_first": newest_first}
    quiet, busy = (
        thi_stream.history([("a", "b", time) for time in some], 0, every="1d", window="9d", calendar=True, **options)
        for some in ([times[0], times[-1]], times)
    )
    assert (len(quiet), len(busy)) == (2, 7)
    assert quiet.to_arrow(all_boundaries=True).select(["start", "end"]) == busy.to_arrow().select(["start", "end"])


def test_a_gap_with_no_values_costs_nothing_and_one_with_too_many_is_refused():
    log = [("a", "b", 0), ("b", "c", 10**15)]
    assert len(thi_stream.history(log, 0, every=1, window=2).to_arrow(all_boundaries=True)) == 3
    with pytest.raises(thi_stream.InputError, match="raise `every`"):
        thi_stream.history(log, 0, every=1).to_arrow(all_boundaries=True)


def test_a_replay_says_what_it_leaves_out_and_can_write_it(thi, tmp_path):
    arguments = ("replay", "-", "--order", 0, "--every", 10, "--all-boundaries")
    output = ("--output", tmp_path / "history.csv")
    log = "a b 1\na b 25\n"
    assert "nothing changed: --all-boundaries adds them" in thi(*arguments[:-1], *output, input=log).stderr
    assert "nothing changed" not in thi(*arguments, *output, "--out-dir", tmp_path / "out", input=log).stderr
    assert (tmp_path / "history.csv").read_text().split()[1:] == ["1,,10,a,1", "1,,20,a,1", "2,,30,a,2"]
    assert thi_stream.read_history(tmp_path / "out").to_arrow(all_boundaries=True)["end"].to_pylist() == [10, 20, 30]
