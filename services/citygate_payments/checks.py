"""The audit's checks of the ledger, and the tallies that it holds against other services'."""

from collections.abc import Iterator
from decimal import Decimal

from citygate_payments.domain import journal
from citygate_payments.store.queries.account_books import every_book
from citygate_payments.store.queries.ledger import cash_by_payment, entries_out_of_balance, totals_by_account
from citygate_payments.store.queries.payments import every_payment, pending_by_account
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO
from citygate_schemas.records.payments import UNMATCHED


def charges_by_account(tx: Tx) -> dict[str, Decimal]:
    return {account: -amount for account, amount in totals_by_account(tx, journal.REVENUE, journal.TAXES).items()}


def deferred_by_account(tx: Tx) -> dict[str, Decimal]:
    return totals_by_account(tx, journal.DEFERRED)


def unbalanced_entries(tx: Tx) -> Iterator[str]:
    return (f"entry {entry} of account {account}" for account, entry in entries_out_of_balance(tx))


def books_that_differ_from_the_ledger(tx: Tx) -> Iterator[str]:
    receivable, deposits = totals_by_account(tx, journal.RECEIVABLE), totals_by_account(tx, journal.DEPOSITS)
    pending = pending_by_account(tx)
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
    """Find payments that are not in the cash accounts exactly once, or are still there after failing."""
    posted, waiting = cash_by_payment(tx), ZERO
    for row in every_payment(tx):
        lost = sum((dispute.amount for dispute in row.disputes.values() if not dispute.won), ZERO)
        expected = row.amount - lost if row.state == "paid" or row.disputes else ZERO
        waiting += expected - row.refunded if row.account == UNMATCHED else ZERO
        if (found := posted.pop(row.payment_id, ZERO)) != expected:
            yield f"payment {row.payment_id} is {row.state} for {row.amount}, and the ledger has {found}"
    yield from (f"the ledger has {amount} for {name}, which is no payment" for name, amount in posted.items())
    if waiting != (held := -sum(totals_by_account(tx, journal.SUSPENSE).values(), ZERO)):
        yield f"payments of {waiting} match no account, and the ledger has {held} in suspense"
