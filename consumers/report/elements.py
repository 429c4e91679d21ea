"""HTML as a tree of elements, so that text is escaped in one place, when the tree is written."""

from collections.abc import Iterable, Sequence
from xml.etree.ElementTree import Element, SubElement

from thi_stream.errors import visible


def add(parent: Element, tag: str, text: str = "", css_class: str = "", **attributes: str) -> Element:
    """Append an element to `parent`, and return it."""
    element = SubElement(parent, tag, attributes)
    element.text = visible(text)
    if css_class:
        element.set("class", css_class)
    return element


def add_table(parent: Element, columns: Sequence[str], rows: Iterable[Sequence[str]], css_class: str) -> None:
    table = add(add(parent, "div", css_class="scrolls"), "table", css_class=css_class)
    head = add(add(table, "thead"), "tr")
    for name in columns:
        add(head, "th", name)
    body = add(table, "tbody")
    for row in rows:
        line = add(body, "tr")
        for cell in row:
            add(line, "td", cell)
