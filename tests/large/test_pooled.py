"""Tasks that finish in any order, and some of them twice, give what one process gives."""

import random
from functools import partial

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.large.test_computing import bounds, stored
from tests.strategies import all_orders, edges_of, logs, variants
from thi_stream.edges import columns_of
from thi_stream.errors import InputError
from thi_stream.index import index_log
from thi_stream.large import Room, StoredLog, concatenated, index_on_pool, read_on_pool
from thi_stream.large.room import BYTES_A_SLICE_EDGE
from thi_stream.options import index_options, time_adjustment
from thi_stream.reading import LogReader, ReadOptions


class ShuffledPool:
    def __init__(self, size=2, seed=0):
        self.size = size
        self.random = random.Random(seed)

    def submit(self, function, *arguments):
        return partial(function, *arguments)

    def first_done(self, futures):
        task = self.random.choice(list(futures))
        if self.random.random() < 0.2:
            task()  # its worker was lost before the result came
        return task, task()

    def map(self, function, items):
        return (self.first_done([partial(function, item)])[1] for item in list(items))


@given(logs(), variants, st.booleans(), st.integers(1, 12), st.integers(1, 5), st.integers(0, 99), bounds)
def test_the_wavefront_gives_the_index_of_one_process(log, variant, dedupe, slice_edges, workers, seed, start):
    options = index_options(3, **variant, dedupe=dedupe)
    solver = partial(index_on_pool, ShuffledPool(workers, seed))
    with Room(slice_edges * BYTES_A_SLICE_EDGE) as room:
        snapshot, summary = index_log(stored(log, room, []), options, start, solve_stored=solver)
    expected, expected_summary = index_log(columns_of(edges_of(log)), options, start)
    assert (all_orders(snapshot), summary) == (all_orders(expected), expected_summary)


def rows_of(log):
    if isinstance(log, StoredLog):
        log = concatenated(list(log.in_runs("")))
    texts = log.labels.texts().tolist()
    times = map(log.times.value, range(len(log.sources)))
    return sorted(zip((texts[code] for code in log.sources), (texts[code] for code in log.targets), times, strict=True))


def outcome(read):
    try:
        log, notes = read()
    except InputError as error:
        return str(error), []
    return rows_of(log), notes


BERLIN = {"adjustment": time_adjustment(timezone="Europe/Berlin", resolution=None, time_unit=None)}
NIGHT = [f"a,b,2024-10-27 {time}" for time in ("01:50", "02:10", "02:50", "02:10", "02:50", "03:10")]
CASES = {
    "a later part settles day first": ([["a,b,01/05/2024"], ["b,c,13/05/2024"], ["c,a,02/06/2024"]], {}, "both"),
    "nothing settles it": ([["a,b,01/05/2024"], ["b,c,02/05/2024"]], {}, None),
    "the parts disagree": ([["a,b,13/05/2024"], ["b,c,05/13/2024"]], {"skip_bad": True}, None),
    "the year may be first": ([["a,b,18/04/05", "a,b,18/04/06"], ["b,c,25/12/05"]], {}, None),
    "numbers and dates": ([["a,b,2024-05-01"], ["b,c,5"]], {"skip_bad": True}, None),
    "a bad row": ([["a,b,1", "a,c,2"], ["b,c,3", "b,a,4", "c,b,5", "b,c,x"]], {}, None),
    "a skipped row": ([["a,b,1", "a,c,2"], ["b,c,3", "b,a,4", "c,b,5", "b,z,x"]], {"skip_bad": True}, "files"),
    "a repeated hour": ([NIGHT, ["b,c,2024-11-01 10:00"]], BERLIN, "files"),
    "lists in cells": ([["a,b;c,1", "b,a;c,2"], ["c,a,3", "a,b,4", "b,c,5"]], {}, "both"),
    "numbers and names": ([["1,2,1", "2,3,2"], ["2,x,2.5"], []], {}, "both"),
}


@pytest.mark.parametrize("form", ["files", "parquet"])
@pytest.mark.parametrize("case", CASES)
def test_what_takes_the_whole_log_is_decided_as_in_one_process(tmp_path, case, form):
    parts, settings, read_by_tasks = CASES[case]
    names = ["source", "target", "time"]
    if form == "files":
        for number, lines in enumerate(parts):
            (tmp_path / f"{number}.csv").write_text("\n".join([",".join(names), *lines, ""]))
    else:
        rows = [dict(zip(names, line.split(","), strict=True)) for lines in parts for line in lines]
        pq.write_table(pa.Table.from_pylist(rows), tmp_path / "log.parquet", row_group_size=1)
    options = ReadOptions(**settings)
    reader = LogReader(options)
    expected = outcome(lambda: (reader.read([tmp_path]), reader.notes))
    with Room(10**6) as room, pytest.MonkeyPatch.context() as patch:
        patch.setattr("thi_stream.large.pooled_reader.PORTION_ROWS", 1)
        rows, notes = outcome(lambda: read_on_pool(ShuffledPool(), [tmp_path], options, room))
    if read_by_tasks not in (form, "both") and notes:
        assert "not by the workers" in notes.pop()
    assert (rows, notes) == expected
