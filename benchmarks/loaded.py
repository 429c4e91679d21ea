"""Importing this loads all that a consumer needs, so that a fork of the process starts at once."""

from importlib import import_module

import thi_stream

for name in ("cli.main", "cli.jobs", "cli.launch", "kafka.group", "kafka.sink"):
    import_module(f"thi_stream.consumers.{name}")
import_module("pyarrow.parquet")
thi_stream.warm_up()
