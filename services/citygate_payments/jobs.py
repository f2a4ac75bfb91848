"""The queue of work that leaves the store. A job stays until it is done, so a crash only repeats it."""

import time
from collections.abc import Iterable, Sequence
from typing import Literal

import sqlalchemy as sa

from citygate_payments import store
from citygate_payments.domain.state import Payment
from citygate_runtime.sql import THIS_UTILITY, Row
from citygate_runtime.transaction import Tx

Queue = Literal["processor", "mail"]
Kind = Literal["event", "charge", "refund", "method", "reconcile", "statement", "notice"]

_LONGEST_WAIT_SECONDS = 3600
# Times long past, which order the jobs that are due at once. Events cost no call, and may make one needless.
_EVENTS, _AWAITED, _UNHURRIED = 0, 1, 2
_jobs = store.jobs
_DUE = (
    sa.select(_jobs)
    .where(_jobs.c.utility == THIS_UTILITY, _jobs.c.queue == sa.bindparam("queue"))
    .where(_jobs.c.not_before <= sa.bindparam("now"))
    .order_by(_jobs.c.not_before)
    .limit(sa.bindparam("most"))
)


def add(tx: Tx, kind: Kind, subjects: Iterable[str], wait: int = 0) -> None:
    """Due now, or in `wait` seconds. A job that is already there starts afresh."""
    not_before = int(time.time()) + wait if wait else _EVENTS if kind == "event" else _AWAITED
    tx.upsert(_jobs, _rows(kind, subjects, not_before))


def add_charges(tx: Tx, payments: Sequence[Payment]) -> None:
    """A customer who is waiting goes ahead of a day's drafts. A job that is already there keeps its place."""
    tx.insert_new(_jobs, _rows("charge", (p.payment_id for p in payments if not p.automatic), _AWAITED))
    tx.insert_new(_jobs, _rows("charge", (p.payment_id for p in payments if p.automatic), _UNHURRIED))


def _rows(kind: Kind, subjects: Iterable[str], not_before: int) -> list[dict[str, object]]:
    queue = "mail" if kind in ("statement", "notice") else "processor"
    head = {"kind": kind, "queue": queue, "not_before": not_before, "tries": 0, "cause": ""}
    return [{**head, "subject": subject} for subject in dict.fromkeys(subjects)]


def any_due(tx: Tx, queue: Queue) -> bool:
    probe = "SELECT 1 FROM jobs WHERE utility = ? AND queue = ? AND not_before <= ? LIMIT 1"
    return bool(tx.value(probe, queue, int(time.time())))


def due(tx: Tx, queue: Queue, most: int) -> Sequence[Row]:
    return tx.rows(_DUE, queue=queue, now=int(time.time()), most=most)


def finish(tx: Tx, kind: str, subjects: Sequence[str]) -> None:
    if subjects:
        tx.delete(_jobs, _jobs.c.subject.in_(subjects), kind=kind)


def put_off(tx: Tx, job: Row, cause: str, seconds: int | None = None) -> None:
    """By default, twice as long each time."""
    wait = seconds or min(2 ** min(job.tries + 1, 20), _LONGEST_WAIT_SECONDS)
    later = {"not_before": int(time.time()) + wait, "tries": job.tries + 1, "cause": cause[:500]}
    tx.update(_jobs, [{"kind": job.kind, "subject": job.subject, **later}])


def hurry(tx: Tx, queue: Queue) -> None:
    waiting = (_jobs.c.utility == tx.utility, _jobs.c.queue == queue, _jobs.c.not_before > _UNHURRIED)
    tx.execute(sa.update(_jobs).where(*waiting).values(not_before=_UNHURRIED))
