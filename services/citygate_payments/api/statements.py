"""Statements and notices, and how they reach the customer."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from citygate_payments import store
from citygate_payments.api.common import given
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import paperless
from citygate_payments.domain.statements import Statement
from citygate_runtime.auth import CLERKS, CUSTOMER, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, NotFound
from citygate_schemas.fields import Command, Day, Email, Record

routes = Routes("Statements")
_statements, _notices = store.statements, store.notices


class CustomerNotice(Record):
    notice_id: str
    account: str
    day: date
    kind: str
    subject: str
    text: str
    on_paper: bool
    email: str | None


class PaperlessStatus(Record):
    account: str
    enabled: bool
    email: str | None
    bounced: bool = Field(description="Bills go on paper until another address is given")


class PaperlessChoice(Command):
    enabled: bool
    email: Email | None = Field(default=None, description="By default, the account's own address")


class Bounce(Command):
    email: Annotated[str, StringConstraints(strip_whitespace=True, max_length=254)]  # as stored, well formed or not


@routes.get("/accounts/{account}/statements", STAFF | CUSTOMER)
def list_statements(tx: Tx, account: str, paging: Paging, newest_first: bool = False) -> Page[Statement]:
    query = tx.select(_statements, account=account)
    return paging.page(tx, query, [_statements.c.number], lambda row: row.statement, newest_first=newest_first)


@routes.get("/accounts/{account}/statements/{statement_id}", STAFF | CUSTOMER)
def get_statement(tx: Tx, account: str, statement_id: str) -> Statement:
    named = re.fullmatch(re.escape(account) + r"-S([0-9]{4,9})", statement_id)
    if named and (row := tx.first(tx.select(_statements, account=account, number=int(named[1])))):
        statement: Statement = row.statement
        return statement
    raise NotFound(f"account {account} has no statement {statement_id!r}")


@routes.get("/statements", STAFF)
def list_all_statements(
    tx: Tx,
    paging: Paging,
    bill_date: Day | None = None,
    since: Day | None = None,
    delivery: Literal["paper", "email"] | None = None,
) -> Page[Statement]:
    """By bill date and account. With `delivery=paper`, a day's print run."""
    recent = [_statements.c.bill_date >= since] if since else []
    query = tx.select(_statements, *recent, **given(bill_date=bill_date, delivery=delivery))
    order = [_statements.c.bill_date, _statements.c.account, _statements.c.number]
    return paging.page(tx, query, order, lambda row: row.statement)


@routes.get("/accounts/{account}/notices", STAFF | CUSTOMER)
def list_account_notices(tx: Tx, account: str, paging: Paging, newest_first: bool = False) -> Page[CustomerNotice]:
    query, order = tx.select(_notices, account=account), [_notices.c.day, _notices.c.notice_id]
    return paging.page(tx, query, order, CustomerNotice.model_validate, newest_first=newest_first)


@routes.get("/notices", STAFF)
def list_notices(
    tx: Tx, paging: Paging, day: Day | None = None, kind: str | None = None, on_paper: bool | None = None
) -> Page[CustomerNotice]:
    """With `day` and `on_paper=true`, a day's print run."""
    query = tx.select(_notices, **given(day=day, kind=kind, on_paper=on_paper))
    return paging.page(tx, query, [_notices.c.day, _notices.c.notice_id], CustomerNotice.model_validate)


@routes.get("/accounts/{account}/paperless", STAFF | CUSTOMER)
def get_paperless(tx: Tx, account: str) -> PaperlessStatus:
    choice = read_book(tx, account).state.paperless
    if choice is None:
        return PaperlessStatus(account=account, enabled=False, email=None, bounced=False)
    return PaperlessStatus(account=account, enabled=True, email=choice.email, bounced=choice.bounced)


@routes.put("/accounts/{account}/paperless", CLERKS | CUSTOMER, per_account=True)
def set_paperless(tx: Tx, account: str, choice: PaperlessChoice) -> PaperlessStatus:
    """Choose e-mail or paper. Choosing e-mail again ends a bounce."""
    with book_of(tx, account) as book:
        if choice.enabled:
            paperless.elect(book, choice.email or tx.account(account).email, follows_account=not choice.email)
        else:
            book.state.paperless = None
    return get_paperless(tx, account)


@routes.post("/accounts/{account}/email-bounces", CLERKS, per_account=True)
def record_email_bounce(tx: Tx, account: str, bounce: Bounce) -> PaperlessStatus:
    """Report mail that came back after the server had accepted it."""
    with book_of(tx, account) as book:
        if not paperless.bounce(book, bounce.email):
            raise Conflict("the account's e-bills do not go to that address")
    return get_paperless(tx, account)
