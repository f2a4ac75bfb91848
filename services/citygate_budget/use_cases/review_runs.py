"""Starts reviews of all a utility's plans, and works through them a share at a time."""

from citygate_budget.domain.location import Prices
from citygate_budget.messages import ReviewContinues
from citygate_budget.store.queries.locations import budget_rules, locations_of, prices_of
from citygate_budget.store.queries.plans import has_open_plans, open_plans_after
from citygate_budget.store.queries.reviews import get_review, running_review_id
from citygate_budget.store.reviews import add_progress, add_review
from citygate_budget.use_cases.plan_changes import changing_plans
from citygate_budget.use_cases.reviews import review_plan
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.base import new_id
from citygate_schemas.records.budget import ReviewKind

# Each share costs a trip through the broker, and holds up the utility's bills while it runs.
PLANS_PER_SHARE = 2000

# The prices of a utility's review under way, since its shares ask for mostly the same ones.
_prices_in_use: dict[str, Prices] = {}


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
