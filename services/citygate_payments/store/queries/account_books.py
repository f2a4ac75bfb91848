"""Loads accounts' books, and finds the accounts that have something due."""

from collections.abc import Iterable, Iterator

import sqlalchemy as sa

from citygate_payments.domain import closing
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import AccountState, Payment
from citygate_payments.store import tables
from citygate_payments.store.queries.payments import payments_by
from citygate_runtime.sql import THIS_UTILITY
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound

_WAKING = (
    sa.select(tables.books.c.account)
    .where(tables.books.c.utility == THIS_UTILITY, tables.books.c.wake_on < sa.bindparam("today"))
    .limit(sa.bindparam("most"))
)


class CurrentBooks:
    """The books and payments that one transaction uses. Each book is loaded once, and brought up to today."""

    def __init__(self, tx: Tx, accounts: Iterable[str] = ()) -> None:
        self.tx = tx
        self._open: dict[str, Book] = {}
        self._payments: dict[str, Payment] = {}
        self.load(accounts)

    def __getitem__(self, account: str) -> Book:
        if account not in self._open:
            self.load([account])
        return self._open[account]

    def load(self, accounts: Iterable[str]) -> None:
        if wanted := dict.fromkeys(account for account in accounts if account not in self._open):
            states = stored_states(self.tx, wanted)
            rules, today = self.tx.rules.payments, self.tx.today
            on_their_way = [name for state in states.values() for name in state.pending]
            for account in wanted:
                book = self._open[account] = Book(account, states.get(account) or AccountState(), rules, today)
                closing.catch_up(book)
            for payment in self.find_payments(on_their_way).values():
                self._open[payment.account].attempts.append(payment)

    def find_payments(self, values: Iterable[str], by: str = "payment_id") -> dict[str, Payment]:
        """Payments by one of their ids, with their books loaded. Each is one object for the whole block."""
        wanted = list(values)
        found = {name: self._payments[name] for name in wanted if by == "payment_id" and name in self._payments}
        for stored in payments_by(self.tx, (name for name in wanted if name not in found), by):
            found[getattr(stored, by)] = self._payments.setdefault(stored.payment_id, stored)
        self.load(payment.account for payment in found.values())
        return found

    @property
    def seen_payments(self) -> Iterable[Payment]:
        return self._payments.values()

    def payment(self, payment_id: str) -> Payment:
        if found := self.find_payments([payment_id]).get(payment_id):
            return found
        raise NotFound(f"there is no payment {payment_id!r}")


def stored_states(tx: Tx, accounts: Iterable[str]) -> dict[str, AccountState]:
    return {row.account: row.state for row in tx.fetch(tables.books.c.account, accounts, only=["account", "state"])}


def read_book(tx: Tx, account: str) -> Book:
    """An existing account's book as it was stored, for reading only."""
    rows = tx.fetch(tables.books.c.account, [account], only=["state"])
    if not rows:
        tx.account(account)
    return Book(account, rows[0].state if rows else AccountState(), tx.rules.payments, tx.today)


def every_book(tx: Tx) -> Iterator[Book]:
    """Every stored book, read a few thousand at a time."""
    table, after = tables.books, ""
    while rows := tx.rows(tx.select(table, table.c.account > after).order_by(table.c.account).limit(5000)):
        yield from (Book(row.account, row.state, tx.rules.payments, tx.today) for row in rows)
        after = rows[-1].account


def accounts_to_wake(tx: Tx, most: int) -> list[str]:
    """Accounts that have something due from the days that have closed. Most closes find none, and only probe."""
    if not tx.value("SELECT 1 FROM books WHERE utility = ? AND wake_on < ? LIMIT 1", tx.today.isoformat()):
        return []
    return [row.account for row in tx.rows(_WAKING, today=tx.today, most=most)]
