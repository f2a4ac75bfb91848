"""Serves an account's balance, and the charges, credits and arrangements that staff put on it."""

from citygate_api import payments as contract
from citygate_payments.domain import autopay, collections
from citygate_payments.domain.book import Book
from citygate_payments.store.queries.account_books import read_book
from citygate_payments.use_cases import balances
from citygate_runtime.http.routes import Router
from citygate_runtime.transaction import Tx
from citygate_schemas.money import ZERO, Money

router = Router()


@router.serve(contract.get_balance)
def get_balance(tx: Tx, account: str) -> contract.Balance:
    book = read_book(tx, account)
    state, standing = book.state, collections.standing_of(book)
    unpaid, noticed = list(book.open_items(counting_pending=True)), collections.notices_in_force(book)
    return contract.Balance(
        account=account,
        as_of=tx.today,
        balance=state.balance,
        amount_due=_amount_due(book),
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
            contract.OpenItem(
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


def _amount_due(book: Book) -> Money:
    unpaid = book.open_items(counting_pending=True)
    return sum((amount for item, amount in unpaid if item.billed or item.kind != "installment"), ZERO)


@router.serve(contract.add_charge, per_account=True)
def add_charge(tx: Tx, account: str, charge: contract.NewCharge) -> contract.Balance:
    balances.add_charge(tx, account, charge)
    return get_balance(tx, account)


@router.serve(contract.adjust_balance, per_account=True)
def adjust_balance(tx: Tx, account: str, adjustment: contract.NewAdjustment) -> contract.Balance:
    balances.adjust_balance(tx, account, adjustment)
    return get_balance(tx, account)


@router.serve(contract.write_off_balance, per_account=True)
def write_off_balance(tx: Tx, account: str, write_off: contract.NewWriteOff) -> contract.Balance:
    balances.write_off_balance(tx, account, write_off)
    return get_balance(tx, account)


@router.serve(contract.take_deposit, per_account=True)
def take_deposit(tx: Tx, account: str, deposit: contract.NewDeposit) -> contract.Balance:
    balances.take_deposit(tx, account, deposit)
    return get_balance(tx, account)


@router.serve(contract.release_deposit, per_account=True)
def release_deposit(tx: Tx, account: str, release: contract.DepositRelease) -> contract.Balance:
    balances.release_deposit(tx, account, release)
    return get_balance(tx, account)


@router.serve(contract.make_arrangement, per_account=True)
def make_arrangement(tx: Tx, account: str, arrangement: contract.NewArrangement) -> contract.Balance:
    balances.make_arrangement(tx, account, arrangement)
    return get_balance(tx, account)


@router.serve(contract.accept_arrangement_offer, per_account=True)
def accept_arrangement_offer(
    tx: Tx, account: str, acceptance: contract.OfferAcceptance | None = None
) -> contract.Balance:
    balances.accept_arrangement_offer(tx, account, acceptance.months if acceptance else None)
    return get_balance(tx, account)
