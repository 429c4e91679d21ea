"""The help of every command, and the examples in it."""

import shlex
import shutil
from pathlib import Path

import pytest
import typer

from thi_stream.consumers.cli.examples import EXAMPLES
from thi_stream.consumers.cli.main import HELP_FLAGS, root_command

SAMPLES = Path(__file__).parents[3] / "examples"
NOT_RUN = ("kafka://", "--http", "live.csv", "thi serve", "thi warm-up")
"""An example with one of these needs a broker, never ends, or compiles for minutes. It is only parsed."""


def commands_of(command, words="thi"):
    found = {words: command}
    for name, inner in getattr(command, "commands", {}).items():
        found |= commands_of(inner, f"{words} {name}")
    return found


COMMANDS = commands_of(root_command())
LINES = sorted({example.command for examples in EXAMPLES.values() for example in examples})


def test_every_command_has_examples_of_itself():
    assert set(EXAMPLES) == set(COMMANDS)
    for words, examples in EXAMPLES.items():
        assert any(example.command.startswith(words) for example in examples)


@pytest.mark.parametrize("words", COMMANDS)
def test_h_shows_the_help_with_its_examples_in_80_columns(words, capsys, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 80)
    monkeypatch.setattr("typer.rich_utils.FORCE_TERMINAL", False)
    root = root_command()
    with pytest.raises(typer.Exit), root.make_context("thi", [*words.split()[1:], "-h"]) as context:
        root.invoke(context)
    shown = capsys.readouterr().out
    assert f"Usage: {words} " in shown
    assert all(f"   {example.command}\n" in shown for example in EXAMPLES[words])
    assert max(map(len, shown.splitlines())) <= 80
    assert "…" not in shown


def test_every_parameter_has_a_sentence_and_every_output_its_short_flag():
    parameters = [parameter for command in COMMANDS.values() for parameter in command.params]
    assert all(parameter.help.endswith(".") for parameter in parameters)
    outputs = [parameter.opts for parameter in parameters if "--output" in parameter.opts]
    assert outputs == [["--output", "-o"]] * 5


@pytest.mark.parametrize("line", [line for line in LINES if any(sign in line for sign in NOT_RUN)])
def test_an_example_that_cannot_run_here_is_understood(line):
    _, name, *arguments = shlex.split(line)
    with COMMANDS[f"thi {name}"].make_context(name, arguments, help_option_names=HELP_FLAGS) as context:
        assert not context.args


@pytest.mark.parametrize(
    "line",
    [
        pytest.param(line, marks=[pytest.mark.slow] if "analyze" in line else [])
        for line in LINES
        if not any(sign in line for sign in NOT_RUN)
    ],
)
def test_an_example_runs(line, thi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("messages.csv", "ward_stays.csv"):
        shutil.copy(SAMPLES / name, tmp_path)
    if line.startswith("thi state"):
        thi("replay", "messages.csv", "--every", "1d", "--window", "1d", "--state", "saved")
    command, _, source = line.partition(" < ")
    arguments = shlex.split(command)[1:]
    result = thi(*arguments, input=Path(source).read_text()) if source else thi(*arguments)
    assert result.returncode == 0
    if "-o" in arguments:
        assert len(Path(arguments[arguments.index("-o") + 1]).read_text().splitlines()) > 1
