"""The generated reference pages say what the code says."""

import pytest

from manual.docstrings import describe_docstring
from manual.markdown import prose
from manual.pages import GENERATORS, up_to_date_text
from manual.signatures import signature


@pytest.mark.parametrize("page", GENERATORS, ids=lambda page: page.name)
def test_a_generated_page_is_up_to_date(page):
    if page.read_text(encoding="utf-8") != up_to_date_text(page):
        pytest.fail(f"docs/reference/{page.name} no longer matches the code. Run `make reference`, and commit it.")


def test_prose_marks_flags_and_escapes_markup_outside_code():
    assert prose("Give --out-dir,\n  a * b <c> or `--x * y`.") == r"Give `--out-dir`, a \* b &lt;c> or `--x * y`."


def test_an_argument_that_runs_over_two_lines_is_one_row():
    docstring = """Add.

    Args:
        first: One
            number: any.
        second: a|b.
    """
    assert list(describe_docstring(docstring)) == [
        "Add.",
        "| Argument | Meaning |\n|---|---|\n| `first` | One number: any. |\n| `second` | a\\|b. |",
    ]


def test_a_signature_has_the_types_of_the_source_and_no_address():
    def walk(node: "int | str", *, tell: object = prose) -> list[int]: ...

    assert signature("walk", walk) == "walk(node: int | str, *, tell: object = prose) -> list[int]"
