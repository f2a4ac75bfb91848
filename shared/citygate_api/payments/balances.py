"""An account's balance, and the charges, credits and arrangements that staff put on it."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Routes
from citygate_api.payments.amounts import Dollars, SignedDollars
from citygate_api.roles import ADMINISTRATORS, CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Name, Reason, Record
from citygate_schemas.money import Money
from citygate_schemas.records.payments import ItemKind, Offer
from citygate_schemas.rules.payments import Tender


class OpenItem(Record):
    reference: str
    kind: ItemKind
    billed_on: date | None
    due_date: date | None = Field(description="None until it is on a statement")
    amount: Money
    unpaid: Money


class Balance(Record):
    account: str
    as_of: date
    balance: Money = Field(description="Negative for a credit")
    amount_due: Money = Field(description="The balance, less later installments and payments on their way")
    due_date: date | None = Field(description="Of the oldest unpaid bill")
    pending: Money = Field(description="Payments on their way")
    past_due: Money
    oldest_past_due_bill_date: date | None
    collection_stage: str | None
    discontinue_on: date | None
    on_arrangement: bool
    arrangement_current: bool
    arrangement_offer: Offer | None
    deposit: Money
    written_off: Money
    refund_due: Money
    last_paid_on: date | None
    auto_pay: bool
    pre_pay: bool
    paperless: bool
    allowed_tenders: list[Tender] | None = Field(description="Set while a removal from auto-pay limits them")
    open_items: list[OpenItem]


class NewCharge(Command):
    amount: Dollars
    description: Name


class NewAdjustment(Command):
    amount: SignedDollars = Field(description="Negative for a credit")
    reason: Reason
    corrects: Name | None = Field(default=None, description="The reference of the item that it corrects")


class NewWriteOff(Command):
    amount: Dollars | None = Field(default=None, description="By default, the whole balance")
    reason: Reason


class NewDeposit(Command):
    amount: Dollars
    reason: Reason = "Security deposit"
    reference: Name | None = None


class DepositRelease(Command):
    amount: Dollars | None = Field(default=None, description="By default, all of it")
    to: Literal["account", "customer", "utility"] = Field(description="Credit it, pay it back, or keep it")
    reason: Reason = "Deposit released"


class NewArrangement(Command):
    months: int = Field(ge=1, le=120)
    amount: Dollars | None = Field(default=None, description="By default, what is past due")


class OfferAcceptance(Command):
    months: int | None = Field(default=None, ge=1, le=120, description="By default, the most on offer")


_route = Routes("payments", "Balances")


@_route("GET", "/accounts/{account}/balance", STAFF | CUSTOMER)
def get_balance(account: str) -> Balance:
    """The balance, its open items and the account's standing."""


@_route("POST", "/accounts/{account}/charges", CLERKS, status=201)
def add_charge(account: str, charge: NewCharge) -> Balance:
    """A service call, a part or the like. It is due with the next bill."""


@_route("POST", "/accounts/{account}/adjustments", CLERKS, status=201)
def adjust_balance(account: str, adjustment: NewAdjustment) -> Balance:
    """Raise or lower the balance. The reason is printed on the next statement."""


@_route("POST", "/accounts/{account}/write-offs", ADMINISTRATORS, status=201)
def write_off_balance(account: str, write_off: NewWriteOff) -> Balance:
    """Give up collecting. Money that comes later is booked as a recovery."""


@_route("POST", "/accounts/{account}/deposits", CLERKS, status=201)
def take_deposit(account: str, deposit: NewDeposit) -> Balance:
    """Money held apart from the balance. What is still held at the final bill is applied to it."""


@_route("POST", "/accounts/{account}/deposits/release", CLERKS)
def release_deposit(account: str, release: DepositRelease) -> Balance:
    """Credit a deposit to the account, pay it back, or keep it."""


@_route("POST", "/accounts/{account}/arrangements", CLERKS, status=201)
def make_arrangement(account: str, arrangement: NewArrangement) -> Balance:
    """A deferred payment arrangement: an installment falls due with each of the next bills."""


@_route("POST", "/accounts/{account}/arrangement-offer/accept", CLERKS | CUSTOMER)
def accept_arrangement_offer(account: str, acceptance: OfferAcceptance | None = None) -> Balance:
    """Take up the offer that came with a budget settlement, by its due date."""
