"""What becomes of a payment. Each step may be reported twice, or out of order, and ends in the same state."""

from dataclasses import dataclass
from typing import Literal

from citygate_payments.domain import autopay, journal, prepay
from citygate_payments.domain.book import Book, PaymentOutcome
from citygate_payments.domain.collections import credit_timely_payment, undo_timely_payment
from citygate_payments.domain.state import UNDECIDED, Dispute, OwedItem, Payment
from citygate_schemas.errors import Conflict
from citygate_schemas.money import ZERO, Money, dollars
from citygate_schemas.records.payments import UNMATCHED

PROCESSORS = ("stripe", "sandbox")
AttemptStatus = Literal["unconfirmed", "waiting", "processing", "succeeded", "failed", "cancelled"]


@dataclass(frozen=True, slots=True)
class AttemptReport:
    """How an attempt stands at the processor."""

    status: AttemptStatus
    processor_id: str | None = None
    charge_id: str | None = None
    cause: str = ""
    amount: Money | None = None
    currency: str = "usd"


def held_in(payment: Payment) -> str:
    return journal.AT_PROCESSOR if payment.channel in PROCESSORS else journal.CASH


def begin(book: Book, payment: Payment) -> None:
    """Store an attempt before it is sent. From here on it counts as paid, until it fails."""
    if payment.payment_id not in book.state.pending:
        credit_timely_payment(book, payment.amount, payment.paid_on)
    book.state.pending[payment.payment_id] = payment.amount
    book.keep(payment)


def _was_made_for(draft: Payment, item: OwedItem) -> bool:
    return item.billed and (item.due if draft.automatic else item.day) <= (draft.first_settled_on or draft.paid_on)


def still_owed(book: Book, draft: Payment) -> Money:
    """What is left of the debt that a draft was made for, after the payments on their way ahead of it."""
    debt = sum((amount for item, amount in book.open_items() if _was_made_for(draft, item)), ZERO)
    later = {name for name, due in book.state.pending_drafts.items() if due > draft.paid_on} | {draft.payment_id}
    return max(ZERO, debt - sum(amount for name, amount in book.state.pending.items() if name not in later))


def lower_to_what_is_owed(book: Book, draft: Payment) -> None:
    """Lower or cancel a queued draft whose debt has shrunk. One that is presented again cannot change its amount."""
    if draft.state != "queued" or not (draft.automatic or draft.presentment > 1):
        return
    owed = still_owed(book, draft)
    if owed >= draft.amount or (owed and draft.presentment == 1):
        draft.amount = book.state.pending[draft.payment_id] = min(owed, draft.amount)
        book.keep(draft)
    elif not owed:
        del book.state.pending[draft.payment_id]  # so that the customer is not told of a failure
        cancel(book, draft, "its debt was paid another way, or cancelled")
    elif owed + _unpaid_fees_since(book, draft) < draft.amount:
        cancel(book, draft, f"part of it has been paid, so please pay the other {dollars(owed)} by check or cash")


def _unpaid_fees_since(book: Book, draft: Payment) -> Money:
    """The unpaid fees charged after a draft. Money meant for them goes to its debt, but must not stop its retry."""
    unpaid = book.open_items()
    return sum((amount for item, amount in unpaid if item.kind == "fee" and not _was_made_for(draft, item)), ZERO)


def lower_waiting_drafts(book: Book) -> None:
    """Lower each queued draft to its debt. It counts as paid, so an excess would hide part of the next bill."""
    if book.entries:
        for attempt in book.attempts:
            lower_to_what_is_owed(book, attempt)


def stop_unauthorized_drafts(book: Book) -> None:
    """Cancel the queued drafts that a notice was in time for, though it was recorded days later (§705d(3))."""
    for attempt in book.attempts:
        is_waiting_draft = attempt.automatic and attempt.state == "queued" and attempt.presentment == 1
        if is_waiting_draft and autopay.is_withdrawn_for(book, attempt.paid_on):
            cancel(book, attempt, "you told us not to draft it")


def is_outdated(book: Book, draft: Payment) -> bool:
    """Whether a draft that the processor has not answered has since been overtaken by a payment or a notice."""
    if not draft.automatic or draft.state != "sent":
        return False
    if autopay.is_withdrawn_for(book, draft.paid_on):
        return True
    # A later statement that counted the draft as paid has announced that much less, so the draft is still needed.
    later = ((item, unpaid) for item, unpaid in book.open_items() if item.due > draft.paid_on)
    counted_on = any(item.to_draft is not None and item.to_draft < unpaid for item, unpaid in later)
    return still_owed(book, draft) < draft.amount and not counted_on


def replace_outdated(book: Book, draft: Payment) -> None:
    """Cancel an outdated draft that the processor has stopped, and draft what is still owed for the same due date."""
    if autopay.is_withdrawn_for(book, draft.paid_on):
        cancel(book, draft, "you told us not to draft it")
        return
    owed = still_owed(book, draft)
    del book.state.pending[draft.payment_id]  # so that the customer is not told of a failure
    cancel(book, draft, "some or all of its debt was paid another way, or cancelled")
    if owed:
        rest = Payment(book.next_id("P"), book.account, owed, draft.tender, draft.channel, draft.paid_on)
        autopay.queue_draft(book, rest, draft.method_id)


def mark_processing(book: Book, payment: Payment) -> None:
    if payment.state in UNDECIDED:
        payment.state = "processing"
        begin(book, payment)


def receive(book: Book, payment: Payment) -> None:
    """Post a payment as paid. Success is final: it overrides a failure that was reported for the same attempt."""
    if payment.state in ("paid", "returned", "reversed"):
        return
    if payment.state == "failed":
        _forgive(book, payment)
    payment.state, payment.cause = "paid", ""
    counted = book.state.pending.pop(payment.payment_id, ZERO)
    if book.account == UNMATCHED:
        lines = {held_in(payment): payment.amount, journal.SUSPENSE: -payment.amount}
        book.post("suspense", lines, payment.payment_id, payment.reference, payment.paid_on)
        book.keep(payment)
    else:
        _apply(book, payment, held_in(payment), counted)


def move(source: Book, target: Book, payment: Payment, reason: str) -> None:
    """Give a payment to the account that it was meant for. It keeps its own date."""
    if payment.state != "paid" or payment.refunded or payment.disputes:
        raise Conflict(
            f"payment {payment.payment_id} is {payment.state}, refunded or disputed, so it cannot be moved",
            code="payment_not_movable",
        )
    if source is target:
        raise Conflict(f"payment {payment.payment_id} is already on that account", code="payment_already_assigned")
    if source.account != UNMATCHED:
        source.take_back("reversal", payment.amount, journal.SUSPENSE, f"Payment moved: {reason}", payment.payment_id)
        undo_timely_payment(source, payment.amount, payment.paid_on)
        prepay.payment_undone(source, payment, payment.amount)
    payment.account = target.account
    _apply(target, payment, journal.SUSPENSE)


def fail(book: Book, payment: Payment, cause: str) -> None:
    """Record that the bank or the card's issuer declined an attempt, at once or days later."""
    if payment.state in UNDECIDED:
        payment.state, payment.cause = "failed", cause
        undo_timely_payment(book, book.state.pending.pop(payment.payment_id, ZERO), payment.paid_on)
        book.outcomes.append(PaymentOutcome(payment.payment_id, payment.amount, "failed"))
        _penalize(book, payment)


def cancel(book: Book, payment: Payment, cause: str) -> None:
    """Cancel an attempt that was never put to the bank. There is no fee, and it does not count as a failure."""
    if payment.state not in UNDECIDED:
        return
    payment.state, payment.cause = "cancelled", cause
    book.keep(payment)
    if counted := book.state.pending.pop(payment.payment_id, ZERO):
        undo_timely_payment(book, counted, payment.paid_on)
        text = f"Your payment of {dollars(payment.amount)} could not be made, and nothing was taken: {cause}"
        book.notify("payment_cancelled", "Your payment was not made", text)


def give_back(book: Book, payment: Payment, cause: str) -> None:
    """Undo a payment that the bank returned, and charge the fee for it."""
    _require_paid(payment)
    payment.state, payment.cause = "returned", cause
    _undo(book, payment, "return", payment.amount, f"Payment returned: {cause}")
    if book.account != UNMATCHED:
        book.outcomes.append(PaymentOutcome(payment.payment_id, payment.amount, "returned"))
        _penalize(book, payment)


def reverse(book: Book, payment: Payment, reason: str) -> None:
    """Undo a payment that was entered by mistake, or sent back to its payer. There is no fee."""
    _require_paid(payment)
    payment.state, payment.cause = "reversed", reason
    _undo(book, payment, "reversal", payment.amount, f"Payment reversed: {reason}")


def note_refunds(book: Book, payment: Payment, total: Money) -> None:
    """Book the refunds made from the processor's dashboard: its running total, less what is on our books."""
    receive(book, payment)
    if (unbooked := total - payment.refunded) > 0:
        payment.refunded += unbooked
        _undo(book, payment, "refund", unbooked, "Refund")
        book.outcomes.append(PaymentOutcome(payment.payment_id, unbooked, "refunded"))


def note_dispute(book: Book, payment: Payment, dispute_id: str, reported: Dispute, reason: str) -> None:
    """Book a dispute. The money is taken back when it opens, and paid again if it is won."""
    receive(book, payment)
    if dispute_id not in payment.disputes:
        payment.disputes[dispute_id] = Dispute(reported.amount)
        payment.state, payment.cause = "returned", f"disputed ({reason})"
        _undo(book, payment, "return", reported.amount, "Payment disputed")
        book.outcomes.append(PaymentOutcome(payment.payment_id, reported.amount, "returned"))
        _penalize(book, payment)
    known = payment.disputes[dispute_id]
    if (cost := reported.fee - known.fee) > 0:
        known.fee = reported.fee
        book.post(
            "dispute_fee", {journal.PROCESSOR_FEES: cost, held_in(payment): -cost}, payment.payment_id, dispute_id
        )
    if reported.won and not known.won:
        known.won = True
        book.credit("payment", known.amount, held_in(payment), "Disputed payment upheld", payment.payment_id)
        credit_timely_payment(book, known.amount, payment.paid_on)
        prepay.payment_stands(book, payment, known.amount)
        book.outcomes.append(PaymentOutcome(payment.payment_id, known.amount, "paid"))
        if all(dispute.won for dispute in payment.disputes.values()):
            payment.state, payment.cause = "paid", ""
            _forgive(book, payment)
    book.keep(payment)


def _apply(book: Book, payment: Payment, source: str, counted: Money = ZERO) -> None:
    """Credit a payment to its account. `counted` is how much already kept late fees down, while on its way."""
    how = "Auto-pay" if payment.automatic else f"Payment by {payment.tender.replace('_', ' ')}"
    memo = f"{how} (sandbox: no money moved)" if payment.channel == "sandbox" else how
    book.credit("payment", payment.amount, source, memo, payment.payment_id, payment.paid_on)
    if not payment.automatic or payment.presentment > 1:
        book.state.declined = max(ZERO, book.state.declined - payment.amount)
    book.state.last_paid_on = max(payment.paid_on, book.state.last_paid_on or payment.paid_on)
    if payment.amount > counted:
        credit_timely_payment(book, payment.amount - counted, payment.paid_on)
    prepay.payment_stands(book, payment, payment.amount)
    book.outcomes.append(PaymentOutcome(payment.payment_id, payment.amount, "paid"))
    book.keep(payment)


def _undo(book: Book, payment: Payment, kind: str, amount: Money, memo: str) -> None:
    if book.account == UNMATCHED:
        book.post(kind, {journal.SUSPENSE: amount, held_in(payment): -amount}, payment.payment_id, memo)
    else:
        book.take_back(kind, amount, held_in(payment), memo, payment.payment_id)
        if kind != "refund":
            undo_timely_payment(book, amount, payment.paid_on)
        prepay.payment_undone(book, payment, amount)
    book.keep(payment)


def _penalize(book: Book, payment: Payment) -> None:
    """Charge the Declined Payment Fee (§705c(4)) and notify. A draft that is presented again is still one payment."""
    text = f"Your payment of {dollars(payment.amount)} on {payment.paid_on} did not go through: {payment.cause}."
    fee = book.rules.declined_payment_fee
    if fee and fee.amount and not payment.fee and payment.presentment == 1:
        payment.fee = fee.amount
        book.charge("fee", fee.amount, journal.SERVICE_REVENUE, "Declined payment fee", payment.payment_id)
        text += f" A fee of {dollars(fee.amount)} has been added."
    if payment.automatic:
        book.state.declined += payment.amount
        text += " Please pay the whole amount, with any fee, by check or cash."
    book.notify("payment_failed", "Your payment did not go through", text)
    if payment.presentment == 1:
        autopay.count_failure(book, payment)
    book.keep(payment)


def _forgive(book: Book, payment: Payment) -> None:
    if payment.fee:
        book.credit("fee", payment.fee, journal.SERVICE_REVENUE, "Declined payment fee cancelled", payment.payment_id)
        payment.fee = ZERO
    if payment.automatic:
        book.state.declined = max(ZERO, book.state.declined - payment.amount)
    autopay.forget_failure(book, payment)


def _require_paid(payment: Payment) -> None:
    if payment.state != "paid":
        raise Conflict(
            f"payment {payment.payment_id} is {payment.state.replace('_', ' ')}, not paid", code="payment_not_paid"
        )
