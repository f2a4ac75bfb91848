"""Statements and notices, and how they reach the customer."""

import re
from typing import Literal

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.statements import Bounce, CustomerNotice, PaperlessChoice, PaperlessStatus
from citygate_payments import store
from citygate_payments.api.common import given
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import paperless
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.fields import Day
from citygate_schemas.records.payments import Statement

router = Router()
_statements, _notices = store.statements, store.notices


@router.serve(contract.list_statements)
def list_statements(tx: Tx, paging: Pager, account: str, newest_first: bool = False) -> Page[Statement]:
    query = tx.select(_statements, account=account)
    return paging.page(tx, query, [_statements.c.number], lambda row: row.statement, newest_first=newest_first)


@router.serve(contract.get_statement)
def get_statement(tx: Tx, account: str, statement_id: str) -> Statement:
    named = re.fullmatch(re.escape(account) + r"-S([0-9]{4,9})", statement_id)
    if named and (row := tx.first(tx.select(_statements, account=account, number=int(named[1])))):
        statement: Statement = row.statement
        return statement
    raise NotFound(f"account {account} has no statement {statement_id!r}")


@router.serve(contract.list_all_statements)
def list_all_statements(
    tx: Tx,
    paging: Pager,
    bill_date: Day | None = None,
    since: Day | None = None,
    delivery: Literal["paper", "email"] | None = None,
) -> Page[Statement]:
    recent = [_statements.c.bill_date >= since] if since else []
    query = tx.select(_statements, *recent, **given(bill_date=bill_date, delivery=delivery))
    order = [_statements.c.bill_date, _statements.c.account, _statements.c.number]
    return paging.page(tx, query, order, lambda row: row.statement)


@router.serve(contract.list_account_notices)
def list_account_notices(tx: Tx, paging: Pager, account: str, newest_first: bool = False) -> Page[CustomerNotice]:
    query, order = tx.select(_notices, account=account), [_notices.c.day, _notices.c.notice_id]
    return paging.page(tx, query, order, CustomerNotice.model_validate, newest_first=newest_first)


@router.serve(contract.list_notices)
def list_notices(
    tx: Tx, paging: Pager, day: Day | None = None, kind: str | None = None, on_paper: bool | None = None
) -> Page[CustomerNotice]:
    query = tx.select(_notices, **given(day=day, kind=kind, on_paper=on_paper))
    return paging.page(tx, query, [_notices.c.day, _notices.c.notice_id], CustomerNotice.model_validate)


@router.serve(contract.get_paperless)
def get_paperless(tx: Tx, account: str) -> PaperlessStatus:
    choice = read_book(tx, account).state.paperless
    if choice is None:
        return PaperlessStatus(account=account, enabled=False, email=None, bounced=False)
    return PaperlessStatus(account=account, enabled=True, email=choice.email, bounced=choice.bounced)


@router.serve(contract.set_paperless, per_account=True)
def set_paperless(tx: Tx, account: str, choice: PaperlessChoice) -> PaperlessStatus:
    with book_of(tx, account) as book:
        if choice.enabled:
            paperless.elect(book, choice.email or tx.account(account).email, follows_account=not choice.email)
        else:
            book.state.paperless = None
    return get_paperless(tx, account)


@router.serve(contract.record_email_bounce, per_account=True)
def record_email_bounce(tx: Tx, account: str, bounce: Bounce) -> PaperlessStatus:
    with book_of(tx, account) as book:
        if not paperless.bounce(book, bounce.email):
            raise Conflict("the account's e-bills do not go to that address")
    return get_paperless(tx, account)
