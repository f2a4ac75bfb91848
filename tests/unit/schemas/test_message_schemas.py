import json
from copy import deepcopy

import pytest

from tests.support.message_schemas import FOLDER, breaks, current_schemas

CURRENT = current_schemas()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.json")), ids=lambda path: path.stem)
def test_a_message_changes_only_by_addition(path):
    assert breaks(json.loads(path.read_text()), CURRENT[path.stem]) == []


def test_every_topic_has_its_current_schema_checked_in():
    checked_in = {path.stem: json.loads(path.read_text()) for path in FOLDER.glob("*.json")}
    assert checked_in == CURRENT, "run `make schemas`"


def test_a_removed_retyped_or_newly_required_field_is_a_break_and_an_optional_one_is_not():
    old = CURRENT["usage"]
    added, removed, retyped, required = (deepcopy(old) for _ in range(4))
    added["properties"]["note"] = required["properties"]["note"] = {"type": "string"}
    del removed["properties"]["reason"]
    retyped["properties"]["reason"]["type"] = "integer"
    required["required"].append("note")
    assert [bool(breaks(old, new)) for new in (added, removed, retyped, required)] == [False, True, True, True]
