"""The months between a filing's balance date and its effective date, in which the old factor goes on billing."""

from decimal import Decimal as D

import pytest

from citygate_api import gas_cost
from tests.support.gas_books import (
    allocator,
    charges,
    close,
    draft,
    enter,
    entry,
    factor,
    file,
    forecast,
    jump_to,
    rate,
    sales,
)

COMMODITY = {"item": "commodity", "amount": 400}


def bill(system, api, on, schedule, therms, **components):
    system.publish(charges(api, f"B-{on}", on, schedule, therms, **components))
    api.settle()


def close_through(api, month):
    api.json(gas_cost.close_gas_cost_month({"month": month, "catch_up": True}))


def told(filing, text):
    return any(text in note for note in filing["notes"])


@pytest.fixture
def pga(embedded):
    """$100 is surcharged at $0.10 from November 2027. By August, 850 therms have left $15 for the last two months."""
    api = embedded.load("wa-rule19", "2027-09-01")
    enter(api, entry("2027-08", "opening_balance", 100), interest_rates=[rate("ferc", "2027-08", "2028-12", 0)])
    close(api, "2027-08")
    for period in ("2027-11", "2028-11"):
        forecast(api, period, COMMODITY, *sales(RS=1000))
    file(api, draft(api, "annual", "2027-11-01"))
    bill(embedded, api, "2027-09-15", "RS", 50, delivery="21")
    bill(embedded, api, "2027-10-15", "RS", 100, delivery="42")
    bill(embedded, api, "2028-01-15", "RS", 850, pga_commodity_amortization="85")
    jump_to(embedded, api, "2028-10-01")
    close_through(api, "2028-08")
    return api


def amortization(filing):
    return factor(filing, "pga_commodity_amortization", "RS")


def test_what_the_old_surcharge_will_collect_is_not_charged_again(pga):
    drafted = draft(pga, "annual", "2028-11-01")
    assert amortization(drafted) == 0
    assert told(drafted, "estimated and taken off")
    assert not told(drafted, "whatever the season")


def test_a_closed_month_after_the_balance_date_counts_as_billed(embedded, pga):
    bill(embedded, pga, "2028-09-15", "RS", 80, pga_commodity_amortization="8")
    before_close = draft(pga, "annual", "2028-11-01")
    close(pga, "2028-09")
    assert amortization(before_close) == 0
    for through in ("2028-08", "2028-09"):  # 15 - 8 - 10 is owed to customers
        assert amortization(draft(pga, "annual", "2028-11-01", through=through)) == D("-0.003")


def test_a_surcharge_that_ends_in_the_gap_is_counted_only_until_then(pga):
    assert amortization(draft(pga, "annual", "2029-02-01", forecast="2028-11")) == 0


def test_a_balance_adjustment_replaces_the_estimate_and_is_questioned_when_it_is_used_again(pga):
    forecast(pga, "2028-11", COMMODITY, {"item": "balance_adjustment", "amount": -12}, *sales(RS=1000))
    drafted = draft(pga, "annual", "2028-11-01")
    assert amortization(drafted) == D("0.003")
    assert told(drafted, "-$12.00 for 191-commodity is used in place of the estimate of -$15.00")
    assert not told(drafted, "counted twice")
    assert told(draft(pga, "annual", "2028-12-01", forecast="2028-11"), "balance_adjustment is counted twice")


@pytest.mark.parametrize(("mechanism", "owed"), [("non_firm", -3650), ("lpco", 3650)])
def test_with_no_bills_of_a_year_before_the_estimate_spreads_the_forecast_by_days(embedded, mechanism, owed):
    api = embedded.load("rge", "2025-04-01")
    enter(
        api,
        entry("2025-03", "opening_balance", owed, mechanism=mechanism),
        entry("2025-03", "embedded_revenue", 0),
        allocators=allocator("uncollectible", "2025-01", SC1=1),
        interest_rates=[rate(series, "2025-01", "2025-12", 0) for series in ("deposit", "cost_of_capital")],
    )
    close(api, "2025-03")
    forecast(api, "2025-05", *sales(SC1=365_000), mechanism=mechanism)
    first = file(api, draft(api, "annual", "2025-05-01", mechanism=mechanism))
    again = {"mechanism": mechanism, "forecast": "2025-05"}

    drafted = draft(api, "revision", "2025-07-13", **again)
    assert factor(drafted, mechanism, "SC1") == factor(first, mechanism, "SC1") * D("0.8")  # 73 of 365 days are billed
    assert told(drafted, "whatever the season")
    in_its_place = draft(api, "annual", "2025-07-13", supersedes=first["filing"], **again)
    assert factor(in_its_place, mechanism, "SC1") == D(owed) / 365_000
