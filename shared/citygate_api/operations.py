"""The routes that every service has: its status, parked messages, audit figures and audit trail."""

from datetime import datetime
from decimal import Decimal
from typing import Annotated, Any

from pydantic import Field

from citygate_api.endpoint import IN_UTILITY, Page, Routes
from citygate_api.roles import ADMINISTRATORS, CLERKS, STAFF
from citygate_schemas.fields import Command, Reason, Record

SERVICES = ("accounts", "metering", "rating", "budget", "payments", "gas_cost")
Seq = Annotated[int, Field(ge=1, lt=2**63)]

_whole = Routes("", "Operations", "/services/{service}")
_route = Routes("", "Operations", IN_UTILITY + "/services/{service}")


class ServiceStatus(Record):
    """`position` moves whenever a message reaches the service. `pending` counts what it has yet to handle or send."""

    pending: int
    position: int


class ParkedMessage(Record):
    service: str
    utility: str
    seq: int
    topic: str
    key: str
    state: str
    cause: str
    parked_at: datetime
    body: str


class Retry(Command):
    body: dict[str, Any] | None = None


class Dismissal(Command):
    reason: Reason


class Retried(Record):
    retried: int


class AuditFigures(Record):
    tallies: dict[str, dict[str, Decimal]]
    checks: dict[str, list[str]]
    stuck: list[str]


class AuditLine(Record):
    entry_id: str = Field(description="Sorts by time, across services too")
    at: datetime
    subject: str
    role: str
    action: str
    path: str
    account: str | None
    detail: str


@_whole("GET", "/parked", STAFF, operation_id="count_parked_in_{service}")
def count_parked(service: str) -> dict[str, int]:
    """Parked messages by utility. One that names no utility is under `unknown`."""


@_route("GET", "/status", STAFF, operation_id="status_of_{service}")
def status(service: str) -> ServiceStatus: ...


@_route.paged("/parked", STAFF, operation_id="list_parked_in_{service}")
def list_parked(service: str, dismissed: bool = False) -> Page[ParkedMessage]:
    """The messages that could not be handled. Long bodies are cut short here."""


@_route("GET", "/parked/{seq}", STAFF, operation_id="get_parked_in_{service}")
def get_parked(service: str, seq: Seq) -> ParkedMessage: ...


@_route("POST", "/parked/retry", CLERKS, operation_id="retry_all_parked_in_{service}")
def retry_all_parked(service: str) -> Retried: ...


@_route("POST", "/parked/{seq}/retry", CLERKS, operation_id="retry_parked_in_{service}")
def retry_parked(service: str, seq: Seq, retry: Retry | None = None) -> Retried:
    """Handle the message again. An administrator may put a corrected `body` in its place; the old one is kept."""


@_route("POST", "/parked/{seq}/dismiss", ADMINISTRATORS, operation_id="dismiss_parked_in_{service}")
def dismiss_parked(service: str, seq: Seq, dismissal: Dismissal) -> Retried:
    """Set the message aside for good. It stays on record, and those behind it go on."""


@_route("GET", "/audit", STAFF, operation_id="audit_{service}")
def audit_figures(service: str) -> AuditFigures:
    """This service's side of `citygate audit`."""


@_route.paged("/audit-trail", STAFF, operation_id="audit_trail_of_{service}")
def audit_trail(service: str, account: str | None = None) -> Page[AuditLine]:
    """Who changed what, newest first."""
