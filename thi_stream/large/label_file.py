"""A log's labels in a temporary file, from which a task takes only those that its edges use."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from ..arrays import from_numpy, to_numpy
from ..edges.labels import Labels
from .runs import write_arrays


class LabelFile(NamedTuple):
    """A file with the keys of some `Labels`, as one column in Arrow's stream format."""

    path: Path
    numeric: bool
    integers: bool

    @classmethod
    def write(cls, labels: Labels, path: Path) -> "LabelFile":
        batch = pa.RecordBatch.from_arrays([from_numpy(labels.keys) if labels.numeric else labels.keys], ["label"])
        content = pa.BufferOutputStream()
        with pa.ipc.new_stream(content, batch.schema) as writer:
            writer.write_batch(batch)
        write_arrays([np.frombuffer(content.getvalue(), np.uint8)], path)
        return cls(path, labels.numeric, labels.integers)

    def take(self, codes: NDArray[np.intp]) -> Labels:
        with pa.memory_map(str(self.path)) as content:
            keys = pa.ipc.open_stream(content).read_next_batch().column(0).take(from_numpy(codes))
        return Labels(to_numpy(keys).copy() if self.numeric else keys, self.integers)
