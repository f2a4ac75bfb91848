"""Budget plans: the quote and enrollment, changes to a plan, and reviews of them all."""

from dataclasses import replace

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.roles import ANALYSTS, CLERKS
from citygate_console.web.staff.actions import REASON, Action, Field, action
from citygate_console.web.staff.lookups import account_path, on_account, paged
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import money, month

router = APIRouter()

_SIGNED_BY = Field("signed_by", "Signed by", required=True, hint="The name on the customer's written request.")
_CREDIT = Field(
    "credit_choice",
    "A credit at settlement",
    "select",
    options=[("carry", "Carry it forward"), ("refund", "Refund it")],
)
_ENDED = "The budget plan has ended, and its deferred balance is on the account."


@router.get("/budget-plans")
def budget_plans(visit: Staff) -> Response:
    status = visit.query("status") or "active"
    if status == "large":
        page = paged(visit, "budget", "/budget-outlook")
    else:
        page = paged(visit, "budget", "/budget-plans", status=status)
    reviews = visit.ask("budget", "/budget-reviews", limit=5)
    return visit.render("staff/budget_plans.html", page=page, status=status, reviews=reviews)


@action(router, "/budget-plans/review", CLERKS | ANALYSTS)
def review_all_plans(visit: Visit) -> Action:
    kinds = [
        ("projection", "Project settlements, and change nothing"),
        ("review", "Change the amounts that are off course"),
        ("recalculation", "Set every amount afresh"),
    ]
    return Action(
        title="Review all plans",
        intro="It runs in the background. Each customer whose amount changes is told in writing.",
        fields=[Field("kind", "What to do", "select", options=kinds)],
        path="/budget-reviews",
        back="/budget-plans",
        notice="The review has begun.",
    )


@action(router, "/accounts/{account}/budget/enroll", CLERKS)
def enroll(visit: Visit, account: str) -> Action:
    quote = visit.api.get(f"{account_path(account)}/budget-quote")
    exceptions = [
        Field("reviewed_transfer", "Take over the current payment arrangement", "checkbox"),
        Field("waive_wait", "Waive the wait after an earlier plan", "checkbox"),
        Field("reason", "Reason for the exception", "textarea"),
    ]
    return Action(
        title="Enroll in the budget plan",
        intro=" ".join(quote["working"]),
        facts=[
            ("Monthly amount", money(quote["amount"])),
            ("Plan year", f"{month(quote['first_month'])} to {month(quote['last_month'])}"),
            *(("Stands in the way", reason["text"]) for reason in quote["reasons"]),
        ],
        fields=[_SIGNED_BY, _CREDIT, *(replace(field, shown=bool(quote["reasons"])) for field in exceptions)],
        submit="Enroll",
        notice=lambda plan: f"Enrolled at {money(plan['amount'])} a month from {month(plan['first_month'])}.",
        **on_account(visit, account, "/budget-plan", "/plans"),
    )


@action(router, "/accounts/{account}/budget/amount", CLERKS)
def set_amount(visit: Visit, account: str) -> Action:
    plan = visit.api.get(f"{account_path(account)}/budget-plan")
    return Action(
        title="Change the budget amount",
        facts=[("Amount now", money(plan["amount"])), ("Deferred balance", money(plan["deferred_balance"]))],
        fields=[
            Field("amount", "Monthly amount", "money", required=True),
            Field("reason", "Reason", "textarea", required=True, hint="Printed in the customer's notice."),
            Field("hold", "Keep reviews from changing it until the plan year ends", "checkbox", value=True),
        ],
        submit="Change amount",
        notice=lambda plan: f"The budget amount is {money(plan['amount'])} from the next bill.",
        **on_account(visit, account, "/budget-plan/amount", "/plans"),
    )


@action(router, "/accounts/{account}/budget/review", CLERKS)
def review_plan(visit: Visit, account: str) -> Action:
    return Action(
        title="Review the plan",
        intro="The amount changes only if it is off course, and then the customer is told in writing.",
        notice=lambda plan: f"After the review, the budget amount is {money(plan['amount'])}.",
        **on_account(visit, account, "/budget-plan/review", "/plans"),
    )


@action(router, "/accounts/{account}/budget/credit", CLERKS)
def choose_for_credit(visit: Visit, account: str) -> Action:
    plan = visit.api.get(f"{account_path(account)}/budget-plan")
    return Action(
        title="Carry or refund a credit",
        fields=[replace(_CREDIT, value=plan["credit_choice"])],
        submit="Save",
        notice="The customer's choice is recorded.",
        **on_account(visit, account, "/budget-plan/credit-choice", "/plans"),
    )


@action(router, "/accounts/{account}/budget/leave", CLERKS)
def leave_plan(visit: Visit, account: str) -> Action:
    plan = visit.api.get(f"{account_path(account)}/budget-plan")
    return Action(
        title="End the plan at the customer's request",
        intro="The deferred balance goes onto the account at once.",
        facts=[("Deferred balance", money(plan["deferred_balance"]))],
        fields=[_SIGNED_BY, replace(_CREDIT, label="If that leaves a credit", value=plan["credit_choice"])],
        submit="End the plan",
        danger=True,
        notice=_ENDED,
        **on_account(visit, account, "/budget-plan/leave", "/plans"),
    )


@action(router, "/accounts/{account}/budget/remove", CLERKS)
def remove_from_plan(visit: Visit, account: str) -> Action:
    plan = visit.api.get(f"{account_path(account)}/budget-plan")
    return Action(
        title="Remove from the plan",
        intro="The deferred balance goes onto the account at once. The customer can read the reason.",
        facts=[("Deferred balance", money(plan["deferred_balance"]))],
        fields=[REASON],
        danger=True,
        notice=_ENDED,
        **on_account(visit, account, "/budget-plan/removal", "/plans"),
    )
