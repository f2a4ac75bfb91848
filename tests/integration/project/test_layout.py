"""The rules of layout that import-linter cannot see, because they are about calls and names rather than imports."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

from citygate_api.operations import SERVICES
from tests.support.source import ROOT, calls_in, modules_of

QUERIES = {"select", "rows", "first", "scalar", "value", "count", "totals", "fetch"}
CHANGES = {"execute", "insert", "insert_new", "upsert", "update", "delete"}
EFFECTS = {"publish", "hold", "provide", "open_day", "keep_document", "savepoint"}


def calls_on_a_transaction(package, methods, where):
    return [
        f"{path.relative_to(ROOT)}:{call.lineno} {call.func.attr}"
        for path, tree in modules_of(package)
        if where(path.relative_to(ROOT / "services" / package).with_suffix("").parts)
        for call in calls_in(tree)
        if isinstance(call.func, ast.Attribute)
        and call.func.attr in methods
        and ast.unparse(call.func.value).endswith("tx")
    ]


@pytest.mark.parametrize("service", [*SERVICES, "console"])
def test_only_the_store_runs_statements(service):
    package = f"citygate_{service}"
    assert calls_on_a_transaction(package, QUERIES | CHANGES, lambda room: room[0] == "store")
    assert calls_on_a_transaction(package, QUERIES | CHANGES, lambda room: room[0] != "store") == []


@pytest.mark.parametrize("service", SERVICES)
def test_routes_handlers_checks_and_queries_change_nothing_themselves(service):
    def only_reads(room):
        return room[0] in ("api", "handlers", "checks") or room[:2] == ("store", "queries")

    assert calls_on_a_transaction(f"citygate_{service}", CHANGES | EFFECTS, only_reads) == []


def test_no_modules_import_one_another_in_a_circle():
    graph = grimp.build_graph(*(path.name for path in ROOT.glob("s*/citygate_*")), cache_dir=None)
    try:
        TopologicalSorter({name: graph.find_modules_directly_imported_by(name) for name in graph.modules}).prepare()
    except CycleError as circle:
        pytest.fail(" <- ".join(circle.args[1]))


def test_no_class_name_is_used_twice():
    homes = defaultdict(list)
    for path, tree in modules_of("*"):
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(str(path.relative_to(ROOT)))
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_a_console_process_imports_no_service():
    program = """
import sys
import citygate_cli.main, citygate_cli.launcher.servers, citygate_console.service
from citygate_console.gateway import asyncapi, front_door, remote, switchboard
front_door.api_description(), asyncapi.topics_description(""), switchboard.Switchboard(print)
print(*{name.partition(".")[0] for name in sys.modules})
"""
    imported = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "citygate_console" in imported
    assert {f"citygate_{service}" for service in SERVICES}.isdisjoint(imported)
