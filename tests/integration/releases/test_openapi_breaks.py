"""The OpenAPI comparison reports each kind of break, and lets additions pass."""

import json
from functools import reduce
from operator import getitem

import pytest

from tests.support.releases.openapi import breaks

GONE = object()
TEXT, WHOLE, NULL = {"type": "string"}, {"type": "integer"}, {"type": "null"}


def ref(name):
    return {"$ref": f"#/components/schemas/{name}"}


def record(required, **properties):
    return {"type": "object", "required": required, "properties": properties}


def content(schema, media_type="json"):
    return {"content": {f"application/{media_type}": {"schema": schema}}}


DOCUMENT = {
    "paths": {
        "/payments": {
            "post": {
                "operationId": "take_payment",
                "x-roles": ["administrator", "clerk"],
                "security": [{"Key": []}],
                "parameters": [{"name": "limit", "in": "query", "schema": WHOLE | {"maximum": 50, "default": 10}}],
                "requestBody": content(ref("NewPayment")),
                "responses": {
                    "201": content(ref("Payment")),
                    "4XX": content(record(["detail"], detail=TEXT), "problem+json"),
                },
            }
        },
        "/hooks": {"post": {"operationId": "hook", "x-roles": [], "responses": {"200": {}}}},
    },
    "components": {
        "securitySchemes": {"Key": {"type": "http", "scheme": "bearer"}},
        "schemas": {
            "Tender": TEXT | {"enum": ["cash", "check"]},
            "NewPayment": record(
                ["amount"],
                amount={"anyOf": [{"type": "number", "minimum": 0}, TEXT]},
                tender=ref("Tender") | {"default": "check"},
                note={"anyOf": [TEXT | {"maxLength": 20}, NULL]},
                tags={"type": "array", "items": TEXT},
                shares={"type": "object", "patternProperties": {"^[a-z]+$": WHOLE}},
            ),
            "Payment": record(
                ["amount", "paid_on"],
                amount=TEXT,
                paid_on=TEXT | {"format": "date"},
                state=TEXT | {"enum": ["paid", "failed"]},
                reason={"anyOf": [TEXT, NULL]},
                parts={"type": "array", "items": ref("Payment")},
                totals={"type": "object", "additionalProperties": TEXT},
                payer={"anyOf": [record([], name=TEXT), record([], agency=TEXT)]},
            ),
        },
    },
}
ROUTE = "paths /payments post"
SENT, READ = "components schemas NewPayment", "components schemas Payment"


def breaks_after(place, value):
    """The breaks after `value` is put at `place`, whose keys are separated by spaces."""
    new = json.loads(json.dumps(DOCUMENT))
    *parents, last = (int(key) if len(key) == 1 else key for key in place.split())
    parent = reduce(getitem, parents, new)
    if value is GONE:
        del parent[last]
    else:
        parent[last] = value
    return [line.removeprefix("POST /payments: ") for line in breaks(DOCUMENT, new)]


def parameters_with(**added):
    return [*DOCUMENT["paths"]["/payments"]["post"]["parameters"], {"in": "query", "schema": TEXT, **added}]


@pytest.mark.parametrize(
    ("place", "value", "expected"),
    [
        ("paths /payments", GONE, "POST /payments is gone"),
        (ROUTE, GONE, "POST /payments is gone"),
        (f"{ROUTE} operationId", "pay", "operationId changed from take_payment to pay"),
        (f"{ROUTE} x-roles", ["administrator"], "role clerk is gone"),
        ("paths /hooks post x-roles", ["clerk"], "POST /hooks: a role is now required"),
        ("paths /hooks post security", [{"Key": []}], "POST /hooks: other credentials are now required"),
        ("components securitySchemes Key scheme", "basic", "other credentials are now required"),
        (f"{ROUTE} responses 201", GONE, "answer 201 is gone"),
        (f"{ROUTE} responses 201", content({}, "pdf"), "answer 201 can no longer be application/json"),
        (f"{ROUTE} responses 4XX", content(record([]), "problem+json"), "answer 4XX.detail is gone"),
        (f"{ROUTE} parameters", [], "query limit is gone"),
        (f"{ROUTE} parameters 0 in", "header", "query limit is gone"),
        (f"{ROUTE} parameters 0 required", True, "query limit is now required"),
        (f"{ROUTE} parameters", parameters_with(name="till", required=True), "query till is now required"),
        (f"{ROUTE} parameters 0 schema type", "boolean", "query limit can no longer be integer"),
        (f"{ROUTE} parameters 0 schema maximum", 49, "query limit has a narrower maximum"),
        (f"{ROUTE} parameters 0 schema exclusiveMaximum", 50, "query limit has a narrower maximum"),
        (f"{ROUTE} parameters 0 schema default", 20, "query limit changed its default from 10 to 20"),
        (f"{ROUTE} requestBody", GONE, "body can no longer be application/json"),
        (f"{ROUTE} requestBody required", True, "body is now required"),
        (f"{SENT} properties note", GONE, "body.note is gone"),
        (f"{SENT} required", ["amount", "note"], "body.note is now required"),
        (f"{SENT} additionalProperties", False, "body.* can no longer be any"),
        (f"{SENT} properties amount", TEXT, "body.amount can no longer be number"),
        (f"{SENT} properties amount anyOf 0 type", "integer", "body.amount can no longer be number"),
        (f"{SENT} properties amount anyOf 0 minimum", 1, "body.amount has a narrower minimum"),
        (f"{SENT} properties note", TEXT, "body.note can no longer be null"),
        (f"{SENT} properties note anyOf 0 maxLength", 19, "body.note has a narrower maxLength"),
        (f"{SENT} properties note anyOf 0 minLength", 1, "body.note has a narrower minLength"),
        (f"{SENT} properties note anyOf 0 pattern", "^a", "body.note has a narrower pattern"),
        (f"{SENT} properties note anyOf 0 format", "date", "body.note has a narrower format"),
        (f"{SENT} properties note anyOf 0 enum", ["a"], "body.note can no longer be string"),
        (f"{SENT} properties note anyOf 0 not", {"const": "a"}, "body.note changed its not"),
        (f"{SENT} properties tender default", "cash", "body.tender changed its default from 'check' to 'cash'"),
        (f"{SENT} properties tags items", WHOLE, "body.tags[] can no longer be string"),
        (f"{SENT} properties tags maxItems", 5, "body.tags has a narrower maxItems"),
        (f"{SENT} properties shares patternProperties ^[a-z]+$", TEXT, "body.shares.* can no longer be integer"),
        ("components schemas Tender enum", ["check"], "body.tender can no longer be 'cash'"),
        (f"{READ} properties reason", GONE, "answer 201.reason is gone"),
        (f"{READ} required", ["paid_on"], "answer 201.amount may now be absent"),
        (f"{READ} properties amount", {"type": "number"}, "answer 201.amount can no longer be string"),
        (f"{READ} properties amount", {"anyOf": [TEXT, NULL]}, "answer 201.amount may now be null"),
        (f"{READ} properties amount", {}, "answer 201.amount may now be any"),
        (f"{READ} properties paid_on format", "date-time", "answer 201.paid_on is no longer in the format date"),
        (f"{READ} properties state enum", ["paid", "declined"], "answer 201.state can no longer be 'failed'"),
        (f"{READ} properties parts items", TEXT, "answer 201.parts[] can no longer be object"),
        (f"{READ} properties totals additionalProperties", WHOLE, "answer 201.totals.* may now be integer"),
        (f"{READ} properties payer anyOf 1", record([], firm=TEXT), "answer 201.payer.agency is gone"),
    ],
)
def test_a_break_is_reported(place, value, expected):
    assert expected in breaks_after(place, value)


@pytest.mark.parametrize(
    ("place", "value"),
    [
        ("paths /refunds", {"get": {}}),
        (f"{ROUTE} summary", "Other words"),
        (f"{ROUTE} x-roles", ["clerk", "analyst", "administrator"]),
        (f"{ROUTE} parameters", parameters_with(name="till")),
        (f"{ROUTE} parameters 0 schema maximum", 51),
        (f"{ROUTE} parameters 0 schema type", "number"),
        (f"{ROUTE} responses 4XX", content(record(["code", "detail"], code=TEXT, detail=TEXT), "problem+json")),
        (f"{SENT} properties till", record(["number"], number=WHOLE)),
        (f"{SENT} required", []),
        (f"{SENT} properties amount", {"type": ["string", "null", "number"]}),
        (f"{SENT} properties note anyOf 0 maxLength", GONE),
        (f"{SENT} properties tender", TEXT | {"default": "check"}),
        ("components schemas Tender enum", ["wire", "check", "cash"]),
        (f"{READ} properties till", WHOLE),
        (f"{READ} required", ["reason", "paid_on", "amount"]),
        (f"{READ} properties reason", TEXT),
        (f"{READ} properties state enum", ["returned", "failed", "paid"]),
        (f"{READ} properties payer anyOf", [record([], firm=TEXT), record([], agency=TEXT), record([], name=TEXT)]),
    ],
)
def test_an_addition_passes(place, value):
    assert breaks_after(place, value) == []


def test_the_names_of_schemas_are_not_public():
    renamed = json.dumps(DOCUMENT).replace("Payment", "Receipt").replace("Tender", "Means").replace("Key", "Bearer")
    assert breaks(DOCUMENT, json.loads(renamed)) == []
