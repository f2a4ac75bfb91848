"""Reviews, recalculates and projects plans (ENSTAR §705e(4)(c) and (d))."""

from dataclasses import replace
from datetime import date

from citygate_budget.domain import amounts, notices, reviews
from citygate_budget.domain.location import AccountLocation, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.store.queries.locations import budget_rules, location_of, prices_of
from citygate_budget.store.queries.plans import get_open_plan
from citygate_budget.use_cases.plan_changes import PlanChanges, changing_plans
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.money import Money
from citygate_schemas.records.budget import ReviewKind
from citygate_schemas.rules.budget import BudgetRules

_RECALCULATED = "It was worked out again from your usage history and current rates."


def review_account(tx: Tx, *, account: str, kind: ReviewKind) -> Plan:
    """Review one account's plan now, then project it again."""
    plan, rules = get_open_plan(tx, account), budget_rules(tx)
    location = location_of(tx, tx.account(account), rules)
    with changing_plans(tx) as changes:
        return reproject(changes, review_plan(changes, plan, location, kind, tx.today, prices_of(tx), rules), rules)


def reproject(changes: PlanChanges, plan: Plan, rules: BudgetRules) -> Plan:
    """Keep a plan with a fresh projection; or with none, as one that cannot be estimated still needs an amount."""
    tx = changes.tx
    try:
        location = location_of(tx, tx.account(plan.account), rules)
        return review_plan(changes, plan, location, "projection", tx.today, prices_of(tx), rules)
    except Refusal:
        return changes.keep(plan.without_projection())


def fresh_amount(
    changes: PlanChanges, plan: Plan, location: AccountLocation, day: date, prices: Prices, rules: BudgetRules
) -> Money:
    """The amount for a new year or address. If it cannot be worked out the old one stands, so no money is held up."""
    try:
        return amounts.requote(plan, location, day, prices, rules).amount
    except Refusal as refusal:
        changes.record(plan, "not_estimated", day, refusal.cause)
        return plan.amount


def review_plan(
    changes: PlanChanges,
    plan: Plan,
    location: AccountLocation,
    kind: ReviewKind,
    day: date,
    prices: Prices,
    rules: BudgetRules,
) -> Plan:
    """Review, recalculate or project one plan. A refusal comes before anything is kept or sent."""
    if kind == "recalculation":
        return _recalculate(changes, plan, location, day, prices, rules)
    if reviews.nothing_to_project(plan, location, rules):
        return changes.keep(plan.without_projection())
    projection, was = reviews.project(plan, location, prices, rules), plan.amount
    amount = reviews.reviewed_amount(plan, projection, rules) if kind == "review" else was
    if amount == was:
        return changes.keep(reviews.with_projection(plan, projection, day, rules))
    plan = reviews.with_projection(replace(plan, amount=amount, changes=plan.changes + 1), projection, day, rules)
    why = notices.heading_for(projection.miss(was, rules))
    return changes.announce(plan, "amount_changed", notices.amount_changed(plan, was, why), day)


def _recalculate(
    changes: PlanChanges, plan: Plan, location: AccountLocation, day: date, prices: Prices, rules: BudgetRules
) -> Plan:
    if plan.held or not plan.has_level_bill_left(rules) or reviews.stop_within_year(plan, location, rules):
        return plan
    was, amount = plan.amount, amounts.requote(plan, location, day, prices, rules).amount
    if amount == was:
        return plan
    plan = replace(plan, amount=amount)
    return changes.announce(plan, "amount_changed", notices.amount_changed(plan, was, _RECALCULATED), day)
