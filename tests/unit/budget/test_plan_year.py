"""Level payments, the settlement and exits, as ENSTAR §705e states them."""

from datetime import date
from decimal import Decimal as D
from itertools import pairwise

import pytest
from pydantic import ValidationError

from citygate_budget.domain import amounts, billing, calendar, exits
from citygate_budget.domain.calendar import month_text, parse_month
from citygate_budget.domain.plan import ReportedStanding
from citygate_schemas.rules.budget import BudgetRules
from citygate_tariff import load_utility
from tests.support.budget_plans import charges, plan_of, rated

ENSTAR = load_utility("enstar").rules.budget
UTAH = load_utility("enbridge-utah").rules.budget


def in_july(**fields):
    return plan_of(billed_month=parse_month("2025-06"), first_billed_on=date(2024, 8, 10), **fields)


def billed(plan, *messages):
    due = []
    for message in messages:
        plan, posting = billing.apply_plan(plan, message, ENSTAR)
        due.append((posting.kind, message.net - posting.deferred))
    return plan, due


@pytest.mark.parametrize(("estimate", "amount"), [("1650.00", 150), ("1650.01", 151), ("1649.99", 150), ("-5", 0)])
def test_the_estimate_is_divided_by_eleven_and_rounded_up_to_the_dollar(estimate, amount):
    payments = calendar.payments_left(parse_month("2024-08"), parse_month("2025-07"), ENSTAR.year)
    assert amounts.level_amount(D(estimate), payments, ENSTAR) == amount


def test_utah_divides_by_twelve_over_a_year_of_the_plans_own():
    first = parse_month("2024-10")
    last = calendar.settlement_month(first, UTAH.year)
    assert (month_text(last), calendar.payments_left(first, last, UTAH.year)) == ("2025-09", 12)


@pytest.mark.parametrize(
    ("month", "last"),
    [
        ("2024-08", "2025-07"),
        ("2025-07", "2025-07"),
        ("2017-01", "2017-06"),
        ("2017-07", "2018-07"),
        ("2018-08", "2019-07"),
    ],
)
def test_a_plan_year_ends_in_july_and_that_of_2017_had_thirteen_months(month, last):
    assert month_text(calendar.settlement_month(parse_month(month), ENSTAR.year)) == last


def test_a_year_of_thirteen_months_has_twelve_level_bills():
    plan = plan_of(first_month=parse_month("2017-07"), billed_month=parse_month("2017-06"))
    months = range(parse_month("2017-07"), parse_month("2018-08"))
    _, due = billed(plan, *(charges(rated(f"{month_text(month)}-10", 140)) for month in months))
    assert due == [("level", 150)] * 12 + [("settlement", 13 * 140 - 12 * 150)]


@pytest.mark.parametrize(
    ("today", "is_open"), [("2025-04-30", False), ("2025-05-01", True), ("2025-07-31", True), ("2025-08-01", False)]
)
def test_enrollment_is_open_from_may_1_through_july_31(today, is_open):
    assert (calendar.open_since(ENSTAR.enrollment, date.fromisoformat(today)) is not None) is is_open


def test_a_july_total_of_exactly_175_percent_gets_no_offer():
    _, posting = billing.apply_plan(in_july(deferred=D("212.50")), charges(rated("2025-07-10", 50)), ENSTAR)
    assert (posting.kind, posting.deferred, posting.offer) == ("settlement", D("-212.50"), None)


def test_one_cent_more_is_offered_three_months_for_the_part_above_the_budget_amount():
    _, posting = billing.apply_plan(in_july(deferred=D("212.51")), charges(rated("2025-07-10", 50)), ENSTAR)
    assert (posting.offer.amount, posting.offer.months, posting.deferred_balance) == (D("112.51"), 3, 0)


@pytest.mark.parametrize(
    ("choice", "deferred", "refunded"), [("refund", -80, True), ("carry", -80, False), ("refund", -50, False)]
)
def test_a_credit_left_after_julys_charges_is_refunded_only_by_choice(choice, deferred, refunded):
    plan = in_july(deferred=D(deferred), credit_choice=choice)
    assert billing.apply_plan(plan, charges(rated("2025-07-10", 50)), ENSTAR).posting.refund_credit is refunded


def test_a_bill_from_before_the_plans_first_month_is_left_alone():
    assert billing.apply_plan(plan_of(), charges(rated("2024-07-10", 50)), ENSTAR) is None


def test_a_missing_month_is_made_up_and_a_doubled_one_is_not_billed_twice():
    two_months = charges(rated("2024-09-10", 120, start="2024-07-10"))
    off_cycle, on_cycle = charges(rated("2024-10-01", 70)), charges(rated("2024-10-10", 30, start="2024-10-01"))
    plan, due = billed(plan_of(), two_months, off_cycle, on_cycle)
    assert (due, plan.deferred) == ([("level", 300), ("level", 150), ("level", 0)], 220 - 450)


def test_a_read_moved_across_the_months_end_keeps_its_month():
    plan = plan_of(read_day=1)
    _, due = billed(plan, *(charges(rated(end, 60)) for end in ("2024-08-01", "2024-08-30", "2024-10-01")))
    assert due == [("level", 150)] * 3


def test_when_july_is_missing_the_next_bill_settles_and_the_new_year_is_shorter():
    plan, due = billed(in_july(deferred=D(10)), charges(rated("2025-08-10", 100, start="2025-06-10")))
    renewed = amounts.next_year(plan, ENSTAR)
    assert (due, month_text(renewed.first_month)) == ([("settlement", 110)], "2025-09")


def test_a_rebill_changes_the_deferred_balance_and_not_what_is_due():
    estimate = rated("2024-08-10", 90)
    plan, due = billed(plan_of(), charges(estimate), charges(rated("2024-08-10", 55), [estimate]))
    assert (due, plan.deferred) == ([("level", 150), ("rebill", 0)], 55 - 150)


def test_a_rebill_of_a_settled_year_falls_due_as_it_is():
    old = rated("2024-06-10", 90)
    plan, due = billed(plan_of(first_billed_on=date(2023, 8, 10)), charges(rated("2024-06-10", 55), [old]))
    assert (due, plan.deferred) == ([("rebill", -35)], 0)


def test_a_make_up_bill_is_not_deferred_so_it_keeps_its_own_time_to_pay():
    first = rated("2024-08-10", 90)
    plan, due = billed(plan_of(), charges(first), charges(rated("2024-08-10", 99, make_up_days=90), [first]))
    assert (due[-1], plan.deferred) == (("rebill", 9), 90 - 150)


@pytest.mark.parametrize(("totals", "credits"), [([None], [-400]), ([300], [-190]), ([300, 50], [-190, -210])])
def test_cancelling_a_make_up_bill_credits_at_once_what_it_billed_and_no_more(totals, credits):
    bills = [rated("2024-08-10", 90), rated("2024-08-10", 490, make_up_days=90)]
    bills += [total and rated("2024-08-10", total) for total in totals]
    corrections = (charges(new, [old], on=date(2024, 11, 1)) for old, new in pairwise(bills))
    _, due = billed(plan_of(), charges(bills[0]), *corrections)
    assert [amount for _, amount in due] == [150, 400, *credits]


def test_a_settled_years_make_up_bills_do_not_bring_the_next_years_credits_forward():
    plan, _ = billed(in_july(made_up=D(400)), charges(rated("2025-07-10", 50)))
    august = rated("2025-08-10", 90)
    _, due = billed(amounts.next_year(plan, ENSTAR), charges(august), charges(rated("2025-08-10", 55), [august]))
    assert due[-1] == ("rebill", 0)


def test_a_movers_final_bill_still_asks_for_a_missed_month_before_the_move():
    final = charges(rated("2024-09-08", 120, start="2024-07-10", final=True))
    _, posting = billing.apply_plan(plan_of(), final, ENSTAR, moves_in=parse_month("2024-09"))
    assert posting.deferred == 120 - 150


@pytest.mark.parametrize(
    ("reason", "choice", "deferred", "refunded"),
    [
        ("service_ended", "carry", -70, True),
        ("service_ended", "refund", 70, False),
        ("request", "carry", -70, False),
        ("request", "refund", -70, True),
        ("delinquent", "refund", -70, False),
        ("delinquent", "carry", 70, False),
    ],
)
def test_every_exit_bills_the_whole_deferred_balance(reason, choice, deferred, refunded):
    plan, posting = exits.close_out(plan_of(deferred=D(deferred), credit_choice=choice), reason, date(2025, 1, 5))
    assert (plan.status, plan.deferred, posting.deferred, posting.refund_credit) == ("ended", 0, -deferred, refunded)


@pytest.mark.parametrize(("oldest", "last_day"), [("2024-11-10", "2025-01-10"), ("2024-07-10", "2024-10-10")])
def test_the_two_delinquent_cycles_count_from_the_oldest_unpaid_budget_bill(oldest, last_day):
    standing = ReportedStanding(past_due=D(150), oldest_past_due_bill_date=date.fromisoformat(oldest))
    assert str(exits.last_day_to_pay(in_july(), standing, ENSTAR)) == last_day


@pytest.mark.parametrize(
    ("section", "change", "cause"),
    [
        ("enrollment", {"opens": "02-29"}, "a day that every year has"),
        ("enrollment", {"closes": None}, "both `opens` and `closes`"),
        ("year", {"level_months": 0}, "greater than or equal to 11"),
        ("year", {"first_month": None, "other_years": []}, "needs `year.first_month`"),
        ("amount", {"rounding_step": 0}, "greater than 0"),
    ],
)
def test_rules_that_cannot_work_are_refused(section, change, cause):
    rules = ENSTAR.model_dump()
    with pytest.raises(ValidationError, match=cause):
        BudgetRules.model_validate(rules | {section: rules[section] | change})
