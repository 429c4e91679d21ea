"""Contacts agree with their literal definition."""

import io
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from tests.stays import reference
from thi_stream.stays import sizes
from thi_stream.stays.spans import Intervals, crowding

PEOPLE, PLACES = st.sampled_from("abcde"), st.sampled_from("aXY")
TIMES, LENGTHS, STEPS = st.integers(-15, 25), st.integers(0, 20), st.integers(1, 9)
STAYS = st.lists(st.builds(lambda w, p, t, n: (w, p, t, t + n), PEOPLE, PLACES, TIMES, LENGTHS), max_size=12)


def table(rows, names=("who", "place", "start", "end")):
    return {name: [row[i] for row in rows] for i, name in enumerate(names)}


def check(edges, expected):
    found = [edge[:3] for edge in edges]
    assert sorted(found) == sorted(expected)
    assert found == sorted(found, key=lambda edge: edge[2])


@given(STAYS, STEPS)
def test_stays_agree_with_the_reference(stays, step):
    check(thi.contacts(table(stays), step=step), reference.contacts(stays, step))


@given(STAYS.filter(len), STEPS, st.sets(st.integers(0, 11)), st.booleans())
def test_a_stay_with_no_end_lasts_until_the_tables_last_time(stays, step, open_rows, as_text):
    rows = [(*stay[:3], None if i in open_rows else stay[3]) for i, stay in enumerate(stays)]
    last = max(time for row in rows for time in row[2:] if time is not None)
    closed = [(*row[:3], last if row[3] is None else row[3]) for row in rows]
    text = "who,place,start,end\n" + "".join(",".join(map(str, row)).removesuffix("None") + "\n" for row in rows)
    check(thi.contacts(io.StringIO(text) if as_text else table(rows), step=step), reference.contacts(closed, step))


@given(STAYS, STEPS, STEPS)
def test_events_last_for_within(stays, step, within):
    expected = reference.contacts([(who, place, time, time + within) for who, place, time, _ in stays], step)
    check(thi.contacts(table(stays, ["user", "door", "time"]), step=step, within=within), expected)


@given(st.lists(st.tuples(PEOPLE, PEOPLE, TIMES, LENGTHS), max_size=10), STEPS)
def test_a_pair_meets_as_two_with_a_place_of_their_own(pairs, step):
    rows = [(u, v, time, time + length) for u, v, time, length in pairs]
    stays = [(who, str(i), *row[2:]) for i, row in enumerate(rows) for who in row[:2]]
    edges = thi.contacts(table(rows, ["source", "target", "start", "end"]), step=step)
    check(edges, reference.contacts(stays, step))


@given(STAYS, STEPS)
def test_decimals_and_dates_give_the_same_contacts(stays, step):
    expected = reference.contacts(stays, step)
    quarters = [(who, place, start / 4, end / 4) for who, place, start, end in stays]
    check(thi.contacts(table(quarters), step=step / 4), [(u, v, time / 4) for u, v, time in expected])

    def date(minutes):
        return datetime(1970, 1, 1, tzinfo=UTC) + timedelta(minutes=minutes)

    dated = [(who, place, date(start), date(end)) for who, place, start, end in stays]
    check(thi.contacts(table(dated), step=f"{step}m"), [(u, v, date(time)) for u, v, time in expected])


@given(STAYS.filter(len), STEPS)
def test_the_count_before_the_work_is_exact_where_each_has_one_stay(stays, step):
    stays = [(i, "aXY".index(place), start, end + 1) for i, (_, place, start, end) in enumerate(stays)]
    counts = crowding(Intervals(*np.array(stays).T), step, 3).edges
    assert counts.tolist() == [len(reference.contacts([s for s in stays if s[1] == at], step)) for at in range(3)]


def test_a_crowded_place_is_named_and_refused_before_its_pairs_are_made():
    stays = [(f"p{i}", "UNKNOWN" if i > 5 else "icu", 0, 10) for i in range(200_006)]
    with pytest.raises(thi.InputError, match='"UNKNOWN" gives 39,999,800,000, with up to 200,000 stays at once'):
        thi.contacts(table(stays), step=10, allow_large=True)


@pytest.mark.parametrize("limit", ["MOST_EDGES", "MOST_EDGES_OF_A_PLACE"])
@pytest.mark.parametrize(("names", "other"), [(["who", "place"], "X"), (["source", "target"], "c")])
def test_many_edges_are_made_only_if_allowed(monkeypatch, limit, names, other):
    monkeypatch.setattr(sizes, limit, 19)
    rows = table([("a", other, 0, 10), ("b", other, 0, 10)], [*names, "start", "end"])
    with pytest.raises(thi.InputError, match=f'(?s)"{other}".* gives 20.*set `allow_large`'):
        thi.contacts(rows, step=1)
    assert len(thi.contacts(rows, step=1, allow_large=True)) == (20 if other == "X" else 40)
