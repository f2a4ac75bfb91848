"""Posts other services' bills, charges and notices, and keeps how they reach each customer."""

from dataclasses import replace

from citygate_api.payments.statements import PaperlessChoice
from citygate_payments.domain import paperless
from citygate_payments.domain.book import AccountNotice
from citygate_payments.domain.journal import SERVICE_REVENUE
from citygate_payments.domain.statements import post_bill
from citygate_payments.store import queues
from citygate_payments.store.accounts import add_statements
from citygate_payments.store.queries.account_books import stored_states
from citygate_payments.use_cases.subledger import Subledger, book_of
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict
from citygate_schemas.messages.accounts import AccountChanged
from citygate_schemas.messages.budget import BillIssued
from citygate_schemas.messages.payments import NoticeRequested, OtherChargeRequested, StatementIssued
from citygate_schemas.written_dates import with_written_dates


def post_bills(tx: Tx, messages: list[BillIssued]) -> None:
    """Post each bill, and store, publish and mail its statement."""
    numbered = []
    with Subledger(tx, (issued.account for issued in messages)) as books:
        for issued in messages:
            book = books[issued.account]
            books.correlations[issued.account] = issued.correlation
            if (statement := post_bill(book, issued)) is None:
                continue
            numbered.append((book.state.statements, statement))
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
    add_statements(tx, numbered)
    queues.add_jobs(tx, "statement", (each.statement_id for _, each in numbered if each.delivery == "email"))


def post_other_charges(tx: Tx, messages: list[OtherChargeRequested]) -> None:
    with Subledger(tx, (message.account for message in messages)) as books:
        for message in messages:
            book = books[message.account]
            post = book.charge if message.amount > 0 else book.credit
            memo = with_written_dates(message.description)
            post("charge", abs(message.amount), SERVICE_REVENUE, memo, message.reference)


def follow_accounts(tx: Tx, messages: list[AccountChanged]) -> None:
    """Follow a changed e-mail address, and carry failed drafts, but not an authorization, to a moved account."""
    changed = {m.account: m.state for m in messages if m.revision > 1}
    states = stored_states(tx, changed)
    with Subledger(tx) as books:
        for account, state in states.items():
            choice, email = state.paperless, changed[account].email
            if choice and choice.follows_account and choice.email != email:
                paperless.follow_address(books[account], email)
        for message in messages:
            if message.revision == 1 and message.state.moved_from:
                old, new = books[message.state.moved_from].state, books[message.account].state
                new.failed_drafts = dict(old.failed_drafts)
                new.removal = replace(old.removal, authorization=None) if old.removal else None
                new.paperless = replace(old.paperless) if old.paperless else None


def keep_notices(tx: Tx, messages: list[NoticeRequested]) -> None:
    with Subledger(tx, (message.account for message in messages)) as books:
        for message in messages:
            book = books[message.account]
            book.notices.append(
                AccountNotice(book.next_id("N"), message.day, message.kind, message.subject, message.text, False)
            )


def choose_delivery(tx: Tx, account: str, choice: PaperlessChoice) -> None:
    with book_of(tx, account) as book:
        if choice.enabled:
            paperless.elect(book, choice.email or tx.account(account).email, follows_account=not choice.email)
        else:
            book.state.paperless = None


def record_bounce(tx: Tx, account: str, email: str) -> None:
    with book_of(tx, account) as book:
        if not paperless.bounce(book, email):
            raise Conflict("the account's e-bills do not go to that address", code="email_not_in_use")
