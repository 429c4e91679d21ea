"""One set of codes for pieces of a log that were each coded by themselves."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import from_numpy, present, to_numpy
from ..edges.labels import Labels
from ..errors import InputError
from ..limits import MAX_ARCS
from .runs import NO_LABELS

TABLE_SLOTS_A_LABEL = 16
"""Ids are looked up in a table, and not by hashing, while that needs no more slots than this for each label."""
UNKNOWN = -1


class LabelUnion:
    """The labels of all pieces so far. A label keeps the code that it first got."""

    def __init__(self) -> None:
        self.labels = NO_LABELS

    def codes_of(self, labels: Labels) -> NDArray[np.int32]:
        """The union's code for each of these labels, which joins it if it is new."""
        if not len(labels):
            return np.zeros(0, np.int32)
        known = self.labels
        codes = _places_in(known, labels)
        new = np.flatnonzero(codes == UNKNOWN)
        if len(known) + len(new) > MAX_ARCS:
            raise InputError(f"the log has over {MAX_ARCS:,} labels. Check its columns, or take fewer rows by `where`.")
        codes[new] = np.arange(len(known), len(known) + len(new))
        if known.numeric and labels.numeric:
            keys = np.concatenate([known.keys, labels.keys[new]])
        else:
            keys = pa.concat_arrays([known.texts(), labels.take(new).texts()])
        self.labels = Labels(keys, known.integers and labels.integers)
        return codes


def _places_in(known: Labels, labels: Labels) -> NDArray[np.int32]:
    """Each label's code in `known`, or UNKNOWN."""
    if not (known.numeric and labels.numeric):
        return _hashed_places(known.texts(), labels.texts())
    lowest = int(min(labels.keys.min(), known.keys.min(initial=labels.keys[0])))
    highest = int(max(labels.keys.max(), known.keys.max(initial=labels.keys[0])))
    if highest - lowest > TABLE_SLOTS_A_LABEL * (len(known) + len(labels)):
        return _hashed_places(from_numpy(known.keys), from_numpy(labels.keys))
    table = np.full(highest - lowest + 1, UNKNOWN, np.int32)
    table[known.keys - lowest] = np.arange(len(known))
    return np.asarray(table[labels.keys - lowest])


def _hashed_places(known: pa.Array, keys: pa.Array) -> NDArray[np.int32]:
    """The hash table holds the piece's labels, which are never many, and the known ones are looked up in it."""
    found = pc.index_in(known, value_set=keys)
    is_found = present(found)
    places = np.full(len(keys), UNKNOWN, np.int32)
    places[to_numpy(found)[is_found]] = np.flatnonzero(is_found)
    return places
