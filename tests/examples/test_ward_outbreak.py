"""The infection-control analyst's example goes from the raw stays to the right patients."""

import csv
import subprocess
import sys
from datetime import UTC, datetime

from tests.conftest import ROOT
from tests.stays import reference
from tests.tracing.reference import trace

HOUR = 3600


def seconds(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=UTC).timestamp())


def test_one_transfer_carries_the_outbreak_to_a_second_ward():
    script = ROOT / "examples" / "ward_outbreak.py"
    printed = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True).stdout
    heading, *lines = printed.splitlines()
    found = {line[:4]: seconds(line[10:26]) for line in lines}

    _, *rows = csv.reader(script.with_name("ward_stays.csv").read_text().splitlines())
    last = max(time for row in rows for time in row[2:])
    stays = [(who, ward, seconds(start) // 900, seconds(end or last) // 900) for who, ward, start, end in rows]
    contacts = [(u, v, t * 900, t * 900 + 1) for u, v, t in reference.contacts(stays, step=24)]
    covered = [edge for edge in contacts if seconds("2024-03-10") <= edge[2] < seconds("2024-03-14")]
    expected = trace(covered, "P025", max_wait=72 * HOUR)

    assert found == {patient: arrival - 1 for patient, arrival in expected.items()}
    assert heading == f"P025 may have infected {len(expected)} patients by 2024-03-14:"
    assert {ward for who, ward, *_ in rows if who in found} == {"Surgery", "Geriatrics"}
    without_transfer = trace([edge for edge in covered if "P029" not in edge[:2]], "P025", max_wait=72 * HOUR)
    assert {ward for who, ward, *_ in rows if who in without_transfer} == {"Surgery"}
