"""The ids of a stream's nodes."""

from collections.abc import Callable, Sequence
from itertools import compress, count, repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..labels import Labels, Node


class NodeTable:
    """Clean labels and their ids. It only appends, so a snapshot may keep `keys` and read its part later.

    The keys are integers until a label comes that is not held as one; from then on they are all text.
    """

    def __init__(self) -> None:
        self.keys: list[Node] = []
        self.ids: dict[Node, int] = {}
        self.numeric = self.integers = True

    def id_of(self, label: Node) -> int:
        if isinstance(label, str):
            self._turn_to_text()
        key = label if self.numeric else str(label)
        if key not in self.ids:
            self.ids[key] = len(self.keys)
            self.keys.append(key)
        return self.ids[key]

    def ids_of(self, labels: Labels, *columns: NDArray[np.integer]) -> list[NDArray[np.int64]]:
        """Columns of codes into `labels`, as ids. Labels that no column uses get no id."""
        self.integers &= labels.integers
        if not labels.numeric and not labels.integers:
            self._turn_to_text()
        if len(labels) > 64 * len(columns[0]):
            codes = np.unique(np.concatenate(columns))
        else:
            used = np.zeros(len(labels), np.bool_)
            for column in columns:
                used[column] = True
            codes = np.flatnonzero(used)
        ids = np.empty(len(labels), np.int64)
        ids[codes] = self._ids_of_keys(Labels(labels.take(codes).keys, self.numeric).nodes())
        return [ids.take(column) for column in columns]

    def ids_of_texts(self, texts: Sequence[Node]) -> NDArray[np.int64]:
        self._turn_to_text()
        return self._ids_of_keys(texts)

    def _ids_of_keys(self, keys: Sequence[Node]) -> NDArray[np.int64]:
        ids = np.fromiter(map(self.ids.get, keys, repeat(-1)), np.int64, len(keys))
        new = ids < 0
        if fresh := list(compress(keys, new.tolist())):
            ids[new] = np.arange(len(self.keys), len(self.keys) + len(fresh))
            self.ids.update(zip(fresh, count(len(self.keys))))
            self.keys += fresh
        return ids

    def nodes(self, ids: list[int]) -> list[Node]:
        """The labels as Python results hold them."""
        keys = self.keys
        return [keys[i] for i in ids] if self.numeric == self.integers else [str(keys[i]) for i in ids]

    def frozen(self) -> Callable[[NDArray[np.intp]], Labels]:
        """A function from ids to labels, which later changes to the table do not affect."""
        keys, integers = self.keys, self.integers
        return lambda ids: Labels.of([keys[i] for i in ids.tolist()], integers)

    def keep(self, ids: NDArray[np.intp]) -> None:
        """Forget all other nodes, and number these from 0."""
        self._set([self.keys[i] for i in ids.tolist()])

    def export(self) -> dict[str, Any]:
        return {"labels": list(map(str, self.keys)), "numeric": self.numeric, "integers": self.integers}

    def restore(self, saved: dict[str, Any]) -> None:
        self.numeric, self.integers = saved["numeric"], saved["integers"]
        self._set(list(map(int, saved["labels"])) if self.numeric else saved["labels"])

    def _turn_to_text(self) -> None:
        if self.numeric:
            self.numeric = self.integers = False
            self._set(list(map(str, self.keys)))

    def _set(self, keys: list[Node]) -> None:
        self.keys, self.ids = keys, dict(zip(keys, count()))
