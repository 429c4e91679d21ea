"""Node labels. A node is its text, in Unicode NFC, without the blanks around it. A no-break space is a space."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from difflib import SequenceMatcher
from typing import Any, NamedTuple, TypeAlias
from uuid import UUID

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from ..arrays import from_numpy, from_texts, to_numpy
from ..errors import InputError, quoted
from ..limits import MAX_LABEL_LENGTH
from ..time.numbers import POWERS

Node: TypeAlias = int | str

SEARCHES = 30
"""Look-ups that search the labels, before a dictionary of them pays."""
_SORTING_PAYS = 64
"""With this many labels for each row, sorting the rows is quicker than marking the labels."""
NEAR_MATCHES = 3
_LEAST_LIKENESS = 0.6
_SHORTLIST = 300
"""How many labels are compared with a misspelt one, letter by letter."""
_MOST_PIECES = 10
"""How many pieces of a misspelt label are looked for in all labels, to make that shortlist."""
_SHORT_LABEL = 4
"""Up to this length the pieces are single letters, since one slip may spoil every pair."""
_COMPARED_LETTERS = 100
_NO_BREAK_SPACE = re.compile("[\u00a0\u2007\u202f]")
_PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,18}")


def clean_label(label: object) -> Node:
    """A label as an integer if it came as one, else as its clean text.

    >>> clean_label(" ana "), clean_label(3.0), clean_label("03")
    ('ana', 3, '03')
    """
    if type(label) is int and label.bit_length() < 64:  # the commonest label needs none of the slower tests
        return label
    if isinstance(label, str | UUID):
        text = unicodedata.normalize("NFC", label if isinstance(label, str) else str(label)).strip()
        text = text if text.isascii() else _NO_BREAK_SPACE.sub(" ", text)
        if not text:
            raise InputError("the label is empty. Give a name or a number.")
        if len(text) > MAX_LABEL_LENGTH:
            raise InputError(f"the label {quoted(text)} is over {MAX_LABEL_LENGTH:,} characters long. Shorten it.")
        if not text.isascii() and text.encode(errors="replace").decode() != text:
            raise InputError(f"the label {quoted(text)} is not valid Unicode. Decode it with the right encoding.")
        return str(text)
    if isinstance(label, int | np.integer) and not isinstance(label, bool | np.timedelta64):
        if int(label).bit_length() <= 3 * MAX_LABEL_LENGTH:
            return int(label)
    elif isinstance(label, Decimal):
        if label.is_finite() and label.adjusted() < 40 and label == label.to_integral_value():
            return int(label)
    elif isinstance(label, float | np.floating) and float(label).is_integer():
        if abs(float(label)) < 2**53:
            return int(label)
        raise InputError(f"the id {quoted(label)} is a float too large to be exact. Keep ids as integers or text.")
    raise InputError(f"cannot use {quoted(label)} as a label. Give text or an integer.")


def label_number(label: Node) -> int | None:
    """The 64-bit integer whose text is this clean label, if there is one."""
    if isinstance(label, str):
        if not _PLAIN_INTEGER.fullmatch(label):
            return None
        label = int(label)
    return label if -(2**63) <= label < 2**63 else None


@dataclass(frozen=True, eq=False)
class Labels:
    """Distinct clean labels. A node's code is its position here.

    `keys` is an int64 array, which stands for the integers' texts and spares making them, or an Arrow array of large
    strings. `integers` says that every label came as an integer, so that Python results hold integers.
    """

    keys: Any
    integers: bool
    _searched: list[Node] = field(default_factory=list, repr=False)
    _codes: dict[Node, int] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, labels: Sequence[Node], integers: bool) -> "Labels":
        """The `Labels` of distinct clean labels."""
        if str not in set(map(type, labels)):
            with suppress(OverflowError):
                return cls(np.array(labels, np.int64), integers)
        return cls(from_texts(list(map(str, labels))), integers)

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def numeric(self) -> bool:
        return isinstance(self.keys, np.ndarray)

    def take(self, codes: NDArray[np.integer]) -> "Labels":
        return Labels(self.keys.take(codes if self.numeric else from_numpy(codes)), self.integers)

    def used_by(self, *columns: NDArray[np.integer]) -> NDArray[np.intp]:
        """The distinct codes in these columns, in rising order."""
        if len(self) > _SORTING_PAYS * len(columns[0]):
            return np.unique(np.concatenate(columns)).astype(np.intp)
        used = np.zeros(len(self), np.bool_)
        for column in columns:
            used[column.astype(np.intp, copy=False)] = True  # NumPy's own cast of an index is slower
        return np.flatnonzero(used)

    def texts(self) -> pa.Array:
        return from_numpy(self.keys).cast(pa.large_string()) if self.numeric else self.keys

    def to_arrow(self) -> pa.Array:
        return from_numpy(self.keys) if self.numeric and self.integers else self.texts()

    def text_order(self) -> NDArray[np.intp]:
        """The codes, sorted by their labels' text in code point order."""
        if self.numeric and (not len(self) or (self.keys.min() >= 0 and self.keys.max() < 10**17)):
            # Padded on the right with zeros, numbers sort as their texts do; of equal ones the shorter is first.
            digits = np.searchsorted(POWERS[1:], self.keys, "right")
            return np.argsort(self.keys * POWERS[16 - digits] * 32 + digits)
        # UTF-8 bytes sort in code point order.
        return to_numpy(pc.array_sort_indices(self.texts())).astype(np.intp)

    def nodes(self) -> list[Node]:
        """The labels as Python results hold them."""
        keys: list[Node] = self.keys.tolist()
        return keys if self.numeric == self.integers else list(map(int if self.integers else str, keys))

    def find(self, label: object) -> int | None:
        """The code of a label in any of its spellings."""
        try:
            clean = clean_label(label)
        except InputError:
            return None
        key = label_number(clean) if self.numeric else str(clean)
        if key is None:
            return None
        if len(self._searched) >= SEARCHES:
            if not self._codes:  # filled in one step, so that another thread sees all of it or nothing
                self._codes.update(dict(zip(self.keys.tolist(), range(len(self)), strict=True)))
            return self._codes.get(key)
        self._searched.append(key)
        matches = self.keys == key if self.numeric else to_numpy(pc.equal(self.keys, from_texts([str(key)])[0]))
        return int(matches.argmax()) if matches.any() else None

    def near(self, label: object) -> list[str]:
        """The few labels that look most like one that is not here, the likeliest first. Case does not count.

        >>> Labels.of(["ana", "bo", "dispatch"], integers=False).near("Dispacth")
        ['dispatch']
        """
        try:
            wanted = str(clean_label(label)).lower()
        except InputError:
            return []
        likeness = {text: _likeness(wanted, text.lower()) for text in self._shortlist(wanted)}
        alike = [text for text in likeness if likeness[text] >= _LEAST_LIKENESS]

        def rank(text: str) -> tuple[float, bool, str]:
            only_swapped = sorted(text.lower()) == sorted(wanted)
            return -likeness[text], not only_swapped, text

        return sorted(alike, key=rank)[:NEAR_MATCHES]

    def did_you_mean(self, label: object) -> str:
        """A question that offers the `near` labels, with a blank before it. It is empty if there are none."""
        names = [quoted(text) for text in self.near(label)]
        if len(names) > 1:
            return f" Did you mean {', '.join(names[:-1])} or {names[-1]}?"
        return f" Did you mean {names[0]}?" if names else ""

    def advice_on(self, label: object) -> str:
        """What to do about a label that is not here, with a blank before it."""
        return f"{self.did_you_mean(label) or ' Check its spelling.'} thi compute lists the nodes."

    def _shortlist(self, wanted: str) -> list[str]:
        """The labels that hold the most pieces of a text in lower case, and of those the nearest in length."""
        if len(self) <= _SHORTLIST:
            return list(map(str, self.keys.tolist()))
        texts = pc.utf8_lower(self.texts())
        size = 1 if len(wanted) <= _SHORT_LABEL else max(2, len(wanted) // _MOST_PIECES)
        starts = np.linspace(0, len(wanted) - size, _MOST_PIECES).round().astype(int).tolist()
        half = len(wanted) // 2
        found = [pc.match_substring(texts, piece) for piece in {wanted, *(wanted[at : at + size] for at in starts)}]
        found += [pc.starts_with(texts, wanted[:half]), pc.ends_with(texts, wanted[half:])]
        scores = -np.abs(to_numpy(pc.utf8_length(texts)) - len(wanted)) / MAX_LABEL_LENGTH
        for holds_piece in found:
            scores += to_numpy(holds_piece)
        return list(map(str, self.take(np.argpartition(-scores, _SHORTLIST)[:_SHORTLIST]).keys.tolist()))


def _likeness(wanted: str, text: str) -> float:
    """How alike two texts are, from 0 to 1. A text that holds all of a word is alike enough, however long it is."""
    likeness = SequenceMatcher(None, wanted[-_COMPARED_LETTERS:], text[-_COMPARED_LETTERS:]).ratio()
    holds_word = len(wanted) > 2 and wanted in text
    return max(likeness, _LEAST_LIKENESS) if holds_word else likeness


class Names(NamedTuple):
    """A column of labels, as codes."""

    labels: Labels
    codes: NDArray[np.int32]

    def take(self, rows: Any) -> "Names":
        return Names(self.labels, self.codes[rows])
