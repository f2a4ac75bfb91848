"""Serves statements and notices, and the choice of how they reach the customer."""

from typing import Literal

from citygate_api import Page, payments as contract
from citygate_payments.store.queries import statements
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.use_cases import billing
from citygate_runtime.http.routes import Router
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Day
from citygate_schemas.records.payments import Statement

router = Router()
router.forward(contract.list_statements, statements.page_of_account_statements)
router.forward(contract.get_statement, statements.account_statement)


@router.serve(contract.list_all_statements)
def list_all_statements(
    tx: Tx,
    paging: Pager,
    bill_date: Day | None = None,
    since: Day | None = None,
    delivery: Literal["paper", "email"] | None = None,
) -> Page[Statement]:
    return statements.page_of_statements(tx, paging, since=since, bill_date=bill_date, delivery=delivery)


@router.serve(contract.list_account_notices)
def list_account_notices(
    tx: Tx, paging: Pager, account: str, newest_first: bool = False
) -> Page[contract.CustomerNotice]:
    return statements.page_of_notices(tx, paging, account=account, newest_first=newest_first)


@router.serve(contract.list_notices)
def list_notices(
    tx: Tx, paging: Pager, day: Day | None = None, kind: str | None = None, on_paper: bool | None = None
) -> Page[contract.CustomerNotice]:
    return statements.page_of_notices(tx, paging, day=day, kind=kind, on_paper=on_paper)


@router.serve(contract.get_paperless)
def get_paperless(tx: Tx, account: str) -> contract.PaperlessStatus:
    choice = read_book(tx, account).state.paperless
    if choice is None:
        return contract.PaperlessStatus(account=account, enabled=False, email=None, bounced=False)
    return contract.PaperlessStatus(account=account, enabled=True, email=choice.email, bounced=choice.bounced)


@router.serve(contract.set_paperless, per_account=True)
def set_paperless(tx: Tx, account: str, choice: contract.PaperlessChoice) -> contract.PaperlessStatus:
    billing.choose_delivery(tx, account, choice)
    return get_paperless(tx, account)


@router.serve(contract.record_email_bounce, per_account=True)
def record_email_bounce(tx: Tx, account: str, bounce: contract.Bounce) -> contract.PaperlessStatus:
    billing.record_bounce(tx, account, bounce.email)
    return get_paperless(tx, account)
