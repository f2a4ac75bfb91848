"""Puts charges, credits, deposits and arrangements on an account."""

from citygate_api import payments as contract
from citygate_payments.domain import collections, journal, refunds
from citygate_payments.use_cases.subledger import book_of
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound, Refusal


def add_charge(tx: Tx, account: str, charge: contract.NewCharge) -> None:
    with book_of(tx, account) as book:
        book.charge("charge", charge.amount, journal.SERVICE_REVENUE, charge.description)


def adjust_balance(tx: Tx, account: str, adjustment: contract.NewAdjustment) -> None:
    if not adjustment.amount:
        raise Refusal("an adjustment cannot be zero")
    with book_of(tx, account) as book:
        if adjustment.corrects and book.item(adjustment.corrects) is None:
            raise NotFound(f"the account has no recent item {adjustment.corrects!r}")
        refunds.adjust(book, adjustment.amount, adjustment.reason, adjustment.corrects or "")


def write_off_balance(tx: Tx, account: str, write_off: contract.NewWriteOff) -> None:
    with book_of(tx, account) as book:
        refunds.write_off(book, write_off.amount, write_off.reason)


def take_deposit(tx: Tx, account: str, deposit: contract.NewDeposit) -> None:
    with book_of(tx, account) as book:
        refunds.take_deposit(book, deposit.amount, deposit.reason, deposit.reference or "")


def release_deposit(tx: Tx, account: str, release: contract.DepositRelease) -> None:
    with book_of(tx, account) as book:
        refunds.release_deposit(book, release.amount or book.state.deposit, release.to, release.reason)


def make_arrangement(tx: Tx, account: str, arrangement: contract.NewArrangement) -> None:
    with book_of(tx, account) as book:
        collections.arrange(book, arrangement.months, arrangement.amount)


def accept_arrangement_offer(tx: Tx, account: str, months: int | None) -> None:
    with book_of(tx, account) as book:
        collections.accept_offer(book, months)
