"""Counters that live as long as the process. They count only what has committed."""

from collections import Counter as Tally
from collections.abc import Callable, Iterable

from prometheus_client import Counter

from citygate_schemas.messages.base import Message
from citygate_schemas.messages.payments import PaymentSettled, StatementIssued

MESSAGES_HANDLED = Counter("citygate_messages_handled", "Messages handled", ["service", "utility", "topic"])
_BILLS = Counter("citygate_bills", "Statements issued for a bill", ["utility"])
_CASH = Counter("citygate_cash_dollars", "Payments, by outcome", ["utility", "outcome"])


def count_published(utility: str, messages: Iterable[Message]) -> Callable[[], None]:
    """Adds up outgoing messages now, and returns what records them once they commit."""
    bills = 0
    cents: Tally[str] = Tally()
    for message in messages:
        if type(message) is StatementIssued and message.bill_id:
            bills += 1
        elif type(message) is PaymentSettled:
            cents[message.outcome] += int(abs(message.amount) * 100)

    def record() -> None:
        if bills:
            _BILLS.labels(utility).inc(bills)
        for outcome, amount in cents.items():
            _CASH.labels(utility, outcome).inc(amount / 100)

    return record
