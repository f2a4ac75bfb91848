"""Auto-pay, the budget plan and pre-pay. Each is chosen for one location."""

from fastapi.responses import Response

from citygate_console.web import wording
from citygate_console.web.forms import invalid
from citygate_console.web.portal.location import At, Location, location_pages
from citygate_console.web.portal.paying import saved_methods

router = location_pages()

AUTHORIZATION = (
    "I authorize the utility to draw the amount shown on each statement for this location from this payment method "
    "on its due date, until I cancel."
)


def _require_agreement(at: Location, what: str) -> None:
    if not at.visit.form.checked("agreed"):
        raise invalid("agreed", f"check the box to {what}")


@router.get("/plans")
def plans(at: At) -> Response:
    return at.render(
        "plans",
        auto_pay=at.fetch("payments", "/auto-pay"),
        pre_pay=at.fetch("payments", "/pre-pay"),
        plan=at.fetch_if_any("budget", "/budget-plan"),
        eligibility=at.fetch("budget", "/budget-eligibility"),
    )


@router.get("/plans/auto-pay")
def auto_pay_page(at: At) -> Response:
    return at.render(
        "auto_pay",
        auto_pay=at.fetch("payments", "/auto-pay"),
        options=at.fetch("payments", "/payment-options"),
        methods=saved_methods(at),
        authorization=AUTHORIZATION,
    )


@router.post("/plans/auto-pay")
def enroll_in_auto_pay(at: At) -> Response:
    def enroll() -> Response:
        _require_agreement(at, "authorize the payments")
        plan = at.put("/auto-pay", {"method_id": at.visit.form.text("method_id"), "note": AUTHORIZATION})
        return at.done("/plans/auto-pay", f"Auto-pay is on, for bills due from {wording.day(plan['starts'])}.")

    return at.submit(enroll, auto_pay_page)


@router.post("/plans/auto-pay/cancel")
def cancel_auto_pay(at: At) -> Response:
    def cancel() -> Response:
        final_only = at.visit.form.checked("final_bill_only")
        at.post("/auto-pay/cancel", {"final_bill_only": final_only})
        return at.done(
            "/plans/auto-pay", "We will not draft your final bill." if final_only else "Auto-pay is cancelled."
        )

    return at.submit(cancel, auto_pay_page)


@router.get("/plans/budget")
def budget_page(at: At) -> Response:
    plan = at.fetch_if_any("budget", "/budget-plan")
    if plan and plan["status"] != "ended":
        return at.render("budget_plan", plan=plan)
    eligibility, quote = at.fetch("budget", "/budget-eligibility"), at.fetch_if_any("budget", "/budget-quote")
    return at.render("budget_quote", eligibility=eligibility, quote=quote)


@router.post("/plans/budget")
def enroll_in_budget_plan(at: At) -> Response:
    def enroll() -> Response:
        election = {name: at.visit.form.text(name) for name in ("signed_by", "credit_choice", "quoted_amount")}
        plan = at.post("/budget-plan", election)
        begins = wording.month(plan["first_month"])
        return at.done("/plans/budget", f"You are enrolled at {wording.money(plan['amount'])} a month, from {begins}.")

    return at.submit(enroll, budget_page)


@router.post("/plans/budget/credit")
def choose_for_budget_credit(at: At) -> Response:
    def choose() -> Response:
        at.post("/budget-plan/credit-choice", {"credit_choice": at.visit.form.text("credit_choice")})
        return at.done("/plans/budget", "Your choice is saved.")

    return at.submit(choose, budget_page)


@router.post("/plans/budget/leave")
def leave_budget_plan(at: At) -> Response:
    def leave() -> Response:
        at.post("/budget-plan/leave", {"signed_by": at.visit.form.text("signed_by")})
        return at.done("", "You have left the budget plan. Its deferred balance is now part of your balance.")

    return at.submit(leave, budget_page)


@router.get("/plans/pre-pay")
def pre_pay_page(at: At) -> Response:
    return at.render("pre_pay", pre_pay=at.fetch("payments", "/pre-pay"))


@router.post("/plans/pre-pay")
def elect_pre_pay(at: At) -> Response:
    def elect() -> Response:
        year = at.post("/pre-pay")
        if year["status"] == "active":
            return at.done("/plans/pre-pay", "Your balance already covers the year, so your credit is added.")
        return at.done(
            "/pay", f"Pay {wording.money(year['to_pay'])} by {wording.day(year['until'])} to earn the credit."
        )

    return at.submit(elect, pre_pay_page)


@router.post("/plans/pre-pay/leave")
def leave_pre_pay(at: At) -> Response:
    def leave() -> Response:
        _require_agreement(at, "leave pre-pay")
        at.post("/pre-pay/leave")
        return at.done("/plans/pre-pay", "You have left pre-pay.")

    return at.submit(leave, pre_pay_page)
