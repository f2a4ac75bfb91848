"""Sends charges and refunds to the processor, applies its stored webhooks, and looks for those that never came."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

import orjson

from citygate_payments.domain import payments, refunds
from citygate_payments.domain.payments import AttemptReport
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.formats.stripe_objects import StripeEvent
from citygate_payments.processors.base import Processor, SavedMethod
from citygate_payments.processors.sandbox import Sandbox
from citygate_payments.store import queues
from citygate_payments.store.accounts import mark_payments_sent
from citygate_payments.store.connections import mark_reconciled
from citygate_payments.store.methods import activate_method, block_method
from citygate_payments.store.queries.connections import last_reconciled_at, processor_of
from citygate_payments.store.queries.methods import methods_by_id, stored_method
from citygate_payments.store.queries.payments import payments_by
from citygate_payments.store.queries.queues import Job, any_job_due, due_jobs
from citygate_payments.store.queries.refunds import stored_refund
from citygate_payments.store.queues import ReceivedEvent
from citygate_payments.use_cases import processor_events as events
from citygate_payments.use_cases.processor_events import NeedsReview
from citygate_payments.use_cases.subledger import Subledger
from citygate_payments.workers.job_runner import JobRunner
from citygate_runtime.node import Node
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal, Unavailable

T = TypeVar("T")

_CALLS_AT_ONCE = 8
_PATIENCE_SECONDS = 5
_FEW, _GATHER_SECONDS = 100, 0.1
_EVENTS_KEPT_SECONDS = 30 * 86_400  # as long as Stripe lists them
_OVERLAP_SECONDS = 3600


def has_work(tx: Tx) -> bool:
    return any_job_due(tx, "processor")


def work(node: Node, utility: str) -> None:
    """Do a few of the due jobs of each kind, so that no kind waits long."""
    runner = JobRunner(node, utility)
    with runner.read() as tx:
        due = due_jobs(tx, "processor", 500)
    for kind, (step, most) in _STEPS.items():
        if batch := [job for job in due if job.kind == kind][:most]:
            runner.attempt(step, batch)
    if node.settings.mode == "cluster" and 0 < len(due) < _FEW and due[0].kind == "event":
        time.sleep(_GATHER_SECONDS)  # in a stream of webhooks, a turn for each would cost more than answering it


def _apply_events(runner: JobRunner, batch: Sequence[Job]) -> None:
    with runner.write() as tx:
        events.apply_events(tx, runner.vault, [job.subject for job in batch])


def _each(processor: Processor, calls: dict[str, Callable[[], T]]) -> dict[str, T | Refusal]:
    """Each call's answer, or what it raised. A slow processor must not hold up webhooks, or other utilities."""
    deadline = time.monotonic() + _PATIENCE_SECONDS

    def answer(call: Callable[[], T]) -> T | Refusal:
        if time.monotonic() > deadline:
            return Unavailable("the processor is slow to answer")
        try:
            return call()
        except Refusal as refusal:
            return refusal

    if isinstance(processor, Sandbox) or len(calls) < 2:
        return {name: answer(call) for name, call in calls.items()}
    with ThreadPoolExecutor(_CALLS_AT_ONCE) as pool:
        return dict(zip(calls, pool.map(answer, calls.values()), strict=True))


def _charge(runner: JobRunner, batch: Sequence[Job]) -> None:
    """Prepare, store the processor's id, and only then collect. One that was sent before is asked about first."""
    job_of = {job.subject: job for job in batch}
    outdated = _lower_drafts(runner, list(job_of))
    with runner.read() as tx:
        processor = processor_of(tx, runner.vault)
        found = [payment for payment in payments_by(tx, job_of) if payment.state in UNDECIDED]
        saved = methods_by_id(tx, (payment.method_id or "" for payment in found))
    methods = {name: SavedMethod(method.token, method.customer, method.tender, "") for name, method in saved.items()}
    results: dict[str, AttemptReport | Refusal] = {
        p.payment_id: Refusal(f"{p.channel} is no longer connected") for p in found if p.channel != processor.name
    }
    ours = {payment.payment_id: payment for payment in found if payment.payment_id not in results}

    def about(name: str) -> tuple[Payment, SavedMethod | None, int]:
        return ours[name], methods.get(ours[name].method_id or ""), job_of[name].tries

    queued = [name for name, payment in ours.items() if payment.state == "queued"]
    prepared = _each(processor, {name: partial(processor.prepare, *about(name)) for name in queued})
    results |= {name: answer for name, answer in prepared.items() if isinstance(answer, Refusal)}
    first = _mark_sent(runner, ours, {name: answer for name, answer in prepared.items() if isinstance(answer, str)})
    sent = [name for name, payment in ours.items() if payment.state in UNDECIDED - {"queued"}]
    calls = {name: partial(processor.collect, *about(name), ask_first=name not in first) for name in sent}
    withdrawals = {name: partial(processor.withdraw, ours[name]) for name in sent if name in outdated}
    results |= _each(processor, {**calls, **withdrawals})

    with runner.write() as tx:
        with Subledger(tx) as books:
            current = books.find_payments(job_of)
            done = [name for name, job in job_of.items() if _settle(books, job, current[name], results.get(name))]
        queues.finish_jobs(tx, "charge", done)
        events.resume_waiting(tx, current.values())


def _lower_drafts(runner: JobRunner, payment_ids: list[str]) -> set[str]:
    """Lower queued drafts to what is owed. Returns those already sent for too much, which only the processor stops."""
    with runner.write() as tx, Subledger(tx) as books:
        found = books.find_payments(payment_ids)
        for payment in found.values():
            payments.lower_to_what_is_owed(books[payment.account], payment)
        return {name for name, payment in found.items() if payments.is_outdated(books[payment.account], payment)}


def _mark_sent(runner: JobRunner, attempts: dict[str, Payment], ids: dict[str, str]) -> set[str]:
    """Store the processor's ids, and return the attempts marked here. A replica that got there first keeps its id."""
    if not ids:
        return set()
    prepared_for = {name: attempts[name].amount for name in ids}
    with runner.write() as tx:
        attempts |= {payment.payment_id: payment for payment in payments_by(tx, ids)}
        first = {
            name for name in ids if attempts[name].state == "queued" and attempts[name].amount == prepared_for[name]
        }
        mark_payments_sent(tx, {name: ids[name] for name in first})
    for name in first:
        attempts[name].state, attempts[name].processor_id = "sent", ids[name]
    return first


def _settle(books: Subledger, job: Job, payment: Payment, result: AttemptReport | Refusal | None) -> bool:
    """Apply the processor's answer to an attempt. True if its job is done."""
    tx, name = books.tx, payment.payment_id
    if isinstance(result, AttemptReport):
        try:
            events.apply_report(books, payment, result)
        except NeedsReview as review:
            review.open_case(tx, f"payment-{name}", f"payment {name}")
    elif result is not None and not isinstance(result, Unavailable) and payment.state in UNDECIDED:
        cause = f"payment {name} could not be collected: {result.cause}"
        queues.open_case(
            tx, f"payment-{name}", "stripe", cause, amount=payment.amount, account=payment.account, payment_id=name
        )
        if payment.state == "queued":
            payments.cancel(books[payment.account], payment, result.cause)
    if payment.state not in UNDECIDED:
        return True
    if isinstance(result, Refusal):
        queues.put_off_job(tx, job, result.cause)
    else:
        queues.put_off_job(tx, job, "", queues.ASK_AGAIN_SECONDS if result else None)
    return False


def _refund(runner: JobRunner, batch: Sequence[Job]) -> None:
    (job,) = batch
    with runner.read() as tx:
        processor = processor_of(tx, runner.vault)
        refund = stored_refund(tx, job.subject)
        (payment,) = payments_by(tx, [refund.payment_id or ""])
    if payment.channel != processor.name:
        raise Conflict(f"{payment.channel} is no longer connected", code="not_connected")
    try:
        failure, accepted = processor.refund(refund, payment) if refund.state == "sending" else None, True
    except Unavailable:
        raise
    except Refusal as refusal:
        failure, accepted = refusal.cause, False
    with runner.write() as tx, Subledger(tx) as books:
        refund, book = stored_refund(tx, job.subject), books[refund.account]
        if failure:
            refunds.fail_refund(book, refund, books.payment(payment.payment_id), failure, was_accepted=accepted)
        elif refund.state == "sending":
            refund.state, book.refunds[refund.refund_id] = "paid", refund
        queues.finish_jobs(tx, "refund", [job.subject])


def _update_method(runner: JobRunner, batch: Sequence[Job]) -> None:
    """Learn what was saved on the processor's page, or have it forget what was removed here."""
    (job,) = batch
    with runner.read() as tx:
        processor = processor_of(tx, runner.vault)
        method = stored_method(tx, job.subject)
    learned: SavedMethod | Refusal | None = None
    try:
        if method.state == "removed":
            processor.forget_method(method.token)
        elif method.state == "pending":
            learned = processor.save_method(method.account, method.customer, method.token)
    except Unavailable:
        raise
    except Refusal as refusal:
        learned = refusal if method.state == "pending" else None
    with runner.write() as tx:
        if stored_method(tx, job.subject).state == method.state:
            if isinstance(learned, Refusal):
                block_method(tx, job.subject, learned.cause)
            elif learned:
                activate_method(tx, job.subject, learned)
            queues.finish_jobs(tx, "method", [job.subject])


def _reconcile(runner: JobRunner, batch: Sequence[Job]) -> None:
    """Fetch Stripe's own list of events, and act on any that no webhook brought."""
    started = int(time.time())
    with runner.read() as tx:
        processor = processor_of(tx, runner.vault)
        last = last_reconciled_at(tx)
    since, after, more = max(last - _OVERLAP_SECONDS, started - _EVENTS_KEPT_SECONDS), None, True
    while more and not isinstance(processor, Sandbox):
        page, more = processor.events(since, after)
        received = []
        for listed in page:
            after = listed["id"]
            with suppress(ValueError):
                received.append(ReceivedEvent(StripeEvent.model_validate(listed), orjson.dumps(listed, default=str)))
        with runner.node.write(runner.utility, ()) as tx:
            events.keep_events(tx, runner.vault, received, "reconciliation")
    with runner.write() as tx:
        mark_reconciled(tx, started)
        queues.finish_jobs(tx, "reconcile", [job.subject for job in batch])


# Each kind of job, and how many are done in one turn.
_STEPS: dict[str, tuple[Callable[[JobRunner, Sequence[Job]], None], int]] = {
    "event": (_apply_events, 500),
    "method": (_update_method, 1),
    "charge": (_charge, 4 * _CALLS_AT_ONCE),
    "refund": (_refund, 1),
    "reconcile": (_reconcile, 1),
}
