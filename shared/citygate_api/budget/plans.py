"""One account's plan: what a customer, or a clerk on their behalf, may see and do."""

from typing import Annotated

from pydantic import Field

from citygate_api.budget.records import (
    BudgetAmountChange,
    BudgetCreditChoice,
    BudgetElection,
    BudgetEligibilityAnswer,
    BudgetEntry,
    BudgetEvent,
    BudgetPlan,
    BudgetQuote,
    BudgetRemoval,
    BudgetReviewOrder,
    BudgetWithdrawal,
    UsedAtPremises,
)
from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CLERKS, CUSTOMER, STAFF

MidYear = Annotated[bool | None, Field(description="Join the plan year under way; by default, the date decides")]


_route = Routes("budget", "Budget plans")


@_route("GET", "/accounts/{account}/budget-eligibility", STAFF | CUSTOMER)
def get_budget_eligibility(account: str, mid_year: MidYear = None) -> BudgetEligibilityAnswer:
    """Whether the account may enroll today, with every reason that it may not."""


@_route("GET", "/accounts/{account}/budget-quote", STAFF | CUSTOMER)
def get_budget_quote(account: str, mid_year: MidYear = None, reviewed_transfer: bool = False) -> BudgetQuote:
    """The amount that enrolling today would set, with its working. An account that is past due may still ask."""


@_route("POST", "/accounts/{account}/budget-plan", CLERKS | CUSTOMER, status=201)
def enroll_in_budget_plan(account: str, election: BudgetElection) -> BudgetPlan:
    """Record the customer's election. It renews each year until the plan is ended."""


@_route("GET", "/accounts/{account}/budget-plan", STAFF | CUSTOMER)
def get_budget_plan(account: str) -> BudgetPlan:
    """The account's latest plan, and where it is heading at normal weather and the rates already filed."""


@_route("POST", "/accounts/{account}/budget-plan/credit-choice", CLERKS | CUSTOMER)
def choose_for_budget_credit(account: str, choice: BudgetCreditChoice) -> BudgetPlan:
    """Carry or refund a credit at settlement. A refund also reaches a credit that the latest entry left."""


@_route("POST", "/accounts/{account}/budget-plan/leave", CLERKS | CUSTOMER)
def leave_budget_plan(account: str, notice: BudgetWithdrawal) -> BudgetPlan:
    """End the plan at the customer's request. The deferred balance goes onto the account at once."""


@_route("POST", "/accounts/{account}/budget-plan/removal", CLERKS)
def remove_from_budget_plan(account: str, removal: BudgetRemoval) -> BudgetPlan:
    """End the plan on the utility's part. The customer can read the reason among the plan's events."""


@_route("POST", "/accounts/{account}/budget-plan/amount", CLERKS)
def set_budget_amount(account: str, change: BudgetAmountChange) -> BudgetPlan:
    """Set the amount from the next bill on. The customer is told in writing."""


@_route("POST", "/accounts/{account}/budget-plan/review", CLERKS)
def review_budget_plan(account: str, order: BudgetReviewOrder | None = None) -> BudgetPlan:
    """Review this one plan now, as a review of them all would."""


@_route.paged("/accounts/{account}/budget-entries", STAFF | CUSTOMER)
def list_account_budget_entries(account: str) -> Page[BudgetEntry]:
    """Actual charges, amounts billed and the deferred balance, oldest first."""


@_route.paged("/accounts/{account}/budget-events", STAFF | CUSTOMER)
def list_account_budget_events(account: str) -> Page[BudgetEvent]:
    """Elections, changes of amount, renewals and exits, oldest first. Only staff see whose login made each."""


@_route.paged("/accounts/{account}/usage-history", STAFF)
def list_usage_history(account: str) -> Page[UsedAtPremises]:
    """Usage at the account's premises, whoever lived there, oldest first."""
