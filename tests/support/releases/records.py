"""Finds, reads and writes the record of each release, which is the folder tests/fixtures/<version>."""

import json
from pathlib import Path

FIXTURES = Path(__file__).parents[2] / "fixtures"
VERSIONS = sorted(path.name for path in FIXTURES.glob("[0-9]*") if path.is_dir())


def recorded(version, name):
    """One JSON file of a release's record, such as `recorded("0.1.0", "openapi.json")`."""
    return json.loads((FIXTURES / version / name).read_text(encoding="utf-8"))


def as_lines(value, depth):
    """JSON with a line for each key of the outer `depth` levels, so that a search shows one route or command."""
    if not (depth and isinstance(value, dict) and value):
        return json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return "{\n" + ",\n".join(f"{json.dumps(key)}: {as_lines(each, depth - 1)}" for key, each in value.items()) + "\n}"
