"""The customer subledger: the one way to change accounts' books, which saves them and publishes what happened."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Self

from citygate_payments.domain import closing
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import AccountStanding
from citygate_payments.store.accounts import save_books
from citygate_payments.store.queries.account_books import CurrentBooks
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.payments import PaymentSettled, StandingChanged
from citygate_schemas.records.payments import UNMATCHED

_STANDING = [column.name for column in fields(AccountStanding)]


class Subledger(CurrentBooks):
    """Books to change in a `with` block, which saves on leaving. The transaction must hold each account's key."""

    def __init__(self, tx: Tx, accounts: Iterable[str] = ()) -> None:
        super().__init__(tx, accounts)
        self.correlations: dict[str, str] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            books = list(self._open.values())
            for book in books:
                if book.account != UNMATCHED:
                    self._announce(book, standing_changed=closing.review(book))
            save_books(self.tx, books)

    def _announce(self, book: Book, *, standing_changed: bool) -> None:
        if not (book.outcomes or standing_changed):
            return
        correlation = self.correlations.get(book.account, "")
        head = {"utility": self.tx.utility, "account": book.account, "day": book.today, "correlation": correlation}
        for outcome in book.outcomes:
            self.tx.publish(PaymentSettled.model_validate(head | outcome._asdict()))
        if standing_changed:
            standing = {name: getattr(book.state.standing, name) for name in _STANDING}
            standing["revision"] = book.state.standing_revision
            self.tx.publish(StandingChanged.model_validate(head | standing))


@contextmanager
def book_of(tx: Tx, account: str) -> Iterator[Book]:
    """An existing account's book, to change in a `with` block."""
    tx.account(account)
    with Subledger(tx) as books:
        yield books[account]
