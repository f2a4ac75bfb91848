"""Charges, refunds, webhooks that were stored, and the search for those that never came."""

import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

import orjson

from citygate_payments import events, jobs, store
from citygate_payments.books import Books, payment_in, refund_in
from citygate_payments.cases import open_case
from citygate_payments.connections import connected
from citygate_payments.domain import payments, refunds
from citygate_payments.domain.state import UNDECIDED, Payment
from citygate_payments.events import NeedsReview, Received
from citygate_payments.formats.stripe_objects import Event
from citygate_payments.processors.base import Processor, Report, SavedMethod
from citygate_payments.processors.choice import processor_of
from citygate_payments.processors.sandbox import Sandbox
from citygate_payments.workers.turn import Turn
from citygate_runtime.node import Node
from citygate_runtime.sql import Row
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Refusal, Unavailable

T = TypeVar("T")

ASK_AGAIN_SECONDS = 6 * 3600
_CALLS_AT_ONCE = 8
_PATIENCE_SECONDS = 5
_FEW, _GATHER_SECONDS = 100, 0.1
_EVENTS_KEPT_SECONDS = 30 * 86_400  # as long as Stripe lists them
_OVERLAP_SECONDS = 3600


def has_work(tx: Tx) -> bool:
    return jobs.any_due(tx, "processor")


def work(node: Node, utility: str) -> None:
    """A little of each kind, so that no kind waits long."""
    turn = Turn(node, utility)
    with turn.read() as tx:
        due = jobs.due(tx, "processor", 500)
    for kind, (step, most) in _STEPS.items():
        if batch := [job for job in due if job.kind == kind][:most]:
            turn.attempt(step, batch)
    if node.settings.mode == "cluster" and 0 < len(due) < _FEW and due[0].kind == "event":
        time.sleep(_GATHER_SECONDS)  # in a stream of webhooks, a turn for each would cost more than answering it


def schedule_reconciliation(tx: Tx) -> bool:
    if "stripe" not in connected(tx):
        return False
    jobs.add(tx, "reconcile", ["events"])
    return True


def _apply_events(turn: Turn, batch: Sequence[Row]) -> None:
    with turn.write() as tx:
        events.apply_events(tx, turn.vault, [job.subject for job in batch])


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


def _charge(turn: Turn, batch: Sequence[Row]) -> None:
    """Prepare, store the processor's id, and only then collect. One that was sent before is asked about first."""
    job_of = {job.subject: job for job in batch}
    outdated = _lower_drafts(turn, list(job_of))
    with turn.read() as tx:
        processor = processor_of(tx, turn.vault)
        found = [payment_in(row) for row in tx.fetch(store.payments.c.payment_id, job_of) if row.state in UNDECIDED]
        rows = tx.fetch(store.methods.c.method_id, (payment.method_id or "" for payment in found))
    methods: dict[str | None, SavedMethod] = {m.method_id: SavedMethod(m.token, m.customer, m.tender, "") for m in rows}
    results: dict[str, Report | Refusal] = {
        p.payment_id: Refusal(f"{p.channel} is no longer connected") for p in found if p.channel != processor.name
    }
    ours = {payment.payment_id: payment for payment in found if payment.payment_id not in results}

    def about(name: str) -> tuple[Payment, SavedMethod | None, int]:
        return ours[name], methods.get(ours[name].method_id), job_of[name].tries

    queued = [name for name, payment in ours.items() if payment.state == "queued"]
    prepared = _each(processor, {name: partial(processor.prepare, *about(name)) for name in queued})
    results |= {name: answer for name, answer in prepared.items() if isinstance(answer, Refusal)}
    first = _mark_sent(turn, ours, {name: answer for name, answer in prepared.items() if isinstance(answer, str)})
    sent = [name for name, payment in ours.items() if payment.state in UNDECIDED - {"queued"}]
    calls = {name: partial(processor.collect, *about(name), ask_first=name not in first) for name in sent}
    withdrawals = {name: partial(processor.withdraw, ours[name]) for name in sent if name in outdated}
    results |= _each(processor, {**calls, **withdrawals})

    with turn.write() as tx:
        with Books(tx) as books:
            current = books.find_payments(job_of)
            done = [name for name, job in job_of.items() if _settle(books, job, current[name], results.get(name))]
        jobs.finish(tx, "charge", done)
        events.resume_waiting(tx, current.values())


def _lower_drafts(turn: Turn, payment_ids: list[str]) -> set[str]:
    """Returns those that were sent for too much, which only the processor can stop."""
    with turn.write() as tx, Books(tx) as books:
        found = books.find_payments(payment_ids)
        for payment in found.values():
            payments.lower_to_what_is_owed(books[payment.account], payment)
        return {name for name, payment in found.items() if payments.is_outdated(books[payment.account], payment)}


def _mark_sent(turn: Turn, attempts: dict[str, Payment], ids: dict[str, str]) -> set[str]:
    """Returns those that were marked here. If another replica got there first, its id is the one that is used."""
    if not ids:
        return set()
    prepared_for = {name: attempts[name].amount for name in ids}
    with turn.write() as tx:
        attempts |= {row.payment_id: payment_in(row) for row in tx.fetch(store.payments.c.payment_id, ids)}
        first = {
            name for name in ids if attempts[name].state == "queued" and attempts[name].amount == prepared_for[name]
        }
        tx.update(store.payments, [{"payment_id": name, "state": "sent", "processor_id": ids[name]} for name in first])
    for name in first:
        attempts[name].state, attempts[name].processor_id = "sent", ids[name]
    return first


def _settle(books: Books, job: Row, payment: Payment, result: Report | Refusal | None) -> bool:
    """True if the job is done."""
    tx, name = books.tx, payment.payment_id
    if isinstance(result, Report):
        try:
            events.record(books, payment, result)
        except NeedsReview as review:
            review.open_case(tx, f"payment-{name}", f"payment {name}")
    elif result is not None and not isinstance(result, Unavailable) and payment.state in UNDECIDED:
        cause = f"payment {name} could not be collected: {result.cause}"
        open_case(
            tx, f"payment-{name}", "stripe", cause, amount=payment.amount, account=payment.account, payment_id=name
        )
        if payment.state == "queued":
            payments.cancel(books[payment.account], payment, result.cause)
    if payment.state not in UNDECIDED:
        return True
    if isinstance(result, Refusal):
        jobs.put_off(tx, job, result.cause)
    else:
        jobs.put_off(tx, job, "", ASK_AGAIN_SECONDS if result else None)
    return False


def _refund(turn: Turn, batch: Sequence[Row]) -> None:
    (job,) = batch
    with turn.read() as tx:
        processor = processor_of(tx, turn.vault)
        refund = refund_in(tx.fetch(store.refunds.c.refund_id, [job.subject])[0])
        payment = payment_in(tx.fetch(store.payments.c.payment_id, [refund.payment_id or ""])[0])
    if payment.channel != processor.name:
        raise Conflict(f"{payment.channel} is no longer connected")
    try:
        failure, accepted = processor.refund(refund, payment) if refund.state == "sending" else None, True
    except Unavailable:
        raise
    except Refusal as refusal:
        failure, accepted = refusal.cause, False
    with turn.write() as tx, Books(tx) as books:
        refund, book = refund_in(tx.fetch(store.refunds.c.refund_id, [job.subject])[0]), books[refund.account]
        if failure:
            refunds.fail_refund(book, refund, books.payment(payment.payment_id), failure, was_accepted=accepted)
        elif refund.state == "sending":
            refund.state, book.refunds[refund.refund_id] = "paid", refund
        jobs.finish(tx, "refund", [job.subject])


def _update_method(turn: Turn, batch: Sequence[Row]) -> None:
    """Learn what was saved on the processor's page, or have it forget what was removed here."""
    (job,) = batch
    with turn.read() as tx:
        processor = processor_of(tx, turn.vault)
        (method,) = tx.fetch(store.methods.c.method_id, [job.subject])
    change: dict[str, str] = {}
    try:
        if method.state == "removed":
            processor.forget_method(method.token)
        elif method.state == "pending":
            saved = processor.save_method(method.account, method.customer, method.token)
            change = {"state": "active", "tender": saved.tender, "label": saved.label}
    except Unavailable:
        raise
    except Refusal as refusal:
        change = {"state": "blocked", "cause": refusal.cause} if method.state == "pending" else {}
    with turn.write() as tx:
        if tx.count(store.methods, method_id=job.subject, state=method.state):
            tx.update(store.methods, [{"method_id": job.subject, **change}] if change else [])
            jobs.finish(tx, "method", [job.subject])


def _reconcile(turn: Turn, batch: Sequence[Row]) -> None:
    """Fetch Stripe's own list of events, and act on any that no webhook brought."""
    started = int(time.time())
    with turn.read() as tx:
        processor = processor_of(tx, turn.vault)
        last = tx.value("SELECT value FROM counters WHERE utility = ? AND name = ?", "reconciled_at") or 0
    since, after, more = max(last - _OVERLAP_SECONDS, started - _EVENTS_KEPT_SECONDS), None, True
    while more and not isinstance(processor, Sandbox):
        page, more = processor.events(since, after)
        received = []
        for listed in page:
            after = listed["id"]
            with suppress(ValueError):
                received.append(Received(Event.model_validate(listed), orjson.dumps(listed, default=str)))
        with turn.node.write(turn.utility, ()) as tx:
            events.keep_events(tx, turn.vault, received, "reconciliation")
    with turn.write() as tx:
        tx.upsert(store.counters, [{"name": "reconciled_at", "value": started}])
        jobs.finish(tx, "reconcile", [job.subject for job in batch])


# Each kind of job, and how many are done in one turn.
_STEPS: dict[str, tuple[Callable[[Turn, Sequence[Row]], None], int]] = {
    "event": (_apply_events, 500),
    "method": (_update_method, 1),
    "charge": (_charge, 4 * _CALLS_AT_ONCE),
    "refund": (_refund, 1),
    "reconcile": (_reconcile, 1),
}
