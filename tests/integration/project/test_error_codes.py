"""docs/errors.md lists the codes that the source can raise, and no person is shown a pattern."""

import ast
import re

from citygate_schemas import errors
from tests.support.source import ROOT, calls_in, modules_of


def refusal_classes():
    classes = [node for _, tree in modules_of("*") for node in tree.body if isinstance(node, ast.ClassDef)]
    found = {node.name: node for node in classes if node.name == "Refusal"}
    while more := {n.name: n for n in classes if n.name not in found and found.keys() & map(ast.unparse, n.bases)}:
        found |= more
    return found


def codes_in_the_source():
    kinds = refusal_classes()
    for node in (statement for kind in kinds.values() for statement in kind.body):
        if isinstance(node, ast.Assign) and ast.unparse(node).startswith("code"):
            yield (node.value.elts[0] if isinstance(node.value, ast.Tuple) else node.value).value
    for call in (call for _, tree in modules_of("*") for call in calls_in(tree)):
        if ast.unparse(call.func).rpartition(".")[2] in kinds:
            for given in (keyword.value for keyword in call.keywords if keyword.arg == "code"):
                yield from [given.value] if isinstance(given, ast.Constant) else []


def listed():
    """(code, status) for each row of the manual's tables."""
    tables = (ROOT / "docs" / "errors.md").read_text(encoding="utf-8").partition("\n## ")[2]
    return re.findall(r"^\| `([a-z_0-9]+)` \| ?(\d*) \|", tables, re.M)


def test_the_docs_list_every_code_and_no_other():
    assert sorted(code for code, _ in listed()) == sorted(set(codes_in_the_source()))


def test_a_code_is_raised_only_with_the_status_that_the_docs_give():
    raised = {
        (keyword.value.value, str(getattr(errors, ast.unparse(call.func)).status))
        for _, tree in modules_of("*")
        for call in calls_in(tree)
        for keyword in call.keywords
        if keyword.arg == "code" and isinstance(keyword.value, ast.Constant) and hasattr(errors, ast.unparse(call.func))
    }
    given_their_own_status = {"malformed_request", "method_not_allowed", "internal_error", "unreadable_answer"}
    assert len(raised) > 100
    assert {code for code, _ in raised - set(listed())} == given_their_own_status


def test_every_pattern_has_words_to_show_in_its_place():
    patterns = [
        (f"{path.name}:{call.lineno}", keyword.value)
        for path, tree in modules_of("*")
        for call in calls_in(tree)
        for keyword in call.keywords
        if keyword.arg == "pattern"
    ]
    assert patterns
    assert [where for where, value in patterns if isinstance(value, ast.Constant | ast.JoinedStr)] == []
