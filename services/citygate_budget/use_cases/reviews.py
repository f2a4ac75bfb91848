"""Reviews, recalculates and projects plans: one, or all of them a share at a time (ENSTAR §705e(4)(c) and (d))."""

from dataclasses import replace
from datetime import date

from citygate_budget.domain import amounts, notices, reviews
from citygate_budget.domain.location import AccountLocation, Prices
from citygate_budget.domain.plan import Plan
from citygate_budget.messages import ReviewContinues
from citygate_budget.store.plans import add_progress, add_review
from citygate_budget.store.queries.locations import budget_rules, location_of, locations_of, prices_of
from citygate_budget.store.queries.plans import (
    get_open_plan,
    get_review,
    has_open_plans,
    open_plans_after,
    running_review_id,
)
from citygate_budget.use_cases.plan_changes import PlanChanges, changing_plans
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.base import new_id
from citygate_schemas.money import Money
from citygate_schemas.records.budget import ReviewKind
from citygate_schemas.rules.budget import BudgetRules

_RECALCULATED = "It was worked out again from your usage history and current rates."
# Each share costs a trip through the broker, and holds up the utility's bills while it runs.
PLANS_PER_SHARE = 2000

# The prices of a utility's review under way, since its shares ask for mostly the same ones.
_prices_in_use: dict[str, Prices] = {}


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


def start_review(tx: Tx, kind: ReviewKind) -> str:
    """Start a review on request, unless today's of that kind is still running. Returns its id."""
    budget_rules(tx)
    if running := running_review_id(tx, kind):
        raise Conflict(f"today's {kind} {running} has not finished", code="budget_review_running")
    return _start(tx, kind)


def review_on_schedule(tx: Tx) -> None:
    """Start a review as a review date opens, or fresh projections as any other month does."""
    if (rules := tx.rules.budget) is None:
        return
    if f"{tx.today:%m-%d}" in rules.reviews.dates:
        _start_if_any_plan(tx, "review")
    elif tx.today.day == 1:
        _start_if_any_plan(tx, "projection")


def project_at_new_rates(tx: Tx) -> None:
    if tx.rules.budget:
        _start_if_any_plan(tx, "projection")


def _start_if_any_plan(tx: Tx, kind: ReviewKind) -> None:
    if has_open_plans(tx):
        _start(tx, kind)


def _start(tx: Tx, kind: ReviewKind) -> str:
    review_id = new_id()
    add_review(tx, review_id, kind)
    tx.publish(ReviewContinues(utility=tx.utility, review_id=review_id))
    return review_id


def continue_review(tx: Tx, *, review_id: str, after: str) -> None:
    """Review the next share of plans: those whose accounts follow `after`."""
    review, plans = get_review(tx, review_id), open_plans_after(tx, after, PLANS_PER_SHARE)
    finished = len(plans) < PLANS_PER_SHARE
    if not finished:
        # Ahead of this share's notices, so that the next need not wait for them to be sent.
        tx.publish(ReviewContinues(utility=tx.utility, review_id=review_id, after=plans[-1].account))
    changed = failed = 0
    if rules := tx.rules.budget:
        prices = _prices(tx)
        kind, day, accounts = review.kind, review.date, tx.accounts(plan.account for plan in plans)
        locations = locations_of(tx, accounts.values(), rules, weather=kind != "recalculation")
        with changing_plans(tx, review_id) as changes:
            for plan in plans:
                try:
                    reviewed = review_plan(changes, plan, locations[plan.account], kind, day, prices, rules)
                    changed += reviewed.amount != plan.amount
                except Refusal as refusal:
                    changes.record(plan, "not_estimated", day, refusal.cause)
                    failed += 1
    add_progress(tx, review, plans=len(plans), changed=changed, failed=failed, finished=finished)
    if finished:
        _prices_in_use.pop(tx.utility, None)
        if review.kind == "recalculation" and review.changed + changed:
            _start(tx, "projection")


def _prices(tx: Tx) -> Prices:
    prices = _prices_in_use.get(tx.utility)
    if prices is None or prices.book is not tx.rate_book or prices.unit is not tx.rules.billing_unit:
        prices = _prices_in_use[tx.utility] = prices_of(tx)
    return prices
