"""Starts reviews on their dates, and works through every plan a share at a time."""

from citygate_budget import store
from citygate_budget.books import open_books
from citygate_budget.domain.location import Prices
from citygate_budget.locations import locations_of, prices_of
from citygate_budget.messages import ReviewContinues
from citygate_budget.reviewing import review_plan, start_review
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal
from citygate_schemas.messages.accounts import DayClosed
from citygate_schemas.messages.rating import RateBookPublished
from citygate_schemas.records.budget import ReviewKind

# Each share costs a trip through the broker, and holds up the utility's bills while it runs.
PLANS_PER_SHARE = 2000

_IS_OPEN = store.plans.c.ended_on.is_(None)
_ANY_OPEN = "SELECT 1 FROM plans WHERE utility = ? AND ended_on IS NULL LIMIT 1"

# The prices of a utility's review under way, since its shares ask for mostly the same ones.
_prices_in_use: dict[str, Prices] = {}


def review_on_schedule(tx: Tx, _: list[DayClosed]) -> None:
    """As a review date opens, a review; as any other month does, fresh projections."""
    if (rules := tx.rules.budget) is None:
        return
    if f"{tx.today:%m-%d}" in rules.reviews.dates:
        _start_if_any_plan(tx, "review")
    elif tx.today.day == 1:
        _start_if_any_plan(tx, "projection")


def project_at_new_rates(tx: Tx, _: list[RateBookPublished]) -> None:
    if tx.rules.budget:
        _start_if_any_plan(tx, "projection")


def _start_if_any_plan(tx: Tx, kind: ReviewKind) -> None:
    if tx.value(_ANY_OPEN):
        start_review(tx, kind)


def continue_review(tx: Tx, messages: list[ReviewContinues]) -> None:
    (share,) = messages
    review = tx.execute(tx.select(store.reviews, review_id=share.review_id)).one()
    query = tx.select(store.plans, _IS_OPEN, store.plans.c.account > share.after)
    plans = [store.plan_of(row) for row in tx.rows(query.order_by(store.plans.c.account).limit(PLANS_PER_SHARE))]
    finished = len(plans) < PLANS_PER_SHARE
    if not finished:
        # Ahead of this share's notices, so that the next need not wait for them to be sent.
        tx.publish(ReviewContinues(utility=tx.utility, review_id=review.review_id, after=plans[-1].account))
    changed = failed = 0
    if rules := tx.rules.budget:
        prices = _prices(tx)
        kind, day, accounts = review.kind, review.date, tx.accounts(plan.account for plan in plans)
        locations = locations_of(tx, accounts.values(), rules, weather=kind != "recalculation")
        with open_books(tx, review.review_id) as books:
            for plan in plans:
                try:
                    after = review_plan(books, plan, locations[plan.account], kind, day, prices, rules)
                    changed += after.amount != plan.amount
                except Refusal as refusal:
                    books.record(plan, "not_estimated", day, refusal.cause)
                    failed += 1
    counts = {"plans": review.plans + len(plans), "changed": review.changed + changed, "failed": review.failed + failed}
    tx.update(store.reviews, [{"review_id": review.review_id, "finished": finished, **counts}])
    if finished:
        _prices_in_use.pop(tx.utility, None)
        if review.kind == "recalculation" and counts["changed"]:
            start_review(tx, "projection")


def _prices(tx: Tx) -> Prices:
    prices = _prices_in_use.get(tx.utility)
    if prices is None or prices.book is not tx.rate_book or prices.unit is not tx.rules.billing_unit:
        prices = _prices_in_use[tx.utility] = prices_of(tx)
    return prices
