"""Reviews, recalculates and projects plans (ENSTAR §705e(4)(c) and (d))."""

from dataclasses import replace
from datetime import date

from citygate_budget import store
from citygate_budget.books import Books
from citygate_budget.domain import amounts, notices, reviews
from citygate_budget.domain.location import Location, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.messages import ReviewContinues
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import Money
from citygate_schemas.records.budget import ReviewKind
from citygate_schemas.rules.budget import BudgetRules

_RECALCULATED = "It was worked out again from your usage history and current rates."


def start_review(tx: Tx, kind: ReviewKind) -> str:
    review_id = new_id()
    counts = {"plans": 0, "changed": 0, "failed": 0}
    row = {"review_id": review_id, "kind": kind, "date": tx.today, "actor": tx.actor, "finished": False, **counts}
    tx.insert(store.reviews, [row])
    tx.publish(ReviewContinues(utility=tx.utility, review_id=review_id))
    return review_id


def fresh_amount(books: Books, plan: Plan, location: Location, day: date, prices: Prices, rules: BudgetRules) -> Money:
    """For a new year or a new address. If it cannot be worked out the old one stands, so that no money is held up."""
    try:
        return amounts.requote(plan, location, day, prices, rules).amount
    except Refusal as refusal:
        books.record(plan, "not_estimated", day, refusal.cause)
        return plan.amount


def review_plan(
    books: Books, plan: Plan, location: Location, kind: ReviewKind, day: date, prices: Prices, rules: BudgetRules
) -> Plan:
    """A refusal comes before anything is kept or sent."""
    if kind == "recalculation":
        return _recalculate(books, plan, location, day, prices, rules)
    if reviews.nothing_to_project(plan, location, rules):
        return books.keep(plan.without_projection())
    projection, was = reviews.project(plan, location, prices, rules), plan.amount
    amount = reviews.reviewed_amount(plan, projection, rules) if kind == "review" else was
    if amount == was:
        return books.keep(reviews.with_projection(plan, projection, day, rules))
    plan = reviews.with_projection(replace(plan, amount=amount, changes=plan.changes + 1), projection, day, rules)
    why = notices.heading_for(projection.miss(was, rules))
    return books.announce(plan, "amount_changed", notices.amount_changed(plan, was, why), day)


def _recalculate(books: Books, plan: Plan, location: Location, day: date, prices: Prices, rules: BudgetRules) -> Plan:
    if plan.held or not plan.has_level_bill_left(rules) or reviews.stop_within_year(plan, location, rules):
        return plan
    was, amount = plan.amount, amounts.requote(plan, location, day, prices, rules).amount
    if amount == was:
        return plan
    plan = replace(plan, amount=amount)
    return books.announce(plan, "amount_changed", notices.amount_changed(plan, was, _RECALCULATED), day)
