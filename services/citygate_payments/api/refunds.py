"""Refunds of credit balances."""

from datetime import date, timedelta
from functools import partial
from typing import Literal

from pydantic import Field

from citygate_payments import jobs, store
from citygate_payments.api.common import Dollars
from citygate_payments.books import Books, payment_in, refund_in
from citygate_payments.domain import refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.payments import PROCESSORS
from citygate_payments.domain.state import Payment, Refund
from citygate_runtime.auth import CLERKS, CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.fields import Command, Name, Reason, Record
from citygate_schemas.money import Money, dollars

routes = Routes("Refunds")
_refunds = store.refunds
_ORDER = [_refunds.c.due_by, _refunds.c.refund_id]

RefundState = Literal["due", "sending", "paid", "cancelled"]


class RefundView(Record):
    refund_id: str
    account: str
    amount: Money
    reason: str
    requested_on: date
    due_by: date
    held_until: date | None = Field(default=None, description="It cannot be issued sooner, as a payment may bounce")
    state: RefundState
    issued_on: date | None
    payment_id: str | None = Field(description="The payment that it went back to")
    reference: str


class RefundRequest(Command):
    amount: Dollars | None = Field(default=None, description="By default, the whole credit balance")


class RefundIssue(Command):
    by: Literal["check", "processor"] = "check"
    reference: Name | None = Field(default=None, description="The check's number")


class RefundCancellation(Command):
    reason: Reason


@routes.post("/accounts/{account}/refunds", CLERKS | CUSTOMER, per_account=True, status_code=201)
def request_refund(tx: Tx, account: str, request: RefundRequest | None = None) -> RefundView:
    """Ask for a credit balance back. Asking again gives the same refund."""
    tx.account(account)
    with Books(tx) as books:
        refund = refunds.request_refund(books[account], request.amount if request else None)
    return _view(books, refund)


@routes.get("/accounts/{account}/refunds", STAFF | CUSTOMER)
def list_account_refunds(tx: Tx, account: str, paging: Paging) -> Page[RefundView]:
    return paging.page(tx, tx.select(_refunds, account=account), _ORDER, partial(_listed, Books(tx)))


@routes.get("/refunds", STAFF)
def list_refunds(tx: Tx, paging: Paging, state: RefundState = "due", overdue: bool = False) -> Page[RefundView]:
    """The nearest deadline first."""
    late = [_refunds.c.due_by < tx.today] if overdue else []
    return paging.page(tx, tx.select(_refunds, *late, state=state), _ORDER, partial(_listed, Books(tx)))


@routes.post("/refunds/{refund_id}/issue", CLERKS)
def issue_refund(tx: Tx, refund_id: str, issue: RefundIssue) -> RefundView:
    """Record a check, or send the money back to the latest processor payment that is large enough."""
    with Books(tx) as books:
        book, refund = _due(books, refund_id)
        if day := _held_until(books, refund):
            raise Conflict(f"refund {refund_id} is held until {day}, as a check or bank debit behind it may bounce")
        to = _refundable_payment(books, refund) if issue.by == "processor" else None
        refunds.issue_refund(book, refund, issue.reference or "", to)
    jobs.add(tx, "refund", [refund_id] if to else [])
    return RefundView.model_validate(refund)


@routes.post("/refunds/{refund_id}/cancel", CLERKS)
def cancel_refund(tx: Tx, refund_id: str, cancellation: RefundCancellation) -> RefundView:
    """Leave the credit on the account, for future bills."""
    with Books(tx) as books:
        book, refund = _due(books, refund_id)
        if book.is_closed:
            raise Conflict("the account is closed, so no bill will use its credit")
        refunds.cancel_refund(book, refund, cancellation.reason)
    return RefundView.model_validate(refund)


def _listed(books: Books, row: Row) -> RefundView:
    return _view(books, refund_in(row))


def _view(books: Books, refund: Refund) -> RefundView:
    return RefundView.model_validate(refund).model_copy(update={"held_until": _held_until(books, refund)})


def _held_until(books: Books, refund: Refund) -> date | None:
    if refund.state != "due":
        return None
    tx, table = books.tx, store.payments
    recent = table.c.paid_on > tx.today - timedelta(days=tx.rules.payments.refunds.hold_days)
    rows = tx.rows(tx.select(table, recent, table.c.tender.in_(refunds.MAY_BOUNCE), account=refund.account))
    return refunds.held_until(books[refund.account], refund, map(payment_in, rows)) if rows else None


def _due(books: Books, refund_id: str) -> tuple[Book, Refund]:
    row = books.tx.first(books.tx.select(_refunds, refund_id=refund_id))
    if row is None:
        raise NotFound(f"there is no refund {refund_id!r}")
    book = books[row.account]
    refunds.follow_credit_balance(book)
    if book.state.refund is None or book.state.refund.refund_id != refund_id:
        raise Conflict(f"refund {refund_id} is no longer due")
    return book, book.state.refund


def _refundable_payment(books: Books, refund: Refund) -> Payment:
    table = store.payments
    query = books.tx.select(table, table.c.channel.in_(PROCESSORS), account=refund.account, state="paid")
    for row in books.tx.rows(query.order_by(table.c.paid_on.desc(), table.c.payment_id.desc())):
        if refunds.refundable(payment := books.payment(row.payment_id)) >= refund.amount:
            return payment
    raise Conflict(f"no payment through the processor has {dollars(refund.amount)} left to refund; send a check")
