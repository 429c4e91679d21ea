"""Replay a log, and print who leads after each day: python examples/replay_log.py [FILE]"""

import sys
from pathlib import Path

import thi_stream as thi

edges = thi.read_edges(sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("messages.csv"))
engine = thi.Engine(order=2, window="3d", every="1d")
for checkpoint in engine.push_many(edges) + engine.flush():
    leaders = ", ".join(f"{node} ({value})" for node, value in checkpoint.snapshot.top(3))
    print(f"{checkpoint.end}: {checkpoint.edges} edges; {leaders}")
