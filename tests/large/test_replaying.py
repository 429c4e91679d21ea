"""A log that is replayed from the disk in tiny slices gives what the reference gives, and what a run in memory does."""

import random
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream as thi
from tests import reference
from tests.large.test_computing import stored
from tests.strategies import all_orders, clean, edges_of, logs, variants
from thi_stream.consumers.sources import Start, finite
from thi_stream.consumers.sources.census import unordered_digest_of
from thi_stream.edges import columns_of
from thi_stream.large import Room
from thi_stream.large.room import BYTES_A_SLICE_EDGE
from thi_stream.options import index_options, stream_options
from thi_stream.over_time import replayed, tallied
from thi_stream.stream import Feed, Processor

cuts = st.sets(st.integers(1, 30), max_size=3)
rooms = st.integers(1, 12).map(lambda edges: Room(edges * BYTES_A_SLICE_EDGE))


def processor(variant, window, newest_first):
    stream = replace(stream_options(2, window, 3), newest_first=newest_first)
    return Processor(Feed(index_options(2, **variant), stream))


@given(logs(), variants, st.sampled_from([None, 3, 7]), st.booleans(), rooms, cuts)
def test_the_history_and_the_means_do_not_depend_on_the_slices(log, variant, window, newest_first, room, cuts):
    with room:
        on_disk = stored(log, room, cuts)
        past = replayed(processor(variant, window, newest_first), on_disk)
        tally = tallied(processor(variant, window, newest_first), on_disk, lambda _: None)[None]
    expected = list(reference.checkpoints(clean(log), 2, every=3, window=window, newest_first=newest_first, **variant))
    assert past.to_arrow().to_pylist() == reference.history_rows(expected)
    labels, means, _ = tally.ranked(None, break_ties=False)
    assert list(zip(labels.nodes(), means.tolist(), strict=True)) == list(past.mean().items())
    for node in labels.nodes():
        values = [index.get(node, 0) for index in reference.values_of(expected)]
        assert tally.highest_and_last(node) == (max(values), values[-1])


def delivered(source, polls):
    batches = [batch for _ in range(polls) for batch in source.poll()]
    return [edge for batch in batches for edge in thi.edges.edges_from(batch)]


@given(logs(), st.booleans(), rooms, cuts, st.integers(0, 6), st.booleans(), st.randoms())
def test_a_position_holds_in_memory_and_on_disk_whatever_the_order_of_ties(
    log, newest_first, room, cuts, polls, starts_on_disk, chance
):
    shuffled = chance.sample(log, len(log))
    with room, pytest.MonkeyPatch.context() as patch:
        patch.setattr(finite, "ROWS_PER_POLL", 3)
        both = [columns_of(edges_of(log)), stored(shuffled, room, cuts)]
        first, second = (finite.LogSource("log", one, newest_first) for one in both[:: -1 if starts_on_disk else 1])
        first.seek(None, Start())
        edges = delivered(first, polls)
        second.seek(first.position(), Start())
        edges += delivered(second, len(log))
    assert sorted(edges) == sorted(edges_of(log))
    assert [edge.time for edge in edges] == sorted((edge[2] for edge in log), reverse=newest_first)
    assert first.nodes == second.nodes == len({node for edge in clean(log) for node in edge[:2]})


def test_the_digest_tells_logs_apart():
    different = [
        [("a", "b", 1, 0), ("b", "c", 2, 0)],
        [("a", "b", 2, 0), ("b", "c", 1, 0)],
        [("b", "a", 1, 0), ("b", "c", 2, 0)],
        [("a", "b", 1, 0), ("b", "d", 2, 0)],
        [("a", "b", 1, 1), ("b", "c", 2, 0)],
        [("a", "b", 1, 0), ("b", "c", 2, 1)],
        [("a", "b", 1, 0), ("b", "c", 2, 0), ("b", "c", 2, 0), ("b", "c", 2, 0)],
    ]
    assert len({unordered_digest_of(columns_of(edges_of(log))) for log in different}) == len(different)


@pytest.fixture
def dated_log(tmp_path):
    chance = random.Random(0)
    rows = [
        f"{chance.randrange(9)},{chance.randrange(9)},2024-05-0{chance.randint(1, 5)} {chance.randint(10, 23)}:17:00"
        for _ in range(300)
    ]
    (tmp_path / "log.csv").write_text("\n".join(["source,target,time", *rows]))
    return tmp_path / "log.csv"


@pytest.mark.parametrize("options", [{}, {"timezone": "Asia/Tokyo"}, {"resolution": "6h"}, {"text_labels": True}])
def test_history_takes_a_path_through_the_disk(dated_log, tmp_path, options):
    options = {"order": 2, "every": "6h", "window": "1d", **options}
    expected = thi.history(thi.read_edges(dated_log), **options)
    with pytest.warns(UserWarning, match="`memory` is only 5 kB"):
        past = thi.history(dated_log, memory="5kB", temp_dir=tmp_path, **options)
    assert "temporary files" in past.notes[-1]
    for found in (past, thi.history(dated_log, **options)):
        assert found.to_arrow() == expected.to_arrow()
        assert list(found.mean(break_ties=True).items()) == list(expected.mean(break_ties=True).items())
    assert list(tmp_path.iterdir()) == [dated_log]


def test_the_index_takes_a_path_through_the_disk(dated_log, tmp_path):
    with pytest.warns(UserWarning, match="`memory` is only"):
        index = thi.temporal_h_index([dated_log], 3, memory=5000, temp_dir=tmp_path)
    assert all_orders(index) == all_orders(thi.temporal_h_index(thi.read_edges(dated_log), 3))
    assert list(tmp_path.iterdir()) == [dated_log]
