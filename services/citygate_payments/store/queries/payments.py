"""Reads payments and attempts, and finds duplicates: a check keyed twice, or a file edited and sent again."""

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from datetime import date, timedelta
from typing import NamedTuple

from citygate_api import Page
from citygate_api.payments.payments import PaymentView
from citygate_payments.domain.payments import PROCESSORS
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.store import tables
from citygate_payments.store.queries.rows import reader_of
from citygate_runtime.paging import Pager
from citygate_runtime.sql import Row, matching
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound
from citygate_schemas.money import Money
from citygate_schemas.records.payments import UNMATCHED, Channel

_payments = tables.payments
payment_in = reader_of(Payment)
ACCOUNT_GIVEN = "(account given:"  # follows the reference of a file's row that went to suspense
_WINDOW = timedelta(days=10)  # under two weeks, as some payers send the same amount and reference that often


def payments_by(tx: Tx, values: Iterable[str], by: str = "payment_id") -> list[Payment]:
    """Payments by one of their ids: ours, the processor's or its charge's."""
    return [payment_in(row) for row in tx.fetch(_payments.c[by], values)]


def stored_payment_ids(tx: Tx, payment_ids: Iterable[str]) -> set[str]:
    return {row.payment_id for row in tx.fetch(_payments.c.payment_id, payment_ids, only=["payment_id"])}


def account_payment(tx: Tx, account: str, payment_id: str) -> PaymentView:
    if row := tx.first(tx.select(_payments, payment_id=payment_id, account=account)):
        return PaymentView.model_validate(row)
    raise NotFound(f"account {account} has no payment {payment_id!r}")


def page_of_payments(tx: Tx, paging: Pager, *, newest_first: bool = False, **equal: object) -> Page[PaymentView]:
    query, order = tx.select(_payments, **matching(**equal)), [_payments.c.paid_on, _payments.c.payment_id]
    return paging.page(tx, query, order, PaymentView.model_validate, newest_first=newest_first)


def has_payments_through(tx: Tx, channel: Channel) -> bool:
    return bool(tx.count(_payments, channel=channel))


def has_open_attempt(tx: Tx, account: str, method_id: str) -> bool:
    return bool(tx.count(_payments, _payments.c.state.in_(UNDECIDED), account=account, method_id=method_id))


def queued_bank_drafts(tx: Tx) -> list[str]:
    query = tx.select(_payments, state="queued", channel="nacha").with_only_columns(_payments.c.payment_id)
    return [row.payment_id for row in tx.rows(query)]


def paid_through_a_processor(tx: Tx, account: str) -> list[str]:
    """The ids of the account's processor payments that stand, newest first."""
    query = tx.select(_payments, _payments.c.channel.in_(PROCESSORS), account=account, state="paid")
    return [
        row.payment_id for row in tx.rows(query.order_by(_payments.c.paid_on.desc(), _payments.c.payment_id.desc()))
    ]


def pending_by_account(tx: Tx) -> dict[str, Money]:
    return tx.totals(_payments.c.account, _payments.c.amount, _payments.c.state.in_(UNDECIDED - {"awaiting_customer"}))


def every_payment(tx: Tx) -> Iterator[Row]:
    """Every payment, as a row of only what the audit needs. There may be millions, so they are read in batches."""
    columns = (_payments.c[name] for name in ("payment_id", "account", "amount", "state", "disputes", "refunded"))
    query, after = tx.select(_payments).with_only_columns(*columns).order_by(_payments.c.payment_id).limit(5000), ""
    while rows := tx.rows(query.where(_payments.c.payment_id > after)):
        yield from rows
        after = rows[-1].payment_id


class PostedPayment(NamedTuple):
    payment_id: str
    account: str
    amount: Money
    reference: str
    paid_on: date
    channel: Channel


def find_duplicates(tx: Tx, new: Sequence[Payment], accounted_for: Container[str] = ()) -> dict[str, PostedPayment]:
    """The posted payment that each new one resembles, by the new one's id. A posted one matches at most one."""
    if not new:
        return {}
    table, since = tables.payments, min(payment.paid_on for payment in new) - _WINDOW
    standing = table.c.paid_on >= since, table.c.state == "paid", table.c.channel.in_(["counter", "file"])
    posted: dict[tuple[str, Money, str], list[PostedPayment]] = defaultdict(list)
    for row in tx.fetch(table.c.account, [UNMATCHED, *(p.account for p in new)], *standing, only=PostedPayment._fields):
        if row.payment_id not in accounted_for:
            posted[row.account, row.amount, _bare(row.reference)].append(PostedPayment(*row))
    duplicates = {}
    for payment in new:
        reference = _bare(payment.reference)
        # A reference also finds money that went to suspense under a mistyped account.
        for account in (payment.account, UNMATCHED) if reference else (payment.account,):
            alike = posted.get((account, payment.amount, reference), [])
            if earlier := next((row for row in alike if _is_near(payment, row, reference)), None):
                alike.remove(earlier)
                duplicates[payment.payment_id] = earlier
                break
    return duplicates


def _is_near(payment: Payment, earlier: PostedPayment, reference: str) -> bool:
    if reference:
        return abs(payment.paid_on - earlier.paid_on) <= _WINDOW
    return payment.channel == earlier.channel == "file" and payment.paid_on == earlier.paid_on


def _bare(reference: str) -> str:
    return reference.partition(ACCOUNT_GIVEN)[0].strip().upper().lstrip("0")
