"""Collections that a program printed into one cell, and labels that only look like them."""

import io

import pandas as pd
import pytest

import thi_stream as thi
from tests.reading.streams import streamed
from tests.reading.test_text import read


def log(*cells, source="ana"):
    quoted = (cell.replace('"', '""') for cell in cells)
    return "from,to,time\n" + "".join(f'{source},"{cell}",1\n' for cell in quoted)


def targets(content, **options):
    return [edge[1] for edge in read(content, **options)]


@pytest.mark.parametrize(
    "cell",
    [
        "{'bo', 'cy'}",
        "frozenset({'bo', 'cy'})",
        "[np.str_('bo'), np.str_('cy')]",
        "array(['bo', 'cy'], dtype=object)",
        'c("bo", "cy")',
        "[{'name': 'Bo', 'id': 'bo', 'at': [1, 2]}, {'of': {'id': 7}, 'id': 'cy'}]",
        '[{"name": "Bo", "Email": "bo"}, {"name": "cy"}]',
    ],
)
def test_a_printed_collection_gives_an_edge_for_each_node(cell):
    assert read(log(cell)) == streamed(log(cell))[0] == [("ana", "bo", 1), ("ana", "cy", 1)]
    assert targets(log(cell), split="none") == [cell]


@pytest.mark.parametrize("form", ["('{}', '{}')", "{{{},{}}}", "[{}, {}]", "{} {}"])
def test_addresses_are_several_in_any_brackets(form):
    content = log(form.format("b@x.org", "c@x.org"))
    assert read(content) == streamed(content)[0] == [("ana", "b@x.org", 1), ("ana", "c@x.org", 1)]


@pytest.mark.parametrize("cell", ["set()", "{}", "(empty)", "character(0)"])
def test_an_empty_collection_gives_no_edge(cell):
    assert read(log("bo", cell)) == streamed(log("bo", cell))[0] == [("ana", "bo", 1)]


@pytest.mark.parametrize("cells", [("{bo,cy}", "{cy}"), ("[bo, cy]", "[cy]"), ("('bo', 'cy')", "('cy',)")])
def test_bare_names_and_tuples_need_evidence_or_a_flag(cells):
    assert targets(log(*cells) + "bo,cy,2\n") == ["bo", "cy", "cy", "cy"]
    with pytest.raises(thi.InputError, match="could be one node or several"):
        read(log(*cells))
    assert targets(log(*cells), split=",") == ["bo", "cy", "cy"]
    assert streamed(log(*cells), split=",")[0] == read(log(*cells), split=",")


@pytest.mark.parametrize(
    "cells",
    [
        ("(0, 1)", "(1, 0)", "(1, 1)"),
        ("('user', 'bo')", "('item', 'cy')"),
        ("[deleted]", "[bot]", "{3F2504E0-4F89-11D3}", "Mercury (planet)", "(Oh, Pretty Woman)"),
        ("b@x.org <b@x.org>", "c@x.org (c@x.org)"),
        ("Austin, Texas", "Dallas, Texas, USA", "Paris, France", "Waco, Texas, USA"),
    ],
)
def test_labels_that_only_look_like_lists_stay_whole(cells):
    assert targets(log(*cells)) == list(cells)


def test_parts_that_come_in_varying_numbers_stop():
    with pytest.raises(thi.InputError, match="could be one node or several"):
        read(log("bo, cy", "di, ed", "bo, cy, ed"))


@pytest.mark.parametrize("cell", ["[2.0, 3.0]", "[2. 3.]", "[np.float64(2.0), np.int64(3)]", "{2,3}"])
def test_listed_ids_are_ids(cell):
    assert targets(log(cell, source="1")) == ["2", "3"]


@pytest.mark.parametrize("word", ["Null", "none", "(null)", "undefined", ".", "na", "NAN", "#REF!"])
def test_other_words_for_no_value_are_no_hubs(word):
    content = log("2", word, source="1")
    with pytest.raises(thi.InputError, match="stands for a missing value"):
        read(content)
    assert streamed(content)[0] == [("1", "2", 1)]


@pytest.mark.parametrize("other", ["b@x.org", "Li, Bo <b@x.org>"])
def test_two_spellings_of_one_address_are_pointed_out(other):
    notes = thi.read_edges(io.StringIO(log("Bo <b@x.org>", other))).notes
    assert notes[1].startswith(f'"Bo <b@x.org>" and "{other}" are taken as two nodes')


def test_a_tuple_of_texts_is_a_list_unless_it_may_be_a_node():
    def frame(source, target):
        return pd.DataFrame({"source": [source], "target": [target], "time": [1]})

    assert [edge[1] for edge in thi.read_edges(frame("ana", ("bo", "cy")))] == ["bo", "cy"]
    for ends in [("ana", (3, 4)), (("user", "ana"), ("item", "bo"))]:
        with pytest.raises(thi.InputError, match="as a label"):
            thi.read_edges(frame(*ends))
