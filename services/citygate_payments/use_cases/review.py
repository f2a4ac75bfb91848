"""Resolves the cases in the review queue."""

from citygate_api.payments.review import CaseResolution, ReviewCase
from citygate_payments.domain import payments
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.store import queues
from citygate_payments.store.queries.queues import event_behind, review_case
from citygate_payments.use_cases.processor_events import resume_waiting
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal
from citygate_schemas.messages.base import new_id
from citygate_schemas.records.payments import UNMATCHED


def resolve_case(tx: Tx, case_id: str, resolution: CaseResolution) -> ReviewCase:
    """Close a case: dismiss it, post its money, or cancel its attempt."""
    case = review_case(tx, case_id)
    if case.state != "open":
        raise Conflict(f"the case is already resolved: {case.resolution}", code="case_resolved")
    posted = []
    with Subledger(tx) as books:
        attempt = books.payment(case.payment_id) if case.payment_id else None
        if resolution.action == "post":
            posted.append(_post(books, case, attempt, resolution))
        elif resolution.action == "cancel":
            if attempt is None or attempt.state not in UNDECIDED:
                raise Conflict("the case has no open attempt to cancel", code="no_open_attempt")
            payments.cancel(books[attempt.account], attempt, resolution.reason)
    queues.close_cases(tx, [case_id], f"{resolution.action} by {tx.actor}: {resolution.reason}")
    queues.stop_awaiting(tx, case_id.removeprefix("event-"))
    resume_waiting(tx, posted)
    return review_case(tx, case_id)


def _post(books: Subledger, case: ReviewCase, attempt: Payment | None, resolution: CaseResolution) -> Payment:
    tx, amount = books.tx, resolution.amount or case.amount
    event_type, awaits = event_behind(tx, case.case_id)
    if case.source != "stripe" or event_type not in (None, "payment_intent.succeeded"):
        raise Conflict(
            "the case is not about money received; correct the account if need be, and dismiss it",
            code="case_not_postable",
        )
    if not amount or amount < 0:
        raise Refusal("give the amount that was received, in dollars", code="case_amount_needed")
    if attempt is None:
        account = tx.account(resolution.account).account if resolution.account else UNMATCHED
        attempt = Payment(f"C{new_id()}", account, amount, "card", "stripe", case.day, reference=case.case_id)
        attempt.processor_id = awaits
        if attempt.processor_id and books.find_payments([attempt.processor_id], "processor_id"):
            raise Conflict(f"{attempt.processor_id} has been posted already", code="duplicate_payment")
    elif attempt.state not in UNDECIDED:
        raise Conflict(f"payment {attempt.payment_id} is already {attempt.state}", code="no_open_attempt")
    elif resolution.account not in (None, attempt.account):
        raise Conflict(
            f"the payment is on account {attempt.account}; post it there, and then assign it", code="case_not_postable"
        )
    attempt.amount = amount
    payments.receive(books[attempt.account], attempt)
    return attempt
