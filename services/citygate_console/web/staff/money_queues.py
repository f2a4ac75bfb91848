"""The queues of `payments`: suspense, arrears, refunds due, and payments that need a person's review."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_console.client import segment
from citygate_console.web.staff.actions import REASON, Action, Field, action
from citygate_console.web.staff.lookups import PAGE_SIZE, paged
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import money
from citygate_runtime.auth import CLERKS

router = APIRouter()


@router.get("/suspense")
def suspense(visit: Staff) -> Response:
    return visit.render("staff/suspense.html", page=paged(visit, "payments", "/suspense"))


@router.get("/past-due")
def past_due(visit: Staff) -> Response:
    page = paged(visit, "payments", "/past-due-accounts")
    return visit.render("staff/past_due.html", page=page, aging=visit.fetch("payments", "/aging"))


@router.get("/refunds")
def refunds(visit: Staff) -> Response:
    return visit.render("staff/refunds.html", page=paged(visit, "payments", "/refunds"))


@action(router, "/refunds/{refund_id}/issue", CLERKS)
def issue_refund(visit: Visit, refund_id: str) -> Action:
    ways = [("check", "Check"), ("processor", "Back through the processor")]
    return Action(
        title="Issue the refund",
        about=refund_id,
        fields=[Field("by", "Paid by", "select", options=ways), Field("reference", "Check number")],
        path=f"/refunds/{segment(refund_id)}/issue",
        back="/refunds",
        notice=lambda refund: f"{money(refund['amount'])} is refunded on account {refund['account']}.",
    )


@action(router, "/refunds/{refund_id}/cancel", CLERKS)
def cancel_refund(visit: Visit, refund_id: str) -> Action:
    return Action(
        title="Keep the credit on the account",
        about=refund_id,
        intro="The refund is cancelled, and the credit goes toward future bills.",
        fields=[REASON],
        path=f"/refunds/{segment(refund_id)}/cancel",
        back="/refunds",
        notice="The credit stays on the account.",
    )


@router.get("/payment-reviews")
def payment_reviews(visit: Staff) -> Response:
    delayed = visit.fetch("payments", "/delayed-jobs", limit=PAGE_SIZE)
    return visit.render("staff/payment_reviews.html", page=paged(visit, "payments", "/review-cases"), delayed=delayed)


@action(router, "/payment-reviews/{case_id}", CLERKS)
def resolve_payment_review(visit: Visit, case_id: str) -> Action:
    findings = [
        ("dismiss", "Nothing needs doing"),
        ("post", "The money was received: post it"),
        ("cancel", "No money was taken: cancel the attempt"),
    ]
    return Action(
        title="Resolve the case",
        about=case_id,
        fields=[
            Field("action", "What you found", "select", options=findings),
            Field("amount", "Amount to post", "money", hint="The case's own, if left empty."),
            Field("account", "Account to post to", hint="The case's own, or else suspense, if left empty."),
            REASON,
        ],
        path=f"/review-cases/{segment(case_id)}/resolve",
        back="/payment-reviews",
        notice="The case is resolved.",
    )
