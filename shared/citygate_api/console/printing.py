"""Statements and notices, as they are printed."""

from typing import Annotated, Literal

from pydantic import Field

from citygate_api.endpoint import Routes
from citygate_api.files import File
from citygate_api.roles import CUSTOMER, STAFF
from citygate_schemas.fields import Day

Delivery = Literal["paper", "email", "all"]

_route = Routes("console", "Statements")


@_route("GET", "/accounts/{account}/statements/{statement_id}/pdf", STAFF | CUSTOMER, media=["application/pdf"])
def print_statement(account: str, statement_id: str) -> File:
    """The statement as it would be mailed."""


@_route("GET", "/print-runs/{bill_date}", STAFF, media=["application/zip"])
def print_statements(
    bill_date: Day,
    delivery: Annotated[Delivery, Field(description="Whose statements: paperless customers' are `email`")] = "paper",
) -> File:
    """A day's statements, streamed as a ZIP archive of PDFs with 200 in each, and manifest.csv."""


@_route("GET", "/notice-runs/{day}", STAFF, media=["application/zip"])
def print_notices(day: Day) -> File:
    """A day's notices that go on paper, as letters, in an archive like that of statements."""
