"""Filings, their workpapers, and the calendar of what is due."""

from typing import Any

from fastapi import Response

from citygate_gas_cost import books, outlook, store
from citygate_gas_cost import filing as life
from citygate_gas_cost.api.queries import DryRun
from citygate_gas_cost.domain.calendar import Obligation
from citygate_gas_cost.domain.filings import DraftFiling, Filing, FilingSummary
from citygate_runtime.auth import ANALYSTS, STAFF
from citygate_runtime.http.paging import Page, Paging
from citygate_runtime.http.routes import Routes
from citygate_runtime.transaction import Tx
from citygate_schemas.fields import Record
from citygate_schemas.periods import add_months

routes = Routes("Gas cost")

XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PDF = "application/pdf"


class Calendar(Record):
    obligations: list[Obligation]


def _file_of(media_type: str) -> dict[str, Any]:
    return {"response_class": Response, "responses": {200: {"content": {media_type: {}}}}}


def _attachment(content: bytes, media_type: str, name: str) -> Response:
    return Response(content, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


@routes.post("/gas-cost/filings", ANALYSTS, status_code=201)
def draft_filing(tx: Tx, request: DraftFiling, dry_run: DryRun = False) -> Filing:
    """Compute a determination or a report from the books, with its effect on typical bills."""
    return life.draft(tx, request, dry_run)


@routes.get("/gas-cost/filings", STAFF)
def list_filings(tx: Tx, paging: Paging) -> Page[FilingSummary]:
    """Newest first."""
    table = store.filings
    query = tx.select(table).with_only_columns(table.c.number, table.c.summary)
    page = paging.page(tx, query, [table.c.number], lambda row: row.summary, newest_first=True)
    today = {each.filing: each for name in {each.mechanism for each in page.items} for each in books.filings(tx, name)}
    return Page(items=[today[each.filing] for each in page.items], next=page.next)


@routes.get("/gas-cost/filings/{filing}", STAFF)
def get_filing(tx: Tx, filing: str) -> Filing:
    return life.find(tx, filing)


@routes.post("/gas-cost/filings/{filing}/file", ANALYSTS)
def file_filing(tx: Tx, filing: str) -> Filing:
    """Record that the draft was filed today. Its factors reach bills on their effective date."""
    return life.submit(tx, filing)


@routes.post("/gas-cost/filings/{filing}/withdraw", ANALYSTS)
def withdraw_filing(tx: Tx, filing: str) -> Filing:
    """Take back a filing that has not taken effect. Its factors reach no bill."""
    return life.withdraw(tx, filing)


@routes.delete("/gas-cost/filings/{filing}", ANALYSTS)
def discard_filing(tx: Tx, filing: str) -> Filing:
    """Discard a draft. A filing that was made can only be withdrawn or superseded."""
    return life.discard(tx, filing)


@routes.get("/gas-cost/filings/{filing}/workpapers.xlsx", STAFF, **_file_of(XLSX))
def get_filing_workbook(tx: Tx, filing: str) -> Response:
    """The computation as live formulas, with the inputs."""
    from citygate_gas_cost.workpapers.workbook import workbook

    found = life.find(tx, filing)
    return _attachment(workbook(tx.rules.name, found), XLSX, f"{tx.utility}-{found.filing}.xlsx")


@routes.get("/gas-cost/filings/{filing}/workpapers.pdf", STAFF, **_file_of(PDF))
def get_filing_pdf(tx: Tx, filing: str) -> Response:
    from citygate_gas_cost.workpapers.pdf import pdf

    found = life.find(tx, filing)
    return _attachment(pdf(tx.rules.name, found), PDF, f"{tx.utility}-{found.filing}.pdf")


@routes.get("/gas-cost/calendar", STAFF)
def get_filing_calendar(tx: Tx) -> Calendar:
    """What is overdue, and what falls due within a year either side of today."""
    a_year_ago = add_months(tx.today, -12)
    owed = outlook.obligations(tx, add_months(tx.today, 12))
    return Calendar(obligations=[each for each in owed if each.due >= a_year_ago or each.status == "overdue"])
