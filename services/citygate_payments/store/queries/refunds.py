"""Reads refunds, with the day until which each is held."""

from datetime import date, timedelta

from citygate_api import Page
from citygate_api.payments.refunds import RefundView
from citygate_payments.domain import refunds
from citygate_payments.domain.state import Refund
from citygate_payments.store import tables
from citygate_payments.store.queries.account_books import CurrentBooks
from citygate_payments.store.queries.payments import payment_in
from citygate_payments.store.queries.rows import reader_of
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound

_refunds, _refund_in = tables.refunds, reader_of(Refund)


def find_refund(tx: Tx, refund_id: str) -> Refund | None:
    return next(map(_refund_in, tx.fetch(_refunds.c.refund_id, [refund_id])), None)


def stored_refund(tx: Tx, refund_id: str) -> Refund:
    if refund := find_refund(tx, refund_id):
        return refund
    raise NotFound(f"there is no refund {refund_id!r}")


def page_of_refunds(tx: Tx, paging: Pager, *, overdue: bool = False, **equal: str) -> Page[RefundView]:
    query = tx.select(_refunds, *([_refunds.c.due_by < tx.today] if overdue else []), **equal)
    books, order = CurrentBooks(tx), [_refunds.c.due_by, _refunds.c.refund_id]
    return paging.page(tx, query, order, lambda row: refund_view(books, _refund_in(row)))


def refund_view(books: CurrentBooks, refund: Refund) -> RefundView:
    return RefundView.model_validate(refund).model_copy(update={"held_until": refund_held_until(books, refund)})


def refund_held_until(books: CurrentBooks, refund: Refund) -> date | None:
    if refund.state != "due":
        return None
    tx, table = books.tx, tables.payments
    recent = table.c.paid_on > tx.today - timedelta(days=tx.rules.payments.refunds.hold_days)
    rows = tx.rows(tx.select(table, recent, table.c.tender.in_(refunds.MAY_BOUNCE), account=refund.account))
    return refunds.held_until(books[refund.account], refund, map(payment_in, rows)) if rows else None
