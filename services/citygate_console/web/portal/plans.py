"""Auto-pay, the budget plan and pre-pay. Each is chosen for one location."""

from fastapi.responses import Response

from citygate_api import budget, payments
from citygate_console.web import wording
from citygate_console.web.portal.location import At, OwnAccount, location_pages, submitted
from citygate_console.web.portal.paying import saved_methods
from citygate_schemas.errors import Invalid

router = location_pages()

AUTHORIZATION = (
    "I authorize the utility to draw the amount shown on each statement for this location from this payment method "
    "on its due date, until I cancel."
)


def _require_agreement(at: OwnAccount, what: str) -> None:
    if not at.visit.form.checked("agreed"):
        raise Invalid({"agreed": f"check the box to {what}"})


@router.get("/plans")
def plans(at: At) -> Response:
    return at.render(
        "plans",
        auto_pay=at.visit.fetch(payments.get_auto_pay(at.account)),
        pre_pay=at.visit.fetch(payments.get_pre_pay(at.account)),
        plan=at.fetch_if_any(budget.get_budget_plan(at.account)),
        eligibility=at.visit.fetch(budget.get_budget_eligibility(at.account)),
    )


@router.get("/plans/auto-pay")
def auto_pay_page(at: At) -> Response:
    return at.render(
        "auto_pay",
        auto_pay=at.visit.fetch(payments.get_auto_pay(at.account)),
        options=at.visit.fetch(payments.get_payment_options(at.account)),
        methods=saved_methods(at),
        authorization=AUTHORIZATION,
    )


@submitted(router, "/plans/auto-pay", auto_pay_page)
def enroll_in_auto_pay(at: At) -> Response:
    _require_agreement(at, "authorize the payments")
    enrollment = payments.AutoPayEnrollment(method_id=at.visit.form.text("method_id"), note=AUTHORIZATION)
    plan = at.visit.send(payments.enroll_in_auto_pay(at.account, enrollment))
    return at.done("/plans/auto-pay", f"Auto-pay is on, for bills due from {wording.day(plan.starts)}.")


@submitted(router, "/plans/auto-pay/cancel", auto_pay_page)
def cancel_auto_pay(at: At) -> Response:
    final_only = at.visit.form.checked("final_bill_only")
    at.visit.send(payments.cancel_auto_pay(at.account, payments.AutoPayCancellation(final_bill_only=final_only)))
    return at.done("/plans/auto-pay", "We will not draft your final bill." if final_only else "Auto-pay is cancelled.")


@router.get("/plans/budget")
def budget_page(at: At) -> Response:
    plan = at.fetch_if_any(budget.get_budget_plan(at.account))
    if plan and plan.status != "ended":
        return at.render("budget_plan", plan=plan)
    eligibility = at.visit.fetch(budget.get_budget_eligibility(at.account))
    quote = at.fetch_if_any(budget.get_budget_quote(at.account))
    return at.render("budget_quote", eligibility=eligibility, quote=quote)


@submitted(router, "/plans/budget", budget_page)
def enroll_in_budget_plan(at: At) -> Response:
    text = at.visit.form.text
    election = budget.BudgetElection(
        signed_by=text("signed_by"), credit_choice=text("credit_choice"), quoted_amount=text("quoted_amount")
    )
    plan = at.visit.send(budget.enroll_in_budget_plan(at.account, election))
    begins = wording.month(plan.first_month)
    return at.done("/plans/budget", f"You are enrolled at {wording.money(plan.amount)} a month, from {begins}.")


@submitted(router, "/plans/budget/credit", budget_page)
def choose_for_budget_credit(at: At) -> Response:
    choice = budget.BudgetCreditChoice(credit_choice=at.visit.form.text("credit_choice"))
    at.visit.send(budget.choose_for_budget_credit(at.account, choice))
    return at.done("/plans/budget", "Your choice is saved.")


@submitted(router, "/plans/budget/leave", budget_page)
def leave_budget_plan(at: At) -> Response:
    notice = budget.BudgetWithdrawal(signed_by=at.visit.form.text("signed_by"))
    at.visit.send(budget.leave_budget_plan(at.account, notice))
    return at.done("", "You have left the budget plan. Its deferred balance is now part of your balance.")


@router.get("/plans/pre-pay")
def pre_pay_page(at: At) -> Response:
    return at.render("pre_pay", pre_pay=at.visit.fetch(payments.get_pre_pay(at.account)))


@submitted(router, "/plans/pre-pay", pre_pay_page)
def elect_pre_pay(at: At) -> Response:
    year = at.visit.send(payments.elect_pre_pay(at.account))
    if year.status == "active":
        return at.done("/plans/pre-pay", "Your balance already covers the year, so your credit is added.")
    return at.done("/pay", f"Pay {wording.money(year.to_pay)} by {wording.day(year.until)} to earn the credit.")


@submitted(router, "/plans/pre-pay/leave", pre_pay_page)
def leave_pre_pay(at: At) -> Response:
    _require_agreement(at, "leave pre-pay")
    at.visit.send(payments.leave_pre_pay(at.account))
    return at.done("/plans/pre-pay", "You have left pre-pay.")
