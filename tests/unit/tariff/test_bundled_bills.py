from datetime import date
from decimal import Decimal as D

import pytest

from citygate_schemas.messages.accounts import Terms
from citygate_schemas.units import Unit
from citygate_tariff import BillingInput, load_utility, price


def priced(utility, schedule, start, end, usage, unit, **terms):
    start, end = date.fromisoformat(start), date.fromisoformat(end)
    agreed = [Terms(start=start, schedule=schedule, values=terms)]
    return price(load_utility(utility).rate_book, BillingInput(start, end, D(usage), unit, agreed))


@pytest.mark.parametrize(
    ("start", "end", "dth", "unrounded"),
    [
        ("2024-12-01", "2024-12-31", "14.9", "134.81818"),
        ("2024-10-17", "2024-11-16", "60", "474.97890"),
        ("2024-08-17", "2024-09-16", "10", "82.93065"),
    ],
)
def test_gs_within_a_season_across_seasons_and_across_versions(start, end, dth, unrounded):
    bill = priced("enbridge-utah", "GS", start, end, dth, Unit.DTH, bsf_category="1")
    assert round(bill.unrounded, 5) == D(unrounded)
    assert bill.total == sum(line.amount for line in bill.lines)


def test_the_gas_cost_adjustment_follows_the_bill_date_without_proration():
    bill = priced("enstar", "G2", "2025-06-16", "2025-07-16", "100", Unit.CCF)
    assert {line.label: line.amount for line in bill.lines}["Gas Cost Adjustment"] == D("101.09")  # 10 Mcf x 10.1091


def test_a_bill_says_when_it_rests_on_an_assumed_figure():
    assert priced("enstar", "G1", "2025-08-01", "2025-08-31", "100", Unit.CCF).assumed
    assert not priced("enstar", "G2", "2025-08-01", "2025-08-31", "100", Unit.CCF).assumed
