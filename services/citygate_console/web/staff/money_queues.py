"""The queues of `payments`: suspense, arrears, refunds due, and payments that need a person's review."""

from typing import Any

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api.endpoint import segment
from citygate_api.roles import CLERKS
from citygate_console.web.staff.actions import REASON, Action, Field, action
from citygate_console.web.staff.lookups import PAGE_SIZE, account_path, listed, paged
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import day, money, sentence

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


def _refund_facts(visit: Visit, refund_id: str) -> list[tuple[str, Any]]:
    """What goes on the check."""
    if not (refund := listed(visit, "/refunds", refund_id=refund_id)):
        return []
    payee = visit.fetch("accounts", account_path(refund["account"]))
    return [
        ("Amount", money(refund["amount"])),
        ("Pay to", payee and payee["name"]),
        ("Mail to", payee and (payee["mailing_address"] or payee["service_address"])),
        ("Account", refund["account"]),
        ("Reason", refund["reason"]),
        ("Due by", day(refund["due_by"])),
    ]


@action(router, "/refunds/{refund_id}/issue", CLERKS)
def issue_refund(visit: Visit, refund_id: str) -> Action:
    ways = [("check", "Check"), ("processor", "Back through the processor")]
    return Action(
        title="Issue the refund",
        facts=_refund_facts(visit, refund_id),
        fields=[Field("by", "Paid by", "select", options=ways), Field("reference", "Check number")],
        path=f"/refunds/{segment(refund_id)}/issue",
        back="/refunds",
        notice=lambda refund: f"{money(refund['amount'])} is refunded on account {refund['account']}.",
    )


@action(router, "/refunds/{refund_id}/cancel", CLERKS)
def cancel_refund(visit: Visit, refund_id: str) -> Action:
    return Action(
        title="Keep the credit on the account",
        facts=_refund_facts(visit, refund_id),
        intro="The refund is cancelled, and the credit goes toward future bills.",
        fields=[REASON],
        path=f"/refunds/{segment(refund_id)}/cancel",
        back="/refunds",
        notice="The credit stays on the account.",
    )


@router.get("/payment-reviews")
def payment_reviews(visit: Staff) -> Response:
    delayed = visit.ask("payments", "/delayed-jobs", limit=PAGE_SIZE)
    return visit.render("staff/payment_reviews.html", page=paged(visit, "payments", "/review-cases"), delayed=delayed)


@action(router, "/payment-reviews/{case_id}", CLERKS)
def resolve_payment_review(visit: Visit, case_id: str) -> Action:
    """Offers only the findings that can apply to the case, and chooses none of them for the clerk."""
    case = listed(visit, "/review-cases", case_id=case_id) or {}
    findings, posting = [("", "Choose"), ("dismiss", "Nothing needs doing")], []
    if case.get("source", "stripe") == "stripe":
        findings.append(("post", "The money was received: post it"))
        posting.append(Field("amount", "Amount to post", "money", hint="The case's own, if left empty."))
        posting.append(Field("account", "Account to post to", hint="The case's own, or else suspense, if left empty."))
    if case.get("payment_id"):
        findings.append(("cancel", "No money was taken: cancel the attempt"))
    return Action(
        title="Resolve the case",
        intro=sentence(case.get("cause", "")),
        facts=[
            ("Opened", case.get("day") and day(case["day"])),
            ("Amount", case.get("amount") and money(case["amount"])),
            ("Account", case.get("account")),
            ("Payment", case.get("payment_id")),
        ],
        fields=[Field("action", "What you found", "select", required=True, options=findings), *posting, REASON],
        path=f"/review-cases/{segment(case_id)}/resolve",
        back="/payment-reviews",
        notice="The case is resolved.",
    )
