"""Quantity × rate, from the steps that rating explains a line with."""

from citygate_api.rating import ExplainedBill
from citygate_console.printing.working import working, workings_of
from citygate_tariff.bill import Step
from citygate_tariff.explanation import ExplainedLine

OCTOBER, NOVEMBER, DECEMBER = ("2024-10-20", "2024-11-01"), ("2024-11-01", "2024-11-10"), ("2024-11-10", "2024-12-02")
UNUSED = {"line": "", "name": "", "days": 0, "amount": 0, "source": ""}


def step(dates, quantity, rate, unit="Dth", component="base"):
    return Step(start=dates[0], end=dates[1], quantity=quantity, rate=rate, unit=unit, component=component, **UNUSED)


def worked(*steps):
    return working(ExplainedLine.model_construct(steps=list(steps)))


def test_a_line_is_split_only_where_its_own_rates_change():
    assert worked(step(OCTOBER, "4", "0.33"), step(NOVEMBER, "3", "0.74371"), step(DECEMBER, "7.5", "0.74371")) == [
        "Oct 20 to Nov 1: 4 Dth × $0.33",
        "Nov 1 to Dec 2: 10.5 Dth × $0.74371",
    ]


def test_blocks_are_joined_across_another_lines_change_and_take_in_a_flat_rider():
    october = step(OCTOBER, "15", "3"), step(OCTOBER, "5", "2"), step(OCTOBER, "20", "-0.125", component="rider")
    november = step(NOVEMBER, "30", "3"), step(NOVEMBER, "10", "2"), step(NOVEMBER, "40", "-0.125", component="rider")
    assert worked(*october, *november) == ["45 Dth × $2.875", "15 Dth × $1.875"]


def test_a_fixed_charge_shows_its_working_only_when_it_is_prorated():
    assert worked(step(OCTOBER, "0.4", "6.75", "months"), step(NOVEMBER, "0.6", "6.75", "months")) == []
    assert worked(step(OCTOBER, "0.4", "6.75", "months")) == ["0.4 months × $6.75"]


def test_a_bill_that_does_not_price_again_to_its_own_cents_shows_no_working():
    lines = [ExplainedLine.model_construct(steps=[step(OCTOBER, "1", "-0.5", "therms")])]
    assert workings_of(ExplainedBill.model_construct(lines=lines, reproduced=True)) == [["1 therm × −$0.50"]]
    assert workings_of(ExplainedBill.model_construct(lines=lines, reproduced=False)) == []
