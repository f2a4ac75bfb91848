"""Leaving a plan, and taking it to another location (ENSTAR §705e(6)(b) and (7))."""

from dataclasses import replace
from datetime import date, timedelta

from citygate_budget.domain.billing import Posted, posted
from citygate_budget.domain.calendar import first_month_with_room
from citygate_budget.domain.location import AccountLocation
from citygate_budget.domain.plan import Plan, ReportedStanding
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import add_months
from citygate_schemas.records.budget import EndReason
from citygate_schemas.rules.budget import BudgetRules


def ended(plan: Plan, reason: EndReason, day: date) -> Plan:
    return replace(plan.without_projection(), ended_on=day, end_reason=reason, check_on=None)


def close_out(plan: Plan, reason: EndReason, day: date, actual: Money = ZERO) -> Posted:
    """End a plan, and bill its deferred balance, with `actual` if a bill ends it (§705e(7)(a), (c) and (d)).

    A credit is refunded when service ends, or when a customer who leaves asks for that. Otherwise it pays later bills.
    """
    total = actual + plan.deferred
    refund = reason in ("service_ended", "moved") or (reason == "request" and plan.credit_choice == "refund")
    return posted(ended(plan, reason, day), "exit", actual=actual, billed=total, refund_credit=refund and total < 0)


def last_day_to_pay(plan: Plan, standing: ReportedStanding, rules: BudgetRules) -> date | None:
    """The last day of the cycle after the one in which a budget payment went past due (§705e(7)(a))."""
    cycles, oldest = rules.termination.delinquent_cycles, standing.oldest_past_due_bill_date
    if cycles is None or oldest is None or standing.past_due <= 0 or plan.first_billed_on is None:
        return None
    return add_months(max(oldest, plan.first_billed_on), cycles)


def removal_day(plan: Plan, standing: ReportedStanding, rules: BudgetRules) -> date | None:
    """The day that a delinquent plan ends: some days after the last day to pay, so that word of a payment arrives."""
    last_day = last_day_to_pay(plan, standing, rules)
    return last_day + timedelta(days=rules.termination.grace_days) if last_day else None


def first_month_after_move(plan: Plan, new: AccountLocation, today: date, rules: BudgetRules) -> int:
    """The month of the new address's next bill; or the next plan year's first, if this has no level payment left."""
    first = max(new.next_bill_month(today), plan.first_month)
    first_due = max(first, plan.billed_month + 1)
    with_room = first_month_with_room(first_due, rules.year)
    return first if with_room == first_due else with_room


def balance_may_follow(plan: Plan, first_month: int, rules: BudgetRules) -> bool:
    """Whether level bills of the same plan year are left to take a mover's balance. If not, it is settled."""
    return rules.year.first_month is None or first_month < plan.last_month(rules)
