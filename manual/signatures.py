"""Signatures with their types as the source spells them, since Python's own spelling changes with its version."""

import ast
import inspect
from collections.abc import Callable
from textwrap import dedent
from typing import Any

LINE_LENGTH = 80


def signature(name: str, function: Callable[..., Any]) -> str:
    """The signature of a function or a method under this name, without `self` or `cls`."""
    definition = _definition(function)
    assert isinstance(definition, ast.FunctionDef)
    types = {node.arg: _spelled(node.annotation) for node in ast.walk(definition.args) if isinstance(node, ast.arg)}

    parts = []
    keywords_began = False
    for parameter in inspect.signature(function).parameters.values():
        if parameter.name in ("self", "cls"):
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not keywords_began:
            parts.append("*")
            keywords_began = True
        parts.append(_parameter(parameter, types[parameter.name]))

    result = "" if function.__name__ == "__init__" else f" -> {_spelled(definition.returns)}"
    one_line = f"{name}({', '.join(parts)}){result}"
    if len(one_line) <= LINE_LENGTH:
        return one_line
    return "\n".join([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])


def field_types(kind: type) -> dict[str, str]:
    """The types of the public fields that a class declares, by name."""
    types = {}
    for node in ast.iter_child_nodes(_definition(kind)):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and not node.target.id.startswith("_"):
            types[node.target.id] = _spelled(node.annotation)
    return types


def _definition(thing: Callable[..., Any]) -> ast.stmt:
    return ast.parse(dedent(inspect.getsource(thing))).body[0]


def _spelled(annotation: ast.expr | None) -> str:
    if annotation is None:
        return "Any"
    if isinstance(annotation, ast.Constant):  # None, or a type in quotes
        return str(annotation.value)
    return ast.unparse(annotation)


def _parameter(parameter: inspect.Parameter, spelled_type: str) -> str:
    stars = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}.get(parameter.kind.name, "")
    declared = f"{stars}{parameter.name}: {spelled_type}"
    if parameter.default is parameter.empty:
        return declared
    if inspect.isfunction(parameter.default):  # its repr holds an address
        return f"{declared} = {parameter.default.__name__}"
    return f"{declared} = {parameter.default!r}"
