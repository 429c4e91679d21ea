"""Fail if the library imports `consumers`, which an embedding application must not have to load."""

import ast
import sys
from pathlib import Path


def imported_names(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    if isinstance(node, ast.ImportFrom):
        return [f"{node.module}.{alias.name}" for alias in node.names]
    return []


faults = [
    f"{path}:{getattr(node, 'lineno', 0)}: the library imports {name}"
    for path in sorted(Path("thi_stream").rglob("*.py"))
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    for name in imported_names(node)
    if "consumers" in name.split(".")
]
sys.exit("\n".join(faults) or None)
