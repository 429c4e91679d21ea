"""Kafka's records, without a broker."""

import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from thi_stream.reading.blocks import ReadOptions
from thi_stream.reading.messages import RecordFormat

CELLS = st.sampled_from(["a", "b", "7", "007", "1.5", "", " c", "#d", "é", "x y", "x;y", '"q"'])
OBJECTS = st.dictionaries(st.sampled_from(["source", "target", "time", "duration", "more"]), CELLS | st.integers(0, 9))


@st.composite
def batches(draw):
    """Mostly of one form, so that the quick ways are taken."""
    delimiter, end = draw(st.sampled_from(",; \t|")), draw(st.sampled_from(["\n", "\n", "\r\n", "\r", "\n\n"]))
    tidy = st.lists(st.sampled_from(["a", "b", "7", "é"]), min_size=3, max_size=3)
    rows = st.lists(st.one_of(tidy, tidy, tidy, st.lists(CELLS, max_size=4)).map(delimiter.join), max_size=3)
    lines = st.tuples(rows.map(end.join), st.sampled_from(["", end])).map("".join)
    forms = [lines, lines, OBJECTS.map(json.dumps), st.lists(OBJECTS | st.just(7), max_size=3).map(json.dumps)]
    form = draw(st.sampled_from([*forms, st.one_of(forms)]))
    return [value.encode() for value in draw(st.lists(form, max_size=4))]


def rows_of(values, backwards=False, **columns):
    decoded = RecordFormat(ReadOptions(**columns)).decode(values, list, backwards)
    count = len(decoded.records)
    cells = [[None] * count if c is None else c if isinstance(c, list) else c.tolist() for c in decoded.cells[:4]]
    return list(zip(decoded.records.tolist(), decoded.items.tolist(), *cells, strict=True)), decoded.broken


@given(batches(), st.sampled_from([{}, {"time_column": 1, "source_column": 3}, {"duration_column": 4}]))
def test_a_record_means_the_same_beside_any_others(values, columns):
    rows, broken = rows_of(values, **columns)
    beside_junk, more_broken = rows_of([*values, b"{"], **columns)
    assert (rows, broken) == (beside_junk, more_broken[:-1])
    assert rows_of(values, backwards=True, **columns)[0] == rows[::-1]


def test_each_form_gives_its_edges_and_their_places():
    edge = {"source": "a", "target": 2, "time": 5, "note": [{}]}
    rows, broken = rows_of([json.dumps(edge).encode(), json.dumps([7, edge]).encode(), b"a;2;5\n\nb 3 6\n"])
    assert rows == [
        (0, 0, "a", 2, 5, None),
        (1, 1, "a", 2, 5, None),
        (2, 0, "a", "2", "5", None),
        (2, 2, "b", "3", "6", None),
    ]
    assert broken == [(1, 0, "the array holds something that is not a JSON object.")]


def test_a_key_with_dots_wins_over_a_path():
    values = [b'{"a": {"b": [1, 2]}, "target": 3, "time": 4}', b'{"a": 0, "a.b.2": 5, "target": 3, "time": 4}']
    assert [row[2] for row in rows_of(values, source_column="a.b.2")[0]] == [2, 5]


@pytest.mark.parametrize("depth", [101, 100_000])
@pytest.mark.parametrize("wrapped", ["%s", "[{}, %s]"])
def test_deep_nesting_is_refused_in_an_ignored_field_too(depth, wrapped):
    value = wrapped % f'{{"source": 1, "target": 2, "time": 3, "more": {"[" * depth}{"]" * depth}}}'
    assert rows_of([value.encode()]) == ([], [(0, -1, "the JSON is nested over 100 deep.")])


def test_a_field_name_that_cannot_be_read_is_refused():
    with pytest.raises(thi.Error, match="quote or a backslash"):
        RecordFormat(ReadOptions(source_column='a"b'))
