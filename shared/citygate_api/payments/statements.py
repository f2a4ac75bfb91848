"""Statements and notices, and how they reach the customer."""

from datetime import date
from typing import Annotated, Literal

from pydantic import Field, StringConstraints

from citygate_api.endpoint import Page, Routes
from citygate_api.roles import CLERKS, CUSTOMER, STAFF
from citygate_schemas.fields import Command, Day, Email, Record
from citygate_schemas.records.payments import Statement


class CustomerNotice(Record):
    notice_id: str
    account: str
    day: date
    kind: str
    subject: str
    text: str
    on_paper: bool
    email: str | None


class PaperlessStatus(Record):
    account: str
    enabled: bool
    email: str | None
    bounced: bool = Field(description="Bills go on paper until another address is given")


class PaperlessChoice(Command):
    enabled: bool
    email: Email | None = Field(default=None, description="By default, the account's own address")


class Bounce(Command):
    email: Annotated[str, StringConstraints(strip_whitespace=True, max_length=254)]  # as stored, well formed or not


_route = Routes("payments", "Statements")


@_route.paged("/accounts/{account}/statements", STAFF | CUSTOMER)
def list_statements(account: str, newest_first: bool = False) -> Page[Statement]: ...


@_route("GET", "/accounts/{account}/statements/{statement_id}", STAFF | CUSTOMER)
def get_statement(account: str, statement_id: str) -> Statement: ...


@_route.paged("/statements", STAFF)
def list_all_statements(
    bill_date: Day | None = None, since: Day | None = None, delivery: Literal["paper", "email"] | None = None
) -> Page[Statement]:
    """Statements by bill date and account. With `delivery=paper`, a day's print run."""


@_route.paged("/accounts/{account}/notices", STAFF | CUSTOMER)
def list_account_notices(account: str, newest_first: bool = False) -> Page[CustomerNotice]: ...


@_route.paged("/notices", STAFF)
def list_notices(day: Day | None = None, kind: str | None = None, on_paper: bool | None = None) -> Page[CustomerNotice]:
    """Notices to all customers. With `day` and `on_paper=true`, a day's print run."""


@_route("GET", "/accounts/{account}/paperless", STAFF | CUSTOMER)
def get_paperless(account: str) -> PaperlessStatus: ...


@_route("PUT", "/accounts/{account}/paperless", CLERKS | CUSTOMER)
def set_paperless(account: str, choice: PaperlessChoice) -> PaperlessStatus:
    """Choose e-mail or paper. Choosing e-mail again ends a bounce."""


@_route("POST", "/accounts/{account}/email-bounces", CLERKS)
def record_email_bounce(account: str, bounce: Bounce) -> PaperlessStatus:
    """Report mail that came back after the server had accepted it."""
