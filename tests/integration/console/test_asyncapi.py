import json

import jsonschema_rs
import pytest

from citygate_cli.launcher.catalog import all_services
from citygate_console.gateway.asyncapi import DOCUMENT, topics_description
from tests.support.message_schemas import FOLDER
from tests.support.topics import describe_topics


@pytest.fixture(scope="module")
def document():
    return topics_description("gas.")


def test_the_document_says_what_the_services_handle_and_publish():
    assert json.loads(DOCUMENT.read_text()) == describe_topics(all_services()), "run `make schemas`"


def references(node):
    if isinstance(node, dict):
        yield from [node["$ref"]] if "$ref" in node else references(list(node.values()))
    elif isinstance(node, list):
        for item in node:
            yield from references(item)


def test_every_topic_with_a_schema_is_a_channel(document):
    assert {channel["address"] for channel in document["channels"].values()} == {
        f"gas.{path.stem}" for path in FOLDER.glob("*.json")
    }


def test_every_reference_leads_somewhere(document):
    for reference in references(document):
        node = document
        for step in reference.split("/")[1:]:
            assert step in node, reference
            node = node[step]


def test_a_bill_can_be_followed_from_the_read_to_the_statement(document):
    chain = "metering reads usage, rating usage charges, budget charges bills, payments bills statements"
    for service, taken, given in map(str.split, chain.split(",")):
        assert document["operations"][f"{service}.receive.{taken}"]["action"] == "receive"
        assert document["operations"][f"{service}.send.{given}"]["action"] == "send"


def test_a_head_end_can_learn_its_key_and_check_its_message(document):
    message = document["components"]["messages"]["ReadsTaken"]
    validator = jsonschema_rs.Draft7Validator({"allOf": [message["payload"]], "components": document["components"]})
    reads = {"utility": "enstar", "meter": "M1", "reads": [{"at": "2025-01-01T00:00:00-09:00", "value": "4120"}]}
    assert document["channels"]["reads"]["x-audience"] == "inbound"
    assert message["bindings"]["kafka"]["key"]["description"] == "{utility}/{meter}"
    assert validator.is_valid(reads)
    assert not validator.is_valid({**reads, "reads": [{"value": "4120"}]})
