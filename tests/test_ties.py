"""Ties, in the library and in the commands."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

import thi_stream
from tests import reference
from tests.consumers.cli.test_commands import on_a_terminal
from tests.strategies import clean, edges_of, expected_orders, logs, variants

# At order 2 all have 0. At order 1 only c has 1, and at order 0 b leads.
LOG = [("c", "b", 1), ("b", "z", 2), ("b", "z", 3), ("a", "z", 4)]
TEXT = "source,target,time\n" + "".join(f"{u},{v},{t}\n" for u, v, t in LOG)


@given(logs(), st.integers(0, 3), st.integers(0, 6))
def test_equal_values_go_by_the_lower_orders_and_then_by_text(log, order, count):
    values = expected_orders(clean(log), order)
    ranked = sorted(values[0], key=lambda node: ([-at_order[node] for at_order in reversed(values)], node))
    top = thi_stream.temporal_h_index(edges_of(log), order).top(count, break_ties=True)
    assert top == [(node, values[-1][node]) for node in ranked[:count]]


@given(logs(longest=12), variants, st.booleans())
def test_equal_means_go_by_contacts_and_every_node_is_listed(log, variant, dedupe):
    edges = clean(log, dedupe, variant["undirected"])
    means = reference.mean(list(reference.checkpoints(edges, 2, 3, 6, **variant)), 3)
    contacts = reference.index(edges, 0, **variant)
    ranked = sorted(contacts, key=lambda node: (-means.get(node, 0), -contacts[node], node))
    found = thi_stream.history(edges_of(log), 2, every=3, window=6, dedupe=dedupe, **variant).mean(break_ties=True)
    assert list(found.items()) == [(node, means.get(node, 0)) for node in ranked]


def test_piped_output_breaks_ties_only_on_request(thi):
    assert thi("compute", "-", "--order", 2, input=TEXT).stdout == "node,h2\na,0\nb,0\nc,0\nz,0\n"
    assert thi("compute", "-", "--order", 2, "--break-ties", input=TEXT).stdout == "node,h2\nc,0\nb,0\na,0\nz,0\n"


def test_each_graph_breaks_its_own_ties(thi):
    text = "g,source,target,time\ny,a,b,1\n" + "".join(f"x,{u},{v},{t}\n" for u, v, t in LOG)
    shown = thi("compute", "-", "--order", 2, "--graph-column", "g", "--break-ties", input=text).stdout
    assert shown.split() == ["graph,node,h2", "x,c,0", "x,b,0", "x,a,0", "x,z,0", "y,a,0", "y,b,0"]


def test_the_librarys_means_match_the_commands(thi):
    shown = thi("compute", "-", "--order", 1, "--window", 4, "--every", 1, "--break-ties", input=TEXT).stdout
    means = thi_stream.history(LOG, 1, window=4, every=1).mean(break_ties=True)
    assert [(row.split(",")[0], float(row.split(",")[1])) for row in shown.split()[1:]] == list(means.items())


def test_tables_for_people_break_ties_unasked(tmp_path):
    assert repr(thi_stream.temporal_h_index(LOG, 2)) == "<Snapshot of 4 nodes at order 2: c=0, b=0, a=0, z=0>"
    log = tmp_path / "log.csv"
    log.write_text(TEXT)
    assert re.findall(r"^\W*([abcz]) ", on_a_terminal("compute", log, "--order", 2), re.MULTILINE) == list("cbaz")
    log.write_text("source,target,time\na,m,1\nb,m,1\nb,z,1\nm,z,2\n")
    leaders = on_a_terminal("replay", log, "--order", 1, "--every", 10).partition("The leaders, by")[2]
    assert re.findall(r"^\W*([abmz]) ", leaders, re.MULTILINE) == ["b", "a"]


def test_a_folders_history_says_why_it_cannot_break_ties(thi, tmp_path):
    thi("replay", "-", "--every", 10, "--out-dir", tmp_path, input=TEXT)
    with pytest.raises(thi_stream.InputError, match="records do not hold"):
        thi_stream.read_history(tmp_path).mean(break_ties=True)
