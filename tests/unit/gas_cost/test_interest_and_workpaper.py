from decimal import Decimal as D

import pytest
from hypothesis import given, strategies as st

from citygate_gas_cost.domain.allocation import allocate
from citygate_gas_cost.domain.interest import interest_base, interest_on, monthly_factor, published_percent
from citygate_gas_cost.domain.workpaper import Workpaper, figure
from citygate_schemas.rules.gas_cost import InterestRules
from citygate_tariff import load_utility

AVERAGE = InterestRules(source="a test", series="x", base="average", compounding="monthly", monthly_factor="twelfths")


@pytest.mark.parametrize(
    ("month", "opening", "activity", "interest"),
    [("2010-03", "-6944976.47", "994970.38", "-5372.91"), ("2011-08", "-644227.62", "138167.26", "-479.29")],
)
def test_avistas_published_interest_on_the_average_balance(month, opening, activity, interest):
    base = interest_base(D(opening), D(0), [(D(activity), None)], AVERAGE)
    assert interest_on(base, monthly_factor(D(1), month, AVERAGE)) == D(interest)


def test_fercs_published_monthly_factors():
    rules = load_utility("wa-rule19").rules.gas_cost.pga.interest
    factors = [monthly_factor(published_percent(rules, m), m, rules) for m in ("2025-04", "2025-05", "2025-06")]
    assert factors == [D("0.0062"), D("0.0064"), D("0.0062")]


def test_on_the_opening_balance_a_months_own_activity_bears_nothing():
    assert interest_base(D(100), D(0), [(D(50), None)], AVERAGE.model_copy(update={"base": "opening"})) == 100


def test_exactly_half_a_cent_of_interest_rounds_up():
    assert interest_on(D(6), monthly_factor(D(1), "2025-01", AVERAGE)) == D("0.01")


@given(st.decimals(-(10**9), 10**9, places=2), st.lists(st.integers(1, 10**6), min_size=1, max_size=6))
def test_an_allocation_loses_no_cent_and_gives_each_class_its_share(amount, weights):
    parts = allocate(amount, {str(n): D(weight) for n, weight in enumerate(weights)}).values()
    assert sum(parts) == amount
    assert all(abs(part - amount * w / sum(weights)) < D("0.01") for part, w in zip(parts, weights, strict=True))


def test_a_formula_is_bracketed_as_its_arithmetic_was():
    paper = Workpaper()
    a, b, c = (paper.line("Input", amount=figure(value)).amount for value in (12, 3, 2))
    for result, value, formula in [
        (a - (b - c), 11, "a-(b-c)"),
        (a / (b * c), 2, "a/(b*c)"),
        ((a + b) * -c, -30, "(a+b)*(-c)"),
        (-(a + b), -15, "-(a+b)"),
    ]:
        named = result.formula.replace("[1.amount]", "a").replace("[2.amount]", "b").replace("[3.amount]", "c")
        assert (result.value, named) == (value, formula)
