"""What the processor reports, by webhook or when asked. Reports repeat and come in any order."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress

from pydantic import ValidationError

from citygate_payments.domain import payments, refunds
from citygate_payments.domain.payments import AttemptReport
from citygate_payments.domain.state import Dispute, Payment
from citygate_payments.formats import stripe_objects as stripe
from citygate_payments.formats.stripe_objects import StripeEvent, money
from citygate_payments.store import queues
from citygate_payments.store.methods import add_pending_method
from citygate_payments.store.queries.queues import unapplied_events
from citygate_payments.store.queries.refunds import find_refund
from citygate_payments.store.queues import EventResult, ReceivedEvent
from citygate_payments.store.vault import Vault
from citygate_payments.use_cases.subledger import Subledger
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Refusal, validation_problems
from citygate_schemas.money import Money
from citygate_schemas.records.payments import UNMATCHED


class NeedsReview(Refusal):
    """A report that a person must look at. `awaits` is the processor's id for a payment that may yet be ours."""

    def __init__(
        self, cause: str, amount: Money | None, payment: Payment | None = None, awaits: str | None = None
    ) -> None:
        super().__init__(cause)
        self.amount, self.payment, self.awaits = amount, payment, awaits

    def open_case(self, tx: Tx, case_id: str, about: str) -> None:
        account, payment_id = (self.payment.account, self.payment.payment_id) if self.payment else (None, None)
        cause = f"{about}: {self.cause}"
        queues.open_case(tx, case_id, "stripe", cause, amount=self.amount, account=account, payment_id=payment_id)


def keep_events(tx: Tx, vault: Vault, received: Sequence[ReceivedEvent], via: str) -> None:
    """Store the events that are new, and queue those that will be acted on."""
    queues.add_jobs(tx, "event", queues.add_events(tx, vault, received, via, handled=_HANDLERS))


def apply_events(tx: Tx, vault: Vault, event_ids: Sequence[str]) -> None:
    """Act on stored events. Those about a PaymentIntent go first, since they tell whose the others' charges are."""
    events = unapplied_events(tx, vault, event_ids)
    queues.finish_jobs(tx, "event", event_ids)
    for about_intents in (True, False):
        with Subledger(tx) as books:
            group = [event for event in events if (_HANDLERS[event.type] is _intent_changed) == about_intents]
            books.find_payments(_named_payments(group))
            results = [_apply(books, event) for event in group]
        queues.mark_events(tx, results)
        applied = (f"event-{result.event_id}" for result in results if result.state == "applied")
        queues.close_cases(tx, applied, "It was matched to its payment")
        resume_waiting(tx, books.seen_payments)


def resume_waiting(tx: Tx, known: Iterable[Payment]) -> None:
    """Try again the events that came before their payment's ids were known."""
    placed = [payment for payment in known if payment.channel == "stripe" and payment.account != UNMATCHED]
    ids = [name for payment in placed for name in (payment.processor_id, payment.charge_id) if name]
    queues.add_jobs(tx, "event", queues.reopen_events_awaiting(tx, ids))


def apply_report(books: Subledger, payment: Payment, report: AttemptReport) -> None:
    """Bring a payment into line with a report on it."""
    book = books[payment.account]
    if report.processor_id and payment.processor_id not in (None, report.processor_id):
        if report.status == "succeeded":
            raise NeedsReview(f"payment {payment.payment_id} is known by another id", report.amount)
        return
    _require_match(payment, report.amount, report.currency)
    payment.processor_id = report.processor_id or payment.processor_id
    book.keep(payment)
    if report.status == "succeeded":
        payment.charge_id = report.charge_id or payment.charge_id
        payments.receive(book, payment)
    elif report.status == "processing":
        payments.mark_processing(book, payment)
    elif report.status == "cancelled" and not report.cause and payments.is_outdated(book, payment):
        payments.replace_outdated(book, payment)
    elif report.status == "cancelled":
        payments.cancel(book, payment, report.cause or "it was cancelled at the processor")
    elif report.status == "failed" and (payment.method_id or payment.tender != "card"):
        # On the processor's own page, a customer whose card is declined simply tries another.
        payments.fail(book, payment, report.cause)


def _named_payments(events: Iterable[StripeEvent]) -> list[str]:
    named = []
    for event in events:
        with suppress(ValidationError):
            named.append(stripe.StripeObject.model_validate(event.data.object).metadata.citygate_payment or "")
    return named


def _apply(books: Subledger, event: StripeEvent) -> EventResult:
    try:
        _HANDLERS[event.type](books, event)
    except ValidationError as error:
        review = NeedsReview(f"it cannot be read: {'; '.join(validation_problems(error)[:3])}", None)
    except NeedsReview as raised:
        review = raised
    else:
        return EventResult(event.id, "applied")
    review.open_case(books.tx, f"event-{event.id}", event.type)
    return EventResult(event.id, "review", review.awaits)


def _require_match(payment: Payment, amount: Money | None, currency: str) -> None:
    if currency.lower() != "usd":
        raise NeedsReview(f"it is in {currency.upper()[:10]}, not dollars", None, payment)
    if amount is not None and amount != payment.amount:
        raise NeedsReview(f"it is for {amount}, and the payment is for {payment.amount}", amount, payment)


def _require_ours(books: Subledger, about: stripe.StripeObject, amount: Money | None) -> None:
    if (utility := about.metadata.citygate_utility) not in (None, books.tx.utility):
        raise NeedsReview(f"{about.id} is for another utility, {utility}", amount)


def _payment_of(
    books: Subledger,
    about: stripe.StripeObject,
    amount: Money,
    currency: str,
    intent: str | None,
    charge: str | None = None,
) -> Payment:
    in_dollars = amount if currency.lower() == "usd" else None
    _require_ours(books, about, in_dollars)
    named = about.metadata.citygate_payment if about.metadata.citygate_utility else None
    for by, value in (("payment_id", named), ("processor_id", intent), ("charge_id", charge)):
        if value and (payment := books.find_payments([value], by).get(value)) and payment.channel == "stripe":
            if payment.account == UNMATCHED:
                cause = f"payment {payment.payment_id} is in suspense; assign it, and this will be applied"
                raise NeedsReview(cause, in_dollars, payment, payment.processor_id)
            return payment
    cause = f"{about.id}, for {amount} {currency.upper()[:10]}, matches no payment made from here"
    raise NeedsReview(cause, in_dollars, awaits=intent or charge)


def _intent_changed(books: Subledger, event: StripeEvent) -> None:
    intent = stripe.PaymentIntent.model_validate(event.data.object)
    apply_report(books, _payment_of(books, intent, money(intent.amount), intent.currency, intent.id), intent.report())


def _charge_refunded(books: Subledger, event: StripeEvent) -> None:
    charge = stripe.StripeCharge.model_validate(event.data.object)
    refunded = money(charge.amount_refunded)
    payment = _payment_of(books, charge, refunded, charge.currency, charge.payment_intent, charge.id)
    if refunded > payment.amount:
        raise NeedsReview(f"{refunded} is more than was paid", refunded, payment)
    if payment.refunds_failed and refunded > payment.refunded:
        cause = "a refund of this payment failed earlier; see in Stripe whether this is that one, or another to record"
        raise NeedsReview(cause, refunded - payment.refunded, payment)
    paid = AttemptReport(
        "succeeded", charge.payment_intent, charge.id, amount=money(charge.amount), currency=charge.currency
    )
    apply_report(books, payment, paid)
    payments.note_refunds(books[payment.account], payment, refunded)


def _dispute_changed(books: Subledger, event: StripeEvent) -> None:
    dispute = stripe.StripeDispute.model_validate(event.data.object)
    if not dispute.moves_money:
        return
    amount = money(dispute.amount)
    payment = _payment_of(books, dispute, amount, dispute.currency, dispute.payment_intent, dispute.charge)
    _require_match(payment, None, dispute.currency)
    if not 0 < amount <= payment.amount:
        raise NeedsReview(f"{amount} is disputed, and the payment is for {payment.amount}", amount, payment)
    won = dispute.status == "won" or event.type == "charge.dispute.funds_reinstated"
    reason = dispute.reason.replace("_", " ")[:100]
    payments.note_dispute(books[payment.account], payment, dispute.id, Dispute(amount, dispute.fee, won), reason)


def _refund_changed(books: Subledger, event: StripeEvent) -> None:
    reported = stripe.StripeRefund.model_validate(event.data.object)
    if reported.failure is None:
        return
    _require_ours(books, reported, money(reported.amount))
    stored = find_refund(books.tx, reported.metadata.citygate_refund or "")
    if stored is None or stored.payment_id is None:
        raise NeedsReview(f"refund {reported.id} failed, and was not made from here", money(reported.amount))
    book = books[stored.account]
    refund = book.refunds.get(stored.refund_id) or stored
    refunds.fail_refund(book, refund, books.payment(stored.payment_id), reported.failure, was_accepted=True)


def _method_saved(books: Subledger, event: StripeEvent) -> None:
    """Note a method saved on Stripe's page. It is usable once the processor has been asked what it is."""
    setup, tx = stripe.SetupIntent.model_validate(event.data.object), books.tx
    _require_ours(books, setup, None)
    account = setup.metadata.citygate_account
    if not (account and setup.payment_method and tx.accounts([account])):
        raise NeedsReview(f"{setup.id} names no account here", None)
    if method_id := add_pending_method(tx, account, setup.payment_method, setup.customer):
        queues.add_jobs(tx, "method", [method_id])


_HANDLERS: dict[str, Callable[[Subledger, StripeEvent], None]] = {
    "payment_intent.succeeded": _intent_changed,
    "payment_intent.processing": _intent_changed,
    "payment_intent.payment_failed": _intent_changed,
    "payment_intent.canceled": _intent_changed,
    "charge.refunded": _charge_refunded,
    "charge.dispute.created": _dispute_changed,
    "charge.dispute.updated": _dispute_changed,
    "charge.dispute.closed": _dispute_changed,
    "charge.dispute.funds_withdrawn": _dispute_changed,
    "charge.dispute.funds_reinstated": _dispute_changed,
    "charge.refund.updated": _refund_changed,
    "refund.updated": _refund_changed,
    "refund.failed": _refund_changed,
    "setup_intent.succeeded": _method_saved,
}
