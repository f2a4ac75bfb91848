"""What the customer is told in writing (ENSTAR §705e(4)(b), (4)(c) and (7))."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

from citygate_budget.domain.calendar import month_name
from citygate_budget.domain.eligibility import may_return_on
from citygate_budget.domain.plan import Plan
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.money import Money, dollars
from citygate_schemas.records.budget import EndReason, Obstacle
from citygate_schemas.rules.budget import BudgetRules

_WHY_ENDED: dict[EndReason, str] = {
    "request": "Your budget plan has ended, as you asked.",
    "delinquent": "Your budget plan has ended because a budget payment stayed past due.",
    "removed": "The utility has ended your budget plan.",
    "service_ended": "Your budget plan has ended with your service.",
    "moved": "Your budget plan has ended at this address, and goes on at your new one.",
    "ineligible": "Your budget plan has ended because it is no longer offered on your rate schedule.",
}


class PlanNotice(NamedTuple):
    kind: str
    subject: str
    text: str


def _terms(plan: Plan, rules: BudgetRules) -> str:
    return (
        f"Your budget amount is {dollars(plan.amount)} a month from your {month_name(plan.billed_month + 1)} bill. "
        f"Your {month_name(plan.last_month(rules))} bill settles the difference from your actual charges."
    )


def enrolled(plan: Plan, rules: BudgetRules) -> PlanNotice:
    text = (
        f"{_terms(plan, rules)} The amount is an estimate, not a guarantee of the year's cost. "
        "The plan renews each year until you tell us in writing to end it."
    )
    return PlanNotice("budget_enrolled", "You are enrolled in the budget plan", text)


def moved_in(plan: Plan, from_account: str, balance: Money, rules: BudgetRules) -> PlanNotice:
    text = f"Your plan has moved from account {from_account}, with a deferred balance of {dollars(balance)}. "
    return PlanNotice("budget_moved", "Your budget plan has moved with you", text + _terms(plan, rules))


def renewed(plan: Plan, rules: BudgetRules) -> PlanNotice:
    return PlanNotice("budget_renewed", "Your budget amount for the new plan year", _terms(plan, rules))


def amount_changed(plan: Plan, was: Money, why: str) -> PlanNotice:
    text = (
        f"Your budget amount changes from {dollars(was)} to {dollars(plan.amount)} a month, "
        f"starting with your {month_name(plan.billed_month + 1)} bill. {why}"
    )
    return PlanNotice("budget_amount_changed", "Your budget amount is changing", text)


def heading_for(miss: Money) -> str:
    side = "short of" if miss > 0 else "above"
    return f"At the old amount, the year's payments would have been about {dollars(abs(miss))} {side} your charges."


def settled(total: Money, posting: BudgetPosting) -> PlanNotice:
    if total >= 0:
        text = f"Your budget plan year is settled: {dollars(total)} is due."
    elif posting.refund_credit:
        text = f"Your budget plan year ends with a credit of {dollars(-total)}. What is not owed will be refunded."
    else:
        text = (
            f"Your budget plan year ends with a credit of {dollars(-total)}. "
            "It will pay your next bills, unless you ask for a refund."
        )
    if offer := posting.offer:
        text += f" You may ask to pay {dollars(offer.amount)} of it over up to {offer.months} months."
    return PlanNotice("budget_settled", "Your budget plan settlement", text)


def at_risk(last_day: date, past_due: Money) -> PlanNotice:
    text = f"{dollars(past_due)} is past due. Your budget plan will end unless it is paid by {last_day}."
    return PlanNotice("budget_at_risk", "Pay to stay on the budget plan", text)


def plan_ended(
    plan: Plan, balance: Money, refund: bool, rules: BudgetRules | None, why: Sequence[Obstacle] = ()
) -> PlanNotice:
    """The notice that a plan has ended. `balance` is the deferred balance that this brought onto the account."""
    sentences = [_WHY_ENDED[plan.end_reason or "removed"]]
    if why:
        sentences.append(f"It could not move with you: {'; '.join(obstacle.text for obstacle in why)}.")
    if balance > 0:
        sentences.append(f"The deferred balance of {dollars(balance)} is now on your account, and is due in full.")
    elif balance < 0:
        rest = "what is left will be refunded" if refund else "then any later bills"
        sentences.append(f"Your credit of {dollars(-balance)} first pays what you owe, and {rest}.")
    if rules and (returns := may_return_on(plan, rules)):
        sentences.append(f"You may enroll again from {returns}.")
    return PlanNotice("budget_ended", "Your budget plan has ended", " ".join(sentences))
