"""Connecting a utility to its processor, bank and mail server, and hearing from the processor."""

import time
from typing import Literal

from pydantic import ValidationError

from citygate_api import payments as contract
from citygate_api.endpoint import Page
from citygate_api.payments.connections import (
    Acknowledgement,
    Connections,
    DelayedJob,
    ProcessorEvent,
)
from citygate_payments import events, jobs, store
from citygate_payments.api.common import given, vault_of
from citygate_payments.connections import Connection, connected, load_connection, save_connection
from citygate_payments.formats.stripe_objects import Event
from citygate_payments.processors.choice import require_embedded
from citygate_payments.workers.processor import schedule_reconciliation
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Router, Signed
from citygate_runtime.paging import Pager
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal, validation_problems
from citygate_schemas.records.connections import BankConnection, SandboxConnection, SmtpConnection, StripeConnection

router = Router()


@router.serve(contract.get_connections)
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


@router.serve(contract.connect_stripe)
def connect_stripe(call: Call, connection: StripeConnection) -> Connections:
    return _connect(call, connection)


@router.serve(contract.connect_sandbox)
def connect_sandbox(call: Call, connection: SandboxConnection) -> Connections:
    return _connect(call, connection)


@router.serve(contract.connect_bank)
def connect_bank(call: Call, connection: BankConnection) -> Connections:
    return _connect(call, connection)


@router.serve(contract.connect_smtp)
def connect_smtp(call: Call, connection: SmtpConnection) -> Connections:
    return _connect(call, connection)


@router.serve(contract.remove_connection)
def remove_connection(tx: Tx, name: Literal["stripe", "sandbox", "bank", "smtp"]) -> Connections:
    tx.delete(store.connections, name=name)
    return get_connections(tx)


@router.serve_signed(contract.receive_stripe_webhook)
def receive_stripe_webhook(call: Call, batch: list[Signed]) -> list[Acknowledgement | Refusal]:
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


@router.serve(contract.list_processor_events)
def list_processor_events(
    tx: Tx, paging: Pager, via: Literal["webhook", "reconciliation"] | None = None
) -> Page[ProcessorEvent]:
    query = tx.select(store.events, **given(via=via))
    return paging.page(tx, query, [store.events.c.event_id], ProcessorEvent.model_validate)


@router.serve(contract.reconcile_with_processor)
def reconcile_with_processor(tx: Tx) -> Acknowledgement:
    if not schedule_reconciliation(tx):
        raise Conflict("this utility is not connected to Stripe")
    jobs.hurry(tx, "processor")
    return Acknowledgement()


@router.serve(contract.list_delayed_jobs)
def list_delayed_jobs(tx: Tx, paging: Pager) -> Page[DelayedJob]:
    table = store.jobs
    query = tx.select(table, table.c.cause != "")
    return paging.page(tx, query, [table.c.kind, table.c.subject], DelayedJob.model_validate)
