"""The docs' examples run, and print what the docs show."""

import re
import shutil
import subprocess
import sys

import pytest

from tests import reference
from tests.conftest import ROOT
from tests.rig.manual import RUNNABLE_KINDS, Reader, blocks_of, missing_lines
from tests.rig.processes import free_port

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
INSTALLING = ROOT / "docs/start/installing.md"
TEACHING_PAGES = sorted([*ROOT.glob("docs/start/*.md"), *ROOT.glob("docs/guides/*.md")])
PAGES_TO_FOLLOW = [page for page in PAGES if page != INSTALLING and re.search("```(console|pycon)", page.read_text())]


@pytest.mark.parametrize("page", TEACHING_PAGES, ids=lambda page: page.name)
def test_a_guide_has_no_block_that_is_not_run(page):
    text = page.read_text()
    assert {block.kind for block in blocks_of(text)} <= RUNNABLE_KINDS
    prose = re.sub(r"```.*?```", "FENCED", text, flags=re.DOTALL)
    assert "\n\n    " not in prose, "an indented block is not run"


@pytest.mark.parametrize("page", PAGES_TO_FOLLOW, ids=lambda page: page.name)
def test_a_page_works_from_top_to_bottom(page, tmp_path, request):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    text = re.sub(r"\b8080\b", str(free_port()), page.read_text())
    if any("127.0.0.1:9092" in block.text for block in blocks_of(text) if block.kind in RUNNABLE_KINDS):
        text = text.replace("127.0.0.1:9092", request.getfixturevalue("broker").address)
    with Reader(tmp_path) as reader:
        reader.follow(text)


@pytest.mark.slow
def test_every_way_of_installing_works(tmp_path):
    checkout = tmp_path / "thi-stream"
    subprocess.run(["git", "clone", "--quiet", ROOT, checkout], check=True)
    with Reader(checkout, REPOSITORY=f"file://localhost{checkout}") as reader:
        reader.follow(INSTALLING.read_text())
    [installed] = checkout.glob(".venv/lib/*/site-packages/thi_stream")
    assert (installed / "examples/messages.csv").exists()


@pytest.mark.parametrize(
    "block", ["console\n$ echo 80\n8", "console\n$ false\n$ true", "console\nno prompt", "pycon\n>>> 1 + 1\n3"]
)
def test_a_wrong_block_fails(block, tmp_path):
    with Reader(tmp_path) as reader, pytest.raises(AssertionError):
        reader.follow(f"```{block}\n```")


def test_output_is_compared_whatever_its_wrapping():
    assert missing_lines(["one two", "three four", "five"], "one\r\n50%\r\x1b[2K  two three\r\n\x1b[1mfour") == ["five"]


def anchors_of(page):
    """The anchors of a page's headings, which keep their words and hyphens and lose all other punctuation."""
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in anchors_of(target), path


def example(name):
    return subprocess.run([sys.executable, ROOT / "examples" / name], capture_output=True, text=True, check=True).stdout


def test_the_worked_example_prints_the_papers_table():
    assert [
        "".join(line.split()[1:]) for line in example("worked_example.py").splitlines()[1:6]
    ] == reference.PAPER_TABLE


def test_the_monitor_raises_one_alert():
    [alert] = example("monitor.py").splitlines()
    assert alert.startswith("ALERT 2024-05-01 12:30:00+00:00: laptop-7")


def test_the_replay_example_prints_each_day():
    assert [line[:10] for line in example("replay_log.py").splitlines()] == ["2024-03-02", "2024-03-03", "2024-03-04"]
