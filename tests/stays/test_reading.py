"""Tables of stays in the forms that people have them, and what other commands say of them."""

import io
import json

import pandas as pd
import polars as pl
import pytest

import thi_stream as thi
from tests.conftest import ROOT
from thi_stream.time import record_value

WARD_STAYS = ROOT / "examples" / "ward_stays.csv"
HEADER = "patient,ward,admitted,discharged\n"
PLAIN = HEADER + "a,icu,2024-03-13 08:00,2024-03-13 11:00\nb,icu,2024-03-13 09:30,\n"
MET = ["2024-03-13T09:30:00Z", "2024-03-13T10:00:00Z"]


def contacts(text, **options):
    return thi.contacts(io.StringIO(text), **{"step": "1h"} | options)


def times(edges):
    assert {frozenset(edge[:2]) for edge in edges} == {frozenset("ab")}
    return [record_value(edge.time) for edge in edges][::2]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.removeprefix(HEADER),
        PLAIN.replace("09:30,", "09:30,NULL"),
        PLAIN.replace("patient,ward", "Kind,Zimmer"),
        PLAIN.replace("admitted,discharged", "from,to"),
        "Ward report\n\n" + PLAIN.replace(",", ";").replace("2024-03-13", "13.03.2024"),
        "subject_id,hadm_id,careunit,outtime,intime\na,1,icu,2024-03-13 11:00,2024-03-13 08:00\n"
        "b,2,icu,,2024-03-13 09:30\n",
        "patient_name,patient_id,ward,admit_date,discharge_date,admit_time,discharge_time\n"
        "x,a,icu,2024-03-13,2024-03-13,08:00,11:00\nx,b,icu,2024-03-13,,09:30,\n",
        "mrn,unit,admit_date,admit_time,discharge_date,discharge_time\n"
        "a,icu,20240313,800,20240313,1100\nb,icu,20240313,930,,\n",
        "date,employee,room,start,end\n2024-03-13,a,icu,08:00,11:00\n2024-03-13,b,icu,09:30,\n",
        "person1,person2,start,end\na,b,2024-03-13 09:30,2024-03-13 11:00\n",
        '{"who":"a","room":"icu","in":"2024-03-13T08:00Z","out":"2024-03-13T11:00Z","duration":3}\n'
        '{"who":"b","room":"icu","in":"2024-03-13T09:30Z"}\n',
    ],
)
def test_the_columns_are_guessed(text):
    assert times(contacts(text)) == MET


@pytest.mark.parametrize("suffix", ["parquet", "xlsx", "csv.gz", "jsonl", "pandas", "polars"])
def test_every_format_and_frame_gives_the_same(suffix, tmp_path):
    frame = pd.read_csv(io.StringIO(PLAIN), parse_dates=["admitted", "discharged"])
    path = tmp_path / f"stays.{suffix}"
    writers = {
        "parquet": frame.to_parquet,
        "xlsx": frame.to_excel,
        "csv.gz": frame.to_csv,
        "jsonl": lambda path: frame.to_json(path, orient="records", lines=True, date_format="iso"),
    }
    if suffix in writers:
        writers[suffix](path)
    given = {"pandas": frame, "polars": pl.from_pandas(frame)}.get(suffix, path)
    assert times(thi.contacts(given, step="1h")) == MET


def test_integer_ids_stay_integers_beside_named_places():
    frame = pd.DataFrame({"person": [7, 12], "place": ["icu", "icu"], "start": [0, 1], "end": [2, None]})
    assert [edge[:3] for edge in thi.contacts(frame, step=5)] == [(12, 7, 1), (7, 12, 1)]


def test_the_reading_options_apply():
    text = (
        "x,site,y,kind,p,q\na,n,1,in,03/04/24 10h30,03/04/24 12h00\nb,n,1,in,03/04/24 11h30,03/04/24 13h00\n"
        "c,s,1,in,03/04/24 10h30,\nd,n,1,out,03/04/24 10h30,\ne,n,1,in,soon,\n"
    )
    columns = {"who_column": "x", "place_column": "site+y", "start_column": 5, "end_column": "q"}
    reading = {"time_format": "%d/%m/%y %Hh%M", "timezone": "Europe/Paris", "where": {"kind": "in"}, "skip_bad": True}
    edges = contacts(text, **columns, **reading)
    assert times(edges) == ["2024-04-03T09:30:00Z"]
    assert 'line 6, column "p": cannot read "soon"' in "".join(edges.notes)


def test_an_end_may_settle_whether_the_day_is_first():
    text = HEADER + "a,icu,01/03/2024,20/03/2024\nb,icu,02/03/2024,03/03/2024\n"
    assert times(contacts(text, step="1d")) == ["2024-03-02T00:00:00Z"]
    with pytest.raises(thi.InputError, match="could be day first or month first"):
        contacts(text.replace("20/03", "10/03"))


def test_numbers_under_from_and_to_are_a_pair_beside_a_start_and_an_end():
    assert [edge[:3] for edge in contacts("from,to,start,end\n7,8,1,2\n", step=1)] == [("7", "8", 1), ("8", "7", 1)]


def test_within_applies_only_to_rows_with_no_end():
    assert times(contacts(PLAIN, within="10m")) == MET[:1]
    assert times(contacts(PLAIN, within="100m", end_column="none")) == MET[:1]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLAIN.replace("11:00", "07:00"), {}, 'line 2, column "discharged": "2024-03-13 07:00" lies before the start'),
        (PLAIN.replace("b,icu", ",icu"), {}, 'line 3, column "patient": the label is empty'),
        (PLAIN.replace("b,icu", "b,"), {}, 'line 3, column "ward": the label is empty'),
        (PLAIN.replace("09:30,", "09:30,#REF!"), {"end_column": 4}, 'line 3, column "discharged": cannot read'),
        ("user,door,time\na,x,1\n", {}, "set `within`"),
        ("who,ward,bed,start,end\na,x,1,1,2\n", {}, '`place_column` to "ward", or else `place_column` to "bed"'),
        ("foo,bar,start,end\na,x,1,2\nb,x,1,2\n", {}, "which column holds the people"),
        (PLAIN.replace("admitted,discharged", "born,seen"), {}, '`start_column` to "born" and `end_column` to "seen"'),
        ("a b 1 5\nb c 2 6\nc a 2 6\n", {}, "could hold places, or the people who were met"),
        ("who,place,start,end\na,x,08:00,09:00\n", {}, "no one column is their date"),
        (PLAIN, {"step": 5}, "`step` is a bare number, but the times are dates"),
        (PLAIN, {"step": "0s"}, "`step` is 0"),
        (PLAIN, {"who_column": "name"}, 'no column "name" for `who_column`'),
        (PLAIN, {"who_column": "ward", "place_column": "ward"}, "is both `who_column` and `place_column`"),
        (PLAIN, {"who_column": 1, "target_column": 2}, "Give only those of one kind"),
        ("who,place,start,end\na,x,1710000000000,1710000000001\n", {}, "^`step` has a unit.*`time_unit`"),
    ],
)
def test_bad_input_is_named(text, options, message):
    with pytest.raises(thi.InputError, match=message):
        contacts(text, **options)


@pytest.mark.parametrize("spelling", ["ICU", "icu.", "i cu"])
def test_two_spellings_of_a_place_are_pointed_out(spelling):
    edges = contacts(PLAIN.replace("b,icu", f"b,{spelling}"))
    assert not len(edges)
    assert f'"icu" and "{spelling}" are taken as two places' in "".join(edges.notes)


def test_pairs_and_stays_are_not_mixed():
    with pytest.raises(thi.InputError, match="holds pairs, but an earlier table holds stays"):
        thi.contacts([io.StringIO("who,place,start,end\na,x,1,2"), io.StringIO("u,v,start,end\na,b,1,2")], step=1)


def test_whole_days_are_pointed_out():
    text = HEADER + "a,icu,2024-03-13,2024-03-15\nb,icu,2024-03-13,2024-03-16\nc,icu,2024-03-14,2024-03-14\n"
    notes = "\n".join(contacts(text, step="1d").notes)
    assert "so contacts of one day never chain" in notes
    assert "1 row gave no contact" in notes
    assert "some contacts fall within a day" in "".join(contacts(text).notes)
    assert "whole days" not in "".join(contacts(PLAIN).notes)


@pytest.mark.parametrize("zone", [None, "Asia/Kolkata"])
@pytest.mark.parametrize(("later", "is_said"), [("13", True), ("14", False), ("13 09:00", False)])
def test_any_log_of_whole_days_is_pointed_out_if_that_breaks_a_chain(zone, later, is_said):
    edges = thi.read_edges(io.StringIO(f"from,to,date\na,b,2024-03-13\nb,c,2024-03-{later}\n"), timezone=zone)
    assert ("never chain" in "".join(edges.notes)) == is_said


@pytest.mark.parametrize(
    ("header", "row", "is_said"),
    [
        ("patient,ward,start,end", "p{a},w{b},{t},{later}", True),
        ("person,place,arrival,departure", "p{a},w{b},{t},{later}", True),
        ("PatientID,Room,Admission date,Discharge date", "p{a},w{b},{t},{later}", True),
        ("origin,destination,departure,arrival", "w{a},w{b},{t},{later}", False),
        ("passenger,station,departure,arrival", "p{a},w{b},{t},{later}", False),
        ("user,start_station,end_station,start_time,end_time", "p{a},w{a},w{b},{t},{later}", False),
        ("patient,from_ward,to_ward,start,end", "p{a},w{a},w{b},{t},{later}", False),
        ("caller,callee,user,cell,start,end", "p{a},p{b},p{a},w{b},{t},{later}", False),
        ("user,item,time", "p{a},w{b},{t}", False),
    ],
)
def test_only_a_table_that_looks_like_stays_names_the_command(header, row, is_said):
    rows = [row.format(a=i % 7, b=i % 5, t=f"2024-03-13 08:{i:02}", later=f"2024-03-13 09:{i:02}") for i in range(30)]
    try:
        said = "".join(thi.read_edges(io.StringIO("\n".join([header, *rows]))).notes)
    except thi.InputError as error:
        said = str(error)
    assert ("thi contacts" in said) == is_said


@pytest.mark.parametrize("command", [["inspect"], ["compute"], ["replay", "--every", "1d"]])
def test_other_commands_name_it(thi, command):
    result = thi(*command, WARD_STAYS)
    assert "thi contacts" in " ".join((result.stdout + result.stderr).split())


def test_the_command_writes_a_log_that_needs_no_flag(thi, tmp_path):
    result = thi("contacts", "-", "--step", "1h", input=PLAIN)
    assert result.stdout.splitlines() == ["source,target,time", *(f"{p},{t}" for t in MET for p in ("a,b", "b,a"))]
    assert "1 row with no end lasted until the table's last time, 2024-03-13T11:00:00Z" in result.stderr
    thi("contacts", "-", "--step", "1h", "--output", tmp_path / "out.jsonl", input=PLAIN)
    assert json.loads((tmp_path / "out.jsonl").read_text().splitlines()[0])["time"] == MET[0]


def test_the_command_writes_a_header_where_nobody_met(thi):
    assert thi("contacts", "-", "--step", "1h", input=HEADER).stdout == "source,target,time\n"
