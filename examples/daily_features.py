"""From a raw log to a frame of daily features: python examples/daily_features.py [FILE [TIMEZONE]]"""

import sys
from pathlib import Path

import pandas as pd

import thi_stream as thi


def daily_features(path: str | Path, timezone: str) -> pd.DataFrame:
    """A row for each local day and each node that was active in the week up to that day's end."""
    edges = thi.read_edges(path, timezone=timezone)
    for note in edges.notes:
        print(note, file=sys.stderr)
    table = thi.features(edges, every="1d", windows=["1d", "7d"], orders=[0, 1], timezone=timezone, calendar=True)
    frame = table.to_pandas()
    # Times that were Unix seconds stay numbers.
    ends = pd.to_datetime(frame["end"], unit="s", utc=True) if frame["end"].dtype.kind == "i" else frame["end"]
    # A row is known only at its `end`, the midnight that closes the day. The last second before it names that day.
    frame["day"] = (ends - pd.Timedelta(seconds=1)).dt.tz_convert(timezone).dt.date
    return frame.drop(columns="end").set_index(["day", "node"])


if __name__ == "__main__":
    log = sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("messages.csv")
    zone = sys.argv[2] if len(sys.argv) > 2 else "Europe/Paris"
    features = daily_features(log, zone)
    print(features.tail(10).to_string())
    print(f"{len(features):,} rows of {len(features.columns)} features")
