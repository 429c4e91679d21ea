"""Limits that turn a runaway input into a quick, clear error. Each is far above real use."""

MAX_TICKS = 2**62
MAX_DECIMALS = 30
MAX_LABEL_LENGTH = 4096
MAX_ORDER = 65_536
MAX_RESULT_VALUES = 2**31
"""Nodes times orders, at four bytes each."""
MAX_TABLE_ROWS = 2**28
"""For a table that has rows at every boundary, whose size a short `every` multiplies."""
MAX_ARCS = 2**31 - 2
"""The edges of one window or log, an undirected one counting twice."""
MAX_LINE_BYTES = 2**20
MAX_RECORD_BYTES = 2**23
MAX_EDGES_OF_A_ROW = 100_000
"""From the lists of nodes in its cells, or from its range of times."""
MAX_JSON_DEPTH = 100
MAX_PACKING_LAYERS = 8
MAX_BYTES_HELD = 2**31
"""For what must be whole in memory to be read: a JSON array, a workbook, or Parquet or zip out of a stream."""
MAX_UNPACKED_BATCH_BYTES = 2**28
"""For the records of one compressed batch from Kafka. By default a broker takes a megabyte of compressed bytes."""
