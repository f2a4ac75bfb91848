"""Refunds, deposits, adjustments and write-offs."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal

from citygate_payments.domain import journal
from citygate_payments.domain.book import Book, PaymentOutcome
from citygate_payments.domain.state import Payment, Refund
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars

MAY_BOUNCE = ("check", "bank_debit")


def owe_refund(book: Book, reason: str, since: date, limit: Money | None = None) -> Refund | None:
    """Owe a credit balance as a refund within 25 days (ENSTAR §705e(7), §705f). An earlier deadline stands."""
    if book.is_pre_paid:
        return None
    due_by = since + timedelta(days=book.rules.refunds.within_days)
    if book.credit_balance and book.state.refund is None:
        book.state.refund = Refund(book.next_id("R"), book.account, ZERO, reason, since, due_by)
    if book.state.refund:
        book.state.refund.limit, book.state.refund.due_by = limit, min(due_by, book.state.refund.due_by)
        follow_credit_balance(book)
    return book.state.refund


def request_refund(book: Book, amount: Money | None) -> Refund:
    if book.is_pre_paid:
        raise Conflict(
            "this credit is a pre-payment; leave the pre-pay program to have it refunded", code="account_pre_paid"
        )
    if amount and amount > book.credit_balance:
        raise Conflict(
            f"the account's credit balance is only {dollars(book.credit_balance)}", code="amount_over_balance"
        )
    if amount and amount < book.credit_balance and book.is_closed:
        raise Conflict(
            f"the account is closed, so all of its {dollars(book.credit_balance)} is to be refunded",
            code="account_closed",
        )
    if refund := owe_refund(book, "Requested by the customer", book.today, amount):
        return refund
    raise Conflict("the account has no credit balance to refund", code="no_credit_balance")


def follow_credit_balance(book: Book) -> None:
    """Keep a refund that is still to be issued within the credit that is left."""
    if refund := book.state.refund:
        if not book.credit_balance:
            cancel_refund(book, refund, "The credit was used up")
            return
        refund.amount = min(book.credit_balance, refund.limit or book.credit_balance)
        book.refunds[refund.refund_id] = refund


def cancel_refund(book: Book, refund: Refund, why: str) -> None:
    refund.state, refund.reference, book.state.refund = "cancelled", why, None
    book.refunds[refund.refund_id] = refund


def refundable(payment: Payment) -> Money:
    disputed = sum((dispute.amount for dispute in payment.disputes.values() if not dispute.won), ZERO)
    return payment.amount - payment.refunded - disputed if payment.state == "paid" else ZERO


def held_until(book: Book, refund: Refund, may_bounce: Iterable[Payment]) -> date | None:
    """The day by which the payments behind a refund will have cleared, or its deadline if that is sooner."""
    spare = book.credit_balance - refund.amount
    for payment in sorted(may_bounce, key=lambda payment: payment.paid_on, reverse=True):
        spare -= refundable(payment)
        if spare < 0:
            day = min(payment.paid_on + timedelta(days=book.rules.refunds.hold_days), refund.due_by)
            return day if day > book.today else None
    return None


def issue_refund(book: Book, refund: Refund, reference: str, to: Payment | None = None) -> None:
    """Book a refund before it is sent: by check, or back to the card or bank account of an earlier payment."""
    source = journal.AT_PROCESSOR if to else journal.CASH
    book.take_back("refund", refund.amount, source, "Refund", refund.refund_id)
    refund.state, refund.issued_on, refund.reference = "sending" if to else "paid", book.today, reference
    book.refunds[refund.refund_id], book.state.refund = refund, None
    book.outcomes.append(PaymentOutcome(to.payment_id if to else refund.refund_id, refund.amount, "refunded"))
    if to:
        refund.payment_id = to.payment_id
        to.refunded += refund.amount
        book.keep(to)


def fail_refund(book: Book, refund: Refund, payment: Payment, cause: str, *, was_accepted: bool) -> None:
    """Undo a refund that failed. The money is owed again, by the first deadline."""
    if refund.state == "cancelled":
        return
    book.credit("refund", refund.amount, journal.AT_PROCESSOR, "Refund failed", refund.refund_id)
    payment.refunded -= refund.amount
    payment.refunds_failed += refund.amount if was_accepted else ZERO
    book.keep(payment)
    refund.state, refund.reference = "cancelled", cause
    book.refunds[refund.refund_id] = refund
    limit = refund.limit
    if later := book.state.refund:
        limit = later.limit + refund.amount if later.limit else None
    owe_refund(book, f"Refund {refund.refund_id} failed: {cause}", refund.requested_on, limit)


def take_deposit(book: Book, amount: Money, reason: str, reference: str) -> None:
    if book.is_closed:
        raise Conflict(
            f"account {book.account} is closed; take the deposit on the account that it is to secure",
            code="account_closed",
        )
    book.post("deposit", {journal.CASH: amount, journal.DEPOSITS: -amount}, reference, reason)
    book.state.deposit += amount


def release_deposit(book: Book, amount: Money, to: Literal["account", "customer", "utility"], reason: str) -> None:
    """Release a deposit: credit it to the account, pay it back, or keep it."""
    if not ZERO < amount <= book.state.deposit:
        raise Conflict(f"{dollars(book.state.deposit)} is held on deposit", code="amount_over_balance")
    book.state.deposit -= amount
    if to == "account":
        book.credit("deposit", amount, journal.DEPOSITS, reason)
    else:
        other = journal.CASH if to == "customer" else journal.SERVICE_REVENUE
        book.post("deposit", {journal.DEPOSITS: amount, other: -amount}, "", reason)


def adjust(book: Book, amount: Money, reason: str, corrects: str = "") -> str:
    """Post an adjustment. A credit that corrects a charge lowers that charge, and not the oldest balance."""
    if amount > 0:
        return book.charge("adjustment", amount, journal.ADJUSTMENTS, reason, corrects)
    for item in book.state.items:
        if item.late and corrects and item.late.reference == corrects:
            item.late.fee = max(ZERO, item.late.fee + amount)
    return book.credit("adjustment", -amount, journal.ADJUSTMENTS, reason, corrects, against=corrects)


def write_off(book: Book, amount: Money | None, reason: str) -> str:
    owed = max(ZERO, book.state.balance)
    amount = amount or owed
    if not ZERO < amount <= owed:
        raise Conflict(f"the account owes {dollars(owed)}", code="amount_over_balance")
    book.state.written_off += amount
    return book.credit("write_off", amount, journal.UNCOLLECTIBLE, reason)


def recover_write_off(book: Book) -> None:
    """Apply a credit balance to what was written off, before anything is owed to the customer."""
    if amount := min(book.credit_balance, book.state.written_off):
        book.state.written_off -= amount
        book.take_back("recovery", amount, journal.UNCOLLECTIBLE, "Written-off balance recovered")
