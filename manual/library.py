"""The library's reference, from the signatures and the docstrings of the names that the packages export."""

import inspect
from collections.abc import Callable, Iterator
from dataclasses import is_dataclass
from functools import cached_property
from importlib import import_module
from typing import Any

from .docstrings import describe_docstring
from .markdown import fenced, link_to_heading, prose, table
from .signatures import field_types, signature

PACKAGES = ("thi_stream", "thi_stream.analysis", "thi_stream.consumers.service")


def describe_library() -> Iterator[str]:
    described: list[object] = []
    for package in map(import_module, PACKAGES):
        exported = {name: getattr(package, name) for name in package.__all__}
        names = [name for name in exported if exported[name] not in described]
        names.sort(key=lambda name: (_is_error(exported[name]), inspect.isclass(exported[name]), name))
        described.extend(exported.values())
        headings = {name: _heading(name, exported[name]) for name in names}

        yield f"## {package.__name__}"
        yield from describe_docstring(package.__doc__ or "")
        summaries = [(link_to_heading(f"`{name}`", headings[name]), _summary(exported[name])) for name in names]
        yield table(["Name", "Summary"], summaries)
        for name in names:
            yield f"### {headings[name]}"
            if inspect.isclass(exported[name]):
                yield from _describe_class(exported[name])
            else:
                yield from _describe_function(name, exported[name])


def _is_error(thing: object) -> bool:
    return inspect.isclass(thing) and issubclass(thing, Exception)


def _heading(name: str, thing: object) -> str:
    """A class has a word in front, so that `History` and `history` get different anchors."""
    return f"class {name}" if inspect.isclass(thing) else f"{name}()"


def _summary(thing: object) -> str:
    """The first sentence of a docstring."""
    first_paragraph = prose((thing.__doc__ or "").split("\n\n")[0])
    return first_paragraph.split(". ")[0].removesuffix(".") + "."


def _describe_function(name: str, function: Callable[..., Any]) -> Iterator[str]:
    yield fenced("python", signature(name, function))
    yield from describe_docstring(function.__doc__ or "")


def _describe_class(kind: type) -> Iterator[str]:
    yield from describe_docstring(kind.__doc__ or "")
    if _is_error(kind):
        yield "It is a subclass of " + " and ".join(f"`{base.__name__}`" for base in kind.__bases__) + "."
        return

    members = _members(kind)
    if is_dataclass(kind) or issubclass(kind, tuple):
        fields = [f"{name}: {spelled}" for name, spelled in field_types(kind).items()]
        if fields:
            yield "It has these fields:"
            yield fenced("python", "\n".join(fields))
    elif "__init__" in members and _is_made_by_users(kind, members["__init__"]):
        yield from _describe_function(kind.__name__, members["__init__"])

    for name, member in members.items():
        if name.startswith("_"):
            continue
        if isinstance(member, property | cached_property):
            yield f"#### {kind.__name__}.{name}"
            yield from describe_docstring(member.__doc__ or "")
        elif inspect.isfunction(member) or isinstance(member, classmethod):
            yield f"#### {kind.__name__}.{name}()"
            yield from _describe_function(name, getattr(kind, name))


def _members(kind: type) -> dict[str, Any]:
    """What a class defines, and then what it inherits from our own classes, in the order of the source."""
    members: dict[str, Any] = {}
    for owner in kind.__mro__:
        if owner.__module__.startswith("thi_stream"):
            for name, member in vars(owner).items():
                members.setdefault(name, member)
    return members


def _is_made_by_users(kind: type, constructor: Callable[..., None]) -> bool:
    """Whether the constructor's arguments are documented. Those of a result, which only the library makes, are not."""
    return "Args:" in f"{kind.__doc__}{constructor.__doc__}"
