"""An account's balance, and the charges, credits and arrangements that staff put on it."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_payments.api.common import Dollars, SignedDollars
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import autopay, collections, journal, refunds
from citygate_payments.domain.book import Book
from citygate_payments.domain.state import ItemKind, Offer
from citygate_runtime.auth import ADMINISTRATORS, CLERKS, CUSTOMER, STAFF
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.fields import Command, Name, Reason, Record
from citygate_schemas.money import ZERO, Money
from citygate_schemas.rules.payments import Tender

routes = Routes("Balances")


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


@routes.get("/accounts/{account}/balance", STAFF | CUSTOMER)
def get_balance(tx: Tx, account: str) -> Balance:
    """The balance, its open items and the account's standing."""
    book = read_book(tx, account)
    state, standing = book.state, collections.standing_of(book)
    unpaid, noticed = list(book.open_items(counting_pending=True)), collections.notices_in_force(book)
    return Balance(
        account=account,
        as_of=tx.today,
        balance=state.balance,
        amount_due=amount_due(book),
        due_date=next((item.due for item, _ in unpaid if item.billed), None),
        pending=sum(state.pending.values(), ZERO),
        past_due=standing.past_due,
        oldest_past_due_bill_date=standing.oldest_past_due_bill_date,
        collection_stage=noticed.stage if noticed else None,
        discontinue_on=noticed.discontinue_on if noticed else None,
        on_arrangement=standing.on_arrangement,
        arrangement_current=standing.arrangement_current,
        arrangement_offer=state.offer if state.offer and state.offer.until >= tx.today else None,
        deposit=state.deposit,
        written_off=state.written_off,
        refund_due=state.refund.amount if state.refund else ZERO,
        last_paid_on=state.last_paid_on,
        auto_pay=autopay.is_enrolled(book),
        pre_pay=book.is_pre_paid,
        paperless=bool(state.paperless and not state.paperless.bounced),
        allowed_tenders=autopay.allowed_tenders(book),
        open_items=[
            OpenItem(
                reference=item.reference,
                kind=item.kind,
                billed_on=item.day if item.billed else None,
                due_date=item.due if item.billed else None,
                amount=item.amount,
                unpaid=amount,
            )
            for item, amount in book.open_items()
        ],
    )


def amount_due(book: Book) -> Money:
    unpaid = book.open_items(counting_pending=True)
    return sum((amount for item, amount in unpaid if item.billed or item.kind != "installment"), ZERO)


@routes.post("/accounts/{account}/charges", CLERKS, per_account=True, status_code=201)
def add_charge(tx: Tx, account: str, charge: NewCharge) -> Balance:
    """A service call, a part or the like. It is due with the next bill."""
    with book_of(tx, account) as book:
        book.charge("charge", charge.amount, journal.SERVICE_REVENUE, charge.description)
    return get_balance(tx, account)


@routes.post("/accounts/{account}/adjustments", CLERKS, per_account=True, status_code=201)
def adjust_balance(tx: Tx, account: str, adjustment: NewAdjustment) -> Balance:
    """Raise or lower the balance. The reason is printed on the next statement."""
    if not adjustment.amount:
        raise Refusal("an adjustment cannot be zero")
    with book_of(tx, account) as book:
        if adjustment.corrects and book.item(adjustment.corrects) is None:
            raise NotFound(f"the account has no recent item {adjustment.corrects!r}")
        refunds.adjust(book, adjustment.amount, adjustment.reason, adjustment.corrects or "")
    return get_balance(tx, account)


@routes.post("/accounts/{account}/write-offs", ADMINISTRATORS, per_account=True, status_code=201)
def write_off_balance(tx: Tx, account: str, write_off: NewWriteOff) -> Balance:
    """Give up collecting. Money that comes later is booked as a recovery."""
    with book_of(tx, account) as book:
        refunds.write_off(book, write_off.amount, write_off.reason)
    return get_balance(tx, account)


@routes.post("/accounts/{account}/deposits", CLERKS, per_account=True, status_code=201)
def take_deposit(tx: Tx, account: str, deposit: NewDeposit) -> Balance:
    """Money held apart from the balance. What is still held at the final bill is applied to it."""
    with book_of(tx, account) as book:
        refunds.take_deposit(book, deposit.amount, deposit.reason, deposit.reference or "")
    return get_balance(tx, account)


@routes.post("/accounts/{account}/deposits/release", CLERKS, per_account=True)
def release_deposit(tx: Tx, account: str, release: DepositRelease) -> Balance:
    with book_of(tx, account) as book:
        refunds.release_deposit(book, release.amount or book.state.deposit, release.to, release.reason)
    return get_balance(tx, account)


@routes.post("/accounts/{account}/arrangements", CLERKS, per_account=True, status_code=201)
def make_arrangement(tx: Tx, account: str, arrangement: NewArrangement) -> Balance:
    """A deferred payment arrangement: an installment falls due with each of the next bills."""
    with book_of(tx, account) as book:
        collections.arrange(book, arrangement.months, arrangement.amount)
    return get_balance(tx, account)


@routes.post("/accounts/{account}/arrangement-offer/accept", CLERKS | CUSTOMER, per_account=True)
def accept_arrangement_offer(tx: Tx, account: str, acceptance: OfferAcceptance | None = None) -> Balance:
    """Take up the offer that came with a budget settlement, by its due date."""
    with book_of(tx, account) as book:
        collections.accept_offer(book, acceptance.months if acceptance else None)
    return get_balance(tx, account)
