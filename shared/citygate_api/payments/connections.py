"""Connecting a utility to its processor, bank and mail server, and hearing from the processor."""

from datetime import datetime
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import Upload
from citygate_api.roles import ADMINISTRATORS, CLERKS, STAFF
from citygate_schemas.fields import Record
from citygate_schemas.records.connections import BankConnection, SandboxConnection, SmtpConnection, StripeConnection

MAX_WEBHOOK_BYTES = 512 * 1024


class Connections(Record):
    """What a utility is connected to. Secrets are never shown."""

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


_route = Routes("payments", "Processors")


@_route("GET", "/connections", STAFF)
def get_connections() -> Connections: ...


@_route("PUT", "/connections/stripe", ADMINISTRATORS)
def connect_stripe(connection: StripeConnection) -> Connections: ...


@_route("PUT", "/connections/sandbox", ADMINISTRATORS)
def connect_sandbox(connection: SandboxConnection) -> Connections:
    """A processor that moves no money. Only an embedded store may have it."""


@_route("PUT", "/connections/bank", ADMINISTRATORS)
def connect_bank(connection: BankConnection) -> Connections: ...


@_route("PUT", "/connections/smtp", ADMINISTRATORS)
def connect_smtp(connection: SmtpConnection) -> Connections: ...


@_route("DELETE", "/connections/{name}", ADMINISTRATORS)
def remove_connection(name: Literal["stripe", "sandbox", "bank", "smtp"]) -> Connections:
    """Remove a connection. Work for it waits until it is connected again."""


@_route("POST", "/webhooks/stripe", frozenset(), max_bytes=MAX_WEBHOOK_BYTES)
def receive_stripe_webhook(event: Upload) -> Acknowledgement:
    """Checks the Stripe-Signature header and stores the event. It is acted on after the answer."""


@_route.paged("/processor-events", STAFF)
def list_processor_events(via: Literal["webhook", "reconciliation"] | None = None) -> Page[ProcessorEvent]:
    """The events that Stripe has reported, and what became of each."""


@_route("POST", "/reconciliations", CLERKS, status=202)
def reconcile_with_processor() -> Acknowledgement:
    """Ask Stripe now for missed events, and about every open attempt. The search for events also runs hourly."""


@_route.paged("/delayed-jobs", STAFF)
def list_delayed_jobs() -> Page[DelayedJob]:
    """Charges, refunds and mail that wait for another try, with the cause."""
