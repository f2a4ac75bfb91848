"""Loads accounts' books for a transaction, and stores what happened to them with a statement for each table."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from citygate_payments import jobs, store
from citygate_payments.domain import closing
from citygate_payments.domain.book import Book
from citygate_payments.domain.payments import PROCESSORS
from citygate_payments.domain.state import AccountState, Payment, Refund, Standing
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.messages.payments import PaymentSettled, StandingChanged
from citygate_schemas.records.payments import UNMATCHED

_PAYMENT = [column.name for column in fields(Payment)]
_REFUND = [column.name for column in fields(Refund)]
_STANDING = [column.name for column in fields(Standing)]


def payment_in(row: Row) -> Payment:
    return Payment(*(getattr(row, name) for name in _PAYMENT))


def refund_in(row: Row) -> Refund:
    return Refund(*(getattr(row, name) for name in _REFUND))


def _row(record: object, names: list[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


class Books:
    """Use it in a `with` block, which saves on leaving. The transaction must hold each account's key."""

    def __init__(self, tx: Tx, accounts: Iterable[str] = ()) -> None:
        self.tx = tx
        self.correlations: dict[str, str] = {}
        self._open: dict[str, Book] = {}
        self._payments: dict[str, Payment] = {}
        self.load(accounts)

    def __enter__(self) -> "Books":
        return self

    def __exit__(self, error: type[BaseException] | None, *_: object) -> None:
        if error is None:
            self._save()

    def __getitem__(self, account: str) -> Book:
        if account not in self._open:
            self.load([account])
        return self._open[account]

    def load(self, accounts: Iterable[str]) -> None:
        if wanted := dict.fromkeys(account for account in accounts if account not in self._open):
            rows = self.tx.fetch(store.books.c.account, wanted, only=["account", "state"])
            states = {row.account: row.state for row in rows}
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
        for row in self.tx.fetch(store.payments.c[by], (name for name in wanted if name not in found)):
            found[getattr(row, by)] = self._payments.setdefault(row.payment_id, payment_in(row))
        self.load(payment.account for payment in found.values())
        return found

    @property
    def seen_payments(self) -> Iterable[Payment]:
        return self._payments.values()

    def payment(self, payment_id: str) -> Payment:
        if found := self.find_payments([payment_id]).get(payment_id):
            return found
        raise NotFound(f"there is no payment {payment_id!r}")

    def _save(self) -> None:
        tx, books = self.tx, list(self._open.values())
        for book in books:
            if book.account != UNMATCHED:
                self._announce(book, standing_changed=closing.review(book))
        tx.upsert(store.books, [_book_row(book) for book in books])
        tx.insert(store.postings, [row for book in books for row in _posting_rows(book)])

        payments = [payment for book in books for payment in book.payments.values()]
        tx.upsert(store.payments, [_row(payment, _PAYMENT) for payment in payments])
        jobs.add_charges(tx, [p for p in payments if p.state == "queued" and p.channel in PROCESSORS])
        tx.upsert(store.refunds, [_row(refund, _REFUND) for book in books for refund in book.refunds.values()])

        notices = [row for book in books for row in _notice_rows(book)]
        tx.insert(store.notices, notices)
        jobs.add(tx, "notice", (notice["notice_id"] for notice in notices if notice["email"]))

    def _announce(self, book: Book, *, standing_changed: bool) -> None:
        if not (book.outcomes or standing_changed):
            return
        correlation = self.correlations.get(book.account, "")
        head = {"utility": self.tx.utility, "account": book.account, "day": book.today, "correlation": correlation}
        for outcome in book.outcomes:
            self.tx.publish(PaymentSettled.model_validate(head | outcome._asdict()))
        if standing_changed:
            standing = _row(book.state.standing, _STANDING) | {"revision": book.state.standing_revision}
            self.tx.publish(StandingChanged.model_validate(head | standing))


@contextmanager
def book_of(tx: Tx, account: str) -> Iterator[Book]:
    """The book of an account that exists, to change."""
    tx.account(account)
    with Books(tx) as books:
        yield books[account]


def read_book(tx: Tx, account: str) -> Book:
    """The book of an account that exists, to look at."""
    rows = tx.fetch(store.books.c.account, [account], only=["state"])
    if not rows:
        tx.account(account)
    return Book(account, rows[0].state if rows else AccountState(), tx.rules.payments, tx.today)


def every_book(tx: Tx) -> Iterator[Book]:
    """Read a few thousand at a time."""
    table, after = store.books, ""
    while rows := tx.rows(tx.select(table, table.c.account > after).order_by(table.c.account).limit(5000)):
        yield from (Book(row.account, row.state, tx.rules.payments, tx.today) for row in rows)
        after = rows[-1].account


def _book_row(book: Book) -> dict[str, Any]:
    state = book.state
    return {
        "account": book.account,
        "balance": state.balance,
        "past_due": state.standing.past_due,
        "wake_on": state.wake_on,
        "state": state,
    }


def _posting_rows(book: Book) -> Iterator[dict[str, Any]]:
    for number, day, kind, reference, memo, lines in book.entries:
        head = {"account": book.account, "entry": number, "date": day, "kind": kind, "reference": reference}
        posted_on = max(day, book.today)  # a bill can overtake the close of the day before it
        for gl_account, amount in lines.items():
            yield {**head, "posted_on": posted_on, "memo": memo, "gl_account": gl_account, "amount": amount}


def _notice_rows(book: Book) -> Iterator[dict[str, Any]]:
    paperless = book.state.paperless
    email = paperless.email if paperless and not paperless.bounced else None
    for notice in book.notices:
        yield {
            "notice_id": notice.notice_id,
            "account": book.account,
            "day": notice.day,
            "kind": notice.kind,
            "subject": notice.subject,
            "text": notice.text,
            "on_paper": notice.must_print or email is None,
            "email": email,
        }
