"""Payments that staff take, import and correct."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.payments.amounts import Dollars
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Id, Name, Reason, Record
from citygate_schemas.money import Money
from citygate_schemas.records.payments import UNMATCHED, Channel, PaymentState
from citygate_schemas.rules.payments import Tender
from citygate_schemas.table_options import TableOptions

PREVIEW_ROWS = 100
Repeats = Literal["refuse", "skip", "post"]


class PaymentView(Record):
    payment_id: str
    account: str = Field(description=f"`{UNMATCHED}` while it matches no account")
    amount: Money
    tender: Tender
    channel: Channel
    paid_on: date
    state: PaymentState
    reference: str
    automatic: bool
    cause: str = Field(description="Why it failed, came back or was cancelled")
    fee: Money
    refunded: Money
    method_id: str | None
    processor_id: str | None
    url: str | None = Field(description="The processor's page, while the state is awaiting_customer")
    return_code: str | None
    presentment: int


class NewPayment(Command):
    account: Id | None = Field(description="Null puts the money in suspense")
    amount: Dollars
    tender: Tender = "check"
    paid_on: Day | None = Field(default=None, description="By default, the business date")
    reference: Name | None = Field(default=None, description="A check's number, or the payer's own reference")
    approved: bool = Field(default=False, description="Accept a tender that a removal from auto-pay rules out")


class PaymentCorrection(Command):
    reason: Reason


class Reversal(PaymentCorrection):
    deleted_at_bank: bool = Field(default=False, description="For a draft in a file: the bank has taken it out")


class Assignment(Command):
    account: Id
    reason: Reason = "It was meant for another account"


class RemittanceRow(Record):
    line: int
    account: str
    amount: Money
    paid_on: date
    reference: str
    outcome: str = Field(description="posted, suspense or duplicate")


class Remittance(Record):
    dry_run: bool
    posted: int
    posted_amount: Money
    suspense: int
    suspense_amount: Money
    duplicates: int
    rows: list[RemittanceRow] = Field(description=f"Up to {PREVIEW_ROWS}; those that were not simply posted come first")


_route = Routes("payments", "Payments")


@_route("POST", "/payments", CLERKS, status=201)
def take_payment(new: NewPayment) -> PaymentView:
    """Record money that has been received. Send an Idempotency-Key, so that a repeat records it once."""


@_route("POST", "/remittances", CLERKS)
def import_remittance(
    file: Upload,
    options: TableOptions,
    dry_run: bool = False,
    tender: Tender = "check",
    total: Dollars | None = None,
    repeats: Repeats = "refuse",
) -> Remittance:
    """Post a CSV, TSV or xlsx file of payments, whole or not at all. A payment already posted is passed over.

    `repeats` says what to do with rows that only look like posted payments, as those of an edited file do.
    """


@_route.paged("/payments", STAFF)
def list_payments(
    state: PaymentState | None = None,
    channel: Channel | None = None,
    paid_on: Day | None = None,
    newest_first: bool = False,
) -> Page[PaymentView]: ...


@_route.paged("/suspense", STAFF)
def list_suspense() -> Page[PaymentView]:
    """Money that matches no account. Assign each payment, or reverse it if it is sent back."""


@_route.paged("/accounts/{account}/payments", STAFF | CUSTOMER)
def list_account_payments(account: str, newest_first: bool = False) -> Page[PaymentView]: ...


@_route("GET", "/accounts/{account}/payments/{payment_id}", STAFF | CUSTOMER)
def get_account_payment(account: str, payment_id: str) -> PaymentView: ...


@_route("POST", "/payments/{payment_id}/assign", CLERKS)
def assign_payment(payment_id: str, assignment: Assignment) -> PaymentView:
    """Move a payment out of suspense, or off the wrong account. It counts from the day it was made."""


@_route("POST", "/payments/{payment_id}/return", CLERKS)
def return_payment(payment_id: str, correction: PaymentCorrection) -> PaymentView:
    """Record that the bank returned a payment. The declined-payment fee is charged."""


@_route("POST", "/payments/{payment_id}/reverse", CLERKS)
def reverse_payment(payment_id: str, correction: Reversal) -> PaymentView:
    """Undo a payment entered by mistake, or a bank draft that has not gone into a file. There is no fee."""
