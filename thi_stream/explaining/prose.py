"""An explanation in words, for the command and the library alike."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

from ..edges.labels import Node
from ..errors import counted, visible
from ..tabular import html_text
from ..time.values import record_value

if TYPE_CHECKING:
    from .explanation import Explanation, Neighbour

SCREEN_WIDTHS = (5, 2)
"""The most neighbours shown of one node, level by level. The last holds for all deeper levels."""


def exact_span(first: object, last: object) -> str:
    """One time or two, as records hold them."""
    return f"at {first}" if first == last else f"from {first} to {last}"


class Prose:
    """The `sentences` of an explanation, and the lines of its `tree`, which has one for each neighbour.

    `is_cut` says whether the tree leaves neighbours out. With `everything` it has all of them, unless `width` is given,
    and the near misses. `caption` gives what to write for a node, and `span` for the times of its edges.
    """

    def __init__(
        self,
        why: "Explanation",
        depth: int = 2,
        width: int | None = None,
        everything: bool = False,
        caption: Callable[[Node], str] = str,
        span: Callable[[object, object], str] = exact_span,
    ) -> None:
        self._why = why
        self._caption = caption
        self._span = span
        self.sentences = self._summarise()
        self.tree: list[str] = []
        self.is_cut = False
        if why.value and depth:
            self.tree.append("")
            self._add_branches(why.neighbours, depth, [width] if width or everything else SCREEN_WIDTHS)
        if why.near_misses and (everything or not why.value):
            self.tree += ["", "The best of the edges that are not used:"]
            self._add_branches(why._missed_neighbours, 1, [None])

    def __str__(self) -> str:
        return "\n".join(self.sentences + self.tree)

    def html(self) -> str:
        """The same as HTML, in which all text stays text."""
        paragraph = f"<p>{html_text(' '.join(self.sentences))}</p>"
        if not self.tree:
            return paragraph
        tree = "\n".join(map(html_text, self.tree)).lstrip("\n")
        return f"{paragraph}\n<pre>{tree}</pre>"

    def _summarise(self) -> list[str]:
        why = self._why
        k = why.value
        sentences = [f"{visible(self._caption(why.node))} has the {why.direction}ward index {k} at order {why.order}."]
        if k:
            edges = f"{counted(k, 'edge')} {self._preposition} {counted(why.neighbour_count, 'neighbour')}"
            if why.order:
                sentences += [
                    f"That rests on {edges}.",
                    f"Each edge's other end has at least {k} at order {why.order - 1}, as of that edge.",
                    f"Down to order 0, the value rests on {counted(why.nodes_behind, 'other node')} in all.",
                ]
            else:
                sentences.append(f"It has {edges}.")
        return [*sentences, why.limit]

    @property
    def _preposition(self) -> str:
        return "to" if self._why.direction == "out" else "from"

    def _add_branches(
        self, neighbours: "list[Neighbour]", levels: int, widths: Sequence[int | None], indent: str = ""
    ) -> None:
        shown = neighbours[: widths[0]]
        for number, neighbour in enumerate(shown, 1):
            branch, below = ("└── ", "    ") if number == len(neighbours) else ("├── ", "│   ")
            self.tree.append(indent + branch + self._describe(neighbour))
            if levels > 1:
                self._add_branches(neighbour.neighbours, levels - 1, widths[1:] or widths, indent + below)
        if hidden := neighbours[len(shown) :]:
            edges = counted(sum(neighbour.edges for neighbour in hidden), "edge")
            self.tree.append(f"{indent}└── and {counted(len(hidden), 'more neighbour')}, {edges}")
            self.is_cut = True

    def _describe(self, neighbour: "Neighbour") -> str:
        when = self._span(record_value(neighbour.first), record_value(neighbour.last))
        name = visible(self._caption(neighbour.node))
        line = f"{self._preposition} {name}, {counted(neighbour.edges, 'edge')} {when}"
        if neighbour.value is None:
            return line
        bound = "at least " if neighbour.edges > 1 else ""
        return f"{line}: {bound}{neighbour.value} at order {neighbour.order}"
