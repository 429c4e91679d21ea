"""The commands' reference, from what typer knows of them. Nothing is rendered by typer, so no terminal matters."""

import inspect
from collections.abc import Iterator
from typing import Any, NamedTuple

import typer

from thi_stream.consumers.cli.examples import EXAMPLES
from thi_stream.consumers.cli.main import app

from .markdown import fenced, link_to_heading, prose, table

# These classes are click's or typer's own copies of them, depending on typer's version.
Command = Any
Parameter = Any

OTHER_OPTIONS = "Options"


class OptionRow(NamedTuple):
    """An option's long `flag`, and the two cells of its row."""

    flag: str
    spelling: str
    meaning: str


def describe_commands() -> Iterator[str]:
    """A list of the commands, and a section for each. A group of options that has come before is only linked."""
    commands = dict(_runnable("thi", typer.main.get_command(app)))
    summaries = [(link_to_heading(f"`{name}`", name), _paragraphs(command)[0]) for name, command in commands.items()]
    yield "## All commands"
    yield table(["Command", "What it does"], summaries)

    first_with: dict[frozenset[OptionRow], str] = {}
    for name, command in commands.items():
        yield from _describe_usage(name, command)
        for group, rows in _option_groups(command).items():
            first = first_with.setdefault(frozenset(rows), name)
            if first == name:
                yield f"**{group}**"
                yield table(["Option", "Meaning"], [(row.spelling, row.meaning) for row in rows])
            else:
                flags = ", ".join(f"`{row.flag}`" for row in rows)
                yield f"**{group}**, as in {link_to_heading(f'`{first}`', first)}: {flags}."


def _runnable(name: str, command: Command) -> Iterator[tuple[str, Command]]:
    """The commands at and below this one that do something themselves, each with its full name."""
    if not hasattr(command, "commands"):
        yield name, command
        return
    for inner_name, inner in command.commands.items():
        if not inner.hidden:
            yield from _runnable(f"{name} {inner_name}", inner)


def _paragraphs(command: Command) -> list[str]:
    return [prose(paragraph) for paragraph in inspect.cleandoc(command.help).split("\n\n")]


def _describe_usage(name: str, command: Command) -> Iterator[str]:
    arguments = [parameter for parameter in command.params if parameter.param_type_name == "argument"]
    yield f"## {name}"
    yield fenced("text", " ".join([name, "[OPTIONS]", *(argument.metavar for argument in arguments)]))
    yield from _paragraphs(command)
    examples = [f"# {example.purpose}\n{example.command}" for example in EXAMPLES[name]]
    yield fenced("sh", "\n\n".join(examples))
    if arguments:
        rows = [(f"`{argument.metavar}`", prose(argument.help or "")) for argument in arguments]
        yield table(["Argument", "Meaning"], rows)


def _option_groups(command: Command) -> dict[str, tuple[OptionRow, ...]]:
    """A row for each option, under the titles that the help gives them."""
    groups: dict[str, tuple[OptionRow, ...]] = {}
    for option in command.params:
        if option.param_type_name == "option" and not option.hidden:
            title = option.rich_help_panel or OTHER_OPTIONS
            row = OptionRow(max(option.opts, key=len), _spelling(option), _meaning(option))
            groups[title] = (*groups.get(title, ()), row)
    return groups


def _spelling(option: Parameter) -> str:
    """The flags and the value that they take. Choices stand apart, since a bar in a table's code is not portable."""
    flags = ", ".join(option.opts)
    if option.is_flag:
        return f"`{flags}`"
    choices = option.metavar.split("|")
    if len(choices) == 1:
        return f"`{flags} {option.metavar}`"
    return " or ".join(f"`{flags} {choice}`" for choice in choices)


def _meaning(option: Parameter) -> str:
    """The option's help, its default and its environment variable."""
    sentences = [prose(option.help)]
    if option.required:
        sentences.append("It is required.")
    elif isinstance(option.show_default, str):
        sentences.append(f"Default: {prose(option.show_default)}.")
    elif option.show_default and not option.is_flag and option.default is not None:
        sentences.append(f"Default: `{option.default}`.")
    if option.envvar:
        sentences.append(f"Variable: `{option.envvar}`.")
    return " ".join(sentences)
