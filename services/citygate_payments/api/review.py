"""The review queue."""

from typing import Literal

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.review import CaseResolution, ReviewCase
from citygate_payments import store
from citygate_payments.books import Books
from citygate_payments.cases import close_cases
from citygate_payments.domain import payments
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.events import resume_waiting
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound, Refusal
from citygate_schemas.messages.base import new_id
from citygate_schemas.records.payments import UNMATCHED

router = Router()
_cases = store.cases


@router.serve(contract.list_review_cases)
def list_review_cases(tx: Tx, paging: Pager, state: Literal["open", "resolved"] = "open") -> Page[ReviewCase]:
    return paging.page(tx, tx.select(_cases, state=state), [_cases.c.day, _cases.c.case_id], ReviewCase.model_validate)


@router.serve(contract.resolve_review_case)
def resolve_review_case(tx: Tx, case_id: str, resolution: CaseResolution) -> ReviewCase:
    case = tx.first(tx.select(_cases, case_id=case_id))
    if case is None:
        raise NotFound(f"there is no review case {case_id!r}")
    if case.state != "open":
        raise Conflict(f"the case is already resolved: {case.resolution}")
    posted = []
    with Books(tx) as books:
        attempt = books.payment(case.payment_id) if case.payment_id else None
        if resolution.action == "post":
            posted.append(_post(books, case, attempt, resolution))
        elif resolution.action == "cancel":
            if attempt is None or attempt.state not in UNDECIDED:
                raise Conflict("the case has no open attempt to cancel")
            payments.cancel(books[attempt.account], attempt, resolution.reason)
    close_cases(tx, [case_id], f"{resolution.action} by {tx.actor}: {resolution.reason}")
    tx.update(store.events, [{"event_id": case_id.removeprefix("event-"), "awaits": None}])
    resume_waiting(tx, posted)
    return ReviewCase.model_validate(tx.first(tx.select(_cases, case_id=case_id)))


def _post(books: Books, case: Row, attempt: Payment | None, resolution: CaseResolution) -> Payment:
    tx, amount = books.tx, resolution.amount or case.amount
    events = tx.fetch(store.events.c.event_id, [case.case_id.removeprefix("event-")], only=["type", "awaits"])
    if case.source != "stripe" or any(event.type != "payment_intent.succeeded" for event in events):
        raise Conflict("the case is not about money received; correct the account if need be, and dismiss it")
    if not amount or amount < 0:
        raise Refusal("give the amount that was received, in dollars")
    if attempt is None:
        account = tx.account(resolution.account).account if resolution.account else UNMATCHED
        attempt = Payment(f"C{new_id()}", account, amount, "card", "stripe", case.day, reference=case.case_id)
        attempt.processor_id = events[0].awaits if events else None
        if attempt.processor_id and books.find_payments([attempt.processor_id], "processor_id"):
            raise Conflict(f"{attempt.processor_id} has been posted already")
    elif attempt.state not in UNDECIDED:
        raise Conflict(f"payment {attempt.payment_id} is already {attempt.state}")
    elif resolution.account not in (None, attempt.account):
        raise Conflict(f"the payment is on account {attempt.account}; post it there, and then assign it")
    attempt.amount = amount
    payments.receive(books[attempt.account], attempt)
    return attempt
