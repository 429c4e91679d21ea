"""Which accounts suddenly write far more than they used to? python examples/unusual_senders.py [FILE]

FILE is a mail log with a sender, a recipient and a time in each row. With none, a simulated log is written and read:
six weeks of an office in which a newsletter writes to everybody each Monday, and one account is stolen on 9 April.
"""

import csv
import random
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import thi_stream as thi

STAFF = [f"user{number}@example.org" for number in range(80)]
STOLEN = "user71@example.org"
FIRST_MONDAY = datetime(2024, 3, 4)
THEFT = datetime(2024, 4, 9, 3, 10)


def write_simulated_log(path: Path) -> None:
    rng = random.Random(0)
    mails = [(THEFT + timedelta(seconds=15 * i), STOLEN, to) for i, to in enumerate(STAFF[:60])]
    for day in (FIRST_MONDAY + timedelta(days=number) for number in range(42)):
        if day.weekday() == 0:
            mails += [(day + timedelta(hours=7), "news@example.org", to) for to in STAFF]
        if day.weekday() < 5:
            for sender in rng.choices(STAFF, weights=[1 / (rank + 5) for rank in range(len(STAFF))], k=400):
                sent_at = day + timedelta(seconds=rng.randrange(8 * 3600, 18 * 3600))
                mails.append((sent_at, sender, rng.choice([to for to in STAFF if to != sender])))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([("timestamp", "sender", "recipient"), *sorted(mails)])


def report(path: Path) -> None:
    """Print each alert, and whom its account wrote to in that window."""
    edges = thi.read_edges(path)
    engine = thi.Engine(order=0, window="1d", every="1h", alert=[0])
    checkpoints = engine.push_many(edges) + engine.flush()
    for checkpoint in checkpoints:
        for alert in checkpoint.alerts:
            recipients = dict.fromkeys(
                edge.target
                for edge in edges
                if edge.source == alert.node and checkpoint.start <= edge.time < checkpoint.end
            )
            print(f"{checkpoint.end}: {alert.text!r}")
            print(f"  It wrote to {len(recipients)} accounts, such as {list(recipients)[:3]}.")
    print(f"{sum(bool(some.alerts) for some in checkpoints)} of {len(checkpoints)} checkpoints had an alert.")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        report(Path(sys.argv[1]))
    else:
        with tempfile.TemporaryDirectory() as scratch:
            write_simulated_log(log := Path(scratch, "mail.csv"))
            report(log)
