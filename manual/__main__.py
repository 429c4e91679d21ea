"""Rewrite the generated reference pages."""

from .pages import GENERATORS, up_to_date_text

for page in GENERATORS:
    page.write_text(up_to_date_text(page), encoding="utf-8", newline="\n")
