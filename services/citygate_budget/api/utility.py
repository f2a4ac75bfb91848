"""All of a utility's plans: lists, the outlook, and reviews."""

from sqlalchemy import and_

from citygate_budget import store
from citygate_budget.api import shapes, views
from citygate_budget.domain.plan import Status
from citygate_budget.locations import budget_rules
from citygate_budget.reviewing import start_review
from citygate_runtime.auth import ANALYSTS, CLERKS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Condition
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound

routes = Routes("Budget plans")

_plans = store.plans
_HAS_STATUS: dict[Status, Condition] = {
    "pending": and_(_plans.c.ended_on.is_(None), _plans.c.first_billed_on.is_(None)),
    "active": and_(_plans.c.ended_on.is_(None), _plans.c.first_billed_on.is_not(None)),
    "ended": _plans.c.ended_on.is_not(None),
}


@routes.get("/budget-plans", STAFF)
def list_budget_plans(tx: Tx, paging: Paging, status: Status | None = None) -> Page[shapes.BudgetPlanSummary]:
    query = tx.select(_plans, *([_HAS_STATUS[status]] if status else []))
    return paging.page(tx, query, [_plans.c.account], lambda row: views.summary(tx, store.plan_of(row)))


@routes.get("/budget-outlook", STAFF)
def list_large_budget_settlements(tx: Tx, paging: Paging) -> Page[shapes.BudgetPlanSummary]:
    """The plans heading for a large debit or credit when last projected, largest first."""
    query = tx.select(_plans, _plans.c.large_miss.is_not(None))
    order = [_plans.c.large_miss, _plans.c.account]
    return paging.page(tx, query, order, lambda row: views.summary(tx, store.plan_of(row)), newest_first=True)


@routes.get("/budget-entries", STAFF)
def list_budget_entries(tx: Tx, paging: Paging) -> Page[shapes.BudgetEntry]:
    """Every plan's entries, by account and in order."""
    order = [store.entries.c.account, store.entries.c.number]
    return paging.page(tx, tx.select(store.entries), order, shapes.BudgetEntry.model_validate)


@routes.post("/budget-reviews", CLERKS | ANALYSTS, status_code=202)
def start_budget_review(tx: Tx, order: shapes.BudgetReviewOrder) -> shapes.BudgetReview:
    """Go through every open plan, in the background.

    A `review` changes the amounts that are off course, within the rules' limits. A `recalculation` sets each amount
    afresh from history and current rates. A `projection` changes no amount.
    """
    budget_rules(tx)
    if running := tx.first(tx.select(store.reviews, kind=order.kind, date=tx.today, finished=False)):
        raise Conflict(f"today's {order.kind} {running.review_id} has not finished")
    return get_budget_review(tx, start_review(tx, order.kind))


@routes.get("/budget-reviews", STAFF)
def list_budget_reviews(tx: Tx, paging: Paging) -> Page[shapes.BudgetReview]:
    """Newest first."""
    order = [store.reviews.c.review_id]
    return paging.page(tx, tx.select(store.reviews), order, shapes.BudgetReview.model_validate, newest_first=True)


@routes.get("/budget-reviews/{review_id}", STAFF)
def get_budget_review(tx: Tx, review_id: str) -> shapes.BudgetReview:
    if row := tx.first(tx.select(store.reviews, review_id=review_id)):
        return shapes.BudgetReview.model_validate(row)
    raise NotFound(f"there is no budget review {review_id!r}")


@routes.get("/budget-reviews/{review_id}/events", STAFF)
def list_budget_review_events(tx: Tx, review_id: str, paging: Paging) -> Page[shapes.BudgetEvent]:
    """The amounts that a review changed, and the plans that it could not estimate."""
    query = tx.select(store.events, review_id=get_budget_review(tx, review_id).review_id)
    order = [store.events.c.account, store.events.c.event_id]
    return paging.page(tx, query, order, shapes.BudgetEvent.model_validate)
