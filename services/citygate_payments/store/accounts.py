"""Saves what happens to accounts: their books, postings, payments, refunds, statements, notices and authorizations."""

from collections.abc import Iterable, Iterator
from dataclasses import fields
from typing import Any

from citygate_api.payments.plans import AuthorizationRecord
from citygate_payments.domain.book import Book
from citygate_payments.domain.payments import PROCESSORS
from citygate_payments.domain.state import Payment, Refund
from citygate_payments.store import queues, tables
from citygate_runtime.transaction import Tx
from citygate_schemas.messages.base import new_id
from citygate_schemas.records.payments import Statement

_PAYMENT = [column.name for column in fields(Payment)]
_REFUND = [column.name for column in fields(Refund)]


def save_books(tx: Tx, books: list[Book]) -> None:
    """Store what happened to the books, with one statement for each table, and queue their charges and mail."""
    tx.upsert(tables.books, [_book_row(book) for book in books])
    tx.insert(tables.postings, [row for book in books for row in _posting_rows(book)])

    payments = [payment for book in books for payment in book.payments.values()]
    tx.upsert(tables.payments, [_row(payment, _PAYMENT) for payment in payments])
    queues.add_charges(tx, [p for p in payments if p.state == "queued" and p.channel in PROCESSORS])
    tx.upsert(tables.refunds, [_row(refund, _REFUND) for book in books for refund in book.refunds.values()])

    notices = [row for book in books for row in _notice_rows(book)]
    tx.insert(tables.notices, notices)
    queues.add_jobs(tx, "notice", (notice["notice_id"] for notice in notices if notice["email"]))


def wake_at_next_close(tx: Tx, account: str) -> None:
    tx.update(tables.books, [{"account": account, "wake_on": tx.today}])


def mark_payments_sent(tx: Tx, processor_ids: dict[str, str]) -> None:
    rows = [{"payment_id": name, "state": "sent", "processor_id": theirs} for name, theirs in processor_ids.items()]
    tx.update(tables.payments, rows)


def add_statements(tx: Tx, numbered: Iterable[tuple[int, Statement]]) -> None:
    rows = [
        {"account": s.account, "number": number, "bill_date": s.bill_date, "delivery": s.delivery, "statement": s}
        for number, s in numbered
    ]
    tx.insert(tables.statements, rows)


def send_notice_on_paper(tx: Tx, notice_id: str) -> None:
    tx.update(tables.notices, [{"notice_id": notice_id, "on_paper": True}])


def add_authorization(tx: Tx, account: str, record: AuthorizationRecord) -> None:
    tx.insert(tables.authorizations, [{"account": account, "record_id": new_id(), **dict(record)}])


def _row(record: object, names: list[str]) -> dict[str, Any]:
    return {name: getattr(record, name) for name in names}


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
