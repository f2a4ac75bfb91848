"""The parts of Stripe's objects that matter here. Every API version since 2017 fits these shapes."""

from decimal import Decimal
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, StringConstraints

from citygate_payments.domain.payments import AttemptReport, AttemptStatus
from citygate_schemas.fields import Record
from citygate_schemas.money import Money
from citygate_schemas.validation import form

StripeId = Annotated[
    str, StringConstraints(pattern=form(r"^[A-Za-z0-9_]{1,200}$", "up to 200 letters, digits and underscores"))
]
Text = Annotated[str, StringConstraints(pattern=form(r"^[^\x00]*$", "text with no NUL character"), max_length=5000)]
Cents = Annotated[int, Field(gt=-(10**14), lt=10**14)]
# A reference is an id, or the whole object where it was expanded.
Reference = Annotated[StripeId | None, BeforeValidator(lambda to: to.get("id") if isinstance(to, dict) else to)]

_STATUSES: dict[str, AttemptStatus] = {
    "requires_confirmation": "unconfirmed",
    "processing": "processing",
    "succeeded": "succeeded",
    "canceled": "cancelled",
}
NEEDS_THE_CUSTOMER = "the card's issuer wants its holder to confirm the payment; please pay on the payment page"


def money(cents: int) -> Money:
    return Decimal(cents).scaleb(-2)


class _EventData(Record):
    object: dict[str, Any] = {}


class StripeEvent(Record):
    id: StripeId
    type: Annotated[
        str, StringConstraints(pattern=form(r"^[!-~]{1,200}$", "up to 200 plain characters, with no spaces"))
    ]
    data: _EventData = _EventData()


class _Ours(Record):
    citygate_utility: Text | None = None
    citygate_account: Text | None = None
    citygate_payment: Text | None = None
    citygate_refund: Text | None = None


class StripeObject(Record):
    id: StripeId
    metadata: Annotated[_Ours, BeforeValidator(lambda given: given or {})] = _Ours()


class _Error(Record):
    code: Text | None = None
    message: Text | None = None


class PaymentIntent(StripeObject):
    amount: Cents
    amount_received: Cents | None = None
    currency: Text
    status: Text
    latest_charge: Reference = None
    last_payment_error: _Error | None = None

    def report(self) -> AttemptReport:
        status, cause, error = _STATUSES.get(self.status, "waiting"), "", self.last_payment_error
        if error and self.status in ("requires_payment_method", "requires_source"):
            status, cause = "failed", (error.message or error.code or "declined").rstrip(".")[:200]
            if error.code == "authentication_required":
                status, cause = "cancelled", NEEDS_THE_CUSTOMER
        cents = self.amount_received if status == "succeeded" and self.amount_received else self.amount
        return AttemptReport(status, self.id, self.latest_charge, cause, money(cents), self.currency)


class StripeCharge(StripeObject):
    amount: Cents
    amount_refunded: Cents
    currency: Text
    payment_intent: Reference = None


class _BalanceTransaction(Record):
    fee: Cents = 0


class StripeDispute(StripeObject):
    amount: Cents
    currency: Text
    status: Text
    reason: Text = "no reason given"
    charge: Reference = None
    payment_intent: Reference = None
    balance_transactions: list[_BalanceTransaction] = []

    @property
    def moves_money(self) -> bool:
        return not self.status.startswith("warning_") and self.status != "prevented"

    @property
    def fee(self) -> Money:
        return money(sum(max(0, entry.fee) for entry in self.balance_transactions))


class StripeRefund(StripeObject):
    amount: Cents
    status: Text | None = None
    failure_reason: Text | None = None

    @property
    def failure(self) -> str | None:
        return (self.failure_reason or self.status) if self.status in ("failed", "canceled") else None


class SetupIntent(StripeObject):
    customer: Reference = None
    payment_method: Reference = None
