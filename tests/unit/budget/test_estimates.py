"""Usage history, projections and reviews."""

from datetime import date, timedelta
from decimal import Decimal as D

import pytest

from citygate_budget.domain import reviews, usage
from citygate_budget.domain.calendar import parse_month
from citygate_budget.domain.location import AccountLocation, MonthCost, Prices
from citygate_budget.domain.usage import PeriodUse
from citygate_schemas.messages.accounts import Account, Terms
from citygate_schemas.periods import add_months, each_day
from citygate_tariff import load_utility
from tests.support.budget_plans import USUAL, cents, g1_bill, plan_of

ENSTAR = load_utility("enstar")
RULES = ENSTAR.rules.budget
PRICES = Prices(ENSTAR.rate_book, ENSTAR.rules.billing_unit)


def months_to(last_end, count, use=USUAL.get):
    ends = [add_months(date.fromisoformat(last_end), -back) for back in reversed(range(count))]
    return [PeriodUse(add_months(end, -1), end, D(use(end.month))) for end in ends]


def location(history, normals=None):
    start = date(2020, 1, 10)
    terms = [Terms(start=start, schedule="G1")]
    account = Account(account="A", customer="A", name="Made-up", premises="A", cycle=10, start=start, terms=terms)
    return AccountLocation(account, history, history[-1].end, normals)


def heading_to_collect(total, months_left):
    last = parse_month("2025-07")
    months = [MonthCost(last - back, date.min, date.min, D(0), D(0)) for back in reversed(range(months_left))]
    return reviews.Projection(months, False, D(1), D(total))


def test_a_gap_breaks_a_run_of_consecutive_months():
    history = months_to("2024-07-10", 20)
    assert usage.consecutive_months(history) == 20
    assert usage.consecutive_months(history[:8] + history[9:]) == 11


def test_twelve_reads_a_few_days_short_of_a_year_are_twelve_months():
    starts = [date(2023, 7, 10) + timedelta(days=30 * n) for n in range(12)]
    assert usage.consecutive_months([PeriodUse(start, start + timedelta(days=30), D(1)) for start in starts]) == 12


def test_a_months_usual_use_is_its_average_over_the_years():
    history = months_to("2023-07-10", 12, lambda _: 100) + months_to("2024-07-10", 12, lambda _: 140)
    assert usage.monthly_use(history, 10).usual(parse_month("2025-01")) == 120


def test_history_read_on_another_day_is_shared_among_the_months_by_days():
    history = [used._replace(quantity=D(2 * (used.end - used.start).days)) for used in months_to("2024-07-25", 24)]
    assert cents(usage.monthly_use(history, 10).usual(parse_month("2025-01"))) == 2 * 31


def test_a_cold_year_is_projected_at_normal_weather():
    """The house burns 1 Ccf a day and 0.1 a degree day. Last year had a fifth more degree days than normal."""
    normal = {f"{day:%m-%d}": D(4 * abs(day.month - 7)) for day in each_day(date(2024, 1, 1), date(2025, 1, 1))}
    history = []
    for start, end, *_ in months_to("2024-07-10", 12):
        cold = sum(normal[f"{day:%m-%d}"] for day in each_day(start, end)) * D("1.2")
        history.append(PeriodUse(start, end, (end - start).days + cold / 10, cold))
    projection = reviews.project(plan_of(), location(history, usage.Normals(normal)), PRICES, RULES)
    # December 10 to January 10: 22 days of 20 degree days, and 9 of 24.
    assert (projection.normal_weather, projection.months[5].usage) == (True, round(31 + (22 * 20 + 9 * 24) / 10))
    assert not reviews.project(plan_of(), location(history), PRICES, RULES).normal_weather


def test_a_projection_uses_rates_that_are_filed_but_not_yet_in_force():
    july = reviews.project(plan_of(), location(months_to("2024-07-10", 12)), PRICES, RULES).months[-1]
    # 40 Ccf with gas at $10.1091 an Mcf is 13.50 + 3.91 + 40.44, and 9 of its 30 days bear the 0.130% charge.
    assert (july.cost, g1_bill(40)) == (D("57.87"), D("51.52"))


def test_half_a_year_of_heavier_use_is_half_believed():
    history = months_to("2024-07-10", 12, lambda _: 100) + months_to("2025-01-10", 6, lambda _: 140)
    plan = plan_of(billed_month=parse_month("2025-01"), first_billed_on=date(2024, 8, 10))
    projection = reviews.project(plan, location(history), PRICES, RULES)
    assert [month.usage for month in projection.months] == [120] * 6


@pytest.mark.parametrize(
    ("to_collect", "months_left", "plan", "amount"),
    [
        ("787.50", 6, {}, 150),  # 5 x 150 leaves a quarter of a payment: within tolerance
        ("787.51", 6, {}, 158),
        ("600.00", 6, {}, 120),
        ("2000.00", 6, {}, 225),  # by half at most
        ("-50.00", 6, {}, 75),
        ("900.00", 6, {"changes": 2}, 150),
        ("900.00", 6, {"held": True}, 150),
        ("900.00", 2, {}, 150),
        ("900.00", 1, {}, 150),
    ],
)
def test_a_review_spreads_the_miss_over_the_level_bills_left(to_collect, months_left, plan, amount):
    assert reviews.reviewed_amount(plan_of(**plan), heading_to_collect(to_collect, months_left), RULES) == amount
