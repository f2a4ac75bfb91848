"""Refunds of credit balances."""

from datetime import date, timedelta
from functools import partial

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.refunds import RefundCancellation, RefundIssue, RefundRequest, RefundState, RefundView
from citygate_payments import jobs, store
from citygate_payments.books import Books, payment_in, refund_in
from citygate_payments.domain import refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.payments import PROCESSORS
from citygate_payments.domain.state import Payment, Refund
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.money import dollars

router = Router()
_refunds = store.refunds
_ORDER = [_refunds.c.due_by, _refunds.c.refund_id]


@router.serve(contract.request_refund, per_account=True)
def request_refund(tx: Tx, account: str, request: RefundRequest | None = None) -> RefundView:
    tx.account(account)
    with Books(tx) as books:
        refund = refunds.request_refund(books[account], request.amount if request else None)
    return _view(books, refund)


@router.serve(contract.list_account_refunds)
def list_account_refunds(tx: Tx, paging: Pager, account: str) -> Page[RefundView]:
    return paging.page(tx, tx.select(_refunds, account=account), _ORDER, partial(_listed, Books(tx)))


@router.serve(contract.list_refunds)
def list_refunds(tx: Tx, paging: Pager, state: RefundState = "due", overdue: bool = False) -> Page[RefundView]:
    late = [_refunds.c.due_by < tx.today] if overdue else []
    return paging.page(tx, tx.select(_refunds, *late, state=state), _ORDER, partial(_listed, Books(tx)))


@router.serve(contract.issue_refund)
def issue_refund(tx: Tx, refund_id: str, issue: RefundIssue) -> RefundView:
    with Books(tx) as books:
        book, refund = _due(books, refund_id)
        if day := _held_until(books, refund):
            raise Conflict(f"refund {refund_id} is held until {day}, as a check or bank debit behind it may bounce")
        to = _refundable_payment(books, refund) if issue.by == "processor" else None
        refunds.issue_refund(book, refund, issue.reference or "", to)
    jobs.add(tx, "refund", [refund_id] if to else [])
    return RefundView.model_validate(refund)


@router.serve(contract.cancel_refund)
def cancel_refund(tx: Tx, refund_id: str, cancellation: RefundCancellation) -> RefundView:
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
