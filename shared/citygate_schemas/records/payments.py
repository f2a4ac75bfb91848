"""Statements, aging, and the words that the rules and routes of payments share."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StringConstraints

from citygate_schemas.fields import Record
from citygate_schemas.messages.budget import BudgetPosting
from citygate_schemas.messages.rating import RatedBill
from citygate_schemas.money import Money, dollars
from citygate_schemas.validation import form

ACCOUNT_NUMBER = r"[0-9A-Za-z-]{4,17}"
UNMATCHED = "(suspense)"  # the book of money that matches no account; no account's id can have brackets
Channel = Literal["counter", "file", "nacha", "stripe", "sandbox"]
ItemKind = Literal["bill", "fee", "charge", "installment"]
PaymentState = Literal[
    "queued", "sent", "awaiting_customer", "processing", "paid", "failed", "returned", "reversed", "cancelled"
]


class Aging(Record):
    current: Money
    days_1_30: Money
    days_31_60: Money
    days_61_90: Money
    over_90: Money
    credits: Money = Field(description="Credit balances, as a negative amount")
    total: Money


@dataclass(slots=True)
class Activity:
    """A line of a statement other than the bill. A payment or credit is negative."""

    date: date
    kind: str
    description: str
    amount: Money


@dataclass(slots=True)
class Offer:
    """The part of a budget settlement that the customer may spread."""

    bill_id: str
    amount: Money
    months: int
    until: date


class DueSooner(Record):
    due_date: date
    amount: Money

    @property
    def notice(self) -> str:
        return f"{dollars(self.amount)} of the amount due was billed earlier, and is still due by {self.due_date}."


class Statement(Record):
    """All that a printed bill shows, as it stood when it was issued."""

    statement_id: str
    account: str
    bill_date: date
    due_date: date
    previous_balance: Money
    activity: list[Activity] = Field(description="Since the last statement; payments and credits are negative")
    payments: Money = Field(description="Received since the last statement, less any that came back")
    other_charges: Money = Field(description="The rest of the activity: fees, adjustments, credits and refunds")
    balance_forward: Money = Field(description="previous_balance - payments + other_charges")
    bill: RatedBill | None
    cancels: list[RatedBill]
    reason: str = Field(description="Why bills were cancelled")
    budget: BudgetPosting | None = Field(description="On a budget plan: its amount and the deferred balance")
    current_charges: Money = Field(description="The bill less the cancelled bills, or what the budget plan asks")
    balance: Money = Field(description="balance_forward + current_charges")
    not_yet_due: Money = Field(description="Later installments, and make-up bills that have longer to run")
    amount_due: Money = Field(description="balance - not_yet_due; negative for a credit balance")
    past_due: Money
    due_sooner: list[DueSooner] = Field(default=[], description="Parts of amount_due that keep an earlier due date")
    draft_amount: Money | None = Field(description="What auto-pay will take")
    draft_date: date | None
    notices: list[str]
    delivery: Literal["paper", "email"]


def check_routing_number(number: str) -> str:
    if sum(int(digit) * weight for digit, weight in zip(number, (3, 7, 1) * 3, strict=True)) % 10 or not int(number):
        raise ValueError("not a routing number: its check digit is wrong")
    return number


RoutingNumber = Annotated[
    str,
    StringConstraints(strip_whitespace=True, pattern=form(r"^[0-9]{9}$", "9 digits")),
    AfterValidator(check_routing_number),
]
