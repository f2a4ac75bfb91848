"""All of a utility's plans: lists, the outlook, and reviews."""

from citygate_api import Page, budget as contract
from citygate_api.budget.records import BudgetEvent, BudgetPlanSummary, BudgetReview, BudgetReviewOrder
from citygate_budget.api.answers import plan_summary
from citygate_budget.domain.plan import Plan
from citygate_budget.store.queries.plans import (
    all_entries,
    events_of_review,
    get_review,
    latest_reviews,
    plans_by_account,
    plans_by_large_miss,
)
from citygate_budget.use_cases import reviews
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.records.budget import PlanStatus

router = Router()
router.forward(contract.list_budget_entries, all_entries)
router.forward(contract.list_budget_reviews, latest_reviews)
router.forward(contract.get_budget_review, get_review)


def _summaries(tx: Tx, plans: Page[Plan]) -> Page[BudgetPlanSummary]:
    return Page(items=[plan_summary(tx, plan) for plan in plans.items], next=plans.next)


@router.serve(contract.list_budget_plans)
def list_budget_plans(tx: Tx, paging: Pager, status: PlanStatus | None = None) -> Page[BudgetPlanSummary]:
    return _summaries(tx, plans_by_account(tx, paging, status))


@router.serve(contract.list_large_budget_settlements)
def list_large_budget_settlements(tx: Tx, paging: Pager) -> Page[BudgetPlanSummary]:
    return _summaries(tx, plans_by_large_miss(tx, paging))


@router.serve(contract.start_budget_review)
def start_budget_review(tx: Tx, order: BudgetReviewOrder) -> BudgetReview:
    return get_review(tx, reviews.start_review(tx, order.kind))


@router.serve(contract.list_budget_review_events)
def list_budget_review_events(tx: Tx, paging: Pager, review_id: str) -> Page[BudgetEvent]:
    return events_of_review(tx, paging, get_review(tx, review_id).review_id)
