"""Logs for the tests of the stores."""

import io

import numpy as np
import pyarrow as pa
import pyarrow.parquet

import thi_stream

SMALL = b"source,target,time\na,b,1\nb,c,2\nc,a,3\na,c,4\n"


def long_csv(first_node=0):
    """Over a megabyte, so that it takes several requests."""
    rows = (f"n{first_node + i % 97},n{i % 89},{i}\n" for i in range(100_000))
    return ("source,target,time\n" + "".join(rows)).encode()


def parquet_of(columns, **options):
    file = io.BytesIO()
    pyarrow.parquet.write_table(pa.table(columns), file, **options)
    return file.getvalue()


def wide_parquet():
    """Ten row groups, each of one site. Nearly all of its bytes are in a column that no edge needs."""
    count = 100_000
    random = np.random.default_rng(0)
    columns = {
        "source": random.integers(0, 2**40, count),
        "target": random.integers(0, 2**40, count),
        "time": np.arange(count),
        "site": [f"site{i // 10_000}" for i in range(count)],
        "body": [random.bytes(100).hex() for _ in range(count)],
    }
    return parquet_of(columns, row_group_size=10_000, use_dictionary=False, data_page_size=2**16)


def edges_in(source, **options):
    return thi_stream.read_edges(io.BytesIO(source) if isinstance(source, bytes) else source, **options).to_arrow()
