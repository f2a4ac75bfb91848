"""Reads statements and notices."""

import re
from datetime import date

from citygate_api import Page
from citygate_api.payments.statements import CustomerNotice
from citygate_payments.domain import prepay
from citygate_payments.domain.book import Book
from citygate_payments.store import tables
from citygate_runtime.paging import Pager
from citygate_runtime.sql import matching
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.money import ZERO, Money
from citygate_schemas.periods import add_months
from citygate_schemas.records.payments import Statement

_statements, _notices = tables.statements, tables.notices


def account_statement(tx: Tx, account: str, statement_id: str) -> Statement:
    named = re.fullmatch(re.escape(account) + r"-S([0-9]{4,9})", statement_id)
    if named and (row := tx.first(tx.select(_statements, account=account, number=int(named[1])))):
        statement: Statement = row.statement
        return statement
    raise NotFound(f"account {account} has no statement {statement_id!r}")


def page_of_account_statements(tx: Tx, paging: Pager, account: str, newest_first: bool = False) -> Page[Statement]:
    query = tx.select(_statements, account=account)
    return paging.page(tx, query, [_statements.c.number], lambda row: row.statement, newest_first=newest_first)


def page_of_statements(tx: Tx, paging: Pager, *, since: date | None, **equal: object) -> Page[Statement]:
    recent = [_statements.c.bill_date >= since] if since else []
    query = tx.select(_statements, *recent, **matching(**equal))
    order = [_statements.c.bill_date, _statements.c.account, _statements.c.number]
    return paging.page(tx, query, order, lambda row: row.statement)


def stored_notice(tx: Tx, notice_id: str) -> CustomerNotice:
    (row,) = tx.fetch(_notices.c.notice_id, [notice_id])
    return CustomerNotice.model_validate(row)


def page_of_notices(tx: Tx, paging: Pager, *, newest_first: bool = False, **equal: object) -> Page[CustomerNotice]:
    query, order = tx.select(_notices, **matching(**equal)), [_notices.c.day, _notices.c.notice_id]
    return paging.page(tx, query, order, CustomerNotice.model_validate, newest_first=newest_first)


def last_year_at_location(tx: Tx, book: Book) -> tuple[Money | None, Money | None]:
    """What the location was billed in the preceding twelve months, and what that use would cost now."""
    account, months = tx.account(book.account), prepay.program_of(book).months
    recent = _statements.c.bill_date >= add_months(tx.today, -months - 2)
    rows = tx.fetch(_statements.c.account, (a.account for a in tx.accounts_at([account.premises])), recent)
    cancelled = {bill.bill_id for row in rows for bill in row.statement.cancels}
    bills = [bill for row in rows if (bill := row.statement.bill) and bill.bill_id not in cancelled]
    if not (year := prepay.preceding_year(bills, months)):
        return None, None
    billed = sum((bill.total for bill in year), ZERO)
    try:
        return billed, sum((prepay.cost_today(tx.rate_book, account, bill, tx.today) for bill in year), ZERO)
    except Refusal:
        return billed, None
