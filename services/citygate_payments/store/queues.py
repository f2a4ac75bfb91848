"""Saves what waits to be dealt with: jobs, the processor's events, and the cases that a person must review.

A job is work that leaves the store. It stays until it is done, so a crash only repeats it.
"""

import time
from collections.abc import Container, Iterable, Sequence
from datetime import UTC, datetime
from typing import Literal, NamedTuple

import sqlalchemy as sa

from citygate_payments.domain.state import Payment
from citygate_payments.formats.stripe_objects import StripeEvent
from citygate_payments.store import tables
from citygate_payments.store.queries.queues import Job, Queue
from citygate_payments.store.vault import Vault
from citygate_runtime.transaction import Tx
from citygate_schemas.money import Money

Kind = Literal["event", "charge", "refund", "method", "reconcile", "statement", "notice"]

ASK_AGAIN_SECONDS = 6 * 3600  # about an attempt that the processor has yet to decide
_LONGEST_WAIT_SECONDS = 3600
# Times long past, which order the jobs that are due at once. Events cost no call, and may make one needless.
_EVENTS, _AWAITED, _UNHURRIED = 0, 1, 2
_jobs = tables.jobs


def add_jobs(tx: Tx, kind: Kind, subjects: Iterable[str], wait: int = 0) -> None:
    """Queue jobs, due now or in `wait` seconds. A job that is already there starts afresh."""
    not_before = int(time.time()) + wait if wait else _EVENTS if kind == "event" else _AWAITED
    tx.upsert(_jobs, _rows(kind, subjects, not_before))


def add_charges(tx: Tx, payments: Sequence[Payment]) -> None:
    """Queue charges, a waiting customer's ahead of a day's drafts. A job that is already there keeps its place."""
    tx.insert_new(_jobs, _rows("charge", (p.payment_id for p in payments if not p.automatic), _AWAITED))
    tx.insert_new(_jobs, _rows("charge", (p.payment_id for p in payments if p.automatic), _UNHURRIED))


def _rows(kind: Kind, subjects: Iterable[str], not_before: int) -> list[dict[str, object]]:
    queue = "mail" if kind in ("statement", "notice") else "processor"
    head = {"kind": kind, "queue": queue, "not_before": not_before, "tries": 0, "cause": ""}
    return [{**head, "subject": subject} for subject in dict.fromkeys(subjects)]


def finish_jobs(tx: Tx, kind: str, subjects: Sequence[str]) -> None:
    if subjects:
        tx.delete(_jobs, _jobs.c.subject.in_(subjects), kind=kind)


def put_off_job(tx: Tx, job: Job, cause: str, seconds: int | None = None) -> None:
    """Retry a job after `seconds`, or by default after twice as long each time."""
    wait = seconds or min(2 ** min(job.tries + 1, 20), _LONGEST_WAIT_SECONDS)
    later = {"not_before": int(time.time()) + wait, "tries": job.tries + 1, "cause": cause[:500]}
    tx.update(_jobs, [{"kind": job.kind, "subject": job.subject, **later}])


def hurry_jobs(tx: Tx, queue: Queue) -> None:
    waiting = (_jobs.c.utility == tx.utility, _jobs.c.queue == queue, _jobs.c.not_before > _UNHURRIED)
    tx.execute(sa.update(_jobs).where(*waiting).values(not_before=_UNHURRIED))


class ReceivedEvent(NamedTuple):
    event: StripeEvent
    body: bytes


class EventResult(NamedTuple):
    event_id: str
    state: Literal["applied", "review"]
    awaits: str | None = None


def add_events(tx: Tx, vault: Vault, received: Sequence[ReceivedEvent], via: str, handled: Container[str]) -> list[str]:
    """Store the new events, and return the ids of those whose type is `handled`. Only their bodies are kept."""
    rows = [
        {
            "event_id": event.id,
            "type": event.type,
            "received_at": datetime.now(UTC),
            "via": via,
            "sealed": vault.seal(f"event {event.id}", body) if event.type in handled else "",
            "state": "received" if event.type in handled else "ignored",
        }
        for event, body in received
    ]
    new = [received[place].event for place in tx.insert_new(tables.events, rows)]
    return [event.id for event in new if event.type in handled]


def mark_events(tx: Tx, results: Sequence[EventResult]) -> None:
    tx.update(tables.events, [result._asdict() for result in results])


def reopen_events_awaiting(tx: Tx, processor_ids: Iterable[str]) -> list[str]:
    """Mark the events that await these ids to be tried again, and return them."""
    waiting = [row.event_id for row in tx.fetch(tables.events.c.awaits, processor_ids, only=["event_id"])]
    tx.update(tables.events, [{"event_id": event_id, "state": "received", "awaits": None} for event_id in waiting])
    return waiting


def stop_awaiting(tx: Tx, event_id: str) -> None:
    tx.update(tables.events, [{"event_id": event_id, "awaits": None}])


def open_case(
    tx: Tx,
    case_id: str,
    source: str,
    cause: str,
    *,
    amount: Money | None = None,
    account: str | None = None,
    payment_id: str | None = None,
) -> None:
    """Put a case in the review queue. It is opened once, however often its cause is seen."""
    about = {"amount": amount, "account": account, "payment_id": payment_id}
    tx.insert_new(
        tables.cases, [{"case_id": case_id, "day": tx.today, "source": source, "cause": cause[:1000], **about}]
    )


def close_cases(tx: Tx, case_ids: Iterable[str], resolution: str) -> None:
    tx.update(tables.cases, [{"case_id": case, "state": "resolved", "resolution": resolution} for case in case_ids])
