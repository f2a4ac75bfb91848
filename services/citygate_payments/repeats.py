"""Finds payments that look like ones already posted: a check keyed twice, or a file edited and sent again."""

from collections import defaultdict
from collections.abc import Container, Sequence
from datetime import timedelta

from citygate_payments import store
from citygate_payments.domain.state import Payment
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.money import Money
from citygate_schemas.records.payments import UNMATCHED

ACCOUNT_GIVEN = "(account given:"  # follows the reference of a file's row that went to suspense
_WINDOW = timedelta(days=10)  # under two weeks, as some payers send the same amount and reference that often
_COLUMNS = ("payment_id", "account", "amount", "reference", "paid_on", "channel")


def find_repeats(tx: Tx, new: Sequence[Payment], accounted_for: Container[str] = ()) -> dict[str, Row]:
    """By the new payment's id, the posted one that it resembles. Each posted one answers for one at most."""
    if not new:
        return {}
    table, since = store.payments, min(payment.paid_on for payment in new) - _WINDOW
    standing = table.c.paid_on >= since, table.c.state == "paid", table.c.channel.in_(["counter", "file"])
    posted: dict[tuple[str, Money, str], list[Row]] = defaultdict(list)
    for row in tx.fetch(table.c.account, [UNMATCHED, *(p.account for p in new)], *standing, only=_COLUMNS):
        if row.payment_id not in accounted_for:
            posted[row.account, row.amount, _bare(row.reference)].append(row)
    repeats = {}
    for payment in new:
        reference = _bare(payment.reference)
        # A reference also finds money that went to suspense under a mistyped account.
        for account in (payment.account, UNMATCHED) if reference else (payment.account,):
            alike = posted.get((account, payment.amount, reference), [])
            if earlier := next((row for row in alike if _is_near(payment, row, reference)), None):
                alike.remove(earlier)
                repeats[payment.payment_id] = earlier
                break
    return repeats


def _is_near(payment: Payment, earlier: Row, reference: str) -> bool:
    if reference:
        return bool(abs(payment.paid_on - earlier.paid_on) <= _WINDOW)
    return bool(payment.channel == earlier.channel == "file" and payment.paid_on == earlier.paid_on)


def _bare(reference: str) -> str:
    return reference.partition(ACCOUNT_GIVEN)[0].strip().upper().lstrip("0")
