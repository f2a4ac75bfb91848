"""All of a utility's plans: lists, the outlook, and reviews."""

from sqlalchemy import and_

from citygate_api import budget as contract
from citygate_api.budget.records import BudgetEntry, BudgetEvent, BudgetPlanSummary, BudgetReview, BudgetReviewOrder
from citygate_api.endpoint import Page
from citygate_budget import store
from citygate_budget.api import views
from citygate_budget.locations import budget_rules
from citygate_budget.reviewing import start_review
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Condition
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.records.budget import PlanStatus

router = Router()

_plans = store.plans
_HAS_STATUS: dict[PlanStatus, Condition] = {
    "pending": and_(_plans.c.ended_on.is_(None), _plans.c.first_billed_on.is_(None)),
    "active": and_(_plans.c.ended_on.is_(None), _plans.c.first_billed_on.is_not(None)),
    "ended": _plans.c.ended_on.is_not(None),
}


@router.serve(contract.list_budget_plans)
def list_budget_plans(tx: Tx, paging: Pager, status: PlanStatus | None = None) -> Page[BudgetPlanSummary]:
    query = tx.select(_plans, *([_HAS_STATUS[status]] if status else []))
    return paging.page(tx, query, [_plans.c.account], lambda row: views.summary(tx, store.plan_of(row)))


@router.serve(contract.list_large_budget_settlements)
def list_large_budget_settlements(tx: Tx, paging: Pager) -> Page[BudgetPlanSummary]:
    query = tx.select(_plans, _plans.c.large_miss.is_not(None))
    order = [_plans.c.large_miss, _plans.c.account]
    return paging.page(tx, query, order, lambda row: views.summary(tx, store.plan_of(row)), newest_first=True)


@router.serve(contract.list_budget_entries)
def list_budget_entries(tx: Tx, paging: Pager) -> Page[BudgetEntry]:
    order = [store.entries.c.account, store.entries.c.number]
    return paging.page(tx, tx.select(store.entries), order, BudgetEntry.model_validate)


@router.serve(contract.start_budget_review)
def start_budget_review(tx: Tx, order: BudgetReviewOrder) -> BudgetReview:
    budget_rules(tx)
    if running := tx.first(tx.select(store.reviews, kind=order.kind, date=tx.today, finished=False)):
        raise Conflict(f"today's {order.kind} {running.review_id} has not finished")
    return get_budget_review(tx, start_review(tx, order.kind))


@router.serve(contract.list_budget_reviews)
def list_budget_reviews(tx: Tx, paging: Pager) -> Page[BudgetReview]:
    order = [store.reviews.c.review_id]
    return paging.page(tx, tx.select(store.reviews), order, BudgetReview.model_validate, newest_first=True)


@router.serve(contract.get_budget_review)
def get_budget_review(tx: Tx, review_id: str) -> BudgetReview:
    if row := tx.first(tx.select(store.reviews, review_id=review_id)):
        return BudgetReview.model_validate(row)
    raise NotFound(f"there is no budget review {review_id!r}")


@router.serve(contract.list_budget_review_events)
def list_budget_review_events(tx: Tx, paging: Pager, review_id: str) -> Page[BudgetEvent]:
    query = tx.select(store.events, review_id=get_budget_review(tx, review_id).review_id)
    order = [store.events.c.account, store.events.c.event_id]
    return paging.page(tx, query, order, BudgetEvent.model_validate)
