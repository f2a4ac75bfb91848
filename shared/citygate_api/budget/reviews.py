"""All of a utility's plans: lists, the outlook, and reviews."""

from citygate_api.budget.records import BudgetEntry, BudgetEvent, BudgetPlanSummary, BudgetReview, BudgetReviewOrder
from citygate_api.endpoint import Page, Routes
from citygate_api.roles import ANALYSTS, CLERKS, STAFF
from citygate_schemas.records.budget import PlanStatus

_route = Routes("budget", "Budget plans")


@_route.paged("/budget-plans", STAFF)
def list_budget_plans(status: PlanStatus | None = None) -> Page[BudgetPlanSummary]: ...


@_route.paged("/budget-outlook", STAFF)
def list_large_budget_settlements() -> Page[BudgetPlanSummary]:
    """The plans heading for a large debit or credit when last projected, largest first."""


@_route.paged("/budget-entries", STAFF)
def list_budget_entries() -> Page[BudgetEntry]:
    """Every plan's entries, by account and in order."""


@_route("POST", "/budget-reviews", CLERKS | ANALYSTS, status=202)
def start_budget_review(order: BudgetReviewOrder) -> BudgetReview:
    """Go through every open plan, in the background.

    A `review` changes the amounts that are off course, within the rules' limits. A `recalculation` sets each amount
    afresh from history and current rates. A `projection` changes no amount.
    """


@_route.paged("/budget-reviews", STAFF)
def list_budget_reviews() -> Page[BudgetReview]:
    """The reviews of all plans, newest first."""


@_route("GET", "/budget-reviews/{review_id}", STAFF)
def get_budget_review(review_id: str) -> BudgetReview:
    """A review's progress: how many plans it has been through, changed, and failed to estimate."""


@_route.paged("/budget-reviews/{review_id}/events", STAFF)
def list_budget_review_events(review_id: str) -> Page[BudgetEvent]:
    """The amounts that a review changed, and the plans that it could not estimate."""
