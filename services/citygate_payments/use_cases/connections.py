"""Connects a utility to its processor, bank and mail server, hears from the processor, and rotates the secret."""

import time

from pydantic import ValidationError

from citygate_api.payments.connections import Acknowledgement, Connections
from citygate_api.payments.encryption import ReEncryption, ResumePoint
from citygate_payments.formats.stripe_objects import StripeEvent
from citygate_payments.store import queues
from citygate_payments.store.connections import delete_connection, reseal_batch, save_connection, start_reconciling_from
from citygate_payments.store.queries.connections import (
    Connection,
    connected,
    connections_in_use,
    load_connection,
    require_embedded,
)
from citygate_payments.store.queries.payments import has_payments_through
from citygate_payments.store.queues import ReceivedEvent
from citygate_payments.use_cases.calls import vault_of
from citygate_payments.use_cases.processor_events import keep_events
from citygate_runtime.http.calls import Call
from citygate_runtime.http.routes import Signed
from citygate_runtime.transaction import Tx
from citygate_schemas.errors import Conflict, Forbidden, NotFound, Refusal, validation_problems
from citygate_schemas.records.connections import SandboxConnection, SmtpConnection, StripeConnection


def connect(call: Call, connection: Connection) -> Connections:
    """Save a connection, and retry at once the work that waited for it. Real and sandbox payments never mix."""

    def save(tx: Tx) -> Connections:
        if isinstance(connection, SandboxConnection):
            require_embedded(tx)
            if "stripe" in connected(tx) or has_payments_through(tx, "stripe"):
                raise Conflict("this utility uses Stripe, so it cannot use the sandbox", code="sandbox_not_allowed")
        if isinstance(connection, StripeConnection):
            if connection.is_live and has_payments_through(tx, "sandbox"):
                raise Conflict(
                    "this utility's ledger holds sandbox payments, so it cannot take real ones",
                    code="sandbox_payments_exist",
                )
            delete_connection(tx, "sandbox")
            # What happened at Stripe before it was first connected is none of ours.
            start_reconciling_from(tx, int(time.time()))
        save_connection(tx, vault_of(call), connection)
        queues.hurry_jobs(tx, "mail" if isinstance(connection, SmtpConnection) else "processor")
        return connections_in_use(tx)

    return call.write(save)


def disconnect(tx: Tx, name: str) -> Connections:
    delete_connection(tx, name)
    return connections_in_use(tx)


def re_encrypt(call: Call, place: ResumePoint) -> ReEncryption:
    return call.write(lambda tx: reseal_batch(tx, vault_of(call), place))


def schedule_reconciliation(tx: Tx) -> bool:
    """Queue a search for the events that no webhook brought. False if Stripe is not connected."""
    if "stripe" not in connected(tx):
        return False
    queues.add_jobs(tx, "reconcile", ["events"])
    return True


def reconcile_now(tx: Tx) -> None:
    if not schedule_reconciliation(tx):
        raise Conflict("this utility is not connected to Stripe", code="not_connected")
    queues.hurry_jobs(tx, "processor")


def receive_webhooks(call: Call, batch: list[Signed]) -> list[Acknowledgement | Refusal]:
    """Check each webhook's signature, and store the good ones in one transaction that takes no lock."""
    vault = vault_of(call)
    with call.node.read(call.utility) as tx:
        connection = load_connection(tx, vault, StripeConnection)
    if connection is None:
        raise NotFound("this utility does not take Stripe's webhooks")
    checked = [_event_in(webhook, connection) for webhook in batch]
    if received := [each for each in checked if isinstance(each, ReceivedEvent)]:
        with call.node.write(call.utility, ()) as tx:
            # In one order, so that two replicas that get the same events cannot deadlock.
            keep_events(tx, vault, sorted(received, key=lambda each: each.event.id), "webhook")
    return [each if isinstance(each, Refusal) else Acknowledgement() for each in checked]


def _event_in(webhook: Signed, connection: StripeConnection) -> ReceivedEvent | Refusal:
    from citygate_payments.processors.stripe import is_signed

    if not is_signed(webhook.body, webhook.headers.get("stripe-signature", ""), connection):
        return Forbidden(
            "the Stripe-Signature header is missing, wrong, or more than five minutes old", code="invalid_signature"
        )
    try:
        return ReceivedEvent(StripeEvent.model_validate_json(webhook.body), webhook.body)
    except ValidationError as error:
        return Refusal("the body is not a Stripe event", validation_problems(error)[:5])
