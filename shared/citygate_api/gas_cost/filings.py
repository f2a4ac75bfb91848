"""Filings, their workpapers, and the calendar of what is due."""

from citygate_api.endpoint import Page, Routes
from citygate_api.files import File
from citygate_api.gas_cost.inputs import DryRun
from citygate_api.roles import ANALYSTS, STAFF
from citygate_schemas.fields import Record
from citygate_schemas.records.filings import DraftFiling, Filing, FilingSummary, Obligation

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PDF = "application/pdf"


class FilingCalendar(Record):
    obligations: list[Obligation]


_route = Routes("gas_cost", "Gas cost")


@_route("POST", "/gas-cost/filings", ANALYSTS, status=201)
def draft_filing(request: DraftFiling, dry_run: DryRun = False) -> Filing:
    """Compute a determination or a report from the books, with its effect on typical bills."""


@_route.paged("/gas-cost/filings", STAFF)
def list_filings() -> Page[FilingSummary]:
    """Drafts and filings, newest first, each with its status today."""


@_route("GET", "/gas-cost/filings/{filing}", STAFF)
def get_filing(filing: str) -> Filing: ...


@_route("POST", "/gas-cost/filings/{filing}/file", ANALYSTS)
def file_filing(filing: str) -> Filing:
    """Record that the draft was filed today. Its factors reach bills on their effective date."""


@_route("POST", "/gas-cost/filings/{filing}/withdraw", ANALYSTS)
def withdraw_filing(filing: str) -> Filing:
    """Take back a filing that has not taken effect. Its factors reach no bill."""


@_route("DELETE", "/gas-cost/filings/{filing}", ANALYSTS)
def discard_filing(filing: str) -> Filing:
    """Discard a draft. A filing that was made can only be withdrawn or superseded."""


@_route("GET", "/gas-cost/filings/{filing}/workpapers.xlsx", STAFF, media=[XLSX])
def get_filing_workbook(filing: str) -> File:
    """The computation as live formulas, with the inputs."""


@_route("GET", "/gas-cost/filings/{filing}/workpapers.pdf", STAFF, media=[PDF])
def get_filing_pdf(filing: str) -> File: ...


@_route("GET", "/gas-cost/calendar", STAFF)
def get_filing_calendar() -> FilingCalendar:
    """What is overdue, and what falls due within a year either side of today."""
