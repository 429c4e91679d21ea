"""Quoted fields of several lines in a stream."""

import pytest

from tests.reading.streams import streamed

HEAD = "note,from,to,time\n" + "".join(f"n,a{i},b{i},{i}\n" for i in range(6))
FIRST = [(f"a{i}", f"b{i}", i) for i in range(6)]


@pytest.mark.parametrize("piece", [7, 2**21])
@pytest.mark.parametrize("end", ['world",cy,di,7', '",cy,di,7', 'a ""big"" world",cy,di,7'])
def test_the_last_line_of_a_field_is_no_edge(end, piece):
    edges, reasons = streamed(f'{HEAD}"hello\n{end}\n"n",ed,"fay",8\n5",gus,hal,9\n', piece)
    assert edges == [*FIRST, ("ed", "fay", 8), ("gus", "hal", 9)]
    assert reasons[0] == "a double quote opens a field and none closes it."
    assert reasons[1].startswith("it ends the quoted field that line 8 opened. A stream needs each edge on one line")
    assert len(reasons) == 2


def test_the_last_line_says_that_those_in_between_were_read_as_rows():
    edges, reasons = streamed(f'{HEAD}"hello\nn,x,y,6\nworld",cy,di,7\n')
    assert edges == [*FIRST, ("x", "y", 6)]
    assert "that line 8 opened, and the lines between were each read as a row" in reasons[1]


def test_a_stray_quote_costs_only_its_own_line():
    edges, reasons = streamed(f'{HEAD}"hello\nn,cy,di,7\n"again\n",n",ed,fay,8\n5",gus,hal,9\n')
    assert edges == [*FIRST, ("cy", "di", 7), ("ed", "fay", 8), ("gus", "hal", 9)]
    assert reasons == ["a double quote opens a field and none closes it."] * 2


def test_a_bad_record_with_several_nodes_is_rejected_once():
    edges, reasons = streamed(f"{HEAD}n,ana,bo+cy+di,soon\n", split="+")
    assert edges == FIRST
    assert len(reasons) == 1
