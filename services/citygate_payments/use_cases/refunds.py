"""Requests, issues and cancels refunds of credit balances."""

from citygate_api.payments.refunds import RefundView
from citygate_payments.domain import refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import Payment, Refund
from citygate_payments.store import queues
from citygate_payments.store.queries.payments import paid_through_a_processor
from citygate_payments.store.queries.refunds import refund_held_until, refund_view, stored_refund
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.money import Money, dollars


def request(tx: Tx, account: str, amount: Money | None) -> RefundView:
    tx.account(account)
    with Subledger(tx) as books:
        refund = refunds.request_refund(books[account], amount)
    return refund_view(books, refund)


def issue(tx: Tx, refund_id: str, *, by_processor: bool, reference: str) -> RefundView:
    """Book a refund. One by the processor is queued, to be sent after this commits."""
    with Subledger(tx) as books:
        book, refund = _due(books, refund_id)
        if day := refund_held_until(books, refund):
            raise Conflict(
                f"refund {refund_id} is held until {day}, as a check or bank debit behind it may bounce",
                code="refund_held",
            )
        to = _refundable_payment(books, refund) if by_processor else None
        refunds.issue_refund(book, refund, reference, to)
    queues.add_jobs(tx, "refund", [refund_id] if to else [])
    return RefundView.model_validate(refund)


def cancel(tx: Tx, refund_id: str, reason: str) -> RefundView:
    with Subledger(tx) as books:
        book, refund = _due(books, refund_id)
        if book.is_closed:
            raise Conflict("the account is closed, so no bill will use its credit", code="account_closed")
        refunds.cancel_refund(book, refund, reason)
    return RefundView.model_validate(refund)


def _due(books: Subledger, refund_id: str) -> tuple[Book, Refund]:
    book = books[stored_refund(books.tx, refund_id).account]
    refunds.follow_credit_balance(book)
    if book.state.refund is None or book.state.refund.refund_id != refund_id:
        raise Conflict(f"refund {refund_id} is no longer due", code="refund_not_due")
    return book, book.state.refund


def _refundable_payment(books: Subledger, refund: Refund) -> Payment:
    for payment_id in paid_through_a_processor(books.tx, refund.account):
        if refunds.refundable(payment := books.payment(payment_id)) >= refund.amount:
            return payment
    raise Conflict(
        f"no payment through the processor has {dollars(refund.amount)} left to refund; send a check",
        code="no_refundable_payment",
    )
