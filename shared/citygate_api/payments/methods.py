"""Saved cards and bank accounts, and paying now. A card's number goes only to the processor."""

import re
from datetime import date
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, SecretStr

from citygate_api.endpoint import Page, Routes
from citygate_api.payments.amounts import Dollars
from citygate_api.payments.payments import PaymentView
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Id, Name, Record
from citygate_schemas.money import Money
from citygate_schemas.records.connections import WebAddress
from citygate_schemas.records.payments import ACCOUNT_NUMBER, Channel, RoutingNumber
from citygate_schemas.rules.payments import Tender
from citygate_schemas.validation import form


def _account_number(secret: SecretStr) -> SecretStr:
    number = secret.get_secret_value().replace(" ", "")
    if not re.fullmatch(ACCOUNT_NUMBER, number):
        raise ValueError("a bank account number has 4 to 17 digits")
    return SecretStr(number)


class PaymentMethod(Record):
    method_id: str
    account: str
    tender: Tender
    channel: Channel
    label: str
    state: Literal["active", "pending", "prenote_due", "blocked", "removed"]
    added_on: date
    usable_from: date | None = Field(description="After a prenote, the first day on which it may be drawn on")
    cause: str


class PaymentOptions(Record):
    processor: Literal["stripe", "sandbox"] | None
    bank_drafts: bool
    auto_pay: bool
    pre_pay: bool
    declined_payment_fee: Money | None
    allowed_tenders: list[Tender] | None = Field(description="Set while a removal from auto-pay limits them")


class NewMethod(Command):
    token: str = Field(
        pattern=form(r"^pm_[A-Za-z0-9_]{1,200}$", "the processor's id for a payment method, which begins with pm_"),
        description="The processor's id for it, never its number",
    )


class NewSetup(Command):
    return_url: WebAddress


class SetupPage(Record):
    url: str


class NewBankAccount(Command):
    routing_number: RoutingNumber
    account_number: Annotated[SecretStr, Field(max_length=40), AfterValidator(_account_number)]
    kind: Literal["checking", "savings"] = "checking"
    holder: Name | None = Field(default=None, description="By default, the name on the gas account")


class PayNow(Command):
    amount: Dollars
    method_id: Id | None = Field(default=None, description="A saved method; without one, the processor's page is used")
    return_url: WebAddress | None = Field(default=None, description="Where that page sends the customer afterwards")
    tender: Literal["card", "bank_debit"] = Field(default="card", description="What that page asks for")


_route = Routes("payments", "Payment methods")


@_route("GET", "/accounts/{account}/payment-options", STAFF | CUSTOMER)
def get_payment_options(account: str) -> PaymentOptions:
    """The ways in which this account can pay."""


@_route.paged("/accounts/{account}/payment-methods", STAFF | CUSTOMER)
def list_payment_methods(account: str) -> Page[PaymentMethod]: ...


@_route("POST", "/accounts/{account}/payment-methods", CLERKS | CUSTOMER, status=201)
def save_payment_method(account: str, new: NewMethod) -> PaymentMethod:
    """Save a card or bank account that the processor has already tokenized."""


@_route("POST", "/accounts/{account}/payment-method-setups", CLERKS | CUSTOMER, status=201)
def start_payment_method_setup(account: str, setup: NewSetup) -> SetupPage:
    """Send the customer to `url`. The method appears once they have saved it there. The sandbox saves one at once."""


@_route("POST", "/accounts/{account}/bank-accounts", CLERKS | CUSTOMER, status=201)
def save_bank_account(account: str, new: NewBankAccount) -> PaymentMethod:
    """Save an account for drafts through the utility's own bank. Its number is encrypted; only the ending is shown."""


@_route("DELETE", "/accounts/{account}/payment-methods/{method_id}", CLERKS | CUSTOMER)
def remove_payment_method(account: str, method_id: str) -> PaymentMethod:
    """Remove a method. A bank account's number is erased, and the processor is told to forget a card."""


@_route("POST", "/accounts/{account}/payments", CLERKS | CUSTOMER, status=202)
def pay_now(account: str, order: PayNow) -> PaymentView:
    """Start a payment, and read its outcome from the payment later. With an Idempotency-Key, a repeat pays once."""
