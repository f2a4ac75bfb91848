"""What the audit asks of the ledger."""

from collections.abc import Iterator
from decimal import Decimal

from sqlalchemy import func

from citygate_payments.books import every_book
from citygate_payments.domain import journal
from citygate_payments.domain.state import UNDECIDED
from citygate_payments.store import payments, postings
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO
from citygate_schemas.records.payments import UNMATCHED


def _by_account(tx: Tx, *gl_accounts: str) -> dict[str, Decimal]:
    return tx.totals(postings.c.account, postings.c.amount, postings.c.gl_account.in_(gl_accounts))


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return {account: -amount for account, amount in _by_account(tx, journal.REVENUE, journal.TAXES).items()}


def deferred_by_account(tx: Tx) -> dict[str, Decimal]:
    return _by_account(tx, journal.DEFERRED)


def unbalanced_entries(tx: Tx) -> Iterator[str]:
    entry = postings.c.account, postings.c.entry
    query = tx.select(postings).with_only_columns(*entry).group_by(*entry).having(func.sum(postings.c.amount) != 0)
    return (f"entry {row.entry} of account {row.account}" for row in tx.rows(query))


def books_that_differ_from_the_ledger(tx: Tx) -> Iterator[str]:
    receivable, deposits = _by_account(tx, journal.RECEIVABLE), _by_account(tx, journal.DEPOSITS)
    in_flight = payments.c.state.in_(UNDECIDED - {"awaiting_customer"})
    pending = tx.totals(payments.c.account, payments.c.amount, in_flight)
    for book in every_book(tx):
        account, state = book.account, book.state
        items = sum((item.amount for item in state.items), ZERO) - state.credits
        if not items == state.balance == (posted := receivable.pop(account, ZERO)):
            yield f"{account}: open items are {items}, its balance is {state.balance}, and the ledger has {posted}"
        if state.deposit != (held := -deposits.get(account, ZERO)):
            yield f"{account}: its deposit is {state.deposit}, and the ledger has {held}"
        if (counted := sum(state.pending.values(), ZERO)) != pending.get(account, ZERO):
            yield f"{account}: {counted} is counted as on its way, but its open attempts differ"
    yield from (f"{account}: the ledger has {posted}, but no book" for account, posted in receivable.items())


def payments_that_differ_from_the_ledger(tx: Tx) -> Iterator[str]:
    """Each payment is in the cash accounts once, or not at all if it failed or came back."""
    is_cash = postings.c.gl_account.in_([journal.CASH, journal.AT_PROCESSOR])
    is_payment = postings.c.kind.in_(["payment", "suspense", "return", "reversal"])
    posted = tx.totals(postings.c.reference, postings.c.amount, is_cash, is_payment)
    waiting = ZERO
    columns = (payments.c[name] for name in ("payment_id", "account", "amount", "state", "disputes", "refunded"))
    for row in tx.execute(tx.select(payments).with_only_columns(*columns)):
        lost = sum((dispute.amount for dispute in row.disputes.values() if not dispute.won), ZERO)
        expected = row.amount - lost if row.state == "paid" or row.disputes else ZERO
        waiting += expected - row.refunded if row.account == UNMATCHED else ZERO
        if (found := posted.pop(row.payment_id, ZERO)) != expected:
            yield f"payment {row.payment_id} is {row.state} for {row.amount}, and the ledger has {found}"
    yield from (f"the ledger has {amount} for {name}, which is no payment" for name, amount in posted.items())
    if waiting != (held := -sum(_by_account(tx, journal.SUSPENSE).values(), ZERO)):
        yield f"payments of {waiting} match no account, and the ledger has {held} in suspense"
