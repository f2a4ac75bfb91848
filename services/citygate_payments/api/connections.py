"""Connecting a utility to its processor, bank and mail server, and hearing from the processor."""

import time
from datetime import datetime
from typing import Literal

from pydantic import Field, ValidationError

from citygate_payments import events, jobs, store
from citygate_payments.api.common import given, vault_of
from citygate_payments.connections import (
    BankConnection,
    Connection,
    SandboxConnection,
    SmtpConnection,
    StripeConnection,
    connected,
    load_connection,
    save_connection,
)
from citygate_payments.formats.stripe_objects import Event
from citygate_payments.processors.choice import require_embedded
from citygate_payments.workers.processor import schedule_reconciliation
from citygate_runtime.auth import ADMINISTRATORS, CLERKS, STAFF
from citygate_runtime.http.calls import Call
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes, Signed
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal, validation_problems
from citygate_schemas.fields import Record

routes = Routes("Processors")

MAX_WEBHOOK_BYTES = 512 * 1024


class Connections(Record):
    """Secrets are never shown."""

    processor: Literal["stripe", "sandbox"] | None
    bank: bool
    mail: Literal["smtp", "folder"] | None
    webhook_path: str


class Acknowledgement(Record):
    received: bool = True


class ProcessorEvent(Record):
    event_id: str
    type: str
    received_at: datetime
    via: str = Field(description="webhook, or reconciliation for one whose webhook was missed")
    state: str


class DelayedJob(Record):
    kind: str
    subject: str
    tries: int
    cause: str


@routes.get("/connections", STAFF)
def get_connections(tx: Tx) -> Connections:
    names = connected(tx)
    return Connections(
        processor="stripe" if "stripe" in names else "sandbox" if "sandbox" in names else None,
        bank="bank" in names,
        mail="smtp" if "smtp" in names else "folder" if tx.settings.mode == "embedded" else None,
        webhook_path=f"/api/v1/utilities/{tx.utility}/webhooks/stripe",
    )


def _connect(call: Call, connection: Connection) -> Connections:
    def save(tx: Tx) -> Connections:
        if isinstance(connection, SandboxConnection):
            require_embedded(tx)
            if "stripe" in connected(tx) or tx.count(store.payments, channel="stripe"):
                raise Conflict("this utility uses Stripe, so it cannot use the sandbox")
        if isinstance(connection, StripeConnection):
            if connection.is_live and tx.count(store.payments, channel="sandbox"):
                raise Conflict("this utility's ledger holds sandbox payments, so it cannot take real ones")
            tx.delete(store.connections, name="sandbox")
            # What happened at Stripe before it was first connected is none of ours.
            tx.insert_new(store.counters, [{"name": "reconciled_at", "value": int(time.time())}])
        save_connection(tx, vault_of(call), connection)
        jobs.hurry(tx, "mail" if isinstance(connection, SmtpConnection) else "processor")
        return get_connections(tx)

    return call.write(save)


@routes.put("/connections/stripe", ADMINISTRATORS)
def connect_stripe(call: Call, connection: StripeConnection) -> Connections:
    return _connect(call, connection)


@routes.put("/connections/sandbox", ADMINISTRATORS)
def connect_sandbox(call: Call, connection: SandboxConnection) -> Connections:
    """A processor that moves no money. Only an embedded store may have it."""
    return _connect(call, connection)


@routes.put("/connections/bank", ADMINISTRATORS)
def connect_bank(call: Call, connection: BankConnection) -> Connections:
    return _connect(call, connection)


@routes.put("/connections/smtp", ADMINISTRATORS)
def connect_smtp(call: Call, connection: SmtpConnection) -> Connections:
    return _connect(call, connection)


@routes.delete("/connections/{name}", ADMINISTRATORS)
def remove_connection(tx: Tx, name: Literal["stripe", "sandbox", "bank", "smtp"]) -> Connections:
    """Work for it waits until it is connected again."""
    tx.delete(store.connections, name=name)
    return get_connections(tx)


@routes.signed("/webhooks/stripe", max_bytes=MAX_WEBHOOK_BYTES, answer=Acknowledgement)
def receive_stripe_webhook(call: Call, batch: list[Signed]) -> list[Acknowledgement | Refusal]:
    """Checks the Stripe-Signature header and stores the event. It is acted on after the answer."""
    vault = vault_of(call)
    with call.node.read(call.utility) as tx:
        connection = load_connection(tx, vault, StripeConnection)
    if connection is None:
        raise NotFound("this utility does not take Stripe's webhooks")
    checked = [_event_in(webhook, connection) for webhook in batch]
    if received := [each for each in checked if isinstance(each, events.Received)]:
        with call.node.write(call.utility, ()) as tx:
            # In one order, so that two replicas that get the same events cannot deadlock.
            events.keep_events(tx, vault, sorted(received, key=lambda each: each.event.id), "webhook")
    return [each if isinstance(each, Refusal) else Acknowledgement() for each in checked]


def _event_in(webhook: Signed, connection: StripeConnection) -> events.Received | Refusal:
    from citygate_payments.processors.stripe import is_signed

    if not is_signed(webhook.body, webhook.headers.get("stripe-signature", ""), connection):
        return Forbidden("the Stripe-Signature header is missing, wrong, or more than five minutes old")
    try:
        return events.Received(Event.model_validate_json(webhook.body), webhook.body)
    except ValidationError as error:
        return Refusal("the body is not a Stripe event", validation_problems(error)[:5])


@routes.get("/processor-events", STAFF)
def list_processor_events(
    tx: Tx, paging: Paging, via: Literal["webhook", "reconciliation"] | None = None
) -> Page[ProcessorEvent]:
    query = tx.select(store.events, **given(via=via))
    return paging.page(tx, query, [store.events.c.event_id], ProcessorEvent.model_validate)


@routes.post("/reconciliations", CLERKS, status_code=202)
def reconcile_with_processor(tx: Tx) -> Acknowledgement:
    """Ask Stripe now for missed events, and about every open attempt. The search for events also runs hourly."""
    if not schedule_reconciliation(tx):
        raise Conflict("this utility is not connected to Stripe")
    jobs.hurry(tx, "processor")
    return Acknowledgement()


@routes.get("/delayed-jobs", STAFF)
def list_delayed_jobs(tx: Tx, paging: Paging) -> Page[DelayedJob]:
    """Charges, refunds and mail that wait for another try, with the cause."""
    table = store.jobs
    query = tx.select(table, table.c.cause != "")
    return paging.page(tx, query, [table.c.kind, table.c.subject], DelayedJob.model_validate)
