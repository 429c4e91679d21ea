"""The reference pages say what the code says."""

import re

import pytest
from starlette.testclient import TestClient

from manual.docstrings import describe_docstring
from manual.markdown import prose
from manual.pages import GENERATORS, REFERENCE, up_to_date_text
from manual.signatures import signature
from thi_stream import Engine
from thi_stream.consumers.service import asgi_app


@pytest.mark.parametrize("page", GENERATORS, ids=lambda page: page.name)
def test_a_generated_page_is_up_to_date(page):
    if page.read_text(encoding="utf-8") != up_to_date_text(page):
        pytest.fail(f"docs/reference/{page.name} no longer matches the code. Run `make reference`, and commit it.")


def test_the_page_on_http_has_every_route_with_its_parameters():
    common = {"graph", "sequence", "at"}
    described = TestClient(asgi_app(Engine(every=10))).get("/openapi.json").json()["paths"]
    served = {
        route: {parameter["name"] for parameter in methods["get"].get("parameters", []) if parameter["in"] == "query"}
        for route, methods in described.items()
    }
    documented = {}
    for routes, answer in re.findall(r"(?m)^\| (`/.*?) \| (.*) \|$", (REFERENCE / "http.md").read_text()):
        for route in re.findall("`(.*?)`", routes):
            documented[route] = set(re.findall("`(.*?)`", answer.partition("Parameters:")[2]))
    assert documented == {route: names - common for route, names in served.items()}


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
