"""The comparison of topics reports each kind of break in the first release's messages, and lets additions pass."""

import pytest

from tests.support.releases.messages import breaks
from tests.support.releases.records import recorded

USAGE = "citygate.usage"


def breaks_after(change):
    """The breaks after `change(topics, schema)`, where `schema` is that of the usage topic's message."""
    old, new = recorded("0.1.0", "messages.json"), recorded("0.1.0", "messages.json")
    change(new["topics"], new["components"]["schemas"][new["topics"][USAGE]["payload"]["$ref"].rpartition("/")[2]])
    return breaks(old, new)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda topics, _: topics.pop(USAGE), " is gone"),
        (
            lambda topics, _: topics[USAGE].update(key="{utility}"),
            " changed its key from {utility}/{account} to {utility}",
        ),
        (lambda _, usage: usage["properties"].pop("reason"), ".reason is gone"),
        (lambda _, usage: usage["properties"]["reason"].update(type="integer"), ".reason can no longer be string"),
        (lambda _, usage: usage["required"].append("reason"), ".reason is now required"),
        (lambda _, usage: usage["required"].remove("account"), ".account may now be absent"),
    ],
)
def test_a_break_is_reported(change, expected):
    assert USAGE + expected in breaks_after(change)


def test_a_new_topic_or_optional_field_passes():
    assert breaks_after(lambda topics, _: topics.update(other=topics[USAGE])) == []
    assert breaks_after(lambda _, usage: usage["properties"].update(note={"type": "string"})) == []
