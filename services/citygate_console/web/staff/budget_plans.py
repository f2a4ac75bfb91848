"""Budget plans: the quote and enrollment, changes to a plan, and reviews of them all."""

from dataclasses import replace

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import budget
from citygate_console.web.staff.actions import Action, Field, action, reason
from citygate_console.web.staff.lookups import from_account, paged
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import money, month
from citygate_schemas.fields import fields_of

router = APIRouter()

_ENDED = "The budget plan has ended, and its deferred balance is on the account."


def _signed_by(name: str) -> Field:
    return Field(name, "Signed by", required=True, hint="The name on the customer's written request.")


def _credit_choice(name: str | None, now: str = "", label: str = "A credit at settlement") -> Field:
    return Field(name, label, "select", options=[("carry", "Carry it forward"), ("refund", "Refund it")], value=now)


@router.get("/budget-plans")
def budget_plans(visit: Staff) -> Response:
    status = visit.passed_on("status", "active")
    if status == "large":
        page = paged(visit, budget.list_large_budget_settlements())
    else:
        page = paged(visit, budget.list_budget_plans(status))
    reviews = visit.ask(budget.list_budget_reviews().page(5))
    return visit.render("staff/budget_plans.html", page=page, status=status, reviews=reviews)


@action(router, "/budget-plans/review", budget.start_budget_review.roles)
def review_all_plans(visit: Visit) -> Action[budget.BudgetReview]:
    kinds = [
        ("projection", "Project settlements, and change nothing"),
        ("review", "Change the amounts that are off course"),
        ("recalculation", "Set every amount afresh"),
    ]
    return Action(
        title="Review all plans",
        intro="It runs in the background. Each customer whose amount changes is told in writing.",
        fields=[Field(fields_of(budget.BudgetReviewOrder).kind, "What to do", "select", options=kinds)],
        send=lambda typed: budget.start_budget_review(budget.BudgetReviewOrder(**typed)),
        back="/budget-plans",
        notice="The review has begun.",
    )


@action(router, "/accounts/{account}/budget/enroll", budget.enroll_in_budget_plan.roles)
def enroll(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    quote = visit.api.call(budget.get_budget_quote(account))
    election = fields_of(budget.BudgetElection)
    exceptions = [
        Field(election.reviewed_transfer, "Take over the current payment arrangement", "checkbox"),
        Field(election.waive_wait, "Waive the wait after an earlier plan", "checkbox"),
        Field(election.reason, "Reason for the exception", "textarea"),
    ]
    return Action(
        title="Enroll in the budget plan",
        intro=" ".join(quote.working),
        facts=[
            ("Monthly amount", money(quote.amount)),
            ("Plan year", f"{month(quote.first_month)} to {month(quote.last_month)}"),
            *(("Stands in the way", obstacle.text) for obstacle in quote.reasons),
        ],
        fields=[
            _signed_by(election.signed_by),
            _credit_choice(election.credit_choice),
            *(replace(field, shown=bool(quote.reasons)) for field in exceptions),
        ],
        submit="Enroll",
        send=lambda typed: budget.enroll_in_budget_plan(account, budget.BudgetElection(**typed)),
        notice=lambda plan: f"Enrolled at {money(plan.amount)} a month from {month(plan.first_month)}.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/budget/amount", budget.set_budget_amount.roles)
def set_amount(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    plan = visit.api.call(budget.get_budget_plan(account))
    change = fields_of(budget.BudgetAmountChange)
    return Action(
        title="Change the budget amount",
        facts=[("Amount now", money(plan.amount)), ("Deferred balance", money(plan.deferred_balance))],
        fields=[
            Field(change.amount, "Monthly amount", "money", required=True),
            Field(change.reason, "Reason", "textarea", required=True, hint="Printed in the customer's notice."),
            Field(change.hold, "Keep reviews from changing it until the plan year ends", "checkbox", value=True),
        ],
        submit="Change amount",
        send=lambda typed: budget.set_budget_amount(account, budget.BudgetAmountChange(**typed)),
        notice=lambda plan: f"The budget amount is {money(plan.amount)} from the next bill.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/budget/review", budget.review_budget_plan.roles)
def review_plan(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    return Action(
        title="Review the plan",
        intro="The amount changes only if it is off course, and then the customer is told in writing.",
        send=lambda _: budget.review_budget_plan(account, budget.BudgetReviewOrder()),
        notice=lambda plan: f"After the review, the budget amount is {money(plan.amount)}.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/budget/credit", budget.choose_for_budget_credit.roles)
def choose_for_credit(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    plan = visit.api.call(budget.get_budget_plan(account))
    return Action(
        title="Carry or refund a credit",
        fields=[_credit_choice(fields_of(budget.BudgetCreditChoice).credit_choice, plan.credit_choice)],
        submit="Save",
        send=lambda typed: budget.choose_for_budget_credit(account, budget.BudgetCreditChoice(**typed)),
        notice="The customer's choice is recorded.",
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/budget/leave", budget.leave_budget_plan.roles)
def leave_plan(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    plan = visit.api.call(budget.get_budget_plan(account))
    notice = fields_of(budget.BudgetWithdrawal)
    return Action(
        title="End the plan at the customer's request",
        intro="The deferred balance goes onto the account at once.",
        facts=[("Deferred balance", money(plan.deferred_balance))],
        fields=[
            _signed_by(notice.signed_by),
            _credit_choice(notice.credit_choice, plan.credit_choice, "If that leaves a credit"),
        ],
        submit="End the plan",
        danger=True,
        send=lambda typed: budget.leave_budget_plan(account, budget.BudgetWithdrawal(**typed)),
        notice=_ENDED,
        **from_account(visit, account, "/plans"),
    )


@action(router, "/accounts/{account}/budget/remove", budget.remove_from_budget_plan.roles)
def remove_from_plan(visit: Visit, account: str) -> Action[budget.BudgetPlan]:
    plan = visit.api.call(budget.get_budget_plan(account))
    return Action(
        title="Remove from the plan",
        intro="The deferred balance goes onto the account at once. The customer can read the reason.",
        facts=[("Deferred balance", money(plan.deferred_balance))],
        fields=[reason(fields_of(budget.BudgetRemoval).reason)],
        danger=True,
        send=lambda typed: budget.remove_from_budget_plan(account, budget.BudgetRemoval(**typed)),
        notice=_ENDED,
        **from_account(visit, account, "/plans"),
    )
