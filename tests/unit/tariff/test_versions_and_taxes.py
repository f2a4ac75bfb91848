from datetime import date
from decimal import Decimal as D

import pytest

from citygate_schemas.errors import Refusal
from citygate_schemas.messages.gas_cost import Factor
from citygate_schemas.units import Unit
from citygate_tariff import NoRate, RateBook, bundled_utilities, check_terms, explain, price
from tests.support.tariffs import amounts, book_of, flat_rate, made_up_book, period_of, terms_of, utah

ACROSS = ("2025-01-21", "2025-02-20")  # 11 days of January and 19 of February


def therms(book, usage, dates=ACROSS, terms=None, **facts):
    return price(book, period_of(terms or terms_of("R"), usage, dates, Unit.THERM, **facts))


def factor(code, rate, effective, **fields):
    return Factor(code=code, rate=rate, unit=Unit.THERM, effective=effective, source="a filing", **fields)


def test_a_rate_change_shares_days_and_usage_and_does_not_double_the_fee():
    book = made_up_book(flat_rate(), flat_rate("2025-02-01", rate="2.00"))
    fee, gas = explain(book, period_of(terms_of("R"), 30, ACROSS, Unit.THERM)).lines
    assert fee.amount == 10
    assert [(step.days, step.quantity, step.rate, step.version) for step in gas.steps] == [
        (11, 11, 1, "R 2020-01-01"),
        (19, 19, 2, "R 2025-02-01"),
    ]


@pytest.mark.parametrize(("basis", "gas"), [("service_days", 49), ("read_date", 60), ("bill_date", 90)])
def test_a_component_applies_by_service_days_read_date_or_bill_date(basis, gas):
    dated = [("2020-01-01", "1.00"), ("2025-02-01", "2.00"), ("2025-02-22", "3.00")]
    book = made_up_book(*(flat_rate(day, rate, gas={"applies_by": basis}) for day, rate in dated))
    assert amounts(therms(book, 30, bill_date=date(2025, 2, 23))) == {"Fee": 10, "Gas": gas}


@pytest.mark.parametrize(("old", "new"), [("service_days", "bill_date"), ("bill_date", "service_days")])
def test_a_component_that_changes_its_basis_is_charged_once(old, new):
    book = made_up_book(flat_rate(gas={"applies_by": old}), flat_rate("2025-02-01", gas={"applies_by": new}))
    assert amounts(therms(book, 30))["Gas"] == 30


def test_a_higher_revision_corrects_a_version():
    assert therms(made_up_book(flat_rate(rate="5", revision=2), flat_rate()), 30).total == 160


def test_a_version_that_has_ended_prices_nothing():
    with pytest.raises(NoRate, match="its last ended on 2025-02-01"):
        therms(made_up_book(flat_rate(until="2025-02-01")), 30)


def test_a_change_of_terms_splits_the_fee_by_days():
    bill = utah([terms_of("GS", bsf_category=1), terms_of("GS", "2025-01-11", bsf_category=2)], 0)
    assert bill.total == D("14.42")  # 6.75 / 3 + 18.25 x 2 / 3


def test_a_factor_by_service_days_is_prorated_and_stops_at_its_until():
    rider = {"kind": "factor", "code": "rider", "label": "Rider", "source": "§4", "applies_by": "service_days"}
    book = made_up_book(flat_rate(more=[rider]))
    book = book.model_copy(update={"factors": [factor("rider", 1, "2024-01-01", until="2025-02-01")]})
    assert amounts(therms(book, 30))["Rider"] == 11


def test_a_filed_factor_wins_over_the_folders_and_a_particular_one_over_a_general_one():
    factors = [
        factor("gsra_current", "0.02", "2025-01-01", filing="F1", terms={"company_capacity": "no"}, schedules=["1A"]),
        factor("gsra_current", "0.01", "2025-01-01", filing="F1"),
        factor("gsra_current", "0.09", "2025-01-01"),
    ]
    book = book_of("washington-gas").model_copy(update={"factors": factors})

    def gsra(schedule, **terms):
        return therms(book, 100, terms=terms_of(schedule, **terms)).lines[1].components["gsra_current"]

    assert (gsra("1"), gsra("1A"), gsra("1A", company_capacity="yes")) == (1, 2, 1)


def test_a_rider_is_folded_into_another_line_and_still_accounted_for():
    book = book_of("rge").model_copy(update={"factors": [factor("lpco", "0.002097", "2025-01-01")]})
    bill = therms(book, 1000, terms=terms_of("SC1"))
    (line,) = (line for line in bill.lines if line.label == "Transition Charge")
    assert (line.amount, line.components) == (D("3.10"), {"transition": D("1.00"), "lpco": D("2.10")})
    assert amounts(bill)["Delivery Charge"] == round(97 * D("0.35497") + 400 * D("0.33763") + 500 * D("0.30149"), 2)


def test_a_short_period_in_washington_state_carries_the_full_basic_charge():
    assert therms(book_of("wa-rule19"), 0, ("2025-01-01", "2025-01-06"), terms_of("RS")).total == D("9.50")


@pytest.mark.parametrize("utility", bundled_utilities())
def test_a_rate_book_survives_json(utility):
    assert RateBook.model_validate_json(book_of(utility).model_dump_json()) == book_of(utility)


def tax(code, **fields):
    return {"code": code, "label": code, "source": "a statute", **fields}


@pytest.mark.parametrize(
    ("taxes", "expected"),
    [
        ([tax("a", percent="5")], {"a": "5.00"}),
        ([tax("a", per_unit="0.5", unit="dth")], {"a": "4.50"}),
        ([tax("a", percent="10"), tax("b", percent="5", also_on=["a"])], {"a": "10.00", "b": "5.50"}),
        ([tax("a", percent="20", gross_up=True)], {"a": "25.00"}),
        ([tax("a", percent="2"), tax("b", percent="6", less=["a"])], {"a": "2.00", "b": "4.00"}),
        ([tax("a", percent="7"), tax("b", percent="6", less=["a"])], {"a": "7.00", "b": "0.00"}),
        ([tax("a", percent="5", classes=["commercial"]), tax("b", percent="5", except_schedules=["R"])], {}),
        ([tax("a", percent="5", until="2025-02-20"), tax("a", percent="6", effective="2025-02-20")], {"a": "6.00"}),
    ],
)
def test_taxes_on_a_bill_of_100_dollars(taxes, expected):
    book = made_up_book(flat_rate(), taxes={"town": {"name": "Made-up Town", "taxes": taxes}})
    bill = therms(book, 90, jurisdiction="made-up town")
    assert {line.label: str(line.amount) for line in bill.lines if line.kind == "tax"} == expected
    assert bill.total == 100 + sum(map(D, expected.values()))


def test_a_tax_is_rounded_once_on_the_sum_of_the_printed_lines():
    book = made_up_book(flat_rate(fee="0.05"), taxes={"town": {"name": "Town", "taxes": [tax("a", percent="10")]}})
    bill = therms(book, "0.045", jurisdiction="town")
    assert amounts(bill) == {"Fee": D("0.05"), "Gas": D("0.05"), "a": D("0.01")}  # line by line would give 0.02
    assert bill.unrounded == D("0.1045")


def test_utahs_franchise_fee_is_credited_against_the_energy_tax_and_exemptions_hold():
    def taxes(**terms):
        bill = utah(terms_of("GS", bsf_category=4, **terms), 0, jurisdiction="sample-city")
        return {code: str(line.amount) for line in bill.lines[4:] for code in line.components}

    # On 420.25: 2%; 6% less the fee; then 1.25% and 2% of 428.66.
    city = {"franchise_fee": "8.41", "municipal_energy_tax": "16.81"}
    assert taxes() == {**city, "local_sales_tax": "5.36", "state_sales_tax": "8.57"}
    assert taxes(tax_exempt="local_sales_tax, state_sales_tax") == city
    assert taxes(tax_exempt="all") == {}


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"bsf_catgory": "1"}, "did you mean bsf_category"),
        ({"bsf_category": "1", "manual_read": "maybe"}, "one of yes, no"),
        ({"bsf_category": "1", "rates_on": "soon"}, "a date"),
        ({"bsf_category": "1", "tax_exempt": "yes"}, "tax_exempt takes all"),
        ({}, "needs the term bsf_category"),
    ],
)
def test_bad_terms_are_refused_when_service_starts(values, cause):
    with pytest.raises(Refusal, match=cause):
        check_terms(book_of(), terms_of("GS", **values))


def test_another_services_term_passes_unless_the_check_is_strict():
    terms = terms_of("GS", bsf_category=1, daily_metered="yes", read_every_months=2, bill_every_months=2)
    check_terms(book_of(), terms)
    with pytest.raises(Refusal, match="there is no term 'bill_every_months'"):
        check_terms(book_of(), terms, strict=True)


@pytest.mark.parametrize(("rate", "amount"), [("0.05", "0.03"), ("-0.05", "-0.03"), ("0.049999", "0.02")])
def test_half_a_cent_that_is_shared_in_thirds_still_rounds_up(rate, amount):
    book = made_up_book(*(flat_rate(f"2025-01-{day}", rate) for day in ("01", "11", "21")))
    assert str(amounts(price(book, period_of(terms_of("R"), "0.5", unit=Unit.THERM)))["Gas"]) == amount
