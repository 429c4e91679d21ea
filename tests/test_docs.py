"""The docs' examples run, and print what the docs show."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import thi_stream as thi
from tests import reference
from tests.conftest import ROOT
from tests.consumers.cli.test_commands import on_a_terminal
from thi_stream.consumers.cli.main import app

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
SESSIONS = [block for page in PAGES for block in re.findall(r"```console\n(.*?)```", page.read_text(), re.DOTALL)]


@pytest.mark.parametrize("page", [page for page in PAGES if "```pycon" in page.read_text()], ids=lambda page: page.name)
def test_the_python_examples(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert doctest.testfile(str(page), module_relative=False, encoding="utf-8").failed == 0


@pytest.mark.parametrize("session", SESSIONS, ids=lambda session: session[2:30])
def test_the_shell_examples(session, tmp_path, request):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    if "9092" in session:
        session = session.replace("127.0.0.1:9092", request.getfixturevalue("broker").address)
    lines = session.replace("\\\n", "").splitlines()
    script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    shown = on_a_terminal("200", "bash", "-ec", script, program="timeout", cwd=tmp_path, PATH=path)
    for line in lines:
        assert line.startswith("$ ") or line == "..." or line in shown


def flags_of(command):
    own = {flag for parameter in command.params for flag in parameter.opts if flag.startswith("--")}
    return own.union(*map(flags_of, getattr(command, "commands", {}).values()))


def test_the_references_name_every_flag_and_every_export():
    documented = set(re.findall(r"--[a-z][a-z-]*", (ROOT / "docs/reference/commands.md").read_text()))
    assert documented == flags_of(typer.main.get_command(app))
    assert [name for name in thi.__all__ if name not in (ROOT / "docs/reference/library.md").read_text()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", page.read_text()):
        assert (page.parent / target).exists()
        headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [heading.lower().replace(",", "").replace(" ", "-") for heading in headings]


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
