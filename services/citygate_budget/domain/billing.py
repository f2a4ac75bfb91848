"""What a plan does to each bill: level payments, corrections and the settlement (ENSTAR §705e(4)(b) and (5)).

Every posting comes from `posted`, so amounts billed plus the deferred balance always equal actual charges.
"""

from dataclasses import replace
from typing import NamedTuple

from citygate_budget.domain.calendar import billing_month
from citygate_budget.domain.plan import Plan
from citygate_schemas.messages.budget import ArrangementOffer, BudgetPosting, PostingKind
from citygate_schemas.messages.rating import Charges, RatedBill
from citygate_schemas.money import ZERO, Money
from citygate_schemas.rules.budget import BudgetRules


class Posted(NamedTuple):
    """A posting, and the plan after it."""

    plan: Plan
    posting: BudgetPosting


def posted(
    plan: Plan,
    kind: PostingKind,
    *,
    actual: Money = ZERO,
    billed: Money = ZERO,
    transferred: Money = ZERO,
    offer: ArrangementOffer | None = None,
    refund_credit: bool = False,
) -> Posted:
    balance = plan.deferred + actual - billed + transferred
    posting = BudgetPosting(
        kind=kind,
        budget_amount=plan.amount,
        deferred=actual - billed,
        transferred=transferred,
        deferred_balance=balance,
        offer=offer,
        refund_credit=refund_credit,
    )
    return Posted(replace(plan, deferred=balance), posting)


def arrangement_offer(total: Money, budget_amount: Money, rules: BudgetRules) -> ArrangementOffer | None:
    """Months to pay the part of a large settlement that is above the budget amount (§705e(4)(b)(i))."""
    if rules.offer is None or total <= budget_amount * (1 + rules.offer.above_percent / 100):
        return None
    return ArrangementOffer(amount=total - budget_amount, months=rules.offer.months)


def apply_plan(plan: Plan, charges: Charges, rules: BudgetRules, moves_in: int | None = None) -> Posted | None:
    """Post charges to a plan. None for those from before its first bill, which fall due as they are.

    From the month `moves_in`, the budget amount is billed at the customer's new address and not here.
    """
    bill, actual = charges.bill, charges.net
    month = max((billing_month(each.end, plan.read_day) for _, each in charges.signed_bills()), default=0)
    is_old = bill is None or any(bill.end <= cancelled.end for cancelled in charges.cancels)
    if is_old:  # after a change of cycle, a period that was billed may look like the next month's
        month = min(month, plan.billed_month)
    if month < plan.first_month:
        if plan.first_billed_on is None and not plan.deferred:
            return None
        return posted(plan, "rebill" if charges.cancels else "settlement", actual=actual, billed=actual)
    plan = replace(plan, first_billed_on=plan.first_billed_on or charges.bill_date)
    new_months = 0 if is_old else month - plan.billed_month
    if moves_in is not None:
        new_months = min(new_months, moves_in - 1 - plan.billed_month)
    if new_months <= 0:
        return _within_billed_months(plan, charges)
    plan = replace(plan, billed_month=plan.billed_month + new_months)
    if plan.billed_month >= plan.last_month(rules):
        return _settle(plan, actual, rules)
    return posted(plan, "level", actual=actual, billed=plan.amount * new_months)


def _within_billed_months(plan: Plan, charges: Charges) -> Posted:
    """Defer charges for months that have had their budget amount.

    A make-up bill is not deferred, since it has its own time to pay (§705a(2)(b)); nor is a credit that undoes one.
    """
    billed = ZERO
    if charges.bill and charges.bill.make_up_days is not None:
        billed = charges.net
    elif charges.cancels and charges.net < 0 < plan.made_up:
        billed = max(charges.net, -plan.made_up)
    plan = replace(plan, made_up=plan.made_up + billed)
    return posted(plan, "rebill" if charges.cancels else "level", actual=charges.net, billed=billed)


def _settle(plan: Plan, actual: Money, rules: BudgetRules) -> Posted:
    total = actual + plan.deferred
    offer = arrangement_offer(total, plan.amount, rules)
    refund = total < 0 and plan.credit_choice == "refund"
    plan = replace(plan, made_up=ZERO)
    return posted(plan, "settlement", actual=actual, billed=total, offer=offer, refund_credit=refund)


def year_is_over(plan: Plan, rules: BudgetRules) -> bool:
    return plan.billed_month >= plan.last_month(rules)


def leaves_the_schedules(plan: Plan, bill: RatedBill, rules: BudgetRules) -> bool:
    """Whether a new month is billed on a schedule that the plan is not offered on (§705e(2)(a))."""
    is_new = billing_month(bill.end, plan.read_day) > plan.billed_month
    return is_new and bill.schedule not in rules.eligibility.schedules
