"""Dependencies that come with an extra."""

import json
import os
import re
import shlex
import sys
from importlib import import_module
from typing import Any

from .errors import Error

_PACKAGE = "thi-stream"


def optional(module: str, extra: str) -> Any:
    """The imported `module`. If it is not installed, the `Error` says how to install the `extra`."""
    try:
        return import_module(module)
    except ImportError as error:
        raise Error(
            f"this needs {error.name or module}, which comes with the extra '{extra}'. {_how_to_install(extra)}"
        ) from None


def _how_to_install(extra: str) -> str:
    """A sentence with the command that adds an extra to this installation.

    It never asks an index for this package by name: it is not on PyPI, where anybody could take that name.
    """
    from importlib import metadata

    in_a_checkout = f"In a checkout of thi-stream, run: pip install '.[{extra}]'"
    try:
        installed = metadata.distribution(_PACKAGE)
    except metadata.PackageNotFoundError:
        return in_a_checkout
    arguments = _from_origin(installed.read_text("direct_url.json"), extra) or _needed(installed.requires or [], extra)
    if not arguments:
        return in_a_checkout
    return f"Run: {shlex.join([sys.executable or 'python', '-m', 'pip', 'install', *arguments])}"


def _from_origin(direct_url: str | None, extra: str) -> list[str]:
    """pip's arguments for the extra from where the package came. There are none if that is unknown, or gone."""
    from urllib.parse import urlsplit
    from urllib.request import url2pathname

    try:
        origin = json.loads(direct_url or "")
        url = origin["url"]
        address = urlsplit(url)
    except (ValueError, KeyError, TypeError):
        return []
    path = url2pathname(address.path)
    if address.scheme == "file" and not os.path.exists(path):
        return []
    if control := origin.get("vcs_info"):
        url = f"{control['vcs']}+{url}@{control['commit_id']}"
    elif "dir_info" in origin:
        editable = ["-e"] if origin["dir_info"].get("editable") else []
        return [*editable, f"{path}[{extra}]"]
    if folder := origin.get("subdirectory"):
        url += f"#subdirectory={folder}"
    return [f"{_PACKAGE}[{extra}] @ {url}"]


def _needed(requirements: list[str], extra: str) -> list[str]:
    """The other packages that an extra stands for."""
    of_extra = re.compile(rf"""extra *== *['"]{re.escape(extra)}['"]""")
    wanted = [line.partition(";")[0].strip() for line in requirements if of_extra.search(line)]
    return [name for name in wanted if not name.lower().replace("_", "-").startswith(_PACKAGE)]
