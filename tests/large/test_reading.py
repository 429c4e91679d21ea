"""A log that is moved to disk while it is read gives the edges and the notes of one that is held."""

from collections import Counter
from datetime import datetime, timedelta

import pyarrow as pa
import pyarrow.parquet
import pytest

import thi_stream as thi
from thi_stream.edges import edges_from
from thi_stream.large import Room, StoredLog, read_within
from thi_stream.options import time_adjustment
from thi_stream.reading import LogReader, ReadOptions
from thi_stream.reading.formats import frames

ROWS_PER_BLOCK = 20
TINY = 2000
"""Room for about forty edges."""
PARIS = ReadOptions(adjustment=time_adjustment("Europe/Paris", None, None))


@pytest.fixture
def log_of(tmp_path, monkeypatch):
    """Write rows as a Parquet file that is read in small blocks."""
    monkeypatch.setattr(frames, "ROWS_PER_BLOCK", ROWS_PER_BLOCK)

    def write(rows):
        table = pa.table(list(zip(*rows, strict=True)), ["source", "target", "time", "duration"][: len(rows[0])])
        pyarrow.parquet.write_table(table, tmp_path / "log.parquet")
        return [tmp_path / "log.parquet"]

    return write


def same_on_disk(sources, options, memory=TINY):
    """Assert that the log goes to disk and is the same there, and return its notes."""
    reader = LogReader(options)
    expected = Counter(edges_from(reader.read(sources)))
    with Room(memory) as room:
        log, notes = read_within(sources, options, room)
        assert isinstance(log, StoredLog)
        slices = [list(edges_from(log.labelled(piece.read()).in_time_order())) for piece in log.slices(30)]
    edges = [edge for some in slices for edge in some]
    assert Counter(edges) == expected
    assert [edge.time for edge in edges] == sorted(edge.time for edge in edges)
    assert notes == reader.notes
    return " ".join(notes)


def among_seven(times):
    return [(f"n{i % 7}", f"n{i * 3 % 5}", time) for i, time in enumerate(times)]


def local_times(start, count, step):
    return [f"{start + i * step:%Y-%m-%d %H:%M:%S}" for i in range(count)]


def night_of_the_change(step):
    """Local times in Paris, in their real order, over the hour that the clocks showed twice."""
    hour = timedelta(hours=1) // step
    before = local_times(datetime(2024, 10, 26, 20), 7 * hour, step)
    return before + local_times(datetime(2024, 10, 27, 2), 6 * hour, step)


def test_a_log_that_fits_makes_no_file(log_of, tmp_path):
    (tmp_path / "temporary").mkdir()
    with Room(TINY, tmp_path / "temporary") as room:
        log, _ = read_within(log_of(among_seven(range(30))), ReadOptions(), room)
        assert (len(log.sources), list((tmp_path / "temporary").iterdir())) == (30, [])


@pytest.mark.parametrize("writer", [pa.ipc.new_file, pa.ipc.new_stream])
def test_an_arrow_file_is_read_batch_by_batch_with_its_rows_numbered(log_of, tmp_path, writer):
    rows = among_seven(map(str, range(200)))
    rows[150] = ("n0", "n1", "soon")
    table = pyarrow.parquet.read_table(log_of(rows)[0])
    with writer(tmp_path / "log.arrow", table.schema) as file:
        file.write_table(table, max_chunksize=7)
    assert "row 151" in same_on_disk([tmp_path / "log.arrow"], ReadOptions(skip_bad=True))


def test_later_rows_may_bring_more_digits_and_the_first_durations(log_of):
    rows = [("a", "b", str(i * 37 % 200), "") for i in range(200)] + [("b", "c", "5.125", "0.5")]
    same_on_disk(log_of(rows), ReadOptions(duration_column="duration"))


def test_the_order_of_day_and_month_may_be_settled_by_the_last_row(log_of):
    days = [f"{1 + i % 12:02}/03/2024 10:{i % 60:02}" for i in range(300)]
    assert "day first" in same_on_disk(log_of(among_seven([*days, "13/03/2024 10:00"])), ReadOptions())


def test_dates_that_no_row_settles_are_refused(log_of):
    days = [f"{1 + i % 12:02}/03/2024 10:{i % 60:02}" for i in range(300)]
    with Room(TINY) as room, pytest.raises(thi.InputError, match=r"row 1: .* no other row settles it"):
        read_within(log_of(among_seven(days)), ReadOptions(), room)


def test_cells_with_several_nodes_are_split_by_what_the_whole_log_shows(log_of):
    lists = [("n0", f"n{1 + i % 3};n{4 + i % 2}", i) for i in range(100)]
    assert "split at ';'" in same_on_disk(log_of(lists + among_seven(range(100))), ReadOptions())


def test_bad_rows_are_left_out_and_their_labels_with_them(log_of):
    rows = among_seven(map(str, range(200)))
    rows[150] = ("null", "n1", "soon")
    assert "left out 1 bad row" in same_on_disk(log_of(rows), ReadOptions(skip_bad=True))


def test_a_repeated_hour_is_told_apart_across_blocks(log_of):
    rows = among_seven(night_of_the_change(timedelta(minutes=2)))
    assert "the later time to 30 of 60" in same_on_disk(log_of(rows), PARIS, memory=4 * TINY)


def test_a_repeated_hour_that_does_not_fit_is_refused(log_of):
    rows = among_seven(night_of_the_change(timedelta(seconds=20)))
    with Room(TINY) as room, pytest.raises(thi.InputError, match="Raise `memory`"):
        read_within(log_of(rows), PARIS, room)


def test_times_that_would_have_to_be_floored_ask_for_a_resolution(log_of):
    rows = among_seven([1e-3 / 3, *(1000.5 + i for i in range(100))])
    with Room(TINY) as room, pytest.raises(thi.InputError, match=r"`resolution`. A `memory` that"):
        read_within(log_of(rows), ReadOptions(), room)


@pytest.mark.parametrize("flags", [[], ["--direction", "in", "--dedupe"], ["--undirected", "--duration", 3]])
def test_the_command_gives_the_same_table_for_many_graphs(thi, tmp_path, flags):
    lines = [f"g{i % 3},{i * i % 11},{i * 5 % 13},{i * 37 % 101}\n" for i in range(400)]
    (tmp_path / "log.csv").write_text("ward,source,target,time\n" + "".join(lines))
    command = ["compute", tmp_path / "log.csv", "--graph-column", "ward", "--order", 3, "--all-orders", *flags]
    held = thi(*command)
    stored = thi(*command, "--memory", "5kB")
    assert stored.stdout == held.stdout != ""
    assert stored.stderr.splitlines()[-1] == held.stderr.splitlines()[-1]
