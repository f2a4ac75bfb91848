"""Both sides of each threshold of ENSTAR §702."""

from datetime import date
from decimal import Decimal as D

import pytest

from citygate_metering.domain.meter_tests import corrected, deposit_is_returned, due_date, is_worth_adjusting, remedy
from citygate_metering.domain.meters import pressure_factor
from citygate_tariff import load_utility

METERING = load_utility("enstar").rules.metering
RULES = METERING.meter_tests
TESTED = date(2025, 8, 15)
SIX_MONTHS, THREE_MONTHS = date(2025, 2, 15), date(2025, 5, 15)
LONG_AGO, LATELY = date(2024, 9, 1), date(2025, 7, 1)


@pytest.mark.parametrize(
    ("accuracy", "service_class", "error_since", "expected"),
    [
        ("101", "residential", None, None),
        ("101.01", "residential", None, ("refund", SIX_MONTHS)),
        ("101.01", "commercial", LONG_AGO, ("refund", LONG_AGO)),
        ("101.01", "residential", LATELY, ("refund", LATELY)),
        ("75", "residential", None, None),
        ("74.99", "residential", None, ("back_bill", THREE_MONTHS)),
        ("0", "residential", LONG_AGO, ("back_bill", THREE_MONTHS)),
        ("0", "residential", LATELY, ("back_bill", LATELY)),
        ("98", "commercial", None, None),
        ("97.99", "commercial", None, ("back_bill", THREE_MONTHS)),
        ("97.99", "commercial", LONG_AGO, ("back_bill", LONG_AGO)),
        ("97.99", "residential", None, None),
    ],
)
def test_who_is_refunded_or_back_billed_and_from_when(accuracy, service_class, error_since, expected):
    assert remedy(D(accuracy), service_class, TESTED, error_since, RULES) == expected


@pytest.mark.parametrize(
    ("accuracy", "tampering", "returned"),
    [("101", False, False), ("101.01", False, True), ("99", False, False), ("98.99", False, True), ("90", True, False)],
)
def test_the_deposit_is_returned_beyond_one_percent_unless_there_was_tampering(accuracy, tampering, returned):
    assert deposit_is_returned(D(accuracy), tampering, RULES) is returned


def test_nothing_under_a_dollar_is_refunded_or_billed():
    assert [is_worth_adjusting(D(a), RULES) for a in ("0.99", "1.00", "-0.99", "-1.00")] == [False, True, False, True]


def test_1020_ccf_on_a_meter_that_tests_102_percent_is_1000():
    assert corrected(D(1020), D(102)) == 1000


def test_the_customer_gives_fifteen_days_notice():
    assert due_date(date(2025, 8, 1), RULES) == date(2025, 8, 16)


def test_only_gas_above_the_standard_pressure_is_corrected():
    assert pressure_factor(D("0.25"), METERING.pressure) == 1
    assert pressure_factor(D(2), METERING.pressure) == D("1.1195")  # (14.4 + 2) / 14.65
