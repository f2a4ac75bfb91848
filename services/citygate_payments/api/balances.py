"""An account's balance, and the charges, credits and arrangements that staff put on it."""

from citygate_api import payments as contract
from citygate_api.payments.balances import (
    Balance,
    DepositRelease,
    NewAdjustment,
    NewArrangement,
    NewCharge,
    NewDeposit,
    NewWriteOff,
    OfferAcceptance,
    OpenItem,
)
from citygate_payments.books import book_of, read_book
from citygate_payments.domain import autopay, collections, journal, refunds
from citygate_payments.domain.book import Book
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal
from citygate_schemas.money import ZERO, Money

router = Router()


@router.serve(contract.get_balance)
def get_balance(tx: Tx, account: str) -> Balance:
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


@router.serve(contract.add_charge, per_account=True)
def add_charge(tx: Tx, account: str, charge: NewCharge) -> Balance:
    with book_of(tx, account) as book:
        book.charge("charge", charge.amount, journal.SERVICE_REVENUE, charge.description)
    return get_balance(tx, account)


@router.serve(contract.adjust_balance, per_account=True)
def adjust_balance(tx: Tx, account: str, adjustment: NewAdjustment) -> Balance:
    if not adjustment.amount:
        raise Refusal("an adjustment cannot be zero")
    with book_of(tx, account) as book:
        if adjustment.corrects and book.item(adjustment.corrects) is None:
            raise NotFound(f"the account has no recent item {adjustment.corrects!r}")
        refunds.adjust(book, adjustment.amount, adjustment.reason, adjustment.corrects or "")
    return get_balance(tx, account)


@router.serve(contract.write_off_balance, per_account=True)
def write_off_balance(tx: Tx, account: str, write_off: NewWriteOff) -> Balance:
    with book_of(tx, account) as book:
        refunds.write_off(book, write_off.amount, write_off.reason)
    return get_balance(tx, account)


@router.serve(contract.take_deposit, per_account=True)
def take_deposit(tx: Tx, account: str, deposit: NewDeposit) -> Balance:
    with book_of(tx, account) as book:
        refunds.take_deposit(book, deposit.amount, deposit.reason, deposit.reference or "")
    return get_balance(tx, account)


@router.serve(contract.release_deposit, per_account=True)
def release_deposit(tx: Tx, account: str, release: DepositRelease) -> Balance:
    with book_of(tx, account) as book:
        refunds.release_deposit(book, release.amount or book.state.deposit, release.to, release.reason)
    return get_balance(tx, account)


@router.serve(contract.make_arrangement, per_account=True)
def make_arrangement(tx: Tx, account: str, arrangement: NewArrangement) -> Balance:
    with book_of(tx, account) as book:
        collections.arrange(book, arrangement.months, arrangement.amount)
    return get_balance(tx, account)


@router.serve(contract.accept_arrangement_offer, per_account=True)
def accept_arrangement_offer(tx: Tx, account: str, acceptance: OfferAcceptance | None = None) -> Balance:
    with book_of(tx, account) as book:
        collections.accept_offer(book, acceptance.months if acceptance else None)
    return get_balance(tx, account)
