"""NACHA files, to the bank and back."""

from datetime import date
from typing import Literal

from pydantic import Field

from citygate_api.endpoint import Page, Routes
from citygate_api.files import File, Upload
from citygate_api.payments.payments import PaymentView
from citygate_api.roles import ADMINISTRATORS, CLERKS, STAFF
from citygate_schemas.fields import Record
from citygate_schemas.money import Money

SHOWN_ROWS = 100
BankOutcome = Literal["returned", "blocked", "corrected", "review", "duplicate"]


class BankFile(Record):
    file_id: str
    created_on: date
    effective_on: date
    debits: int
    prenotes: int
    total: Money


class BankAnswer(Record):
    line: int
    kind: Literal["return", "change"]
    code: str
    original_trace: str
    amount: Money
    outcome: BankOutcome


class BankReturns(Record):
    dry_run: bool
    entries: int = Field(description="All that the file holds; only returns and changes are acted on")
    debit_total: Money
    credit_total: Money
    returned: int
    blocked: int = Field(description="Bank accounts whose prenote was returned")
    corrected: int
    review: int
    duplicates: int
    rows: list[BankAnswer] = Field(description=f"The first {SHOWN_ROWS} returns and changes")


_route = Routes("payments", "Bank files")


@_route("POST", "/bank-files", ADMINISTRATORS, status=201)
def create_bank_file() -> BankFile:
    """Put the waiting drafts and prenotes into a debit file. Download it, and send it to the bank today."""


@_route.paged("/bank-files", STAFF)
def list_bank_files() -> Page[BankFile]:
    """The debit files made so far, newest first."""


@_route("GET", "/bank-files/{file_id}/content", ADMINISTRATORS, media=["text/plain"])
def download_bank_file(file_id: str) -> File:
    """The file, the same each time. It holds whole account numbers, so each download is in the audit trail."""


@_route("POST", "/bank-returns", CLERKS)
def import_bank_returns(file: Upload, dry_run: bool = False) -> BankReturns:
    """A NACHA file of returns and notifications of change. Wrong control totals refuse it whole."""


@_route("POST", "/payments/{payment_id}/present-again", CLERKS, status=201)
def present_draft_again(payment_id: str) -> PaymentView:
    """A draft returned for lack of funds may go into the next file: twice, within 180 days."""
