"""Reads what waits to be dealt with: jobs, the processor's events, and review cases."""

import time
from collections.abc import Iterable
from typing import Literal, NamedTuple

import sqlalchemy as sa

from citygate_api import Page
from citygate_api.payments.connections import DelayedJob, ProcessorEvent
from citygate_api.payments.review import ReviewCase
from citygate_payments.formats.stripe_objects import StripeEvent
from citygate_payments.store import tables
from citygate_payments.store.vault import Vault
from citygate_runtime.paging import Pager
from citygate_runtime.sql import THIS_UTILITY, matching
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import NotFound

Queue = Literal["processor", "mail"]

_jobs, _events, _cases = tables.jobs, tables.events, tables.cases
_DUE = (
    sa.select(_jobs)
    .where(_jobs.c.utility == THIS_UTILITY, _jobs.c.queue == sa.bindparam("queue"))
    .where(_jobs.c.not_before <= sa.bindparam("now"))
    .order_by(_jobs.c.not_before)
    .limit(sa.bindparam("most"))
)


class Job(NamedTuple):
    kind: str
    subject: str
    tries: int


def any_job_due(tx: Tx, queue: Queue) -> bool:
    probe = "SELECT 1 FROM jobs WHERE utility = ? AND queue = ? AND not_before <= ? LIMIT 1"
    return bool(tx.value(probe, queue, int(time.time())))


def due_jobs(tx: Tx, queue: Queue, most: int) -> list[Job]:
    return [
        Job(row.kind, row.subject, row.tries) for row in tx.rows(_DUE, queue=queue, now=int(time.time()), most=most)
    ]


def page_of_delayed_jobs(tx: Tx, paging: Pager) -> Page[DelayedJob]:
    query = tx.select(_jobs, _jobs.c.cause != "")
    return paging.page(tx, query, [_jobs.c.kind, _jobs.c.subject], DelayedJob.model_validate)


def unapplied_events(tx: Tx, vault: Vault, event_ids: Iterable[str]) -> list[StripeEvent]:
    rows = [row for row in tx.fetch(_events.c.event_id, event_ids) if row.state == "received"]
    return [StripeEvent.model_validate_json(vault.open(f"event {row.event_id}", row.sealed)) for row in rows]


def event_behind(tx: Tx, case_id: str) -> tuple[str | None, str | None]:
    """The type of the event that opened a case, and the processor's id that it awaits. Both are None if none did."""
    rows = tx.fetch(_events.c.event_id, [case_id.removeprefix("event-")], only=["type", "awaits"])
    return (rows[0].type, rows[0].awaits) if rows else (None, None)


def page_of_events(tx: Tx, paging: Pager, via: str | None = None) -> Page[ProcessorEvent]:
    return paging.page(tx, tx.select(_events, **matching(via=via)), [_events.c.event_id], ProcessorEvent.model_validate)


def review_case(tx: Tx, case_id: str) -> ReviewCase:
    if row := tx.first(tx.select(_cases, case_id=case_id)):
        return ReviewCase.model_validate(row)
    raise NotFound(f"there is no review case {case_id!r}")


def page_of_cases(tx: Tx, paging: Pager, state: str = "open") -> Page[ReviewCase]:
    return paging.page(tx, tx.select(_cases, state=state), [_cases.c.day, _cases.c.case_id], ReviewCase.model_validate)
