"""The table of rules agrees with its page, and a guess that the values do not bear out is a doubt."""

import io
import random
import re
import shlex
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import thi_stream as thi
from tests.reading.test_text import read
from thi_stream.errors import DoubtError
from thi_stream.reading import ReadOptions
from thi_stream.reading.blocks import RawTable
from thi_stream.reading.guessing.checks import awaits_more_rows, refuse_mixed_units
from thi_stream.reading.guessing.column_roles import choose_layout, described, first_draft
from thi_stream.reading.guessing.column_values import FEW_ROWS
from thi_stream.reading.guessing.rules import RULES, resolve
from thi_stream.time.ticks import Ticks

PAGE = (Path(__file__).parents[2] / "docs/reference/guessing.md").read_text()
EXAMPLES = re.findall(r"(?m)^\| `(\w+)` \| .+ \| (.+) \|$", PAGE[PAGE.index("## Rules") : PAGE.index("## Nodes")])
UNIX = 1_710_000_000


def table_of(content):
    """A first row with no digit outside its names is the header."""
    rows = [re.findall(r'"[^"]*"|[^, ]+', line) for line in content.splitlines()]
    rows = [[cell.strip('"') for cell in row] for row in rows]
    names = None if any(cell[0].isdigit() for cell in rows[0]) else rows.pop(0)
    return RawTable("log", names, rows, lambda _: iter(()))


def example(cell):
    """The content and the options that a cell of the page shows."""
    spans = re.findall("`(.+?)`", cell)
    lines = [span for span in spans if not span.startswith("--")]
    flags = [shlex.split(span) for span in spans if span.startswith("--")]
    if cell.endswith("and so on"):
        lines += lines[bool(table_of(lines[0]).names) :] * FEW_ROWS
    return "\n".join(lines), {flag[2:].replace("-", "_"): value for flag, value in flags}


def log(header, line, count=60):
    """Rows in which `u` and `v` are two of nine nodes, `code` is one of two, and `many` is one of forty."""
    draw = random.Random(3)
    rows = [header] if header else []
    for n in range(count):
        u, v = draw.sample(range(101, 110), 2)
        hhmm = draw.randrange(1, 24) * 100 + draw.randrange(60)
        code, other, many = draw.randrange(2), draw.randrange(2), draw.randrange(40)
        rows.append(
            line.format(n=n, u=u, v=v, t=UNIX + n, code=code, other=other, many=many, hhmm=hhmm, day=1 + n // 6)
        )
    return "\n".join(rows)


def doubt_of(content, **options):
    with pytest.raises(DoubtError) as caught:
        read(content, **options)
    return caught.value


def read_as(content, reading, **options):
    where = {"where": dict([reading["where"].split("=")])} if "where" in reading else {}
    return read(content, **options | reading | where)


PLAIN = read(log("", "{u},{v},{t}"))


def test_the_page_lists_the_rules_of_the_table_in_their_order():
    assert [name for name, _ in EXAMPLES] == [rule.__name__ for rule in RULES]


@pytest.mark.parametrize(("name", "cell"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_each_example_triggers_its_rule(name, cell):
    content, options = example(cell)
    draft = first_draft(table_of(content), ReadOptions(**options))
    with suppress(DoubtError):
        resolve(draft)
    assert name in draft.applied


@pytest.mark.parametrize(("name", "cell"), EXAMPLES, ids=[name for name, _ in EXAMPLES])
def test_each_example_has_a_reason_for_each_column_or_readings_that_work(name, cell):
    content, options = example(cell)
    try:
        layout = choose_layout(table_of(content), ReadOptions(**options))
    except DoubtError as doubt:
        readings = doubt.readings
    else:
        assert [position for position, _ in layout.reasons] == sorted(layout.positions)
        assert not any("where" in why for _, why in layout.reasons)
        return
    assert bool(readings) == (name not in ("not_a_table_of_edges", "times_mix_units"))
    assert all(read_as(content, reading, **options) for reading in readings)


def test_a_given_column_names_its_option_as_the_reason():
    layout = choose_layout(table_of("from,to,x\na,b,1"), ReadOptions(time_column="x"))
    assert dict(layout.reasons)[2] == "set by `time_column`"


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("", "{code},2{other},{u},{v},{t}"),
        ("", "{t}\t{code}\t{other}\t{u}\t{v}"),
        ("", "tcp;eth{code};{u};{v};{t}"),
        ("", "desk{u},{u},{v},{t}"),
        ("time,source_system_name,subject_user,target_user", "{t},agent,{u},{v}"),
        ("ts,from_user,peer,dest_log_file", "{t},{u},{v},file{code}"),
    ],
)
def test_ends_that_are_no_network_are_a_doubt_beside_a_pair_that_is(header, line):
    content = log(header, line)
    first, *others = doubt_of(content).readings
    assert read_as(content, first) == PLAIN
    assert [len(read_as(content, reading)) for reading in others] == [len(PLAIN)]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("t,from_email,to_email,cc_email", "{t},me,{u},{v}"),
        ("t,source,target,x,y", "{t},me,you{code},{u},{v}"),
        ("", "user{many},item{n},{t},{u},{v}"),
    ],
)
def test_ends_stand_if_their_names_or_their_values_are_evidence(header, line):
    assert len(read(log(header, line))) == len(PLAIN)


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("row,cow,kind,giver,taker,at_time", "{n},c{many},k{code},{u},{v},{t}"),
        ("id,loser,winner,time", "{n},{v},{u},{t}"),
        ("time,court,home,away,home_score,away_score", "{t},c{code},{u},{v},{many},{day}"),
    ],
)
def test_the_one_pair_that_shares_its_values_holds_the_nodes(header, line):
    assert read(log(header, line)) == PLAIN


def test_a_pair_that_shares_its_values_is_a_doubt_beside_two_kinds_of_nodes():
    readings = doubt_of(log("t,guest,hotel,home,city", "{t},g{many},h{day},{u},{v}")).readings
    assert [reading["source_column"] for reading in readings] == ["home", "guest"]


@pytest.mark.parametrize("marks", [("+", "-"), ("1", "-1"), ("UP", "DOWN")])
def test_marks_that_come_in_turn_may_be_removals(marks):
    content = "".join(f"p{n // 2 % 7} p{n // 2 % 5 + 7} {marks[n % 2]} {UNIX + n}\n" for n in range(40))
    assert [len(read_as(content, reading)) for reading in doubt_of(content).readings] == [20, 40]


def test_the_signs_of_ratings_are_no_removals():
    assert read(log("", "{u} {v} s{code} {t}").replace("s0", "+").replace("s1", "-")) == PLAIN


def test_numbers_after_a_day_are_clocks_if_all_fit():
    content = log("from,to,day,x", "{u},{v},{day},{hhmm}") + "\n1,2,11,545"
    assert read(content, time_column="day+x")[-1][2] == 11 * 86_400 + 5 * 3600 + 45 * 60
    assert read(content + "\n1,2,11,575", time_column="day+x")[-1][2] == 11 * 86_400 + 575


@pytest.mark.parametrize(
    "clocks", [("2310", "145", "5"), ("23:10", "1:45", "0:05"), ("11:10 PM", "1:45 AM", "12:05 AM")]
)
def test_every_reading_of_a_month_and_a_day_keeps_the_order(clocks):
    content = "from,to,month,day,time\na,b,1,30,{}\na,b,1,31,{}\na,b,2,1,{}".format(*clocks)
    readings = doubt_of(content).readings
    assert readings[0]["time_column"] == "month+day+time"
    for reading in readings:
        first, second, third = (edge[2] for edge in read_as(content, reading))
        assert first < second < third


def test_no_join_is_offered_for_a_log_that_runs_into_a_new_year():
    assert not doubt_of("from,to,month,day,time\na,b,12,31,23:10\na,b,1,1,1:45").readings


def test_a_format_that_would_misread_short_clocks_is_a_doubt():
    content, options = "from,to,d,c\na,b,13/03/24,145", {"time_column": "d+c", "time_format": "%d/%m/%y %H%M"}
    (reading,) = doubt_of(content, **options).readings
    assert read_as(content, reading, **options) == read("a,b,2024-03-13T01:45")


def test_a_reading_settles_every_doubt_that_follows_it():
    content = "head,tail,paid_at,seen_at\na,b,2024-03-13 09:05,2024-03-13 09:06"
    assert len({tuple(read_as(content, reading)) for reading in doubt_of(content).readings}) == 4


def test_a_time_that_few_records_have_is_no_rival():
    plain = '{"from": "a", "to": "b", "seen_at": "2024-03-13"}\n'
    rare = plain.replace("}", ', "job": {"seen_at": "2020-01-01"}}')
    assert read(plain * 3 + rare) == read(plain * 4)


def test_units_that_mix_anywhere_in_a_log_are_refused():
    with pytest.raises(DoubtError, match="5,000 in seconds and 1 in milliseconds"):
        refuse_mixed_units("log", Ticks(np.array([UNIX] * 5000 + [UNIX * 1000])))


def test_a_count_that_passes_through_several_units_is_no_mixture():
    content = "".join(f"a,b,{n * 10**9}\n" for n in range(2000))
    edges = read(content)
    refuse_mixed_units("log", Ticks(np.array([edge[2] for edge in edges])))
    assert len(edges) == 2000


@pytest.mark.parametrize(
    ("line", "count", "waits"),
    [("{code},2{other},{u},{v},{t}", 10, True), ("{u},{v},+,{t}", 5, True), ("{u},{v},{code},{t}", 5, False)],
)
def test_a_few_rows_raise_no_doubt_but_may_call_for_more(line, count, waits):
    table = table_of(log("", line, count))
    assert awaits_more_rows(table, choose_layout(table, ReadOptions())) == waits


def test_the_note_on_a_wide_table_is_short():
    others = [f"a_remark_that_goes_on_and_on_and_on_number_{letter}" for letter in "abcdefghijklmnopqrst"]
    content = f"from,to,time,{','.join(others)}\na,b,1{',x' * len(others)}"
    note = described(table_of(content), choose_layout(table_of(content), ReadOptions()))
    assert note.endswith('"a_remark_tha..._on_number_c" and 17 more')
    assert note in thi.read_edges(io.StringIO(content)).notes[0]
