"""What `payments` publishes, and the notices that it sends for other services."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_schemas.messages.base import AccountMessage
from citygate_schemas.money import ZERO, Money


class StatementIssued(AccountMessage):
    """A statement is ready to print or send."""

    topic = "statements"

    statement_id: str
    bill_id: str | None
    bill_date: date
    due_date: date
    amount_due: Money


class PaymentSettled(AccountMessage):
    """A payment reached an outcome."""

    topic = "payment-outcomes"

    payment_id: str
    day: date
    amount: Money
    outcome: Literal["paid", "failed", "returned", "refunded"]


class StandingChanged(AccountMessage):
    """Whether an account is behind. An account that never had one of these is current."""

    topic = "standings"

    revision: int
    day: date
    past_due: Money
    oldest_past_due_bill_date: date | None = None
    on_arrangement: bool = Field(default=False, description="It has a deferred payment arrangement")
    arrangement_current: bool = True
    arrangement_balance: Money = Field(default=ZERO, description="Still unpaid under the arrangement")


class NoticeRequested(AccountMessage):
    """A written notice for the customer, from any service. `payments` keeps it and sends it."""

    topic = "notices"

    day: date
    kind: str
    subject: str
    text: str


class OtherChargeRequested(AccountMessage):
    """A miscellaneous charge from another service, such as for a meter test. It is due with the next bill."""

    topic = "other-charges"

    amount: Money = Field(description="Negative to credit one back")
    description: str
    reference: str = ""
