"""From a table of ward stays to whom the first patient may have infected: python examples/ward_outbreak.py"""

from pathlib import Path

import thi_stream as thi

STAYS = Path(__file__).with_name("ward_stays.csv")
FIRST_PATIENT = "P025"
INFECTIOUS_FROM = "2024-03-10"
TODAY = "2024-03-14"
LONGEST_WAIT = "3d"
"""A route counts only if each patient on it passes the infection on within this time of a contact."""

edges = thi.contacts(STAYS, step="6h")
reached = thi.trace(edges, FIRST_PATIENT, start=INFECTIOUS_FROM, end=TODAY, max_wait=LONGEST_WAIT).to_arrow()

print(f"{FIRST_PATIENT} may have infected {len(reached)} patients by {TODAY}:")
for row in reached.to_pylist():
    print(f"{row['node']} from {row['time']:%Y-%m-%d %H:%M}, through {row['via']}")
