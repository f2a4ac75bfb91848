"""The project's own source, parsed, for the tests that hold it to a rule."""

import ast
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]


@cache
def modules_of(package):
    """(path, tree) for each module of a package, or of all with "*". Released migrations are left out."""
    paths = sorted(path for top in ("services", "shared") for path in (ROOT / top).glob(f"{package}/**/*.py"))
    return [(path, ast.parse(path.read_text(encoding="utf-8"))) for path in paths if path.parent.name != "migrations"]


def calls_in(tree):
    return [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
