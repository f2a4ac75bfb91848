"""Bills, closed days and notices in; ledger entries, statements and standings out."""

from dataclasses import replace

import sqlalchemy as sa

from citygate_payments import jobs, store
from citygate_payments.books import Books
from citygate_payments.cases import open_case
from citygate_payments.domain.book import Notice
from citygate_payments.domain.journal import SERVICE_REVENUE
from citygate_payments.domain.paperless import follow_address
from citygate_payments.domain.statements import post_bill
from citygate_payments.messages import CloseContinues
from citygate_runtime.database import is_outage
from citygate_runtime.logs import log
from citygate_runtime.sql import THIS_UTILITY
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.accounts import AccountChanged, DayClosed
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested, StatementIssued
from citygate_schemas.written_dates import with_written_dates

_WAKING = (
    sa.select(store.books.c.account)
    .where(store.books.c.utility == THIS_UTILITY, store.books.c.wake_on < sa.bindparam("today"))
    .limit(sa.bindparam("most"))
)


def post_bills(tx: Tx, messages: list[BillIssued]) -> None:
    rows, by_email = [], []
    with Books(tx, (issued.account for issued in messages)) as books:
        for issued in messages:
            book = books[issued.account]
            books.correlations[issued.account] = issued.correlation
            if (statement := post_bill(book, issued)) is None:
                continue
            place = {"account": issued.account, "number": book.state.statements, "bill_date": issued.bill_date}
            rows.append({**place, "delivery": statement.delivery, "statement": statement})
            if statement.delivery == "email":
                by_email.append(statement.statement_id)
            tx.publish(
                StatementIssued(
                    utility=tx.utility,
                    account=issued.account,
                    correlation=issued.correlation,
                    statement_id=statement.statement_id,
                    bill_id=issued.bill.bill_id if issued.bill else None,
                    bill_date=statement.bill_date,
                    due_date=statement.due_date,
                    amount_due=statement.amount_due,
                )
            )
    tx.insert(store.statements, rows)
    jobs.add(tx, "statement", by_email)


def close_day(tx: Tx, _: list[DayClosed] | list[CloseContinues]) -> None:
    """Drafts, late fees and notices, for a batch of the accounts that have any due."""
    if not tx.value("SELECT 1 FROM books WHERE utility = ? AND wake_on < ? LIMIT 1", tx.today.isoformat()):
        return
    most = tx.settings.batch_size
    accounts = [row.account for row in tx.rows(_WAKING, today=tx.today, most=most)]
    _catch_up(tx, accounts)
    if len(accounts) == most:
        tx.publish(CloseContinues(utility=tx.utility))


def _catch_up(tx: Tx, accounts: list[str]) -> None:
    """An account that fails goes to review and is tried again at the next close. The others go on."""
    try:
        with tx.savepoint(), Books(tx, accounts):
            pass  # a book catches up as it is loaded
    except Exception as error:
        if is_outage(error):
            raise
        if len(accounts) > 1:
            _catch_up(tx, accounts[: len(accounts) // 2])
            _catch_up(tx, accounts[len(accounts) // 2 :])
            return
        (account,) = accounts
        log.exception("close failed", service="payments", utility=tx.utility, account=account)
        cause = f"the day could not be closed for this account: {type(error).__name__}"
        open_case(tx, f"close-{account}-{tx.today}", "close", cause, account=account)
        tx.update(store.books, [{"account": account, "wake_on": tx.today}])


def keep_notices(tx: Tx, messages: list[NoticeRequested]) -> None:
    with Books(tx, (message.account for message in messages)) as books:
        for message in messages:
            book = books[message.account]
            book.notices.append(
                Notice(book.next_id("N"), message.day, message.kind, message.subject, message.text, False)
            )


def post_other_charges(tx: Tx, messages: list[OtherChargeRequested]) -> None:
    with Books(tx, (message.account for message in messages)) as books:
        for message in messages:
            book = books[message.account]
            post = book.charge if message.amount > 0 else book.credit
            memo = with_written_dates(message.description)
            post("charge", abs(message.amount), SERVICE_REVENUE, memo, message.reference)


def follow_accounts(tx: Tx, messages: list[AccountChanged]) -> None:
    """A corrected address ends a bounce. Failed drafts follow a customer who moves; an authorization does not."""
    changed = {m.account: m.state for m in messages if m.revision > 1}
    rows = tx.fetch(store.books.c.account, changed, only=["account", "state"])
    with Books(tx) as books:
        for row in rows:
            paperless, email = row.state.paperless, changed[row.account].email
            if paperless and paperless.follows_account and paperless.email != email:
                follow_address(books[row.account], email)
        for message in messages:
            if message.revision == 1 and message.state.moved_from:
                old, new = books[message.state.moved_from].state, books[message.account].state
                new.failed_drafts = dict(old.failed_drafts)
                new.removal = replace(old.removal, authorization=None) if old.removal else None
                new.paperless = replace(old.paperless) if old.paperless else None
