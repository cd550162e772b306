"""The rules of docs/architecture.md that import-linter cannot hold."""

import ast
from collections import defaultdict

from tests.support import ROOT

SOURCES = {
    path.relative_to(ROOT): ast.parse(path.read_text("utf-8"))
    for folder in ("mo_dists", "plugins")
    for path in (ROOT / folder).rglob("*.py")
}
# Private names of Python's named tuples, of scipy and of numba.
FOREIGN = {"_replace", "_fields", "_defn", "_rebuild", "_reduce"}


def is_own(node):
    """Whether an attribute is read from `self`, `cls` or `super()`."""
    return ast.unparse(node.value) in ("self", "cls", "super()")


def private_names(tree):
    """The private names that a module gives to methods and attributes."""
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef):
            yield node.name
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id


def test_no_package_reaches_into_the_private_attributes_of_another():
    defined = defaultdict(set)
    for path, tree in SOURCES.items():
        defined[path.parts[1]].update(private_names(tree))
    reaches = [
        f"{path}:{node.lineno} {node.attr}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr[0] == "_" and node.attr[-2:] != "__"
        if not is_own(node) and node.attr not in defined[path.parts[1]] | FOREIGN
    ]
    assert reaches == []
