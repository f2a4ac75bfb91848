"""The comparisons of JSON outputs, CSV columns and stored values report each kind of break, and let additions pass."""

import pytest

from tests.support.releases.outputs import column_breaks, field_breaks, fields_of, value_breaks

LINES = [{"amount": "1.00", "note": None}, {"amount": "2.00", "note": "late"}]
BILL = {"days": 30, "end": None, "lines": LINES, "components": {"gca": "1.00"}}


def breaks_in(bill):
    return field_breaks({"bill": fields_of(BILL)}, {"bill": fields_of(bill)})


def test_an_output_is_described_by_the_types_of_its_nested_fields():
    assert fields_of(BILL) == {
        "$": "object",
        "$.components": "object",
        "$.components.*": "string",
        "$.days": "integer",
        "$.end": "null",
        "$.lines": "array",
        "$.lines[]": "object",
        "$.lines[].amount": "string",
        "$.lines[].note": "null|string",
    }


@pytest.mark.parametrize(
    ("bill", "expected"),
    [
        ({"items": [BILL]}, "$.days is gone"),
        ([BILL], "$ was object, and is now array"),
        ({name: BILL[name] for name in BILL if name != "end"}, "$.end is gone"),
        (BILL | {"days": "30"}, "$.days was integer, and is now string"),
        (BILL | {"days": 30.0}, "$.days was integer, and is now number"),
        (BILL | {"days": None}, "$.days was integer, and is now null"),
        (BILL | {"lines": []}, "$.lines[].amount is gone"),
        (BILL | {"lines": [{"sum": "1.00", "note": "late"}]}, "$.lines[].amount is gone"),
        (BILL | {"lines": [*LINES, {"amount": None}]}, "$.lines[].amount was string, and is now null|string"),
        (BILL | {"lines": LINES[:1]}, "$.lines[].note was null|string, and is now null"),
        (BILL | {"components": {"gca": 1.0}}, "$.components.* was string, and is now number"),
    ],
)
def test_a_lost_or_retyped_field_is_reported(bill, expected):
    assert f"bill: {expected}" in breaks_in(bill)


@pytest.mark.parametrize(
    "added", [{"total": "3.00"}, {"end": "2025-01-01"}, {"lines": LINES[1:]}, {"components": {"pga": "2.00"}}]
)
def test_a_new_field_or_other_data_passes(added):
    assert breaks_in(BILL | added) == []


def test_a_step_that_was_dropped_from_the_tour_is_reported():
    assert field_breaks({"bill": fields_of(BILL)}, {}) == ["bill is no longer run"]


def test_a_lost_column_is_reported_and_a_new_or_moved_one_is_not():
    old = {"bills": ["from", "to"]}
    assert column_breaks(old, {"bills": ["to", "total", "from"]}) == []
    assert column_breaks(old, {"bills": ["from", "end"]}) == ["bills: the column to is gone"]
    assert len(column_breaks(old, {})) == 2


@pytest.mark.parametrize(
    ("bill", "expected"),
    [
        (BILL | {"total": "3.00", "lines": [line | {"code": "gca"} for line in LINES]}, []),
        (BILL | {"components": {}}, ["$.components.gca is gone"]),
        (BILL | {"days": 30.0}, ["$.days was 30, and is now 30.0"]),
        (BILL | {"lines": LINES * 2}, ["$.lines had 2 items, and now has 4"]),
        (BILL | {"lines": [LINES[0], LINES[1] | {"note": "due"}]}, ["$.lines[1].note was 'late', and is now 'due'"]),
    ],
)
def test_a_stored_value_may_only_gain_fields(bill, expected):
    assert value_breaks(BILL, bill) == expected
