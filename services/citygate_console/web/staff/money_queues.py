"""The queues of `payments`: suspense, arrears, refunds due, and payments that need a person's review."""

from fastapi import APIRouter
from fastapi.responses import Response

from citygate_api import accounts, payments
from citygate_console.web.staff.actions import Action, Field, action, reason
from citygate_console.web.staff.lookups import PAGE_SIZE, listed, paged
from citygate_console.web.visit import Staff, Visit
from citygate_console.web.wording import day, money, sentence
from citygate_schemas.fields import fields_of

router = APIRouter()


@router.get("/suspense")
def suspense(visit: Staff) -> Response:
    return visit.render("staff/suspense.html", page=paged(visit, payments.list_suspense()))


@router.get("/past-due")
def past_due(visit: Staff) -> Response:
    page = paged(visit, payments.list_past_due_accounts())
    return visit.render("staff/past_due.html", page=page, aging=visit.fetch(payments.get_aging()))


@router.get("/refunds")
def refunds(visit: Staff) -> Response:
    return visit.render("staff/refunds.html", page=paged(visit, payments.list_refunds()))


def _refund_facts(visit: Visit, refund_id: str) -> list[tuple[str, object]]:
    """What goes on the check."""
    if not (refund := listed(visit, payments.list_refunds(), lambda refund: refund.refund_id == refund_id)):
        return []
    payee = visit.fetch(accounts.get_account(refund.account))
    return [
        ("Amount", money(refund.amount)),
        ("Pay to", payee and payee.name),
        ("Mail to", payee and (payee.mailing_address or payee.service_address)),
        ("Account", refund.account),
        ("Reason", refund.reason),
        ("Due by", day(refund.due_by)),
    ]


@action(router, "/refunds/{refund_id}/issue", payments.issue_refund.roles)
def issue_refund(visit: Visit, refund_id: str) -> Action[payments.RefundView]:
    ways = [("check", "Check"), ("processor", "Back through the processor")]
    issue = fields_of(payments.RefundIssue)
    return Action(
        title="Issue the refund",
        facts=_refund_facts(visit, refund_id),
        fields=[Field(issue.by, "Paid by", "select", options=ways), Field(issue.reference, "Check number")],
        send=lambda typed: payments.issue_refund(refund_id, payments.RefundIssue(**typed)),
        back="/refunds",
        notice=lambda refund: f"{money(refund.amount)} is refunded on account {refund.account}.",
    )


@action(router, "/refunds/{refund_id}/cancel", payments.cancel_refund.roles)
def cancel_refund(visit: Visit, refund_id: str) -> Action[payments.RefundView]:
    return Action(
        title="Keep the credit on the account",
        facts=_refund_facts(visit, refund_id),
        intro="The refund is cancelled, and the credit goes toward future bills.",
        fields=[reason(fields_of(payments.RefundCancellation).reason)],
        send=lambda typed: payments.cancel_refund(refund_id, payments.RefundCancellation(**typed)),
        back="/refunds",
        notice="The credit stays on the account.",
    )


@router.get("/payment-reviews")
def payment_reviews(visit: Staff) -> Response:
    delayed = visit.ask(payments.list_delayed_jobs().page(PAGE_SIZE))
    page = paged(visit, payments.list_review_cases())
    return visit.render("staff/payment_reviews.html", page=page, delayed=delayed)


@action(router, "/payment-reviews/{case_id}", payments.resolve_review_case.roles)
def resolve_payment_review(visit: Visit, case_id: str) -> Action[payments.ReviewCase]:
    """Offers only the findings that can apply to the case, and chooses none of them for the clerk."""
    case = listed(visit, payments.list_review_cases(), lambda case: case.case_id == case_id)
    fix = fields_of(payments.CaseResolution)
    findings, posting = [("", "Choose"), ("dismiss", "Nothing needs doing")], []
    if not case or case.source == "stripe":
        findings.append(("post", "The money was received: post it"))
        posting.append(Field(fix.amount, "Amount to post", "money", hint="The case's own, if left empty."))
        posting.append(
            Field(fix.account, "Account to post to", hint="The case's own, or else suspense, if left empty.")
        )
    if case and case.payment_id:
        findings.append(("cancel", "No money was taken: cancel the attempt"))
    return Action(
        title="Resolve the case",
        intro=sentence(case.cause) if case else "",
        facts=[
            ("Opened", case and day(case.day)),
            ("Amount", money(case.amount) if case and case.amount is not None else None),
            ("Account", case and case.account),
            ("Payment", case and case.payment_id),
        ],
        fields=[
            Field(fix.action, "What you found", "select", required=True, options=findings),
            *posting,
            reason(fix.reason),
        ],
        send=lambda typed: payments.resolve_review_case(case_id, payments.CaseResolution(**typed)),
        back="/payment-reviews",
        notice="The case is resolved.",
    )
